// Both programs, what they print, and the verdict. Each part is shown as soon as it is there.
// Pointing at a line lights those that it became, or came from.

import { reveal } from "./drawing.js";
import { byId, element, note, prose } from "./elements.js";
import { confirmParts, fill, views } from "./rendering.js";
import { state } from "./state.js";

export const card = (className, head, texts, id = "") =>
  element("div", { className: `card ${className}`, id }, element("h2", {}, head), ...texts.map((text) => element("p", {}, ...prose(text))));
export const verdictCard = ({ status, title, lines }, id) => card(`verdict ${status}`, title, lines, id);

export function against(before, after) {
  if (after === null) return "over the limit";
  const rounded = before && Math.round((100 * (after - before)) / before);
  const share = after ? Math.max(rounded, -99) : rounded;
  return after.toLocaleString("en") + (before && after !== before ? ` (${share > 0 ? "+" : ""}${share}%)` : "");
}

// `show` is given the verdict so far: none, then the proof alone, then the proof with the runs.
export async function judge(attempt, show) {
  show({ status: "pending", title: "Proving…", lines: [] });
  const proof = await attempt("proof");
  const lines = proof.error ? [`The proof did not finish. ${proof.error.message}`] : proof.lines;
  const sofar = { status: proof.isProved ? "same" : "pending", title: proof.isProved ? proof.title : "Testing…" };
  show({ ...sofar, lines: ["running both programs…", ...lines] });
  const { verdict, error } = await attempt("outcome", ...(proof.error ? [false] : []));
  if (error) return show({ ...sofar, title: proof.isProved ? proof.title : "? Not checked", lines: [`The runs did not finish. ${error.message}`, ...lines] });
  show(proof.error ? { ...verdict, lines: [...verdict.lines.filter((line) => !line.startsWith("proof:")), ...lines] } : verdict);
  await showIfStopped(verdict, attempt);
}

const showStopped = ({ stopped }) => byId("stopped").replaceChildren(...prose(stopped ?? ""));

// A proof says that two programs are the same, also if neither ever ends.
export async function showIfStopped(verdict, attempt) {
  if (verdict.isLimited) showStopped(await attempt("run"));
}

function showRun({ error, on, isGiven, before, after, scores }) {
  const [from, to] = scores?.operations ?? [null];
  const counted = from === null ? [] : [card("operations", `Operations: ${against(0, from)} → ${against(from, to)}`, [`executed ${scores.on}`], "operations")];
  byId("cost").replaceChildren(...counted);
  if (error) return fill("run", element("p", { className: "problem" }, ...prose(`It was not run: ${error.message}`)));
  const printed = (id, caption, { lines, ending }) =>
    element("figure", {}, element("figcaption", {}, caption),
      element("pre", { className: "printed", id, tabIndex: 0 }, lines.join("\n") || (ending ? "" : "(nothing)"), element("div", { className: "ending" }, ending ?? "")));
  const where = on ? [note(`Run on \`${on}\`${isGiven ? "" : ", which toyc has made up"}.`)] : [];
  fill("run", element("div", { className: "pair always" }, printed("output-before", "Output before", before), printed("output-after", "Output after", after)), ...where);
}

export function invariantList({ invariants = [] }, isOpen) {
  if (!invariants.length) return [];
  const item = ({ pass, line, text }) => element("li", {}, `Line ${line}${pass ? `, ${pass}` : ""}: `, element("code", {}, text));
  const summary = element("summary", {}, "The proof's invariants. The second program's variables have a prime.");
  return [element("details", { open: isOpen }, summary, element("ul", { className: "invariants" }, ...invariants.map(item)))];
}

export function lightLine(line, from) {
  for (const row of document.querySelectorAll("[data-line]")) row.classList.toggle("linked", line > 0 && Number(row.dataset.line) === line);
  for (const pane of document.querySelectorAll(".listing, #program-editor")) {
    if (pane !== from) reveal(pane.querySelector(".linked"));
  }
}

function fillListing(listing, lines, origins) {
  listing?.replaceChildren(...lines.map((text, index) => {
    const row = element("li", {}, text);
    row.dataset.line = origins(index);
    row.onmouseenter = row.onclick = () => lightLine(origins(index), listing);
    return row;
  }));
}

function showVerdict(verdict) {
  byId("judged").replaceChildren(verdictCard(verdict, "verdict"));
  byId("invariants").replaceChildren(...invariantList(verdict, false));
  for (const line of verdict.unreached ?? []) byId("source")?.children[line - 1]?.classList.add("unreached");
}

views.set("result", async (ask, attempt) => {
  const { notes, source, optimised, origins } = await ask("optimised");
  fill("notes", ...notes.map(note));
  fillListing(byId("source"), source, (index) => index + 1);
  fillListing(byId("optimised"), optimised, (index) => origins[index] ?? 0);
  confirmParts("optimised");
  if (state.line) lightLine(Number(state.line));
  const running = attempt("run").then((run) => {
    showRun(run);
    showStopped(run);
  });
  await Promise.all([running, judge(attempt, showVerdict)]);
});
