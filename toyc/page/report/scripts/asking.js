// The questions of the live page. They go to a transport, which served.js or in_browser.js sets.

import { data } from "./elements.js";
import { backEnd } from "./rendering.js";
import { TYPED, state } from "./state.js";

export const transport = { send: null };
const subject = () => JSON.stringify(TYPED.map((key) => state[key]));
// Answers, or the promises of them. A site brings those for its first example.
const keyOf = ({ question, program, ending, args, input, pipeline, off }) => JSON.stringify([question, ...[program, ending, args, input, pipeline, off].map((text) => text ?? "")]);
const embedded = new Map((data.embedded ?? []).map(([request, answer]) => [keyOf(request), answer]));
export const known = new Map();
// Slow questions have a lane of their own, so that tables never wait for them.
const SLOW = ["proof", "outcome", "check", "verify"];
const lanes = { quick: {}, slow: {} };
export const REPLACED = { error: { message: "A newer question has replaced this one.", isReplaced: true } };

// In a lane, questions about one text take turns, and one about a newer text replaces them.
// A report is of the text as it was asked for, so nothing replaces it.
async function inTurn(request) {
  if (request.question[0] === "report") return transport.send(request, "report");
  const name = SLOW.includes(request.question[0]) ? "slow" : "quick";
  const [lane, about] = [lanes[name], subject()];
  const earlier = lane.about === about ? lane.last : null;
  lane.about = about;
  lane.last = Promise.resolve(earlier).then(() => (lane.about === about ? transport.send(request, name) : REPLACED));
  return lane.last;
}

backEnd.ask = async (...question) => {
  const { program, ending, args, input, pipeline, off } = state;
  const request = { question, program, ending, args, input, pipeline, off };
  const key = keyOf(request);
  if (embedded.has(key)) return embedded.get(key);
  if (known.size > 60) known.delete(known.keys().next().value);
  if (!known.has(key)) known.set(key, inTurn(request));
  const promise = known.get(key);
  const answer = await promise;
  if (answer.error && !answer.error.isLimit && known.get(key) === promise) known.delete(key);
  const isWantedAgain = answer.error?.isReplaced && key === keyOf({ ...state, question }) && (question[0] !== "check" || question[1] === state.version);
  return isWantedAgain ? backEnd.ask(...question) : answer;
};
