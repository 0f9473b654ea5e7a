// Each text that has been typed stays in the browser, whatever becomes of the tab and its history.

import { kept } from "./storage.js";

const PREFIX = `text ${location.pathname} `;
const MOST = 200;
const isSame = (a, b) => ["program", "version"].every((key) => (a[key] ?? "") === (b[key] ?? ""));

// The latest comes first. Each has its `mark`, its `time` and its `typed` fields.
export function shelved() {
  const entries = kept.keys(PREFIX).map((key) => ({ mark: key.slice(PREFIX.length), ...kept.get(key) }));
  return entries.filter((entry) => entry.typed).sort((a, b) => b.time - a.time);
}

export const isShelved = (typed) => shelved().some((entry) => isSame(entry.typed, typed));

export function shelve(mark, typed) {
  const isNew = !kept.get(PREFIX + mark);
  kept.set(PREFIX + mark, { typed, time: Date.now() });
  for (const old of isNew ? shelved().slice(MOST) : []) kept.remove(PREFIX + old.mark);
}

// What the shelf has under this mark, if that is not the text given.
export function otherUnder(mark, typed) {
  const entry = kept.get(PREFIX + mark);
  return entry && !isSame(entry.typed, typed) ? entry.typed : null;
}
