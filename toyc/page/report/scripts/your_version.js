// "Your version": a program that was optimised by hand is proved, or refuted.

import { byId, element, note } from "./elements.js";
import { showStatus } from "./live.js";
import { views } from "./rendering.js";
import { against, card, invariantList, showIfStopped, verdictCard } from "./result.js";
import { go, keepACopy, state, type } from "./state.js";

function scoreCard({ operations: [source, optimiser, mine], on }) {
  const lines = [`your version: ${against(source, mine)}`, `the optimiser: ${against(source, optimiser)}`, `the program: ${against(0, source)}`, `all executed ${on}`];
  return source === null ? "" : card("operations", "Operations", lines, "scores");
}

views.set("mine", async (ask, attempt) => {
  if (!state.version?.trim()) return;
  const verdict = await ask("check", state.version, state.results ?? "");
  showStatus({ ...verdict, title: `Yours: ${verdict.title}` });
  const cards = element("div", { className: "pair cards" }, verdictCard(verdict), verdict.scores ? scoreCard(verdict.scores) : "");
  byId("judgement").replaceChildren(...verdict.warnings.map(note), cards, ...invariantList(verdict, true));
  await showIfStopped(verdict, attempt);
});

byId("copy").onclick = () => {
  if (state.version?.trim() && state.version !== state.program) keepACopy();
  type({ version: state.program });
  go({}, false);
};
