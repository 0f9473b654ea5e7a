// "Try it yourself": the answer is hidden, its cells can be typed into, and toyc marks them.

const practice = { about: null, typed: new Map(), revealed: new Set(), question: null, focused: null };

function practiceField(unknown, { cell, answer }) {
  const field = element("input", { value: practice.typed.get(unknown) ?? "", ariaLabel: unknown, autocomplete: "off", spellcheck: false });
  field.setAttribute("autocapitalize", "off");
  field.oninput = () => {
    practice.typed.set(unknown, field.value);
    cell.className = "";
    shown.cells.get(unknown).replaceChildren(field.value || "?");
  };
  field.onfocus = () => {
    practice.focused = unknown;
    pointAt(shown.cells.get(unknown).parentElement);
  };
  field.onkeydown = (event) => {
    if (event.key === "Enter") markPractice();
  };
  const isRevealed = practice.revealed.has(unknown);
  cell.className = isRevealed ? "revealed" : "";
  cell.replaceChildren(...(isRevealed ? unbroken(answer) : [field]));
  shown.cells.get(unknown).replaceChildren(isRevealed ? answer : field.value || "?");
}

backEnd.practise = (question) => {
  const isOn = Boolean(state.practice) && shown.inTable.size > 0;
  byId("try").hidden = !shown.inTable.size;
  byId("try").textContent = isOn ? "Show the answer" : "Try it yourself";
  byId("practice").hidden = !isOn;
  if (!isOn) return;
  const about = JSON.stringify([state.program, question]);
  if (about !== practice.about) Object.assign(practice, { about, question, typed: new Map(), revealed: new Set(), focused: null });
  byId("stepper").hidden = true;
  byId("tables").replaceChildren(byId("tables").firstChild);
  byId("tables").querySelector(".graph-tools").remove();
  for (const cell of shown.cells.values()) {
    cell.title = "";
    cell.replaceChildren("?");
  }
  for (const [unknown, parts] of shown.inTable) practiceField(unknown, parts);
  byId("marks").replaceChildren(say("Type each set, such as ", code("x, y"), " or ", code("a+b"), ". An empty cell is ∅."));
};

async function markPractice() {
  const cells = [...shown.inTable].map(([unknown, { answer }]) => [unknown, practice.revealed.has(unknown) ? answer : practice.typed.get(unknown) ?? ""]);
  const about = practice.about;
  const { summary, wrong, error } = await backEnd.ask("grade", ...practice.question, Object.fromEntries(cells));
  if (about !== practice.about || byId("practice").hidden) return;
  if (error) return byId("marks").replaceChildren(say(...prose(error.message)));
  for (const [unknown, { cell }] of shown.inTable) {
    if (!practice.revealed.has(unknown)) cell.className = !wrong[unknown] ? "right" : wrong[unknown].cause === "follows" ? "follows" : "wrong";
  }
  const reasons = Object.values(wrong).flatMap(({ lines }) => lines.map((line, index) => element("p", { className: index ? "hint why" : "" }, line)));
  byId("marks").replaceChildren(say(element("b", {}, summary)), ...reasons);
}

// The cell that was last typed in, or else the first that is not known to be right.
function revealOne() {
  const hidden = [...shown.inTable.keys()].filter((unknown) => !practice.revealed.has(unknown));
  const unknown = hidden.includes(practice.focused) ? practice.focused : hidden.find((other) => shown.inTable.get(other).cell.className !== "right");
  if (!unknown) return;
  practice.revealed.add(unknown);
  practiceField(unknown, shown.inTable.get(unknown));
}

byId("try").onclick = () => go({ practice: state.practice ? undefined : "yes" });
byId("mark").onclick = markPractice;
byId("reveal").onclick = revealOne;
