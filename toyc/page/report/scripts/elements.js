// Making elements. Text reaches the page only as text nodes, never as markup.

export const data = JSON.parse(document.getElementById("data").textContent);
export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (text, onclick, more = {}) => element("button", { type: "button", onclick, ...more }, text);
export const note = (text) => element("p", { className: "note" }, ...prose(text));

// `backticks` in a text mark code.
export function prose(text) {
  return text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));
}

export function save(name, type, text) {
  const link = element("a", { download: name, href: URL.createObjectURL(new Blob([text], { type })) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

// Fills a menu, and returns its choice: the one wanted, if it is on offer.
export function offer(menu, choices, wanted) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  menu.replaceChildren(...pairs.map(([value, text]) => new Option(text, value, false, value === wanted)));
  menu.closest("label")?.toggleAttribute("hidden", pairs.length < 2);
  return menu.value;
}

export const say = (...parts) => element("p", {}, ...parts);
export const code = (text) => element("code", {}, text);
export const within = (wanted, count) => Math.min(Math.max(parseInt(wanted) || 0, 0), count - 1);

// A line may break between two facts, but not within one.
export function unbroken(text) {
  return text.split(/, (?![^(]*\))/).flatMap((part, index, all) => [" ", element("span", { className: "whole" }, part + (index + 1 < all.length ? "," : ""))]).slice(1);
}
