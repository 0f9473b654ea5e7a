"""The tables of an analysis as an exercise: which cells are asked for, and the blank form."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from toyc.analyzer.results import AnalysisResult, Solved
from toyc.support.formats.tables import Table

#: The columns that belong to the question, as the first does.
GIVEN = {"block", "labels", "label", "context", "statement", "code"}
#: Those that would give the answer away, and are not asked for either.
_LEFT_OUT = {"needed by", "arguments from"}
#: The tables that are only shown beside an answer.
NOT_ASKED = ("Webs", "What the pass `pre` does", "The slice as a program")
_SIDE_OF = {"entry": "entry", "in": "entry", "facts": "entry", "exit": "exit", "out": "exit"}


class CellPlace(NamedTuple):
    """A cell, by the positions of its table, its row and its column."""

    table: int
    row: int
    column: int


class Form(NamedTuple):
    """A table with the right answers in it. An `optional` row is marked only if it is there."""

    table: Table
    solved: Solved
    optional: Collection[int] = ()

    @property
    def asked(self) -> list[int]:
        return [n for n, name in enumerate(self.table.columns) if n and name not in GIVEN]

    @property
    def second_key(self) -> int | None:
        """The column that tells apart the rows under one label or block."""
        columns = self.table.columns
        name = "label" if "instruction" in columns else "context"
        return columns.index(name) if name in columns else None

    @property
    def keys(self) -> list[tuple[str, str]]:
        """What names each row. The first key is written only in the first of its rows."""
        keys, first, second = [], "", self.second_key
        for row in self.table.all_rows:
            first = row[0] or first
            keys.append((first, row[second] if second else ""))
        return keys

    def blank(self) -> Table:
        asked, legend = self.asked, self.solved.legend
        rows = [["" if n in asked else c for n, c in enumerate(row)] for row in self.table.rows]
        note = legend if legend in self.table.note else ""
        return replace(self.table, rows=rows, note=note, footer=(), is_blank=True)


def forms_of(result: AnalysisResult, tables: Sequence[Table]) -> list[Form]:
    found = []
    for table in (table for table in tables if table.title.partition(" in @")[0] not in NOT_ASKED):
        name = table.title.partition(" in @")[2].partition(":")[0]
        solved = result.solved.get(name) or next(iter(result.solved.values()))
        form = Form(_without_hints(table), solved, [len(table.rows)])
        found.append(_renamed_program(form) if "instruction" in table.columns else form)
    found = [form for form in found if form.asked]
    return found if any(form.table.rows for form in found) else []


def side_of(column: str) -> str:
    """`in` and `out` are other words for `entry` and `exit`. Any other column is its own name."""
    return _SIDE_OF.get(column, column)


def _without_hints(table: Table) -> Table:
    kept = [n for n, name in enumerate(table.columns) if name not in _LEFT_OUT]
    columns, *rows = ([row[n] for n in kept] for row in (table.columns, *table.rows))
    return replace(table, columns=columns, rows=rows)


def _renamed_program(form: Form) -> Form:
    """In SSA form, each join has one row for its φ-functions, whether it has any or not."""
    flow, rows, optional = form.solved.analysis.flow, list[list[str]](), []
    for block, lines in form.solved.answer["program"].items():
        phis = ", ".join(line["text"] for line in lines if not line["label"])
        if len(flow.into[block]) > 1:
            optional += [] if phis else [len(rows)]
            rows.append([block, "", "its φ-functions", phis])
        rows += [
            [block, line["label"], flow.fine.text(line["label"]), line["text"]]
            for line in lines
            if line["label"]
        ]
    columns = ["block", "label", "statement", "instruction"]
    return Form(replace(form.table, columns=columns, rows=rows), form.solved, optional)
