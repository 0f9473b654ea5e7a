// The page's one state. The address, the stored draft and the screen all follow from it.

import { element } from "./elements.js";
import { isShelved, otherUnder, shelve } from "./shelf.js";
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
// How many entries of the history come before this one, which tells Back from Forward.
let depth = 0;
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

// For what a person has typed. A copy of this tab has the same mark, and may have typed too.
export function type(changes) {
  const ofAnotherTab = otherUnder(mark, typedPart());
  if (ofAnotherTab) shelve(newMark(), ofAnotherTab);
  change(changes);
  shelve(mark, typedPart());
}

// Before something other than typing replaces a part of the text.
export function keepACopy() {
  shelve(newMark(), typedPart());
}

// Back undoes a change only if it is a `step`.
export function go(changes = {}, step = true) {
  change(changes);
  if (step) depth++;
  try {
    history[step ? "pushState" : "replaceState"]({ mark, depth }, "", address());
  } catch {
    // Safari allows only so many changes a minute. The next one catches up.
  }
  return onChange();
}

// Back then leads to the text as it was.
export function goToAnotherText(changes, itsMark = newMark()) {
  go({}, false);
  mark = itsMark;
  change(changes);
  keptInTab.set(mark, typedPart());
  return go();
}

export function link(changes, properties, ...children) {
  const made = element("a", { href: address(changes), ...properties }, ...children);
  made.onclick = (event) => {
    event.preventDefault();
    go(changes);
  };
  return made;
}

// An address without a program gets what `opening` makes of the stored draft. `isTyped` tells a
// person's text from an example.
export function followTheAddress(render, opening, isTyped) {
  function arrive() {
    const left = { mark, depth, typed: typedPart() };
    ({ mark = newMark(), depth = left.depth + 1 } = history.state ?? {});
    const [given, latest] = [inAddress(), keptInTab.get(mark)];
    for (const key of Object.keys(state)) delete state[key];
    Object.assign(state, given.program === undefined ? opening(kept.get(DRAFT)) : {}, given);
    for (const key of latest ? TYPED : []) state[key] = latest[key];
    // Back never puts a mere example in the place of what has been typed.
    if (left.mark && depth < left.depth && isTyped(left.typed) && !isTyped(state)) {
      mark = left.mark;
      Object.assign(state, left.typed);
    }
    go({}, false);
  }
  const draft = kept.get(DRAFT);
  if (draft && isTyped(draft) && !isShelved(draft)) shelve(newMark(), draft);
  onChange = render;
  addEventListener("popstate", arrive);
  arrive();
}
