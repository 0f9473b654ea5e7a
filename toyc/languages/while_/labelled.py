"""A program as it was read: with every bracket, and the book's label on each elementary block."""

from __future__ import annotations

from collections.abc import Sequence

from passes.analyses.book.label_flow import LabelFlow
from passes.ir.expressions import HIDDEN
from passes.ir.functions import Function, Module
from passes.ir.instructions import Branch
from passes.ir.printer import elementary_text
from toyc.languages import trampoline
from toyc.languages.syntax import Node, Procedure, Tree
from toyc.languages.while_.writing.layout import DEEPEST_INDENT


def labelled_text(tree: Tree, module: Module) -> str:
    """`module` is what the tree has been lowered to."""
    texts = {function.name: _texts(function) for function in module}
    everywhere = {label: text for own in texts.values() for label, text in own.items()}
    layout = _Layout()
    for procedure in (procedure for procedure in tree.procedures if not procedure.open_name):
        # In a listing, each function has labels of its own.
        layout.texts = everywhere | texts.get(procedure.name, {})
        trampoline.run(layout.procedure(procedure))
    layout.texts = everywhere | texts.get("main", {})
    trampoline.run(layout.sequence([tree.body], 0))
    return "".join(f"{line}\n" for line in layout.lines).rstrip(";\n") + "\n"


def _texts(function: Function) -> dict[str, str]:
    """The caption of a test in a listing has its jump too."""
    flow = LabelFlow(function)
    jumps = {
        n: elementary_text(i)
        for n, i in flow.blocks.items()
        if isinstance(i, Branch) and function.labels_instructions and HIDDEN not in str(i)
    }
    return {label: jumps.get(label) or flow.text(label) for label in flow.blocks}


def _names(nodes: Sequence[Node]) -> str:
    return ", ".join(node.variable.name for node in nodes)


def _mark(node: Node) -> str:
    return "".join(sign + label for sign, label in zip("^_", node.numbered) if label)


def _place(name: str) -> str:
    """The places that a listing's reader has made up get names that can be written."""
    return name.replace("@", "_") if not name.isdecimal() else f"L{name}"


class _Layout:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.texts: dict[str, str] = {}

    def _line(self, depth: int, text: str) -> None:
        self.lines.append("  " * min(depth, DEEPEST_INDENT) + text)

    def _block(self, node: Node) -> str:
        if not (_mark(node) and node.numbered[0] in self.texts):
            return "..."
        text, call = self.texts[node.numbered[0]], node.args[-1] if node.args else node
        if node.kind == "assign" and call.kind == "call" and node.numbered[1:]:
            result = self.texts[node.numbered[1]].partition(" into ")[2]
            text = f"{text[:-1]}{', ' * bool(call.args)}{result})"
        return f"[{text}]{_mark(node)}"

    def procedure(self, procedure: Procedure) -> trampoline.Calls:
        lists = {"val": procedure.inputs, "res": procedure.results}
        header = ", ".join(f"{word} {_names(nodes)}" for word, nodes in lists.items() if nodes)
        first, last = map(_mark, procedure.ends) if procedure.ends else ("", "")
        self._line(0, f"proc {procedure.name}({header}) is{first}")
        yield self.sequence([procedure.body], 1)
        self.lines += [f"end{last};", ""]

    def sequence(self, statements: Sequence[Node], depth: int) -> trampoline.Calls:
        before = len(self.lines)
        for node in statements:
            yield self._statement(node, depth)
        if depth and (len(self.lines) == before or self.lines[-1].endswith(":")):
            self._line(depth, "...")
        elif len(self.lines) > before:
            self.lines[-1] = self.lines[-1].removesuffix(";")

    def _statement(self, node: Node, depth: int) -> trampoline.Calls:
        match node.kind:
            case "sequence" | "group":
                for part in node.bodies:
                    yield self._statement(part, depth)
            case "named":
                self._line(depth, f"{_place(node.at)}:")
                yield self._statement(node.bodies[0], depth)
            case "if" | "branch":
                self._line(depth, f"if {self._block(node.args[0])} then (")
                yield self.sequence(node.bodies[:1], depth + 1)
                if node.bodies[1:]:
                    self._line(depth, ") else (")
                    yield self.sequence(node.bodies[1:], depth + 1)
                self._line(depth, ");")
            case "while" if node.bodies[2:] and node.bodies[2].bodies:
                self._line(depth, "// The statements before the test run each time round the loop.")
                yield self._statement(node.bodies[2], depth)
                yield self._loop(node, depth)
            case "while":
                yield self._loop(node, depth)
            case "repeat":
                self._line(depth, "repeat")
                yield self.sequence(node.bodies, depth + 1)
                self._line(depth, f"until {self._block(node.args[0])};")
            case "edge":
                self._line(depth, f"goto {_place(node.at)};")
            case "goto":
                jump = f"goto {_place(node.args[0].at)}"
                self._line(depth, f"[{jump}]{_mark(node)};" if _mark(node) else f"{jump};")
            case _:
                if node.kind == "declare":
                    self._line(depth, f"var {_names(node.args[:1])};")
                if _mark(node):
                    self._line(depth, f"{self._block(node)};")

    def _loop(self, node: Node, depth: int) -> trampoline.Calls:
        self._line(depth, f"while {self._block(node.args[0])} do (")
        yield self.sequence(node.bodies[:2], depth + 1)
        self._line(depth, ");")
