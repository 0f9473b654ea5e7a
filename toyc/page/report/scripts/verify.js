// "Verify": a row for each check, and its answer as a mark on its line in the editor.

import { byId, code, element, offer, say } from "./elements.js";
import { views } from "./rendering.js";
import { lightLine } from "./result.js";
import { go, state } from "./state.js";

const INTEGERS = [["", "wrap at 64 bits"], ["unbounded", "are unbounded"]];
// Of several answers in one line, the worst is marked.
const ANSWERS = ["holds", "unknown", "fails"];

function rowOf({ line, kind, text, status, why }) {
  const cells = [[line], [`${kind} `, code(text)], [element("b", {}, status)], why.map((reason) => element("div", {}, reason))];
  const row = element("tr", { onclick: () => lightLine(line) }, ...cells.map((parts) => element("td", {}, ...parts)));
  row.dataset.answer = status;
  return row;
}

views.set("verify", async (ask) => {
  byId("checks").replaceChildren();
  const { checks, lines } = await ask("verify", offer(byId("integers"), INTEGERS, state.integers ?? ""));
  const head = element("tr", {}, ...["line", "check", "answer", "why"].map((name) => element("th", { scope: "col" }, name)));
  byId("checks").replaceChildren(checks.length ? element("table", {}, head, ...checks.map(rowOf)) : "", ...lines.map((text) => say(text)));
  for (const { line, status } of checks.toSorted((a, b) => ANSWERS.indexOf(a.status) - ANSWERS.indexOf(b.status))) {
    byId("program-editor").querySelector(`[data-line="${line}"]`)?.setAttribute("data-answer", status);
  }
});

byId("integers").onchange = ({ target }) => go({ integers: target.value || undefined });
