"""Structured statements over IR instructions, and their layout as text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from passes.ir.expressions import Expr, negation
from passes.ir.instructions import NOWHERE, Call, Commented, Instr, Origin
from passes.ir.printer import expression_text, instruction_text
from toyc.languages.traversal import Calls, trampoline

DEEPEST_INDENT = 40


@dataclass(eq=False)
class If:
    test: Expr
    yes: Body
    no: Body


@dataclass(eq=False)
class While:
    test: Expr
    body: Body


@dataclass(eq=False)
class RepeatUntil:
    body: Body
    until: Expr


class Label:
    """Names the statement after it."""

    #: The gotos that lead here, and that are not written as `break`.
    uses = 0


@dataclass(eq=False)
class Goto:
    label: Label


Statement = Instr | If | While | RepeatUntil | Label | Goto
Body = list[Statement]


class Line(NamedTuple):
    text: str
    #: The line of the source that it comes from, or 0.
    origin: int = 0


def new_comments(origin: Origin, said: set[str]) -> list[str]:
    """The comment lines for an instruction of this origin, unless an earlier one has had them."""
    if not isinstance(origin, Commented) or origin.comment in said:
        return []
    said.add(origin.comment)
    return [f"// {line}" for line in origin.comment.splitlines()]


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


class _Layout:
    def __init__(self, marked: bool, tests: Mapping[Expr, Origin]) -> None:
        self._marked, self._tests = marked, tests
        self.lines: list[Line] = []
        self.at_the_end: Body = []
        self._labels: dict[Label, str] = {}
        self._said: set[str] = set()
        #: What follows each loop that is open, the innermost last.
        self._after_loops: list[Statement | None] = [None]

    def line(self, depth: int, text: str, origin: Origin = NOWHERE) -> None:
        indent = "  " * min(depth, DEEPEST_INDENT)
        self.lines += [Line(indent + comment) for comment in new_comments(origin, self._said)]
        self.lines.append(Line(indent + text, origin.line))

    def origin_of(self, test: Expr) -> Origin:
        tests = self._tests
        return tests.get(test) or tests.get(negation(test), NOWHERE) if tests else NOWHERE

    def test(self, condition: Expr) -> str:
        return expression_text(condition, spaced=True, marked=self._marked)

    def name(self, label: Label) -> str:
        return self._labels.setdefault(label, f"L{len(self._labels) + 1}")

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
                    head = f"{'else ' * bool(arms)}if {self.test(arm.test)} then"
                    arms.append((head, self.origin_of(arm.test), arm.yes))
                    rest = arm.no
                arms += [("else", NOWHERE, rest)] if rest else []
        grouped = not all(_is_simple(body) for *_, body in arms)
        for position, (head, origin, body) in enumerate(arms):
            self.line(depth, f"{') ' * bool(position)}{head} (" if grouped else head, origin)
            yield self.sequence(body, depth + 1)
        if grouped:
            self.line(depth, ")")
