// Each view draws itself from the state, and from the answers to what it asks.

import { byId, data, note, prose } from "./elements.js";
import { address, followTheAddress, go, state } from "./state.js";
import { kept } from "./storage.js";

const LEFT_OUT = { error: { message: "This report leaves that out. `toyc serve` and `toyc analyze` show it." } };

// A report has its answers with it. The live page replaces these.
export const backEnd = {
  ask: async (...question) => data.answers[JSON.stringify(question)] ?? LEFT_OUT,
  opening: () => ({}),
  prepare: () => {},
  options: () => ({}),
  practise: async () => false,
  follow: async () => {},
  complain: (error) => showTrouble(error?.message),
};

export const views = new Map();
let turn = 0;

// What the screen says of the program no longer holds, and neither will what is on its way.
export function outdate() {
  turn++;
  forgetVerdicts();
}

function forgetVerdicts() {
  for (const id of ["judged", "invariants", "judgement", "checks", "status"]) byId(id)?.replaceChildren();
}

export function showTrouble(message) {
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
    if (problem) forgetVerdicts();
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
  followTheAddress(render, backEnd.opening);
}
