"""Marking filled-in tables against the right ones, cell by cell."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from passes.analyses.framework.equations import SIDES, Point
from passes.analyses.framework.monotone import MUST, Analysis, GenKill
from toyc.analyzer import AnalysisResult, Solved
from toyc.grader.causes import FOLLOWS, SLIP, causes
from toyc.grader.comparing import Comparison
from toyc.grader.forms import CellPlace, Form, forms_of, side_of
from toyc.grader.marks import NOT_UNDERSTOOD, REVEALED, UNANSWERED, Marks, WrongCell
from toyc.grader.notations import notation_of
from toyc.support.errors import ToycError
from toyc.support.formats.tables import Table
from toyc.views.reasons import explain

#: How many facts of a wrong cell get a path.
MAX_EXPLAINED = 3


class Exercise:
    """The tables of an analysis, with the right answers in them. It may be of one function only."""

    def __init__(self, result: AnalysisResult, tables: Sequence[Table], function: str = "") -> None:
        self._result, self.forms = result, forms_of(result, tables)
        if function:
            self.forms = [form for form in self.forms if form.solved is result.solved.get(function)]
        #: Each cell of the blank, by a name such as entry(3).
        self.places: dict[str, CellPlace] = {}
        for table, form in enumerate(self.forms):
            for row, key in enumerate(form.keys[: len(form.table.rows)]):
                for column in form.asked:
                    name = f"{side_of(form.table.columns[column])}({', '.join(filter(None, key))})"
                    if name in self.places:
                        name += f" in {form.table.title}"
                    self.places[name] = CellPlace(table, row, column)

    def right(self, place: CellPlace) -> str:
        return self.forms[place.table].table.all_rows[place.row][place.column]

    def mark(self, typed: Mapping[CellPlace, str], revealed: Collection[str] = ()) -> Marks:
        """A revealed cell is not the student's, so it is not counted as right."""
        shown = {self.places[name] for name in revealed if name in self.places}
        typed = {**typed, **{place: self.right(place) for place in shown}}
        wrong, cells = dict[CellPlace, WrongCell](), 0
        for number, form in enumerate(self.forms):
            own = {(p.row, p.column): text for p, text in typed.items() if p.table == number}
            compared, keys = dict(Comparison(form, own, self._result.analysis).cells()), form.keys
            found: dict[CellPlace, WrongCell] = {}
            for (row, column), ((facts, unread), right) in compared.items():
                place = CellPlace(number, row, column)
                cell = WrongCell(
                    keys[row][0],
                    side_of(form.table.columns[column]),
                    [fact for fact in right if fact not in facts],
                    [fact for fact in facts if fact not in right],
                    form.solved.flow.function.name,
                    keys[row][1],
                    SLIP if place in typed else UNANSWERED,
                    typed=typed.get(place, ""),
                )
                if place in shown:
                    found[place] = replace(cell, cause=REVEALED, typed="")
                elif unread:
                    found[place] = self._not_understood(cell, unread, form, column)
                elif cell.missing or cell.extra or cell.cause == UNANSWERED:
                    found[place] = cell
            self._diagnose(form, found, {place: compared[place[1:]][0].facts for place in found})
            wrong, cells = wrong | found, cells + len(compared)
        is_must = getattr(self.forms[0].solved.analysis, "join", None) == MUST
        return Marks(cells, wrong, "greatest" if is_must else "least")

    def _not_understood(
        self, cell: WrongCell, unread: Sequence[str], form: Form, column: int
    ) -> WrongCell:
        how = f"Write {notation_of(form, column, self._result.analysis)}."
        return replace(
            cell, missing=[], extra=[], cause=NOT_UNDERSTOOD, unread=[*unread], why=[how]
        )

    def _diagnose(
        self, form: Form, wrong: Mapping[CellPlace, WrongCell], given: Mapping[CellPlace, list[str]]
    ) -> None:
        solved = form.solved
        places = {
            Point(cell.side, cell.label): place
            for place, cell in wrong.items()
            if cell.side in SIDES and cell.cause == SLIP and place.row not in form.optional
        }
        if not isinstance(solved.analysis, Analysis):
            return
        # A graph shows only its nodes, and across calls an unknown has a context.
        if not (self._result.whole or solved.nodes or self._result.solver == "local"):
            found = causes(solved, {point: given[place] for point, place in places.items()})
            for point, (cause, sources) in found.items():
                wrong[places[point]].cause = cause
                wrong[places[point]].follows_from = [*map(str, sources)] if cause == FOLLOWS else []
        if isinstance(solved.analysis, GenKill):
            for point, place in places.items():
                cell = wrong[place]
                if not cell.context:
                    for fact in [*cell.missing, *cell.extra][:MAX_EXPLAINED]:
                        cell.why += self._why(solved, fact, point)

    def _why(self, solved: Solved, fact: str, point: Point) -> list[str]:
        alone = replace(self._result, solved={solved.flow.function.name: solved})
        try:
            return explain(alone, f"{fact}@{point}")[0].text.split("\n")[:3]
        except ToycError:
            return [f"{fact[:60]} is not among the facts of this analysis for this program."]
