// An editor: a transparent textarea over the same text with line numbers, colours and marks.

import { element } from "./elements.js";

const KEYWORDS = `proc procedure fun is val res begin end if then else elif fi while do od repeat until for to skip
  print output assert assume goto call return var int void read input rand break continue halt fail error new alloc
  null true false and or not mod div const br jmp ret load store free id`.split(/\s+/);
const TOKENS = /(\/\/.*|#.*|\/\*.*?\*\/)|(\b\d+(?:\.\d+)?)|([@.]?[\p{L}_][\p{L}\p{N}_]*)/gu;
const MOST_COLOURED = 3000;

function coloured(line) {
  const parts = [];
  let end = 0;
  for (const { 0: text, 1: comment, 2: digits, index } of line.matchAll(TOKENS)) {
    const kind = comment ? "comment" : digits ? "number" : KEYWORDS.includes(text) ? "keyword" : /^[@.]/.test(text) ? "target" : "";
    if (!kind) continue;
    parts.push(line.slice(end, index), element("span", { className: kind }, text));
    end = index + text.length;
  }
  return [...parts, line.slice(end)];
}

function withMistake(line, column) {
  const characters = [...line];
  const [before, rest] = [characters.slice(0, column - 1).join(""), characters.slice(column - 1).join("")];
  const word = rest.match(/^([\p{L}\p{N}_]+|.)/u)?.[0] ?? " ";
  return [...coloured(before), element("mark", {}, word), ...coloured(rest.slice(word.length))];
}

export class Editor {
  constructor(frame, message, onEdit) {
    [this.shadow, this.field] = frame.children;
    this.message = message;
    this.isSource = frame.id === "program-editor";
    this.field.oninput = () => {
      this.paint();
      onEdit();
    };
    this.field.onkeydown = (event) => {
      if (event.key === "Enter" && !event.isComposing) this.indent(event);
      // After Escape, Tab leaves the editor as it leaves any other field.
      if (event.key === "Tab" && !this.mayLeave) this.tab(event);
      if (event.key !== "Shift") this.mayLeave = event.key === "Escape";
    };
    this.field.onfocus = () => (this.mayLeave = false);
  }

  get text() {
    return this.field.value;
  }

  set text(text) {
    if (text !== this.field.value) this.field.value = text;
    this.paint();
  }

  get line() {
    return this.text.slice(0, this.field.selectionStart).split("\n").length;
  }

  // execCommand keeps the browser's undo history.
  indent(event) {
    const blanks = this.text.slice(0, this.field.selectionStart).split("\n").at(-1).match(/^[ \t]*/)[0];
    if (document.execCommand("insertText", false, `\n${blanks}`)) event.preventDefault();
  }

  // Tab indents the lines that are selected, or else types two spaces. Shift+Tab takes them away.
  tab(event) {
    event.preventDefault();
    const { selectionStart: start, selectionEnd: end } = this.field;
    if (!event.shiftKey && start === end) return document.execCommand("insertText", false, "  ");
    const first = this.text.slice(0, start).lastIndexOf("\n") + 1;
    const last = `${this.text}\n`.indexOf("\n", Math.max(end - 1, start));
    const before = this.text.slice(first, last);
    const lines = event.shiftKey ? before.replace(/^( {1,2}|\t)/gm, "") : before.replace(/^/gm, "  ");
    if (lines === before) return;
    this.field.setSelectionRange(first, last);
    document.execCommand("insertText", false, lines);
    const caret = Math.max(first, start + lines.length - before.length);
    this.field.setSelectionRange(...(start === end ? [caret, caret] : [first, first + lines.length]));
  }

  paint(error = null) {
    const lines = this.text.split("\n");
    this.shadow.replaceChildren(...lines.map((line, index) => {
      const isWrong = error?.line === index + 1;
      const parts = isWrong ? withMistake(line, error.column) : index < MOST_COLOURED ? coloured(line) : [line];
      const row = element("div", { className: isWrong ? "wrong" : "" }, ...parts);
      if (this.isSource) row.dataset.line = index + 1;
      return row;
    }));
  }

  complain(error) {
    this.paint(error);
    this.message.hidden = !error;
    this.message.textContent = error?.message ?? "";
  }
}
