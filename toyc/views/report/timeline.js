// The list of passes, and for the chosen one its remarks, graphs and diff.

const number = (count) => count.toLocaleString("en");

function fillBlock(box, { name, count, rows }) {
  box.append(element("div", { className: "head" }, name, element("b", { className: "count" }, count)));
  for (const { text, mark, label } of rows) {
    const row = element("div", { className: `row ${mark}`, title: mark ? `${mark}: ${text}` : text }, text);
    row.dataset.label = label;
    box.append(row);
  }
}

function changeView(change, isNamed) {
  const room = Math.max(change.before?.size[0] ?? 0, change.after?.size[0] ?? 0);
  const sides = ["before", "after"].map((side) => {
    const caption = element("figcaption", {}, isNamed ? `@${change.name} ${side}` : side[0].toUpperCase() + side.slice(1));
    const absent = [element("p", { className: "note" }, "The function is gone.")];
    return element("figure", { className: side }, caption, ...(change[side] ? draw(change[side], fillBlock, room) : absent));
  });
  const lines = change.diff.map((line) => element("div", { className: { "+": "plus", "-": "minus" }[line[0]] ?? "" }, line));
  return [
    element("div", { className: "pair" }, ...sides),
    element("h4", {}, "Diff"),
    element("div", { className: "diff", tabIndex: 0 }, ...lines),
  ];
}

// A fact that no table of the source holds is shown at the instruction that it is about.
function followFact(remark) {
  if (showFact(remark)) return;
  const rows = [...byId("pass").querySelectorAll(".row")].filter((row) => row.dataset.label === remark.label);
  pointAt(rows.find((row) => row.classList.length > 1) ?? rows[0] ?? byId("pass").querySelector(".diff"));
}

function remarkView(remark) {
  const item = element("li", {});
  if (remark.line) item.append(element("a", { className: "line", href: `#line-${remark.line}` }, `Line ${remark.line}`), ": ");
  item.append(...prose(remark.text));
  if (remark.fact) {
    const link = element("a", { className: "why", href: "#analyses" }, ...prose(remark.fact));
    link.addEventListener("click", (event) => {
      event.preventDefault();
      followFact(remark);
    });
    item.append(", as ", link);
  }
  return item;
}

function choosePass(index) {
  const pass = report.passes[index];
  for (const [position, tab] of [...byId("timeline").children].entries()) {
    tab.ariaSelected = position === index;
    tab.tabIndex = position === index ? 0 : -1;
  }
  const isNamed = report.functions.length > 1 || pass.functions.length > 1;
  const notes = pass.functions.length ? pass.notes : ["Nothing changed."];
  byId("pass").replaceChildren(
    element("h3", {}, pass.name, " ", element("small", {}, pass.summary)),
    element("ul", { className: "remarks" }, ...pass.remarks.map(remarkView)),
    ...notes.map((note) => element("p", { className: "note" }, note)),
    ...pass.functions.flatMap((change) => changeView(change, isNamed)),
  );
}

for (const [index, { name, operations: [before, after] }] of report.passes.entries()) {
  const change = before === after ? "" : `${after < before ? "−" : "+"}${number(Math.abs(after - before))} ops`;
  const tab = element("button", { type: "button", role: "tab" }, index ? `${index}. ${name}` : name, element("span", {}, change));
  tab.addEventListener("click", () => choosePass(index));
  tab.addEventListener("keydown", (event) => {
    const last = report.passes.length - 1;
    const wanted = { ArrowUp: index - 1, ArrowLeft: index - 1, ArrowDown: index + 1, ArrowRight: index + 1, Home: 0, End: last }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    const neighbour = byId("timeline").children[Math.max(0, Math.min(wanted, last))];
    neighbour.focus();
    neighbour.click();
  });
  byId("timeline").append(tab);
}
choosePass(0);
