// The live page: its editors and fields show the state, and what is typed into them changes it.

import { Editor } from "./editor.js";
import { button, byId, data, element, offer, save } from "./elements.js";
import { showSteps } from "./pass_list.js";
import { backEnd, outdate, showTrouble } from "./rendering.js";
import { judge, lightLine } from "./result.js";
import { shelved } from "./shelf.js";
import { TYPED, go, goToAnotherText, inAddress, state, type } from "./state.js";

const FIELDS = ["args", "input", "pipeline", "results"];
const OPTIONS = ["by", "pruned", "registers"];
const PAUSE = 150;
// The file that `toyc serve` follows.
export const onDisk = { file: data.file };
let pausing = null;

const editor = new Editor(byId("program-editor"), byId("error"), typed);
const version = new Editor(byId("version-editor"), byId("version-error"), typed);

function typed() {
  outdate();
  const fields = Object.fromEntries(FIELDS.map((id) => [id, byId(id).value || undefined]));
  // The language of an example goes when its text does.
  const [old, now] = [state.program, editor.text];
  const isReplaced = state.example && !now.includes(old.slice(0, 8)) && !now.includes(old.slice(-8));
  const language = isReplaced ? { ending: undefined, example: undefined } : {};
  type({ program: now, version: version.text || undefined, line: undefined, ...fields, ...language });
  clearTimeout(pausing);
  pausing = setTimeout(() => go({}, false), PAUSE);
}

function openText({ text, ending }) {
  const cleared = ["args", "input", "version", "results", "pass", "stage", "line"].map((key) => [key, undefined]);
  goToAnotherText({ ...Object.fromEntries(cleared), program: text, ending, example: "yes" });
}

const ownTexts = () => [...data.examples, onDisk.file].map((example) => example?.text);
backEnd.isTyped = (typed) => ["version", "args", "input", "results"].some((key) => typed[key]) || !ownTexts().includes(typed.program);

// The menu of examples also has the texts that were typed before.
const earlier = { group: element("optgroup", { label: "Your earlier texts" }), entries: [] };

