"""Structured statements over IR instructions, and the lines of text that they become."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from passes.ir.expressions import Expr, negation
from passes.ir.instructions import NOWHERE, Commented, Instr, Origin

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


class Lines:
    """The text of one function, as it grows."""

    def __init__(self, indent: str, tests: Mapping[Expr, Origin]) -> None:
        """`tests` has the origin of each test."""
        self._indent, self._tests = indent, tests
        self.lines: list[Line] = []
        self._labels: dict[Label, str] = {}
        self._said: set[str] = set()

    def line(self, depth: int, text: str, origin: Origin = NOWHERE) -> None:
        indent = self._indent * min(depth, DEEPEST_INDENT)
        self.lines += [Line(indent + comment) for comment in new_comments(origin, self._said)]
        self.lines.append(Line(indent + text, origin.line))

    def origin_of(self, test: Expr) -> Origin:
        if not self._tests:
            return NOWHERE
        return self._tests.get(test) or self._tests.get(negation(test), NOWHERE)

    def name(self, label: Label) -> str:
        return self._labels.setdefault(label, f"L{len(self._labels) + 1}")
