// The live page: what is typed goes to the address, and with each question to the transport.
// That is `send(request, lane)`, which either served.js or in_browser.js defines.

const FIELDS = ["args", "input", "pipeline"];
const TYPED = ["program", "version", "ending", "off", ...FIELDS];
const PAUSE = 150;
const newMark = () => Math.random().toString(36).slice(2);
// Answers, or the promises of them. A site brings those for its first example.
const keyOf = ({ question, program, ending, args, input, pipeline, off }) => JSON.stringify([question, ...[program, ending, args, input, pipeline, off].map((text) => text ?? "")]);
const embedded = new Map((data.embedded ?? []).map(([request, answer]) => [keyOf(request), answer]));
const known = new Map();
// Slow questions have a lane of their own, so that tables never wait for them.
const SLOW = ["proof", "outcome", "check", "report"];
const lanes = { quick: {}, slow: {} };
const REPLACED = { error: { message: "A newer question has replaced this one.", isReplaced: true } };
const DRAFT = `draft ${location.pathname}`;
// Entries of the history that belong to one text share a mark, so that Back loses no typing.
let mark = history.state ?? newMark();
let onDisk = data.file;
let pausing = null;

const editor = new Editor(byId("program-editor"), byId("error"), typed);
const version = new Editor(byId("version-editor"), byId("version-error"), typed);
const typing = () => ({ program: editor.text, version: version.text || undefined, ...Object.fromEntries(FIELDS.map((id) => [id, byId(id).value || undefined])) });

function typed() {
  turn++; // Whatever is on its way is outdated.
  Object.assign(state, typing());
  showStatus();
  kept.set(DRAFT, Object.fromEntries(TYPED.map((key) => [key, state[key]])));
  clearTimeout(pausing);
  pausing = setTimeout(() => go({}, false), PAUSE);
}

function openText({ text, ending }) {
  go({}, false);
  mark = newMark();
  go({ program: text, ending, args: undefined, input: undefined, version: undefined, pass: undefined, stage: undefined }, true, mark);
}

const subject = () => JSON.stringify(TYPED.map((key) => state[key]));

// In a lane, questions about one text take turns, and one about a newer text replaces them.
async function inTurn(request) {
  const name = SLOW.includes(request.question[0]) ? "slow" : "quick";
  const [lane, about] = [lanes[name], subject()];
  const earlier = lane.about === about ? lane.last : null;
  lane.about = about;
  lane.last = Promise.resolve(earlier).then(() => (lane.about === about ? send(request, name) : REPLACED));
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

backEnd.keptOnReturn = () => {
  const isSameText = history.state === mark;
  mark = history.state ?? newMark();
  history.replaceState(mark, "");
  return isSameText ? Object.fromEntries(TYPED.map((key) => [key, state[key]])) : {};
};

backEnd.prepare = () => {
  if (state.program === undefined) {
    const { text, ending } = onDisk ?? data.examples[0];
    state = { program: text, ending, ...(onDisk ? {} : kept.get(DRAFT)), ...state };
  }
  state.ending = offer(byId("ending"), data.endings, state.ending ?? "");
  editor.text = state.program;
  version.text = state.version ?? "";
  for (const id of FIELDS) if (byId(id).value !== (state[id] ?? "")) byId(id).value = state[id] ?? "";
  showStatus();
  showFile();
};

function showStatus({ status, title } = {}) {
  byId("status").replaceChildren(...(title ? [element("span", { className: status }, title)] : []));
}

// Beside "Your version", the status is that of the version.
backEnd.follow = async (attempt, { steps }) => {
  showSteps(steps);
  if (state.view !== "mine") await judge(attempt, showStatus);
};

backEnd.complain = (error) => {
  const [inProgram, inVersion] = ["program", "version"].map((where) => (error?.where === where ? error : null));
  editor.complain(inProgram);
  version.complain(inVersion);
  if (inProgram?.ending !== undefined) byId("error").append("\n", button("Set it to automatic", () => go({ ending: inProgram.ending })));
  showTrouble(inProgram || inVersion ? null : error?.message);
  if (inVersion) document.body.classList.remove("stale");
  if (inVersion) byId("judgement").replaceChildren();
  if (state.line) lightLine(Number(state.line));
};

function showSteps(steps) {
  const off = new Set(state.off?.split(",") ?? []);
  const list = byId("pass-list");
  const focused = list.contains(document.activeElement) ? document.activeElement.id : null;
  const move = (from, to, id) => async () => {
    await go({ pipeline: steps.toSpliced(from, 1).toSpliced(to, 0, steps[from]).join(",") });
    byId(`${id}-${to}`)?.focus();
  };
  list.replaceChildren(...steps.map((name, index) => {
    const box = element("input", { type: "checkbox", checked: !off.has(name), id: `use-${index}` });
    box.onchange = () => {
      off[box.checked ? "delete" : "add"](name);
      go({ off: [...off].join(",") || undefined });
    };
    const arrows = [["↑", "earlier", -1], ["↓", "later", 1]].map(([sign, id, by]) =>
      button(sign, move(index, index + by, id), { id: `${id}-${index}`, ariaLabel: `Run ${name} ${id}`, disabled: !steps[index + by] }));
    return element("li", {}, element("label", {}, box, name), ...arrows);
  }));
  byId(focused)?.focus();
}

function showFile() {
  const isOffered = onDisk && onDisk.isNews && onDisk.text !== editor.text;
  byId("on-disk").hidden = !isOffered;
  byId("on-disk").firstChild.textContent = isOffered ? `${onDisk.name} is different on disk.` : "";
}

function scoreCard({ operations: [source, optimiser, mine], on }) {
  const lines = [`your version: ${against(source, mine)}`, `the optimiser: ${against(source, optimiser)}`, `the program: ${against(0, source)}`, `all executed ${on}`];
  return source === null ? "" : card("operations", "Operations", lines, "scores");
}

views.set("mine", async (ask) => {
  byId("judgement").replaceChildren();
  if (!state.version?.trim()) return;
  const verdict = await ask("check", state.version);
  showStatus({ ...verdict, title: `Yours: ${verdict.title}` });
  const cards = element("div", { className: "pair cards" }, verdictCard(verdict), verdict.scores ? scoreCard(verdict.scores) : "");
  byId("judgement").replaceChildren(cards, ...invariantList(verdict, true));
});

byId("desk").onsubmit = (event) => event.preventDefault();
for (const id of FIELDS) byId(id).oninput = typed;
byId("ending").onchange = () => go({ ending: byId("ending").value }, false);
byId("examples").append(...data.examples.map(({ name }, index) => new Option(name, index)));
byId("examples").onchange = ({ target }) => {
  openText(data.examples[target.value]);
  target.value = "";
};
byId("on-disk").lastChild.onclick = () => {
  onDisk.isNews = false;
  openText(onDisk);
};
byId("copy").onclick = () => {
  version.field.select();
  document.execCommand("insertText", false, editor.text);
};
byId("fold").onclick = ({ target }) => {
  byId("desk").hidden = !byId("desk").hidden;
  target.textContent = byId("desk").hidden ? "Show editor" : "Hide editor";
};
byId("save-report").onclick = async ({ target }) => {
  target.disabled = true;
  const { page, error } = await backEnd.ask("report");
  target.disabled = false;
  if (error) showTrouble(error.message);
  else save("report.html", "text/html", page);
};
editor.field.onclick = editor.field.onkeyup = () => lightLine(editor.line, byId("program-editor"));
if (onDisk) onDisk.isNews = state.program !== undefined && state.program !== onDisk.text;
history.replaceState(mark, "");
