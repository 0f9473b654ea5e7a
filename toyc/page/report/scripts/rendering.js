// Each view draws itself from the state, and from the answers to what it asks.

import { button, byId, data, note, prose } from "./elements.js";
import { address, followTheAddress, go, state } from "./state.js";
import { kept } from "./storage.js";

const LEFT_OUT = { error: { message: "This report leaves that out. `toyc serve` and `toyc analyze` show it." } };

// A report has its answers with it. The live page replaces these.
export const backEnd = {
  ask: async (...question) => data.answers[JSON.stringify(question)] ?? LEFT_OUT,
  opening: () => ({}),
  isTyped: () => false,
  prepare: () => {},
  options: () => ({}),
  practise: async () => false,
  follow: async () => {},
  complain: (error) => showTrouble(error),
};

export const views = new Map();
let turn = 0;

// When the text changes, these go. The other parts are dimmed until `fill` draws them again.
const VERDICTS = ["judged", "cost", "invariants", "judgement", "checks", "status", "stopped", "warnings"];
const PARTS = ["notes", "optimised", "run", "timeline", "pass", "facts", "tables", "marks", "stepper"];

// What the screen says of the program no longer holds, and neither will what is on its way.
export function outdate() {
  forgetVerdicts();
  for (const id of PARTS) byId(id)?.classList.add("waiting");
  document.body.ariaBusy = true;
  return ++turn;
}

function forgetVerdicts(but) {
  for (const id of VERDICTS) if (id !== but) byId(id)?.replaceChildren();
}

export const isCurrent = (id) => !byId(id).classList.contains("waiting");

export function confirmParts(...ids) {
  for (const id of ids) byId(id).classList.remove("waiting");
}

export function fill(id, ...children) {
  byId(id).replaceChildren(...children);
  confirmParts(id);
}

export function showTrouble(error) {
  const again = error?.mayPass ? [" ", button("Try again", () => go({}, false))] : [];
  byId("trouble").hidden = !error;
  byId("trouble").replaceChildren(...prose(error?.message ?? ""), ...again);
}

const OUTDATED = Symbol("an answer to an older question");

async function render() {
  const mine = outdate();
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
    if (problem) forgetVerdicts("warnings");
    backEnd.complain(problem);
  }
  function complain(error) {
    if (error instanceof Error) throw error;
    if (error !== OUTDATED) settle(error);
  }
  try {
    backEnd.prepare();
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

// Without a theme, the page has that of the system.
function setTheme(theme) {
  document.documentElement.dataset.theme = document.documentElement.style.colorScheme = theme ?? "";
}

export function start() {
  for (const tab of document.querySelectorAll("nav a")) {
    tab.onclick = (event) => {
      event.preventDefault();
      go({ view: tab.dataset.view, at: undefined, line: undefined });
    };
  }
  byId("theme").onclick = () => {
    const isDark = getComputedStyle(document.documentElement).colorScheme === "dark";
    kept.set("theme", isDark ? "light" : "dark");
    setTheme(kept.get("theme"));
  };
  setTheme(kept.get("theme"));
  followTheAddress(render, backEnd.opening, backEnd.isTyped);
}
