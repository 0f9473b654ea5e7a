// What the other scripts share. Text reaches the page only as text nodes, never as markup.
// The address holds the state, and each view draws itself from that and from what it asks for.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const button = (text, onclick, more = {}) => element("button", { type: "button", onclick, ...more }, text);
const note = (text) => element("p", { className: "note" }, ...prose(text));

// `backticks` in a text mark code.
function prose(text) {
  return text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));
}

function save(name, type, text) {
  const link = element("a", { download: name, href: URL.createObjectURL(new Blob([text], { type })) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

// Fills a menu, and returns its choice: the one wanted, if it is on offer.
function offer(menu, choices, wanted) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  menu.replaceChildren(...pairs.map(([value, text]) => new Option(text, value, false, value === wanted)));
  menu.closest("label")?.toggleAttribute("hidden", pairs.length < 2);
  return menu.value;
}

const LEFT_OUT = { error: { message: "This report leaves that out. `toyc serve` and `toyc analyze` show it." } };

// A report has its answers with it. The served page replaces these.
const backEnd = {
  ask: async (...question) => data.answers[JSON.stringify(question)] ?? LEFT_OUT,
  keptOnReturn: () => ({}),
  prepare: async () => {},
  complain: (error) => showTrouble(error?.message),
};

const views = new Map();
const fromAddress = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
let state = fromAddress();
let turn = 0;

function address(changes = {}) {
  const entries = Object.entries({ ...state, ...changes }).filter(([, value]) => value !== undefined);
  return `#${new URLSearchParams(entries)}`;
}

// Back undoes a change only if it is a `step`.
function go(changes, step = true, mark = history.state) {
  state = Object.fromEntries(new URLSearchParams(address(changes).slice(1)));
  try {
    history[step ? "pushState" : "replaceState"](mark, "", address());
  } catch {
    // Safari allows only so many changes a minute. The next one catches up.
  }
  return render();
}

function link(changes, properties, ...children) {
  const made = element("a", { href: address(changes), ...properties }, ...children);
  made.onclick = (event) => {
    event.preventDefault();
    go(changes);
  };
  return made;
}

function showTrouble(message) {
  byId("trouble").hidden = !message;
  byId("trouble").replaceChildren(...prose(message ?? ""));
}

const OUTDATED = Symbol("an answer to an older question");

async function render() {
  const mine = ++turn;
  const name = views.has(state.view) ? state.view : "result";
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = tab.dataset.view === name ? "page" : null;
    tab.href = address({ view: tab.dataset.view });
    byId(tab.dataset.view).hidden = tab.dataset.view !== name;
  }
  async function ask(...question) {
    const answer = await backEnd.ask(...question);
    if (mine !== turn) throw OUTDATED;
    if (answer.error) throw answer.error;
    return answer;
  }
  document.body.ariaBusy = true;
  let problem = null;
  try {
    await backEnd.prepare(ask);
    await views.get(name)(ask);
  } catch (error) {
    if (error === OUTDATED) return;
    if (error instanceof Error) throw error;
    problem = error;
  }
  document.body.ariaBusy = false;
  document.body.classList.toggle("stale", problem !== null);
  backEnd.complain(problem);
}

function start() {
  for (const tab of document.querySelectorAll("nav a")) {
    tab.onclick = (event) => {
      event.preventDefault();
      go({ view: tab.dataset.view, at: undefined, line: undefined });
    };
  }
  addEventListener("popstate", () => {
    const kept = backEnd.keptOnReturn();
    state = fromAddress();
    go(kept, false);
  });
  byId("theme").onclick = () => {
    const style = document.documentElement.style;
    const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    style.colorScheme = (style.colorScheme || preferred) === "dark" ? "light" : "dark";
  };
  render();
}