function offerEarlierTexts() {
  const isShown = ({ program, version }) => program === state.program && version === state.version;
  const entries = shelved().filter(({ typed }) => !isShown(typed) && (typed.program?.trim() || typed.version));
  if (JSON.stringify(entries) === JSON.stringify(earlier.entries)) return;
  const titleOf = ({ typed: { program, version }, time }) => {
    const start = (text) => text.replace(/^\s*(\/\/|#).*$/gm, "").trim().replace(/\s+/g, " ").slice(0, 40);
    const when = new Date(time).toLocaleString([], { dateStyle: "short", timeStyle: "short" });
    return `${start(program)}${version ? ", with your version" : ""} (${when})`;
  };
  earlier.entries = entries;
  earlier.group.replaceChildren(...entries.map((entry) => new Option(titleOf(entry), `earlier ${entry.mark}`)));
  if (entries.length) byId("examples").append(earlier.group);
  else earlier.group.remove();
}

function openEarlier(choice) {
  const { typed, mark } = earlier.entries.find((entry) => `earlier ${entry.mark}` === choice);
  goToAnotherText({ ...Object.fromEntries(TYPED.map((key) => [key, typed[key]])), pass: undefined, stage: undefined, line: undefined }, mark);
}

backEnd.opening = (draft) => {
  const { text, ending } = onDisk.file ?? data.examples[0];
  const typedPart = draft && !onDisk.file ? draft : { program: text, ending, example: "yes" };
  return { ...typedPart, counting: "usual" };
};

backEnd.prepare = () => {
  offer(byId("ending"), data.endings, state.ending ?? "");
  editor.text = state.program;
  version.text = state.version ?? "";
  for (const id of FIELDS) if (byId(id).value !== (state[id] ?? "")) byId(id).value = state[id] ?? "";
  // An exercise gets the room of the editor.
  const isPractice = Boolean(state.practice) && state.view === "analyses";
  document.body.classList.toggle("practising", isPractice);
  byId("desk").hidden = state.editor ? state.editor === "hidden" : isPractice;
  byId("fold").textContent = byId("desk").hidden ? "Show editor" : "Hide editor";
  backEnd.prepareExercise();
  offerEarlierTexts();
  showFile();
};

// For an analysis of values, which has `usual` integers. A link that names none is from a time when they wrapped.
function integersOption(usual) {
  const integers = state.counting === "usual" ? usual : (state.counting ?? "wrapping");
  byId("wrap").closest("label").hidden = !usual;
  byId("wrap").checked = integers === "wrapping";
  return usual ? { integers } : {};
}

// Besides its integers, an analysis has at most one option, and none with a context.
backEnd.options = (offered, context, usualIntegers) => {
  for (const id of OPTIONS) {
    byId(id).closest("label").hidden = id !== offered || Boolean(context);
    if (id === "registers") byId(id).value = state[id] ?? "";
    else byId(id).checked = Boolean(state[id]);
  }
  const own = state[offered] && !context ? { [offered]: state[offered] } : {};
  return { ...own, ...integersOption(usualIntegers) };
};

export function showStatus({ status, title } = {}) {
  byId("status").replaceChildren(...(title ? [element("span", { className: status }, title)] : []));
}

// Beside "Your version", the status is that of the version. Beside "Verify", it would mislead.
backEnd.follow = async (attempt, { steps }) => {
  showSteps(steps);
  if (!["mine", "verify"].includes(state.view)) await judge(attempt, showStatus);
};

backEnd.complain = (error) => {
  const [inProgram, inVersion] = ["program", "version"].map((where) => (error?.where === where ? error : null));
  editor.complain(inProgram);
  version.complain(inVersion);
  if (inProgram?.ending !== undefined) byId("error").append("\n", button("Set it to automatic", () => go({ ending: inProgram.ending })));
  showTrouble((inProgram && !byId("desk").hidden) || inVersion ? null : error);
  if (inVersion) document.body.classList.remove("stale");
  if (inVersion) byId("judgement").replaceChildren();
  if (state.line) lightLine(Number(state.line));
};

function showFile() {
  const { file } = onDisk;
  const isOffered = file?.isNews && file.text !== editor.text;
  byId("on-disk").hidden = !isOffered;
  byId("on-disk").firstChild.textContent = isOffered ? `${file.name} is different on disk.` : "";
}

byId("desk").onsubmit = (event) => event.preventDefault();
for (const id of FIELDS) byId(id).oninput = typed;
byId("ending").onchange = () => go({ ending: byId("ending").value, example: undefined }, false);
byId("examples").append(...data.examples.map(({ name }, index) => new Option(name, index)));
byId("examples").onchange = ({ target }) => {
  if (target.value in data.examples) openText(data.examples[target.value]);
  else if (target.value) openEarlier(target.value);
  target.value = "";
};
addEventListener("storage", offerEarlierTexts);
byId("on-disk").lastChild.onclick = () => {
  onDisk.file.isNews = false;
  openText(onDisk.file);
};
byId("by").onchange = ({ target }) => go({ by: target.checked ? "block" : undefined });
byId("wrap").onchange = ({ target }) => go({ counting: target.checked ? "wrapping" : "unbounded" });
byId("pruned").onchange = ({ target }) => go({ pruned: target.checked ? "yes" : undefined });
byId("registers").oninput = ({ target }) => go({ registers: target.value || undefined }, false);
byId("fold").onclick = () => go({ editor: byId("desk").hidden ? "shown" : "hidden" }, false);
byId("save-report").onclick = async ({ target }) => {
  target.disabled = true;
  const { page, error } = await backEnd.ask("report");
  target.disabled = false;
  if (error) showTrouble(error);
  else save("report.html", "text/html", page);
};
editor.field.onclick = editor.field.onkeyup = () => lightLine(editor.line, byId("program-editor"));
if (onDisk.file) onDisk.file.isNews = ![undefined, onDisk.file.text].includes(inAddress().program);
