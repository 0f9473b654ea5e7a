"""Marking filled-in tables against the right ones, cell by cell."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from passes.analyses.framework.equations import SIDES, Point
from passes.analyses.framework.monotone import MUST, Analysis, GenKill, SetAnalysis
from toyc.analyzer import AnalysisResult, Solved
from toyc.grader.causes import FOLLOWS, SLIP, causes
from toyc.grader.cells import Vocabulary, written_facts
from toyc.grader.choices import Cells, Versions, colouring
from toyc.grader.forms import CellPlace, Form, forms_of, side_of
from toyc.grader.marks import UNANSWERED, Marks, WrongCell
from toyc.grader.values import in_normal_form
from toyc.support.errors import ToycError
from toyc.support.formats.tables import Table
from toyc.views.reasons import explain

#: How many facts of a wrong cell get a path.
MAX_EXPLAINED = 3
_COMMUTATIVE = ("+", "*", "=", "==", "!=")


class Exercise:
    """The tables of an analysis, with the right answers in them."""

    def __init__(self, result: AnalysisResult, tables: Sequence[Table]) -> None:
        self._result, self.forms = result, forms_of(result, tables)

    def mark(self, typed: Mapping[CellPlace, str]) -> Marks:
        wrong, cells = dict[CellPlace, WrongCell](), 0
        for number, form in enumerate(self.forms):
            own = {(p.row, p.column): text for p, text in typed.items() if p.table == number}
            compared, keys = dict(_Comparison(form, own).cells()), form.keys
            found: dict[CellPlace, WrongCell] = {}
            for (row, column), (facts, right) in compared.items():
                if (row, column) not in own or set(facts) != set(right):
                    found[CellPlace(number, row, column)] = WrongCell(
                        keys[row][0],
                        side_of(form.table.columns[column]),
                        [fact for fact in right if fact not in facts],
                        [fact for fact in facts if fact not in right],
                        form.solved.flow.function.name,
                        keys[row][1],
                        SLIP if (row, column) in own else UNANSWERED,
                    )
            self._diagnose(form, found, {place: compared[place[1:]][0] for place in found})
            wrong, cells = wrong | found, cells + len(compared)
        is_must = getattr(self.forms[0].solved.analysis, "join", None) == MUST
        return Marks(cells, wrong, "greatest" if is_must else "least")

    def _diagnose(
        self, form: Form, wrong: Mapping[CellPlace, WrongCell], given: Mapping[CellPlace, list[str]]
    ) -> None:
        solved = form.solved
        places = {
            Point(cell.side, cell.label): place
            for place, cell in wrong.items()
            if cell.side in SIDES and cell.cause != UNANSWERED and place.row not in form.optional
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


class _Comparison:
    """The facts in each cell of one table: those that were typed, and the right ones."""

    def __init__(self, form: Form, typed: Cells) -> None:
        self._form, self._typed, self._solved = form, typed, form.solved
        columns, rows = form.table.columns, form.table.all_rows
        self._right = {
            (n, column): row[column] for n, row in enumerate(rows) for column in form.asked
        }
        if "colour" in columns:
            self._right = colouring(form, typed)
        self._versions = Versions(form, typed) if "instruction" in columns else None
        known = [fact for at, text in self._right.items() for fact in self._written(text, at[1])]
        if isinstance(self._solved.analysis, SetAnalysis) and self._solved.state:
            known += self._solved.universe
        self._vocabulary = Vocabulary(known)

    def cells(self) -> Iterator[tuple[tuple[int, int], tuple[list[str], list[str]]]]:
        columns, typed = self._form.table.columns, self._typed
        has_sides = not set(SIDES).isdisjoint(map(side_of, columns))
        answered = {column for _, column in typed}
        for (row, column), right in sorted(self._right.items()):
            # Beside the answer, gen and kill are only the working.
            is_working = columns[column] in ("gen", "kill") and has_sides and column not in answered
            is_optional = row in self._form.optional and (row, column) not in typed
            if not (is_working or is_optional):
                yield (
                    (row, column),
                    self._compared(typed.get((row, column), ""), right, row, column),
                )

    def _compared(
        self, text: str, right: str, row: int, column: int
    ) -> tuple[list[str], list[str]]:
        name, analysis = self._form.table.columns[column], self._solved.analysis
        if self._versions:
            return self._versions.facts(text, True), self._versions.facts(right, False)
        if name == "operands":
            order = sorted if self._form.table.rows[row][1] in _COMMUTATIVE else list
            a, b = (" ".join(order(re.findall(r"\w+", cell))) for cell in (text, right))
            return [a] * bool(a), [b] * bool(b)
        facts, expected = self._bits(text), self._written(right, column)
        if facts is None:
            facts = expected if text.strip() == right else self._vocabulary.facts(text)
        if isinstance(analysis, Analysis) and not isinstance(analysis, SetAnalysis):
            return in_normal_form(analysis, facts), in_normal_form(analysis, expected)
        return facts, expected

    def _written(self, cell: str, column: int) -> list[str]:
        is_spaced = self._form.table.columns[column] in ("predecessors", "successors")
        bits = self._bits(cell)
        return written_facts(cell, ", " if is_spaced else ",") if bits is None else bits

    def _bits(self, cell: str) -> list[str] | None:
        """A cell may be a bit vector, whose leading zeros a spreadsheet may have dropped."""
        digits, solved = re.sub(r"[\s,'\[\]()]", "", cell), self._solved
        if not (solved.as_bits and re.fullmatch("[01]+", digits)) or digits[len(solved.universe) :]:
            return None
        bits = zip(solved.universe, digits.zfill(len(solved.universe)))
        return [fact for fact, digit in bits if digit == "1"]
