// The analysis view: facts on the flow graph, the book's tables, chains, and a solver step by step.

import { draw, pictureView, pointAt, reveal } from "./drawing.js";
import { button, byId, code, element, note, offer, save, say, unbroken, within } from "./elements.js";
import { backEnd, confirmParts, fill, views } from "./rendering.js";
import { go, state } from "./state.js";
import { reasonFor, showPaths } from "./why.js";

const shown = { view: null, chains: null, cells: new Map(), inTable: new Map(), step: null };
const braces = (facts) => (facts.length ? `{${facts.join(", ")}}` : "∅");

function lightChains(span) {
  const { label, variable, writes } = span.dataset;
  const linked = (writes ? shown.chains.du : shown.chains.ud)[label][variable] ?? [];
  for (const other of byId("facts").querySelectorAll(".name")) {
    const isLinked = other.dataset.variable === variable && other.dataset.writes !== writes && linked.includes(other.dataset.label);
    if (isLinked) other.classList.add(writes ? "use" : "definition");
  }
  span.classList.add("asked");
  const meaning = writes ? "the uses that this write reaches" : "the writes that reach this use";
  byId("chain").replaceChildren(say(code(`${writes ? "du" : "ud"}(${variable}, ${label}) = ${braces(linked)}`), `: ${meaning}.`));
}

function dimChains() {
  for (const span of byId("facts").querySelectorAll(".name")) span.className = "name";
  byId("chain").replaceChildren();
}

function statementView({ label, text, writes }) {
  const parts = text.split(/(T_\{[^}]*\}|[\p{L}\p{M}\p{N}_%.]+)/u).map((word, index) => {
    const isWritten = index === 1 && word === writes;
    if (!shown.chains || (!isWritten && !Object.hasOwn(shown.chains.ud[label], word))) return word;
    const span = element("span", { className: "name", tabIndex: 0, onblur: dimChains, onmouseleave: dimChains }, word);
    Object.assign(span.dataset, { label, variable: word, writes: isWritten ? "yes" : "" });
    span.onmouseenter = span.onfocus = () => lightChains(span);
    return span;
  });
  return element("div", { className: "statement", title: text }, element("span", { className: "label" }, label), " ", ...parts);
}

function fillLabel(box, { rows, ...statement }) {
  const [entry, exit] = ["entry", "exit"].map((side, index) => {
    const cell = element("div", { className: "fact", style: `--rows:${rows[index]}` });
    Object.assign(cell.dataset, { side, of: statement.label });
    shown.cells.set(`${side}(${statement.label})`, cell);
    return cell;
  });
  Object.assign(box.dataset, { label: statement.label, at: `${statement.line}:${statement.column}` });
  box.append(entry, statementView(statement), exit);
}

// In the solution, a fact can be asked for its reason.
function fillCell(cell, facts) {
  cell.title = braces(facts);
  cell.className = "fact";
  if (!shown.view.why || shown.step !== null || !facts.length) return cell.replaceChildren(...unbroken(cell.title));
  const asking = (fact) => {
    const span = element("span", { className: "ask whole", role: "button", tabIndex: 0 }, fact);
    span.onclick = () => {
      const { text, paths } = reasonFor(fact, cell.dataset.side, cell.dataset.of, shown.view);
      showPaths(paths);
      byId("step").replaceChildren(...text.split("\n").map((line) => say(line)));
    };
    span.onkeydown = (event) => {
      if (event.key === "Enter") span.click();
    };
    return span;
  };
  cell.replaceChildren("{", ...facts.flatMap((fact) => [", ", asking(fact)]).slice(1), "}");
}

// Step 0 is the start, and null the solution.
function goToStep(step) {
  const { values, lists, bottom, final, solvers, equations, why } = shown.view;
  const run = solvers[byId("solver").value];
  shown.step = step === null || !run || step > run.steps.length ? null : Math.max(step, 0);
  const taken = shown.step === null ? [] : run.steps.slice(0, shown.step);
  const now = shown.step === null ? final : Object.fromEntries(taken.map(([unknown, value]) => [unknown, value]));
  for (const [unknown, cell] of shown.cells) fillCell(cell, values[now[unknown] ?? bottom]);
  const rounds = Object.fromEntries(taken.filter(([, , changed]) => changed).map(([unknown, , , round]) => [unknown, round]));
  const evaluated = new Set(taken.map(([unknown]) => unknown));
  for (const [unknown, { cell, answer }] of shown.inTable) {
    const isPending = shown.step !== null && !evaluated.has(unknown);
    cell.className = isPending ? "pending" : unknown === taken.at(-1)?.[0] ? "current" : "";
    const round = rounds[unknown] ? [element("small", {}, ` round ${rounds[unknown]}`)] : [];
    cell.replaceChildren(...(isPending ? [] : unbroken(shown.step === null ? answer : braces(values[now[unknown]]))), ...round);
  }
  showPaths([]);
  if (shown.step === 0) return byId("step").replaceChildren(say("At the start every unknown is ", code(braces(values[bottom])), "."));
  if (shown.step === null) {
    const hints = [run && `The solution, after ${run.total} evaluations; ▶ steps through them.`, why && "Click a fact to see why it holds.", shown.chains && "Point at a variable for its chains.", byId("context").value && "The graph joins all contexts, and the table shows each."];
    return byId("step").replaceChildren(say(hints.filter(Boolean).join(" ")));
  }
  const [unknown, value, changed, round, how, ...waiting] = taken.at(-1);
  shown.cells.get(unknown).className = changed ? "fact current changed" : "fact current";
  reveal(shown.cells.get(unknown));
  const cut = run.total > run.steps.length ? ` (the first ${run.steps.length} are kept)` : "";
  byId("step").replaceChildren(
    say(element("b", {}, `${round ? `Round ${round}, step` : "Step"} ${shown.step} of ${run.total}`), `${cut}: `, code(unknown), changed ? " changed to " : " stays ", code(braces(values[value]))),
    ...(how ? [say("It ", code(how))] : []),
    ...equations[unknown].map((equation) => say(code(equation))),
    ...waiting.map((list, index) => element("p", { className: "hint" }, `${run.lists[index]}: `, code(lists[list]))),
  );
}

