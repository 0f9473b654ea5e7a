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

// Storage may be switched off, or full. The page works without it.
const kept = {
  get(key) {
    try {
      return JSON.parse(localStorage.getItem(`toyc ${key}`));
    } catch {
      return null;
    }
  },
  set(key, value) {
    try {
      localStorage.setItem(`toyc ${key}`, JSON.stringify(value));
    } catch {}
  },
};

const LEFT_OUT = { error: { message: "This report leaves that out. `toyc serve` and `toyc analyze` show it." } };

// A report has its answers with it. The live page replaces these.
const backEnd = {
  ask: async (...question) => data.answers[JSON.stringify(question)] ?? LEFT_OUT,
  keptOnReturn: () => ({}),
  prepare: () => {},
  follow: async () => {},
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
  // An attempt gives its error as an answer, so that one stage can fail and the others stand.
  async function attempt(...question) {
    const answer = await backEnd.ask(...question);
    if (mine !== turn) throw OUTDATED;
    return answer;
  }
  async function ask(...question) {
    const answer = await attempt(...question);
    if (answer.error) throw answer.error;
    return answer;
  }
  function settle(problem) {
    document.body.classList.toggle("stale", problem !== null);
    if (problem) byId("judged").replaceChildren(); // It spoke of another text.
    backEnd.complain(problem);
  }
  function complain(error) {
    if (error instanceof Error) throw error;
    if (error !== OUTDATED) settle(error);
  }
  document.body.ariaBusy = true;
  try {
    backEnd.prepare();
    byId("warnings").replaceChildren();
    const program = await ask("program");
    byId("warnings").replaceChildren(...program.warnings.map(note));
    settle(null);
    const parts = [views.get(name)(ask, attempt, program), backEnd.follow(attempt, program)];
    await Promise.all(parts.map((part) => part.catch(complain)));
  } catch (error) {
    complain(error);
  }
  if (mine === turn) document.body.ariaBusy = false;
}

function start() {
  for (const tab of document.querySelectorAll("nav a")) {
    tab.onclick = (event) => {
      event.preventDefault();
      go({ view: tab.dataset.view, at: undefined, line: undefined });
    };
  }
  addEventListener("popstate", () => {
    const typing = backEnd.keptOnReturn();
    state = fromAddress();
    go(typing, false);
  });
  byId("theme").onclick = () => {
    const style = document.documentElement.style;
    const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    style.colorScheme = (style.colorScheme || preferred) === "dark" ? "light" : "dark";
    kept.set("theme", style.colorScheme);
  };
  document.documentElement.style.colorScheme = kept.get("theme") ?? "";
  render();
}
