"""The marks for one table: each wrong cell, and what is said of it."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

from toyc.grader.causes import FOLLOWS, NOT_BEST, SLIP
from toyc.grader.forms import CellPlace
from toyc.support.errors import plural
from toyc.support.formats.tables import shortened

UNANSWERED, REVEALED, NOT_UNDERSTOOD = "unanswered", "revealed", "not-understood"
#: In characters: how much of a cell the feedback quotes.
LONGEST_QUOTE = 200


@dataclass
class WrongCell:
    """A cell that is not right. Its `cause` may be that it was not understood."""

    label: str
    #: "entry" or "exit", or the name of any other column.
    side: str
    missing: list[str]
    extra: list[str]
    function: str
    context: str = ""
    cause: str = SLIP
    follows_from: list[str] = field(default_factory=list)
    #: For each fact, a path that shows it.
    why: list[str] = field(default_factory=list)
    #: What the student wrote, and the parts of it that were not understood.
    typed: str = ""
    unread: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        where = f"{self.side}({self.label}{self.context and ', '}{self.context})"
        where += "" if self.function == "main" else f" in {self.function}"
        is_quoted = self.typed.strip() and self.cause != NOT_UNDERSTOOD
        more = [f"You wrote {_quoted(self.typed)}.", *self.why] if is_quoted else self.why
        return [f"{where}: {self.fault()}", *(f"  {line}" for line in more)]

    def fault(self) -> str:
        if self.cause == REVEALED:
            return "revealed"
        if self.cause == NOT_UNDERSTOOD:
            return f"{_quoted(', '.join(self.unread))} is not understood"
        faults = {"missing": self.missing, "extra": self.extra}
        what = "; ".join(f"{word} {', '.join(facts)}" for word, facts in faults.items() if facts)
        cause = {
            SLIP: "",
            UNANSWERED: " (not answered)",
            FOLLOWS: f" (this only follows from {' and '.join(self.follows_from)})",
            NOT_BEST: " (this fits the equations, but is not their best solution)",
        }.get(self.cause, "")
        return f"{what or 'should be ∅'}{cause}"


def _quoted(text: str) -> str:
    return f"`{shortened(' '.join(text.replace('`', '').split()), LONGEST_QUOTE)}`"


@dataclass
class Marks:
    cells: int
    wrong: dict[CellPlace, WrongCell]
    #: Which solution the analysis asks for: the least or the greatest.
    best: str

    @property
    def causes(self) -> Counter[str]:
        return Counter(cell.cause for cell in self.wrong.values())

    @property
    def is_a_worse_solution(self) -> bool:
        return set(self.causes) == {NOT_BEST}

    @property
    def score(self) -> str:
        return f"{self.cells - len(self.wrong):,} of {plural(self.cells, 'cell')} right"

    def summary(self) -> str:
        text = f"{self.score}."
        if self.is_a_worse_solution:
            return f"{text} The table solves the equations, but it is not the {self.best} solution."
        words = {FOLLOWS: "following from a slip", NOT_BEST: f"not the {self.best} solution"}
        counts = [
            plural(count, SLIP) if cause == SLIP else f"{count:,} {words.get(cause, cause)}"
            for cause, count in sorted(self.causes.items(), reverse=True)
            if cause not in (REVEALED, NOT_UNDERSTOOD)
        ]
        if counts:
            text += f" Wrong: {', '.join(counts)}."
        for cause, title in (NOT_UNDERSTOOD, "Not understood"), (REVEALED, "Revealed"):
            if self.causes[cause]:
                text += f" {title}: {self.causes[cause]:,}."
        return text

    def lines(self) -> list[str]:
        return [*(line for cell in self.wrong.values() for line in cell.lines()), self.summary()]

    def to_json(self) -> dict[str, Any]:
        return {
            "cells": self.cells,
            "right": self.cells - len(self.wrong),
            "wrong": [asdict(cell) for cell in self.wrong.values()],
            "not_understood": self.causes[NOT_UNDERSTOOD],
            "solves_the_equations": self.is_a_worse_solution or not self.wrong,
            "summary": self.summary(),
        }