function stepBy(change) {
  const steps = shown.view.solvers[byId("solver").value]?.steps.length ?? 0;
  goToStep(shown.step !== null ? shown.step + change : change > 0 ? 1 : steps);
}

function tableView({ title, columns, rows, note: remark, latex, sides }) {
  const line = (tag, texts) => element("tr", {}, ...texts.map((text, column) => {
    const cell = element(tag, {}, ...(/^[{(]/.test(text) ? unbroken(text) : [text]));
    cell.classList.toggle("short", columns[column] === "block" && text.length <= 18);
    const unknown = `${sides?.[column]}(${texts[0]})`;
    if (tag === "td" && shown.cells.has(unknown)) shown.inTable.set(unknown, { cell, answer: text });
    return cell;
  }));
  const saving = latex ? [button("LaTeX", () => save(`${title.replace(/\W+/g, "-").toLowerCase()}.tex`, "application/x-tex", latex), { title: "Save as LaTeX" })] : [];
  const head = element("figcaption", {}, title, element("span", { className: "graph-tools" }, ...saving));
  const table = element("table", {}, line("th", columns), ...rows.map((row) => line("td", row)));
  return element("figure", {}, head, table, ...(remark ? [note(remark)] : []));
}

const runView = (run) => Object.assign(run.error ? note(run.error.message) : tableView(run), { id: "a-run" });
const pointsToView = (graph) => Object.assign(pictureView(graph, "What may point where"), { id: "points-to" });

function offerStages(stages, stage) {
  offer(byId("stage"), stages.map(({ name }, index) => [String(index), index ? `after ${index}. ${name}` : "the source"]), String(stage));
}

async function showAnswer(ask, attempt, program, table, options) {
  const [stage, name, analysis, context] = table;
  const view = await ask("analysis", ...table, ...(Object.keys(options).length ? [options] : []));
  const chains = context || view.picture || options.by ? null : await ask("chains", stage, name);
  const run = state.run && !stage ? await attempt("trace", ...table, options) : null;
  Object.assign(shown, { view: view.picture ? null : view, chains, cells: new Map(), inTable: new Map() });
  byId("analysis-summary").textContent = view.summary;
  byId("stepper").hidden = Boolean(view.picture);
  fill("facts", view.picture ? pictureView(view.picture, analysis) : draw(view.graph, fillLabel, "Flow graph"));
  const isRunNew = run && !byId("a-run");
  fill("tables", ...(run ? [runView(run)] : []), ...view.tables.map(tableView), ...(chains?.pointsTo ? [pointsToView(chains.pointsTo)] : []));
  confirmParts("stepper");
  if (isRunNew) byId("tables").scrollTop = 0;
  if (!view.picture) {
    offer(byId("solver"), program.solvers.filter(([solver]) => solver in view.solvers), state.solver ?? "scc");
    byId("solving").hidden = !byId("solver").value;
    goToStep(null);
    pointAt([...byId("facts").querySelectorAll(".box")].find((box) => box.dataset.at === state.at));
  }
}

views.set("analyses", async (ask, attempt, program) => {
  if (!program.analyses.length) throw { message: "The program is large, so its analyses are left out. `toyc analyze` prints them." };
  // The tables of the source do not wait for the passes.
  const stages = Number(state.stage) ? (await ask("stages", false)).stages : [program];
  const stage = within(state.stage, stages.length);
  const name = offer(byId("function"), stages[stage].functions, state.function);
  const analysis = offer(byId("analysis"), program.analyses, state.analysis);
  const context = offer(byId("context"), [["", "none"], ...stages[stage].contexts], state.context);
  byId("back").hidden = !state.at;
  // The passes count on wrapping.
  const usualIntegers = program.integers[analysis] && (stage ? "wrapping" : program.integers[analysis]);
  const options = backEnd.options(program.options[analysis], context, usualIntegers);
  const table = [stage, name, analysis, context];
  if (!(await backEnd.practise(ask, [...table, options]))) await showAnswer(ask, attempt, program, table, options);
  if (!stage && byId("stage").value !== "0") offerStages([program], 0);
  offerStages((await attempt("stages", false)).stages ?? [program], stage);
});

for (const id of ["stage", "function", "analysis", "context"]) byId(id).onchange = () => go({ [id]: byId(id).value });
byId("solver").onchange = async () => {
  await go({ solver: byId("solver").value }, false);
  goToStep(0);
};
byId("back").onclick = () => go({ view: "passes", at: undefined });
byId("first").onclick = () => goToStep(0);
byId("previous").onclick = () => stepBy(-1);
byId("next").onclick = () => stepBy(1);
byId("last").onclick = () => goToStep(null);
document.addEventListener("keydown", (event) => {
  const change = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const isTaken = event.altKey || event.metaKey || event.target.closest("input, textarea, select:not(#solver)");
  if (!change || isTaken || byId("analyses").hidden || byId("solving").hidden || byId("stepper").hidden || !shown.view) return;
  event.preventDefault();
  stepBy(change);
});
