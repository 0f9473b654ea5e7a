// The analysis view: facts on the flow graph, chains, and a solver step by step.

const CHAINS_HINT = "Point at a variable, or tab to it, to see its ud and du chains.";
const shown = { view: null, analysis: null, cells: new Map(), step: null };

function offer(id, names) {
  const previous = byId(id).value;
  byId(id).replaceChildren(...names.map((name) => new Option(name, name, false, name === previous)));
}

function lightChains(span) {
  const { label, variable, writes } = span.dataset;
  const linked = (writes ? shown.view.du : shown.view.ud)[label][variable];
  for (const other of byId("facts").querySelectorAll(".name")) {
    const isLinked = other.dataset.variable === variable && other.dataset.writes !== writes && linked.includes(other.dataset.label);
    if (isLinked) other.classList.add(writes ? "use" : "definition");
  }
  span.classList.add("asked");
  const meaning = writes ? "the uses that this write reaches" : "the writes that reach this use";
  const labels = linked.length ? `{${linked.join(", ")}}` : "∅";
  byId("chains").replaceChildren(element("code", {}, `${writes ? "du" : "ud"}(${variable}, ${label}) = ${labels}`), `: ${meaning}.`);
}

function dimChains() {
  for (const span of byId("facts").querySelectorAll(".name")) span.className = "name";
  byId("chains").textContent = CHAINS_HINT;
}

function statementView({ label, text, writes }) {
  const parts = text.split(/(T_\{[^}]*\}|[\p{L}\p{M}\p{N}_%.]+)/u).map((word, index) => {
    const isWritten = index === 1 && word === writes;
    if (!isWritten && !Object.hasOwn(shown.view.ud[label], word)) return word;
    const span = element("span", { className: "name", tabIndex: 0 }, word);
    Object.assign(span.dataset, { label, variable: word, writes: isWritten ? "yes" : "" });
    for (const event of ["mouseenter", "focus"]) span.addEventListener(event, () => lightChains(span));
    for (const event of ["mouseleave", "blur"]) span.addEventListener(event, dimChains);
    return span;
  });
  return element("div", { className: "statement" }, element("span", { className: "label" }, label), ...parts);
}

function fillLabel(box, data) {
  const [entry, exit] = ["entry", "exit"].map((side, index) => {
    const cell = element("div", { className: "fact", style: `--rows:${data.rows[index]}` });
    cell.dataset.side = side;
    shown.cells.set(`${side}(${data.label})`, cell);
    return cell;
  });
  box.dataset.label = data.label;
  box.append(entry, statementView(data), exit);
}

// Step 0 is the start, and null the solution.
function goToStep(step) {
  const { texts, bottom, final, solvers } = shown.analysis;
  const run = solvers[byId("solver").value];
  shown.step = step === null || !run || step > run.steps.length ? null : Math.max(step, 0);
  const taken = shown.step === null ? [] : run.steps.slice(0, shown.step);
  const values = shown.step === null ? final : Object.fromEntries(taken.map(([unknown, text]) => [unknown, text]));
  for (const [unknown, cell] of shown.cells) {
    cell.textContent = cell.title = texts[values[unknown] ?? bottom];
    cell.className = "fact";
  }
  const say = (...parts) => element("p", {}, ...parts);
  if (!taken.length) {
    const start = [say("At the start every unknown is ", element("code", {}, texts[bottom]), ".")];
    const end = [say(`The solution, after ${run?.total} evaluations. Press → or ▶ to step through them.`)];
    return byId("step").replaceChildren(...(shown.step === null ? end : start));
  }
  const [unknown, text, changed, ...lists] = taken.at(-1);
  shown.cells.get(unknown).className = changed ? "fact current changed" : "fact current";
  shown.cells.get(unknown).scrollIntoView({ block: "nearest", inline: "nearest" });
  byId("step").replaceChildren(
    say(element("b", {}, `Step ${shown.step} of ${run.total}`), run.total > run.steps.length ? ` (the first ${run.steps.length} are kept)` : ""),
    say(element("code", {}, unknown), changed ? " changed to " : " stays ", element("code", {}, texts[text])),
    ...lists.map((list, index) => say(`${run.lists[index]}: `, element("code", {}, list))),
  );
}

function stepBy(change) {
  const steps = shown.analysis.solvers[byId("solver").value]?.steps.length ?? 0;
  goToStep(shown.step !== null ? shown.step + change : change > 0 ? 1 : steps);
}

function showAnalysis() {
  shown.view = report.functions.find((view) => view.name === byId("function").value);
  offer("analysis", Object.keys(shown.view.analyses).sort());
  shown.analysis = shown.view.analyses[byId("analysis").value];
  offer("solver", Object.keys(shown.analysis.solvers).sort((a, b) => (b === "scc") - (a === "scc")));
  shown.cells.clear();
  byId("analysis-summary").textContent = shown.analysis.summary;
  byId("stepper").hidden = !byId("solver").value;
  byId("facts").replaceChildren(...draw(shown.analysis.graph, fillLabel));
  byId("points-to").hidden = !shown.view.pointsTo;
  if (shown.view.pointsTo) {
    byId("points-to").lastElementChild.replaceChildren(...draw(shown.view.pointsTo, (box, { text, isVariable }) => {
      box.classList.toggle("variable", isVariable);
      box.append(element("div", { className: "plain" }, text));
    }));
  }
  dimChains();
  goToStep(null);
}

// Shows the analysis that a remark relied on, at the label that it came from. False if it has none.
function showFact({ function: name, analysis, label, line }) {
  const wanted = { du: "rd", "points-to": "points-to-flow" }[analysis] ?? analysis;
  const holds = (view) => view.analyses[wanted]?.graph.boxes.some((box) => box.label === label && box.line === line);
  // Inlining may have taken the instruction from another function.
  const view = report.functions.filter(holds).sort((a, b) => (b.name === name) - (a.name === name))[0];
  if (!view) return false;
  byId("function").value = view.name;
  showAnalysis();
  byId("analysis").value = wanted;
  showAnalysis();
  pointAt([...byId("facts").querySelectorAll(".box")].find((box) => box.dataset.label === label));
  byId("analysis").focus({ preventScroll: true });
  return true;
}

if (report.functions.length) {
  offer("function", report.functions.map((view) => view.name));
  byId("function-choice").hidden = report.functions.length < 2;
  for (const id of ["function", "analysis"]) byId(id).addEventListener("change", showAnalysis);
  byId("solver").addEventListener("change", () => goToStep(0));
  byId("first").addEventListener("click", () => goToStep(0));
  byId("previous").addEventListener("click", () => stepBy(-1));
  byId("next").addEventListener("click", () => stepBy(1));
  byId("last").addEventListener("click", () => goToStep(null));
  document.addEventListener("keydown", (event) => {
    const change = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const isTaken = event.altKey || event.metaKey || event.target.closest("#result, #passes");
    if (!change || isTaken || byId("stepper").hidden) return;
    event.preventDefault();
    stepBy(change);
  });
  showAnalysis();
}
