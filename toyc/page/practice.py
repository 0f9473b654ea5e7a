"""Try it yourself: the blank tables of one function, their marks, and one cell at a time."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace

from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.book.label_flow import LabelFlow
from toyc.analyzer.results import AnalysisResult
from toyc.analyzer.tables.blocks import draw_blocks
from toyc.analyzer.tables.flow import draw_flow
from toyc.grader.forms import CellPlace
from toyc.grader.marking import Exercise
from toyc.grader.marks import REVEALED
from toyc.grader.notations import hint_for
from toyc.grader.record import Record
from toyc.grader.sheets import ROOM
from toyc.support.errors import usage_error
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table, render, with_its_title
from toyc.views.analyses import answer_tables
from toyc.views.drawing import Json, picture


class Practice:
    """The page calls a cell by a name such as entry(3)."""

    def __init__(self, result: AnalysisResult, function: str, options: Json) -> None:
        self._solved, self._analysis = result.solved[function], result.analysis
        self._exercise = Exercise(result, answer_tables(result), function)
        self._forms, self._places = self._exercise.forms, self._exercise.places
        if not self._forms:
            raise usage_error(
                f"There is nothing to fill in: `{result.analysis}` needs instructions, and this "
                "program has none for it. Choose another analysis."
            )
        self._record = Record(result.analysis, function if len(result.solved) > 1 else "", options)

    def blank(self) -> Json:
        """Its `key` stays the same for as long as the exercise does, however the text is spaced."""
        tables = []
        for number, table in enumerate(form.blank() for form in self._forms):
            rows: list[list[object]] = [list(row) for row in table.rows]
            for name, place in self._places.items():
                if place.table == number:
                    rows[place.row][place.column] = {"asks": name}
            tables.append({"title": table.title, "columns": table.columns, "rows": rows})
        graph = self._graph()
        key = hashlib.sha256(json.dumps([tables, graph.dot()]).encode()).hexdigest()[:20]
        hint = hint_for(self._forms, self._analysis)
        return {"key": key, "tables": tables, "picture": picture(graph, is_flow=True), "hint": hint}

    def _graph(self) -> Graph:
        """The program, without anything that the exercise asks for."""
        graph, flow = Graph(), self._solved.flow
        if not isinstance(flow, BlockFlow):
            draw_flow(graph, self._solved)
        elif self._analysis == "blocks":
            draw_flow(graph, replace(self._solved, flow=LabelFlow(flow.function)))
        else:
            draw_blocks(graph, self._solved)
        return graph

    def right(self, name: str) -> Json:
        if name not in self._places:
            raise usage_error("the page has asked for a cell that is not there")
        return {"text": self._exercise.right(self._places[name]) or "∅"}

    def marks(self, cells: Json, revealed: Sequence[str]) -> Json:
        marks = self._exercise.mark(self._typed(cells), revealed)
        wrong = {
            name: {"cause": cell.cause, "lines": cell.lines(), "fault": cell.fault()}
            for name, place in self._places.items()
            if (cell := marks.wrong.get(place)) and cell.cause != REVEALED
        }
        return {"summary": marks.summary(), "wrong": wrong}

    def sheet(self, cells: Json, revealed: Sequence[str]) -> Json:
        """As CSV, for `toyc grade`."""
        tables = [form.blank() for form in self._forms]
        for (table, row, column), text in self._typed(cells).items():
            tables[table].rows[row][column] = text  # type: ignore[index]
        record = self._record._replace(revealed=[name for name in self._places if name in revealed])
        if record.function and len(tables) == 1:
            tables = [with_its_title(tables[0])]
        recorded = Table("", [], [[line] for line in record.lines()])
        return {"text": render(tables, "csv") + render([recorded], "csv")}

    def _typed(self, cells: Json) -> dict[CellPlace, str]:
        typed = {place: str(cells.get(name, "")) for name, place in self._places.items()}
        if any(len(text) > ROOM for text in typed.values()):
            raise usage_error(f"a cell is over the limit of {ROOM:,} characters")
        return typed
