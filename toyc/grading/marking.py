"""Marking filled-in tables against the right ones, cell by cell."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from passes.analyses.framework.equations import SIDES, Point
from passes.analyses.framework.monotone import MUST, Analysis, GenKill, SetAnalysis
from toyc.analysis import AnalysisResult, Solved
from toyc.errors import ToycError, plural
from toyc.formats.tables import Table
from toyc.grading.causes import FOLLOWS, NOT_BEST, SLIP, causes
from toyc.grading.cells import Vocabulary, written_facts
from toyc.grading.sheets import Place, asked_columns, row_keys, side_of
from toyc.views.reasons import explain

UNANSWERED = "unanswered"
#: How many facts of a wrong cell get a path.
MAX_EXPLAINED = 3


@dataclass
class WrongCell:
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

    def lines(self) -> list[str]:
        faults = {"missing": self.missing, "extra": self.extra}
        what = "; ".join(f"{word} {', '.join(facts)}" for word, facts in faults.items() if facts)
        cause = {
            SLIP: "",
            UNANSWERED: " (not answered)",
            FOLLOWS: f" (this only follows from {' and '.join(self.follows_from)})",
            NOT_BEST: " (this fits the equations, but is not their best solution)",
        }[self.cause]
        where = f"{self.side}({self.label}{self.context and ', '}{self.context})"
        where += "" if self.function == "main" else f" in {self.function}"
        return [f"{where}: {what or 'should be ∅'}{cause}", *(f"  {line}" for line in self.why)]


@dataclass
class Marks:
    cells: int
    wrong: dict[Place, WrongCell]
    #: Which solution the analysis asks for: the least or the greatest.
    best: str

    @property
    def causes(self) -> Counter[str]:
        return Counter(cell.cause for cell in self.wrong.values())

    @property
    def is_a_worse_solution(self) -> bool:
        return set(self.causes) == {NOT_BEST}

    def summary(self) -> str:
        text = f"{self.cells - len(self.wrong):,} of {plural(self.cells, 'cell')} right."
        if self.is_a_worse_solution:
            return f"{text} The table solves the equations, but it is not the {self.best} solution."
        words = {FOLLOWS: "following from a slip", NOT_BEST: f"not the {self.best} solution"}
        counts = [
            plural(count, SLIP) if cause == SLIP else f"{count:,} {words.get(cause, cause)}"
            for cause, count in sorted(self.causes.items(), reverse=True)
        ]
        return f"{text} Wrong: {', '.join(counts)}." if counts else text

    def lines(self) -> list[str]:
        return [*(line for cell in self.wrong.values() for line in cell.lines()), self.summary()]

    def to_json(self) -> dict[str, Any]:
        return {
            "cells": self.cells,
            "right": self.cells - len(self.wrong),
            "wrong": [asdict(cell) for cell in self.wrong.values()],
            "solves_the_equations": self.is_a_worse_solution or not self.wrong,
            "summary": self.summary(),
        }


class Exercise:
    """The `tables` of an analysis, with the right answers in them."""

    def __init__(self, result: AnalysisResult, tables: Sequence[Table]) -> None:
        self._result, self.tables = result, [table for table in tables if asked_columns(table)]
        self._solved = [self._owner(table) for table in self.tables]
        self._right = {
            Place(number, row, column): _facts(cells[column], self._solved[number], written_facts)
            for number, table in enumerate(self.tables)
            for row, cells in enumerate(table.rows)
            for column in asked_columns(table)
        }
        self._vocabularies = [Vocabulary(self._facts_of(n)) for n in range(len(self.tables))]
        self._keys = [row_keys(table) for table in self.tables]

    def _owner(self, table: Table) -> Solved:
        solved = self._result.solved
        name = table.title.partition(" in @")[2].partition(":")[0]
        return solved.get(name) or next(iter(solved.values()))

    def _facts_of(self, table: int) -> Iterator[str]:
        solved = self._solved[table]
        if isinstance(solved.analysis, SetAnalysis) and solved.state and not self._result.whole:
            yield from solved.universe
        yield from (f for place, own in self._right.items() if place.table == table for f in own)

    def mark(self, typed: Mapping[Place, str]) -> Marks:
        wrong, given = {}, {}
        asked = {place.column for place in typed}
        for place, right in self._right.items():
            solved, column = (
                self._solved[place.table],
                self.tables[place.table].columns[place.column],
            )
            if (
                column in ("gen", "kill")
                and place.column not in asked
                and self._has_sides(place.table)
            ):
                continue  # Beside the answer, they are only the working.
            read = self._vocabularies[place.table].facts
            facts = given[place] = _facts(typed.get(place, ""), solved, read)
            if place not in typed or set(facts) != set(right):
                label, context = self._keys[place.table][place.row]
                missing, extra = (
                    [f for f in right if f not in facts],
                    [f for f in facts if f not in right],
                )
                cell = WrongCell(
                    label, side_of(column), missing, extra, solved.flow.function.name, context
                )
                wrong[place] = cell if place in typed else replace(cell, cause=UNANSWERED)
        for table in range(len(self.tables)):
            self._diagnose(table, wrong, given)
        is_must = getattr(self._solved[0].analysis, "join", None) == MUST
        return Marks(len(given), wrong, "greatest" if is_must else "least")

    def _has_sides(self, table: int) -> bool:
        return not set(SIDES).isdisjoint(map(side_of, self.tables[table].columns))

    def _diagnose(
        self, table: int, wrong: Mapping[Place, WrongCell], given: Mapping[Place, list[str]]
    ) -> None:
        solved = self._solved[table]
        places = {
            Point(cell.side, cell.label): place
            for place, cell in wrong.items()
            if place.table == table and cell.side in SIDES and cell.cause != UNANSWERED
        }
        if not isinstance(solved.analysis, Analysis):
            return
        # A graph shows only its nodes, and across calls an unknown has a context.
        if not (self._result.whole or solved.nodes or self._result.solver == "local"):
            found = causes(solved, {point: given[place] for point, place in places.items()})
            for point, (cause, sources) in found.items():
                wrong[places[point]].cause = cause
                wrong[places[point]].follows_from = [*map(str, sources)] * (cause == FOLLOWS)
        for point, place in places.items() if isinstance(solved.analysis, GenKill) else ():
            cell = wrong[place]
            for fact in [*cell.missing, *cell.extra][:MAX_EXPLAINED] if not cell.context else ():
                cell.why += self._why(solved, fact, point)

    def _why(self, solved: Solved, fact: str, point: Point) -> list[str]:
        alone = replace(self._result, solved={solved.flow.function.name: solved})
        try:
            return explain(alone, f"{fact}@{point}")[0].text.split("\n")[:3]
        except ToycError:
            return [f"{fact[:60]} is not among the facts of this analysis for this program."]


def _facts(cell: str, solved: Solved, read: Callable[[str], list[str]]) -> list[str]:
    """A cell may be a bit vector, whose leading zeros a spreadsheet may have dropped."""
    digits = re.sub(r"[\s,'\[\]()]", "", cell)
    if not (solved.as_bits and re.fullmatch("[01]+", digits)) or digits[len(solved.universe) :]:
        return read(cell)
    bits = zip(solved.universe, digits.zfill(len(solved.universe)))
    return [fact for fact, digit in bits if digit == "1"]
