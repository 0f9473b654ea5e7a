// "Try it yourself": the tables come without their answers, and toyc marks what is typed into them.
// Each exercise keeps its own cells, under a key that only a change to the exercise changes.

import { pictureView } from "./drawing.js";
import { byId, code, element, prose, save, say, unbroken } from "./elements.js";
import { backEnd } from "./rendering.js";
import { go, state } from "./state.js";
import { kept } from "./storage.js";

const HINT = ["Type each set, such as ", code("x, y"), " or ", code("a+b"), ". An empty cell is ∅."];
const practice = { key: null, question: null, cells: new Map(), focused: null, edition: 0 };
const work = () => kept.get(`exercise ${practice.key}`) ?? { typed: {}, revealed: {} };

// The marks spoke of the cells as they were.
function edit(changeIt) {
  const now = work();
  changeIt(now);
  kept.set(`exercise ${practice.key}`, now);
  practice.edition++;
  byId("marks").replaceChildren(say(...HINT));
}

function fillCell(name, { typed, revealed }) {
  const cell = practice.cells.get(name);
  cell.className = name in revealed ? "revealed" : "";
  if (name in revealed) return cell.replaceChildren(...unbroken(revealed[name]));
  const field = element("input", { value: typed[name] ?? "", autocomplete: "off", spellcheck: false });
  field.setAttribute("aria-label", name);
  field.setAttribute("autocapitalize", "off");
  field.oninput = () => {
    edit((now) => (now.typed[name] = field.value));
    cell.className = "";
  };
  field.onfocus = () => (practice.focused = name);
  field.onkeydown = (event) => {
    if (event.key === "Enter") markAll();
  };
  cell.replaceChildren(field);
}

function fillAll() {
  const now = work();
  for (const name of practice.cells.keys()) fillCell(name, now);
  byId("marks").replaceChildren(say(...HINT));
}

function blankView({ title, columns, rows }) {
  function cellView(content) {
    if (!content.asks) return element("td", { className: content.length <= 24 ? "given short" : "given" }, content);
    practice.cells.set(content.asks, element("td", {}));
    return practice.cells.get(content.asks);
  }
  const head = element("tr", {}, ...columns.map((column) => element("th", {}, column)));
  const table = element("table", {}, head, ...rows.map((row) => element("tr", {}, ...row.map(cellView))));
  return element("figure", {}, element("figcaption", {}, title), table);
}

// The answer, or null if the cells have changed since the question, or it has none.
async function askAbout(kind, ...more) {
  const edition = practice.edition;
  const answer = await backEnd.ask(kind, ...practice.question, ...more);
  if (edition !== practice.edition) return null;
  if (answer.error) byId("marks").replaceChildren(say(...prose(answer.error.message)));
  return answer.error ? null : answer;
}

async function markAll() {
  const { typed, revealed } = work();
  const marks = await askAbout("grade", typed, Object.keys(revealed));
  if (!marks) return null;
  for (const [name, cell] of practice.cells) {
    if (!(name in revealed)) cell.className = !marks.wrong[name] ? "right" : marks.wrong[name].cause === "follows" ? "follows" : "wrong";
  }
  const reasons = Object.values(marks.wrong).flatMap(({ lines }) => lines.map((line, index) => element("p", { className: index ? "hint why" : "" }, line)));
  byId("marks").replaceChildren(say(element("b", {}, marks.summary)), ...reasons);
  return marks;
}

// The cell that was last typed in, or else the first; but never one that is right.
async function revealOne() {
  const { typed, revealed } = work();
  const wrong = Object.keys((await askAbout("grade", typed, Object.keys(revealed)))?.wrong ?? {});
  const name = wrong.includes(practice.focused) ? practice.focused : wrong[0];
  const right = name && (await askAbout("reveal", name));
  if (!right) return markAll();
  edit((now) => (now.revealed[name] = right.text));
  fillCell(name, work());
}

async function saveTable() {
  const sheet = await askAbout("sheet", work().typed, Object.keys(work().revealed));
  // Excel takes a CSV file for UTF-8 only if it starts with a byte order mark.
  if (sheet) save(`${practice.question[2]}.csv`, "text/csv", `\ufeff${sheet.text}`);
}

backEnd.practise = async (ask, question) => {
  const isOn = Boolean(state.practice);
  byId("try").textContent = isOn ? "Show the answer" : "Try it yourself";
  byId("practice").hidden = !isOn;
  byId("show-run").hidden = isOn || question[0] > 0;
  byId("show-run").textContent = state.run ? "Hide the run" : "Show a run";
  if (!isOn) {
    practice.key = null;
    return false;
  }
  const { key, tables, picture } = await ask("exercise", ...question);
  byId("stepper").hidden = true;
  practice.question = question;
  if (key === practice.key) return true;
  Object.assign(practice, { key, cells: new Map(), focused: null, edition: practice.edition + 1 });
  byId("analysis-summary").textContent = "";
  byId("facts").replaceChildren(pictureView(picture, "Flow graph"));
  byId("tables").replaceChildren(...tables.map(blankView));
  fillAll();
  return true;
};

byId("try").onclick = () => go({ practice: state.practice ? undefined : "yes", editor: undefined });
byId("show-run").onclick = () => go({ run: state.run ? undefined : "yes" });
byId("mark").onclick = markAll;
byId("reveal").onclick = revealOne;
byId("save-table").onclick = saveTable;
byId("again").onclick = () => {
  if (!confirm("Empty every cell of this exercise?")) return;
  edit((now) => Object.assign(now, { typed: {}, revealed: {} }));
  fillAll();
};
