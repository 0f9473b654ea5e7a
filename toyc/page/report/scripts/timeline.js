// The list of passes, and for the chosen one its remarks, graphs and diff.

import { draw } from "./drawing.js";
import { button, byId, element, note, offer, prose, within } from "./elements.js";
import { fill, views } from "./rendering.js";
import { go, link, state } from "./state.js";

const number = (count) => count.toLocaleString("en");

function fillBlock(box, { name, count, rows }) {
  const head = element("div", { className: "head" }, name, element("b", { className: "count" }, count));
  head.dataset.text = `${name} ${count}`;
  box.append(head);
  for (const { text, mark, label } of rows) {
    const row = element("div", { className: `row ${mark}`, title: mark ? `${mark}: ${text}` : text }, text);
    row.dataset.label = label;
    box.append(row);
  }
}

function changeView(change) {
  const sides = [["before", "Before"], ["after", "After"]].map(([side, caption]) =>
    change[side] ? draw(change[side], fillBlock, caption, side) : note("The function is gone."));
  const lines = change.diff.map((line) => element("div", { className: { "+": "plus", "-": "minus" }[line[0]] ?? "" }, line));
  return [
    element("div", { className: "pair" }, ...sides),
    element("h4", {}, "Diff"),
    element("div", { className: "diff", tabIndex: 0 }, ...lines),
  ];
}

// A reason leads to its analysis, of the program as the pass found it.
function remarkView(remark, index) {
  const item = element("li", {});
  if (remark.line) item.append(link({ view: "result", line: remark.line }, { className: "line" }, `Line ${remark.line}`), ": ");
  item.append(...prose(remark.text), remark.fact ? ", as " : "");
  const analysis = { du: "rd", "points-to": "points-to-flow" }[remark.analysis] ?? remark.analysis;
  const there = { view: "analyses", stage: index - 1, function: remark.function, analysis, context: undefined, counting: "wrapping", at: `${remark.line}:${remark.column}` };
  item.append(...(analysis ? [link(there, { className: "why" }, ...prose(remark.fact))] : prose(remark.fact)));
  return item;
}

function passTab({ name, operations }, index, stages, chosen) {
  const [before, after] = index ? [stages[index - 1].operations, operations] : [operations, stages.at(-1).operations];
  const change = before === after || before === null || after === null ? "" : `${after < before ? "−" : "+"}${number(Math.abs(after - before))}`;
  const tab = button(index ? `${index}. ${name}` : "all passes", () => go({ pass: index }), { role: "tab", ariaSelected: index === chosen, tabIndex: index === chosen ? 0 : -1 });
  tab.append(element("span", { title: "operations" }, change));
  tab.onkeydown = (event) => {
    const wanted = { ArrowUp: index - 1, ArrowLeft: index - 1, ArrowDown: index + 1, ArrowRight: index + 1, Home: 0, End: stages.length }[event.key];
    if (wanted === undefined || event.altKey) return;
    event.preventDefault();
    go({ pass: within(wanted, stages.length) }, false);
  };
  return tab;
}

function legend({ isCounted, countedOn }) {
  const marks = ["inserted", "moved", "deleted"].flatMap((kind) => [element("span", { className: `row ${kind}` }, kind), " "]);
  const counts = isCounted ? ["× is how often a block ran", ...(countedOn?.length ? [" on ", element("code", {}, countedOn)] : []), "."] : [];
  return element("p", { className: "hint" }, ...marks, ...counts);
}

views.set("passes", async (ask) => {
  const all = await ask("stages");
  const index = within(state.pass, all.stages.length);
  const pass = await ask("pass", index);
  const strip = byId("timeline");
  const hadFocus = strip.contains(document.activeElement);
  fill("timeline", ...all.stages.map((stage, position) => passTab(stage, position, all.stages, index)));
  if (hadFocus) strip.children[index].focus();
  strip.children[index].scrollIntoView({ block: "nearest", inline: "nearest" });
  const picker = element("select", { id: "changed-function", onchange: () => go({ function: picker.value }) });
  const label = element("label", {}, "Function ", picker);
  const chosen = offer(picker, pass.functions.map((change) => change.name), state.function);
  const change = pass.functions.find(({ name }) => name === chosen);
  fill("pass",
    element("div", { className: "tools" }, element("h3", {}, pass.name, " ", element("small", {}, pass.summary)), label),
    ...(all.stopped ? [element("p", { className: "banner" }, ...prose(all.stopped))] : []),
    element("ul", { className: "remarks" }, ...pass.remarks.map((remark) => remarkView(remark, index))),
    ...(change ? pass.notes : ["Nothing changed."]).map(note),
    ...(change ? changeView(change).toSpliced(1, 0, legend(all)) : []),
  );
});
