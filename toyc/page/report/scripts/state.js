// The page's one state. The address, the stored draft and the screen all follow from it.

import { element } from "./elements.js";
import { kept, keptInTab } from "./storage.js";

export const TYPED = ["program", "version", "results", "ending", "example", "off", "args", "input", "pipeline"];
const DRAFT = `draft ${location.pathname}`;
export const newMark = () => Math.random().toString(36).slice(2);
export const inAddress = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const typedPart = () => Object.fromEntries(TYPED.map((key) => [key, state[key]]));
const isSet = ([, value]) => value !== undefined;

export const state = {};
// Entries of the history that belong to one text share a mark. The tab keeps the latest typing
// under that mark, so that going back loses none, however far.
let mark = null;
let onChange = () => {};

export function address(changes = {}) {
  return `#${new URLSearchParams(Object.entries({ ...state, ...changes }).filter(isSet))}`;
}

// Typing changes the state at once. The address and the screen follow at the next `go`.
export function change(changes) {
  const before = JSON.stringify(typedPart());
  for (const [key, value] of Object.entries(changes)) state[key] = value === undefined ? value : String(value);
  if (JSON.stringify(typedPart()) === before) return;
  kept.set(DRAFT, typedPart());
  keptInTab.set(mark, typedPart());
}

// Back undoes a change only if it is a `step`.
export function go(changes = {}, step = true) {
  change(changes);
  try {
    history[step ? "pushState" : "replaceState"](mark, "", address());
  } catch {
    // Safari allows only so many changes a minute. The next one catches up.
  }
  return onChange();
}

// Back then leads to the text as it was.
export function goToAnotherText(changes) {
  go({}, false);
  mark = newMark();
  return go(changes);
}

export function link(changes, properties, ...children) {
  const made = element("a", { href: address(changes), ...properties }, ...children);
  made.onclick = (event) => {
    event.preventDefault();
    go(changes);
  };
  return made;
}

// An address without a program gets what `opening` makes of the stored draft.
export function followTheAddress(render, opening) {
  function arrive() {
    mark = history.state ?? newMark();
    const [given, latest] = [inAddress(), keptInTab.get(mark)];
    for (const key of Object.keys(state)) delete state[key];
    Object.assign(state, given.program === undefined ? opening(kept.get(DRAFT)) : {}, given);
    for (const key of latest ? TYPED : []) state[key] = latest[key];
    go({}, false);
  }
  onChange = render;
  addEventListener("popstate", arrive);
  arrive();
}
