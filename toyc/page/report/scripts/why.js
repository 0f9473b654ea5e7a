// Why a fact of a gen/kill analysis holds, as `toyc analyze --why` finds it: walk against the
// direction of the analysis to the blocks that generate it, and stop at those that kill it.

import { byId } from "./elements.js";

const MOST_PATHS = 4;

function pathsTo(fact, side, label, { sets, edges, isForward, boundary }) {
  const generates = (block) => sets[block].gen.includes(fact);
  if ((side === "exit") === isForward && generates(label)) return [[label]];
  const found = [];
  const seen = new Set();
  const queue = [[label]];
  for (const path of queue) {
    for (const edge of edges) {
      const [other, here] = isForward ? edge : edge.toReversed();
      if (here !== path.at(-1) || seen.has(other)) continue;
      seen.add(other);
      if (other ? generates(other) : boundary.includes(fact)) found.push([...path, other]);
      else if (other && !sets[other].kill.includes(fact)) queue.push([...path, other]);
    }
  }
  return found;
}

// The text, and the paths in the order in which they run.
export function reasonFor(fact, side, label, view) {
  const { why, graph } = view;
  if (why.answers) return why.answers[`${fact}@${side}(${label})`] ?? { text: "`toyc analyze --why` explains this one.", paths: [] };
  const [isWhat, generates] = why.words;
  const walks = pathsTo(fact, side, label, why).slice(0, why.isMay ? 1 : MOST_PATHS);
  const lines = [`${fact} is ${isWhat} at the ${side} of ${label}${why.isMay ? "." : ", along every path."}`];
  const paths = walks.map((walk) => (why.isForward ? walk.toReversed() : walk));
  for (const [index, path] of paths.entries()) {
    const cause = graph.boxes.find((box) => box.label === walks[index].at(-1));
    const boundary = why.isForward ? ["start", "nothing overwrites it"] : ["end", "it is a result"];
    lines.push(`along ${path.map((step) => step || boundary[0]).join(" → ")}: ${cause ? `[${cause.text}]^${cause.label} ${generates}` : boundary[1]}`);
  }
  return { text: lines.join("\n"), paths };
}

export function showPaths(paths) {
  const steps = new Set(paths.flatMap((path) => path.slice(1).map((label, index) => `${path[index]} ${label}`)));
  for (const edge of byId("facts").querySelectorAll("g")) edge.classList.toggle("on-path", steps.has(edge.dataset.ends));
  for (const box of byId("facts").querySelectorAll(".box")) box.classList.toggle("on-path", paths.some((path) => path.includes(box.dataset.label)));
}
