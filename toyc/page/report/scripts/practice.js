// "Try it yourself": the tables come without their answers, and toyc marks what is typed into them.
// Each exercise keeps its own cells, under a key that only a change to the exercise changes.

import { pictureView } from "./drawing.js";
import { byId, element, prose, save, say, unbroken } from "./elements.js";
import { backEnd, confirmParts, fill, isCurrent } from "./rendering.js";
import { go, state } from "./state.js";
import { kept } from "./storage.js";

// `work` is what the cells on the screen hold, and only that is ever marked or saved.
const practice = { key: null, question: null, hint: "", work: null, cells: new Map(), reasons: new Map(), focused: null, edition: 0 };
const stored = () => kept.get(`exercise ${practice.key}`) ?? { typed: {}, revealed: {} };

function edit(changeIt) {
  const work = stored();
  changeIt(work);
  kept.set(`exercise ${practice.key}`, work);
  show(work);
}

// Only the cells that differ are drawn again. The reasons for the others still stand.
function show(work) {
  const before = practice.work;
  practice.work = work;
  for (const name of practice.cells.keys()) {
    const isSame = before && ["typed", "revealed"].every((part) => before[part][name] === work[part][name]);
    if (isSame) continue;
    fillCell(name, work);
    practice.edition++;
    practice.reasons.get(name)?.classList.add("changed");
    byId("marks").querySelector(".score")?.replaceWith(say("The table has changed since it was marked."));
    delete byId("practice").dataset.score;
  }
}

function fieldFor(name) {
  const field = element("input", { autocomplete: "off", spellcheck: false });
  field.setAttribute("aria-label", name);
  field.setAttribute("autocapitalize", "off");
  field.oninput = () => edit((work) => (work.typed[name] = field.value));
  field.onfocus = () => (practice.focused = name);
  field.onkeydown = (event) => {
    if (event.key === "Enter") markAll();
  };
  return field;
}

function fillCell(name, { typed, revealed }) {
  const cell = practice.cells.get(name);
  cell.className = name in revealed ? "revealed" : "";
  if (name in revealed) return cell.replaceChildren(...unbroken(revealed[name]));
  if (!cell.querySelector("input")) cell.replaceChildren(fieldFor(name));
  if (cell.firstChild.value !== (typed[name] ?? "")) cell.firstChild.value = typed[name] ?? "";
  if (typed[name]) showAllOf(cell);
  else delete cell.dataset.whole;
}

// What does not fit into its field is also written out below it.
function showAllOf(cell) {
  const field = cell.querySelector("input");
  if (field?.value && field.scrollWidth > field.clientWidth) cell.dataset.whole = field.value;
  else delete cell.dataset.whole;
}

function forgetMarks() {
  practice.reasons = new Map();
  for (const cell of practice.cells.values()) {
    if (!cell.matches(".revealed")) cell.className = "";
    delete cell.dataset.why;
  }
  delete byId("practice").dataset.score;
  fill("marks", element("p", { className: "hint how" }, ...prose(practice.hint)));
}

function blankView({ title, columns, rows }) {
  function cellView(content, column) {
    if (!content.asks) return element("td", { className: content.length <= 24 ? "given short" : "given" }, content);
    practice.cells.set(content.asks, element("td", {}));
    practice.cells.get(content.asks).dataset.column = columns[column];
    return practice.cells.get(content.asks);
  }
  const head = element("tr", {}, ...columns.map((column) => element("th", {}, column)));
  const table = element("table", {}, head, ...rows.map((row) => element("tr", {}, ...row.map(cellView))));
  return element("figure", {}, element("figcaption", {}, title), table);
}

// The answer, or null if the cells have changed since the question, or it has none.
async function askAbout(kind, ...more) {
  if (!practice.key || !isCurrent("tables")) return null;
  const edition = practice.edition;
  const answer = await backEnd.ask(kind, ...practice.question, ...more);
  if (edition !== practice.edition) return null;
  if (answer.error) byId("marks").replaceChildren(say(...prose(answer.error.message)));
  return answer.error ? null : answer;
}

const CLASSES = { follows: "follows", "not-understood": "unread" };

