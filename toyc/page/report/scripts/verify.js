// "Verify": a row for each check, and its answer as a mark on its line in the editor.

import { byId, code, element, offer, say } from "./elements.js";
import { views } from "./rendering.js";
import { lightLine } from "./result.js";
import { go, state } from "./state.js";

const INTEGERS = [["", "are the program's own"], ["unbounded", "are unbounded"]];
// Of several answers in one line, the worst is marked.
const ANSWERS = ["holds", "unknown", "fails"];

// A button that repeats a failing run, and then gives way to what that prints.
function repeating({ inputs, entry }, ask) {
  const place = element("div", {});
  const onclick = async () => {
    const { lines, ending } = await ask("failure", inputs, entry ?? "");
    place.replaceChildren(element("pre", {}, [...lines, ending].join("\n")));
  };
  place.append(element("button", { onclick }, "Run it"));
  return place;
}

function rowOf(check, ask) {
  const { line, kind, text, status, why, args } = check;
  const reasons = [...why.map((reason) => element("div", {}, reason)), args ? repeating(check, ask) : ""];
  const cells = [[line], [`${kind} `, code(text)], [element("b", {}, status)], reasons];
  const row = element("tr", { onclick: () => lightLine(line) }, ...cells.map((parts) => element("td", {}, ...parts)));
  row.dataset.answer = status;
  return row;
}

views.set("verify", async (ask) => {
  byId("checks").replaceChildren();
  const { rows, summary } = await ask("verify", offer(byId("integers"), INTEGERS, state.integers ?? ""));
  const head = element("tr", {}, ...["line", "check", "answer", "why"].map((name) => element("th", { scope: "col" }, name)));
  byId("checks").replaceChildren(rows.length ? element("table", {}, head, ...rows.map((row) => rowOf(row, ask))) : "", say(summary));
  for (const { line, status } of rows.toSorted((a, b) => ANSWERS.indexOf(a.status) - ANSWERS.indexOf(b.status))) {
    byId("program-editor").querySelector(`[data-line="${line}"]`)?.setAttribute("data-answer", status);
  }
});

byId("integers").onchange = ({ target }) => go({ integers: target.value || undefined });
