"""The layout of structured statements as While."""

from __future__ import annotations

from collections.abc import Mapping

from passes.ir.expressions import Expr
from passes.ir.instructions import NOWHERE, Call, Instr, Origin
from passes.ir.printer import expression_text, instruction_text
from toyc.languages.traversal import Calls, trampoline
from toyc.languages.writing.statements import (
    Body,
    Goto,
    If,
    Label,
    Line,
    Lines,
    RepeatUntil,
    Statement,
    While,
)


def lay_out(body: Body, marked: bool, may_return: bool, tests: Mapping[Expr, Origin]) -> list[Line]:
    """If `marked`, cells hold both kinds, so the text must show which loads are integers. `tests`
    has the origin of each test."""
    layout = _Layout(marked, tests)
    while may_return and body and isinstance(body[-1], Label):
        layout.at_the_end.append(body.pop())
    trampoline(layout.sequence(body, 1))
    return layout.lines


def _is_simple(body: Body) -> bool:
    """Can it stand without parentheses, with no doubt where it ends?"""
    return len(body) < 2 and all(isinstance(statement, Instr | Goto) for statement in body)


class _Layout(Lines):
    def __init__(self, marked: bool, tests: Mapping[Expr, Origin]) -> None:
        super().__init__("  ", tests)
        self._marked = marked
        self.at_the_end: Body = []
        #: What follows each loop that is open, the innermost last.
        self._after_loops: list[Statement | None] = [None]

    def test(self, condition: Expr) -> str:
        return expression_text(condition, spaced=True, marked=self._marked)

    def sequence(self, body: Body, depth: int) -> Calls[None]:
        for position, statement in enumerate(body, start=1):
            if isinstance(statement, Label):
                self.line(depth, f"{self.name(statement)}:")
                continue
            if isinstance(statement, Call):
                operands = map(self.test, (*statement.operands, *statement.writes))
                self.line(
                    depth, f"call {statement.callee}({', '.join(operands)})", statement.origin
                )
            elif isinstance(statement, Instr):
                # A constant needs no comment on where it has come from.
                origin = statement.origin if statement.reads else Origin(*statement.origin)
                self.line(depth, instruction_text(statement, self._marked), origin)
            elif isinstance(statement, While | RepeatUntil):
                following = body[position] if position < len(body) else None
                self._after_loops.append(following)
                yield self.compound(statement, depth)
                self._after_loops.pop()
                if isinstance(following, Label) and not following.uses:
                    del body[position]
            else:
                yield self.compound(statement, depth)
            if position < len(body):
                self.lines[-1] = Line(self.lines[-1].text + ";", self.lines[-1].origin)
        if not body or isinstance(body[-1], Label):
            self.line(depth, "skip")

    def compound(self, statement: Statement, depth: int) -> Calls[None]:
        arms: list[tuple[str, Origin, Body]] = []
        match statement:
            case Goto(label) if label in self.at_the_end:
                self.line(depth, "return")
            case Goto(label) if label is self._after_loops[-1]:
                label.uses -= 1
                self.line(depth, "break")
            case Goto(label):
                self.line(depth, f"goto {self.name(label)}")
            case RepeatUntil(body, until):
                self.line(depth, "repeat")
                yield self.sequence(body, depth + 1)
                self.line(depth, f"until {self.test(until)}", self.origin_of(until))
            case While(test, body):
                arms.append((f"while {self.test(test)} do", self.origin_of(test), body))
            case If():
                rest: Body = [statement]
                while len(rest) == 1 and isinstance(arm := rest[0], If):
                    head = f"{'else if' if arms else 'if'} {self.test(arm.test)} then"
                    arms.append((head, self.origin_of(arm.test), arm.yes))
                    rest = arm.no
                arms += [("else", NOWHERE, rest)] if rest else []
        grouped = not all(_is_simple(body) for *_, body in arms)
        for position, (head, origin, body) in enumerate(arms):
            closer = ") " if position else ""
            self.line(depth, f"{closer}{head} (" if grouped else head, origin)
            yield self.sequence(body, depth + 1)
        if grouped:
            self.line(depth, ")")
