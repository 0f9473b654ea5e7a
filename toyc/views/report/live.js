// The served page: what is typed goes to the address and to the server, and FILE is followed.

const FIELDS = ["args", "input", "pipeline"];
const TYPED = ["program", "version", "ending", "off", ...FIELDS];
const PAUSE = 150;
const WATCHING = 1000;
const newMark = () => Math.random().toString(36).slice(2);
const visitor = newMark();
const known = new Map();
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
  clearTimeout(pausing);
  pausing = setTimeout(() => go({}, false), PAUSE);
}

function openText({ text, ending }) {
  go({}, false);
  mark = newMark();
  go({ program: text, ending, args: undefined, input: undefined, version: undefined, pass: undefined, stage: undefined }, true, mark);
}

async function post(path, body) {
  try {
    const response = await fetch(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
    return await response.json();
  } catch {
    return { error: { message: "The server does not answer. Is `toyc serve` still running?" } };
  }
}

backEnd.ask = async (...question) => {
  const { program, ending, args, input, pipeline, off } = state;
  const request = { question, program, ending, args, input, pipeline, off };
  const key = JSON.stringify(request);
  if (known.has(key)) return known.get(key);
  const answer = await post("/answer", { ...request, visitor: question[0] === "report" ? "" : visitor });
  if (known.size > 40) known.delete(known.keys().next().value);
  if (!answer.error) known.set(key, answer);
  return answer;
};

backEnd.keptOnReturn = () => {
  const isSameText = history.state === mark;
  mark = history.state ?? newMark();
  history.replaceState(mark, "");
  return isSameText ? Object.fromEntries(TYPED.map((key) => [key, state[key]])) : {};
};

backEnd.prepare = async (ask) => {
  state.program ??= (onDisk ?? data.examples[0]).text;
  state.ending = offer(byId("ending"), data.endings, state.ending ?? (onDisk ?? data.examples[0]).ending);
  editor.text = state.program;
  version.text = state.version ?? "";
  for (const id of FIELDS) if (byId(id).value !== (state[id] ?? "")) byId(id).value = state[id] ?? "";
  byId("status").textContent = "";
  showFile();
  const { verdict, steps } = await ask("outcome");
  byId("status").replaceChildren(element("span", { className: verdict.status }, verdict.title));
  showSteps(steps);
};

backEnd.complain = (error) => {
  const [inProgram, inVersion] = ["program", "version"].map((where) => (error?.where === where ? error : null));
  editor.complain(inProgram);
  version.complain(inVersion);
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

// FILE replaces the text only if nothing has been typed into it.
async function watch(stamp) {
  const now = await post("/files", { stamp });
  if (now.stamp !== undefined && now.stamp !== stamp) {
    known.clear();
    const isUntouched = onDisk && editor.text === onDisk.text;
    if (now.file && now.file.text !== onDisk?.text) onDisk = { ...now.file, isNews: true };
    go(isUntouched ? { program: onDisk.text } : {}, false);
    if (isUntouched) onDisk.isNews = false;
  }
  setTimeout(watch, WATCHING, now.stamp ?? stamp);
}

views.set("mine", async (ask) => {
  const verdict = state.version?.trim() ? await ask("check", state.version) : null;
  const parts = verdict ? [element("div", { className: "pair" }, ...verdictCards(verdict)), ...invariantList(verdict, true)] : [];
  byId("judgement").replaceChildren(...parts);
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
if (data.watches) setTimeout(watch, WATCHING, data.stamp);
