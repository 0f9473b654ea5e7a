"""A program as it was read: with every bracket, and the book's label on each elementary block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import toyc.languages.syntax as ast
from passes.analyses.book.label_flow import LabelFlow
from passes.ir.expressions import HIDDEN
from passes.ir.functions import Function
from passes.ir.instructions import Branch
from passes.ir.printer import elementary_text
from toyc.languages.reading import LabelledTree
from toyc.languages.traversal import Calls, inner_statements, trampoline
from toyc.languages.tree import Procedure
from toyc.languages.writing.statements import DEEPEST_INDENT


def labelled_text(read: LabelledTree) -> str:
    tree = read.tree
    texts = {function.name: _texts(function) for function in read.reading.module}
    everywhere = {label: text for own in texts.values() for label, text in own.items()}
    layout = _Layout(read.labels)
    for procedure in (
        procedure for procedure in tree.procedures if not procedure.signature.open_name
    ):
        # In a listing, each function has labels of its own.
        layout.texts = everywhere | texts.get(procedure.name, {})
        trampoline(layout.procedure(procedure))
    layout.texts = everywhere | texts.get("main", {})
    trampoline(layout.sequence([tree.body.root], 0))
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


def _names(names: Sequence[ast.Name]) -> str:
    return ", ".join(name.variable.name for name in names)


def _place(name: str) -> str:
    """The places that a listing's reader has made up get names that can be written."""
    return name.replace("@", "_") if not name.isdecimal() else f"L{name}"


class _Layout:
    def __init__(self, labels: Mapping[ast.Node, tuple[str, ...]]) -> None:
        self._labels = labels
        self.lines: list[str] = []
        self.texts: dict[str, str] = {}

    def _mark(self, node: ast.Node) -> str:
        labels = self._labels.get(node, ())
        return "".join(sign + label for sign, label in zip("^_", labels) if label)

    def _line(self, depth: int, text: str) -> None:
        self.lines.append("  " * min(depth, DEEPEST_INDENT) + text)

    def _block(self, node: ast.Node) -> str:
        mark = self._mark(node)
        if not (mark and self._labels[node][0] in self.texts):
            return "..."
        own, *of_the_return = self._labels[node]
        text = self.texts[own]
        match node:
            case ast.Assignment(value=ast.FunctionCall() as call) if of_the_return:
                result = self.texts[of_the_return[0]].partition(" into ")[2]
                text = f"{text[:-1]}{', ' if call.arguments else ''}{result})"
        return f"[{text}]{mark}"

    def procedure(self, procedure: Procedure) -> Calls[None]:
        lists = {"val": procedure.signature.inputs, "res": procedure.signature.results}
        header = ", ".join(f"{word} {_names(names)}" for word, names in lists.items() if names)
        first, last = map(self._mark, procedure.ends) if procedure.ends else ("", "")
        self._line(0, f"proc {procedure.name}({header}) is{first}")
        yield self.sequence([procedure.body.root], 1)
        self.lines += [f"end{last};", ""]

    def sequence(self, statements: Sequence[ast.Statement], depth: int) -> Calls[None]:
        before = len(self.lines)
        for node in statements:
            yield self._statement(node, depth)
        if depth and (len(self.lines) == before or self.lines[-1].endswith(":")):
            self._line(depth, "...")
        elif len(self.lines) > before:
            self.lines[-1] = self.lines[-1].removesuffix(";")

    def _statement(self, node: ast.Statement, depth: int) -> Calls[None]:
        match node:
            case ast.Series():
                for statement in node.statements:
                    yield self._statement(statement, depth)
            case ast.Named():
                self._line(depth, f"{_place(node.at)}:")
                yield self._statement(node.statement, depth)
            case ast.IfStatement():
                yield self._if(node.test, node.then, node.otherwise, depth)
            case ast.ConditionalGoto():
                yield self._if(
                    node.test, ast.FallThrough(node.yes), ast.FallThrough(node.no), depth
                )
            case ast.WhileLoop():
                if node.before_test:
                    remark = "// The statements before the test run each time round the loop."
                    self._line(depth, remark)
                    yield self._statement(node.before_test, depth)
                self._line(depth, f"while {self._block(node.test)} do (")
                yield self.sequence([node.body, node.step] if node.step else [node.body], depth + 1)
                self._line(depth, ");")
            case ast.RepeatLoop():
                self._line(depth, "repeat")
                yield self.sequence(inner_statements(node), depth + 1)
                self._line(depth, f"until {self._block(node.test)};")
            case ast.FallThrough():
                self._line(depth, f"goto {_place(node.at)};")
            case ast.Goto():
                jump, mark = f"goto {_place(node.target)}", self._mark(node)
                self._line(depth, f"[{jump}]{mark};" if mark else f"{jump};")
            case _:
                if isinstance(node, ast.Declaration):
                    self._line(depth, f"var {_names([node.place])};")
                if self._mark(node):
                    self._line(depth, f"{self._block(node)};")

    def _if(
        self, test: ast.Expression, then: ast.Statement, otherwise: ast.Statement | None, depth: int
    ) -> Calls[None]:
        self._line(depth, f"if {self._block(test)} then (")
        yield self.sequence([then], depth + 1)
        if otherwise:
            self._line(depth, ") else (")
            yield self.sequence([otherwise], depth + 1)
        self._line(depth, ");")