async function markAll() {
  const marks = await askAbout("grade", practice.work?.typed, Object.keys(practice.work?.revealed ?? {}));
  if (!marks) return;
  forgetMarks();
  for (const [name, cell] of practice.cells) {
    const wrong = marks.wrong[name];
    if (!(name in practice.work.revealed)) cell.className = wrong ? (CLASSES[wrong.cause] ?? "wrong") : "right";
    if (!wrong) continue;
    cell.dataset.why = wrong.fault;
    const lines = wrong.lines.map((line, index) => element("p", { className: index ? "hint why" : "" }, ...prose(line)));
    practice.reasons.set(name, element("div", { className: "reason" }, ...lines));
  }
  byId("practice").dataset.score = marks.summary;
  fill("marks", element("p", { className: "score" }, element("b", {}, marks.summary)), ...practice.reasons.values());
}

// The cell that was last typed in, or else the first; but never one that is right.
async function revealOne() {
  const { typed, revealed } = practice.work ?? { revealed: {} };
  const wrong = Object.keys((await askAbout("grade", typed, Object.keys(revealed)))?.wrong ?? {});
  const name = wrong.includes(practice.focused) ? practice.focused : wrong[0];
  const right = name && (await askAbout("reveal", name));
  if (!right) return markAll();
  edit((work) => (work.revealed[name] = right.text));
}

async function saveTable() {
  const sheet = await askAbout("sheet", practice.work?.typed, Object.keys(practice.work?.revealed ?? {}));
  // Excel takes a CSV file for UTF-8 only if it starts with a byte order mark.
  if (sheet) save(`${practice.question[2]}.csv`, "text/csv", `\ufeff${sheet.text}`);
}

// At once, so that an exercise never shows the answer, or a button that seems to lead to the exercise.
backEnd.prepareExercise = () => {
  const isOn = Boolean(state.practice);
  byId("try").textContent = isOn ? "Show the answer" : "Try it yourself";
  byId("try").disabled = isOn && !practice.key;
  byId("practice").hidden = byId("marks").hidden = !isOn || !practice.key;
  byId("show-run").hidden = isOn || Number(state.stage) > 0;
  byId("show-run").textContent = state.run ? "Hide the run" : "Show a run";
  if (!isOn) practice.key = null;
  if (!isOn || practice.key) return;
  byId("stepper").hidden = true;
  byId("analysis-summary").textContent = "";
  byId("facts").replaceChildren();
  byId("tables").replaceChildren(say("Setting the exercise…"));
};

backEnd.practise = async (ask, question) => {
  if (!state.practice) return false;
  const { key, tables, picture, hint } = await ask("exercise", ...question).catch(withoutAnExercise);
  practice.question = question;
  // `toyc grade` reads the source, and knows nothing of what the passes made of it.
  byId("save-table").hidden = question[0] > 0;
  byId("try").disabled = byId("practice").hidden = byId("marks").hidden = false;
  confirmParts("facts", "tables", "marks");
  if (key === practice.key) return true;
  Object.assign(practice, { key, hint, work: null, cells: new Map(), focused: null });
  fill("facts", pictureView(picture, "Flow graph"));
  fill("tables", ...tables.map(blankView));
  show(stored());
  forgetMarks();
  return true;
};

function withoutAnExercise(error) {
  if (error.message) {
    practice.key = null;
    byId("try").disabled = false;
    byId("practice").hidden = byId("marks").hidden = true;
    for (const id of ["facts", "tables"]) byId(id).replaceChildren();
  }
  throw error;
}

// Another tab may have the same exercise open.
addEventListener("storage", () => practice.key && show(stored()));
addEventListener("resize", () => practice.cells.forEach(showAllOf));
byId("try").onclick = () => go({ practice: state.practice ? undefined : "yes", editor: undefined });
byId("show-run").onclick = () => go({ run: state.run ? undefined : "yes" });
byId("mark").onclick = markAll;
byId("reveal").onclick = revealOne;
byId("save-table").onclick = saveTable;
byId("again").onclick = () => {
  if (!confirm("Empty every cell of this exercise?")) return;
  edit((work) => Object.assign(work, { typed: {}, revealed: {} }));
  forgetMarks();
};
