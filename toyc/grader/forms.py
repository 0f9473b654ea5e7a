"""The tables of an analysis as an exercise: which cells are asked for, and the blank form."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from toyc.analyzer.results import AnalysisResult, Solved
from toyc.support.formats.tables import Table

#: The columns that belong to the question, as the first does.
GIVEN = {"block", "labels", "label", "context", "statement", "code"}
#: Those that would give the answer away, and are not asked for either.
_LEFT_OUT = {"needed by", "arguments from", "how"}
#: The tables that are only shown beside an answer, or that an earlier release showed there.
NOT_ASKED = ("Webs", "What the pass `pre` does", "The slice as a program")
SPARE_ROWS = "Leave empty the rows that you do not need."
_SIDE_OF = {"entry": "entry", "in": "entry", "facts": "entry", "exit": "exit", "out": "exit"}


class CellPlace(NamedTuple):
    """A cell, by the positions of its table, its row and its column."""

    table: int
    row: int
    column: int


class Form(NamedTuple):
    """A table with the right answers in it."""

    table: Table
    solved: Solved
    #: The rows that are marked only if they are there.
    optional: Collection[int] = ()
    #: The rows that are to stay empty. They keep the blank from showing which rows the answer has,
    #: and are marked only if something is written in them.
    spare: Collection[int] = ()
    #: Might it have spare rows? The blank does not tell whether it has.
    is_padded: bool = False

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
        if self.is_padded:
            note = SPARE_ROWS
        return replace(self.table, rows=rows, note=note, footer=(), is_blank=True)


def forms_of(result: AnalysisResult, tables: Sequence[Table]) -> list[Form]:
    found = []
    for table in (table for table in tables if table.title.partition(" in @")[0] not in NOT_ASKED):
        name = table.title.partition(" in @")[2].partition(":")[0]
        solved = result.solved.get(name) or next(iter(result.solved.values()))
        form = Form(_without(_LEFT_OUT, table), solved, [len(table.rows)])
        for column, as_a_question in _QUESTIONS.items():
            if column in table.columns:
                form = as_a_question(form)
        found.append(form)
    found = [form for form in found if form.asked]
    return found if any(form.table.rows for form in found) else []


def side_of(column: str) -> str:
    """`in` and `out` are other words for `entry` and `exit`. Any other column is its own name."""
    return _SIDE_OF.get(column, column)


def _without(left_out: Collection[str], table: Table) -> Table:
    kept = [n for n, name in enumerate(table.columns) if name not in left_out]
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


def _with_rows_for(keys: Iterable[str], table: Table, solved: Solved) -> Form:
    """A row for each key, in their order. Those that the answer does not have are spare."""
    answered, empty = {row[0]: row for row in table.rows}, [""] * (len(table.columns) - 1)
    rows = [answered.get(key, [key, *empty]) for key in dict.fromkeys([*keys, *answered])]
    spare = {number for number, row in enumerate(rows) if row[0] not in answered}
    return Form(replace(table, rows=rows), solved, spare=spare, is_padded=True)


def _basic_blocks(form: Form) -> Form:
    """Each label might be a leader, unless the program has named its blocks."""
    flow, names = form.solved.analysis, [row[0] for row in form.table.rows]
    most = max(len(names), len(flow.fine.blocks))
    numbered = [f"B{n}" for n in range(1, most + 1)]
    keys = numbered if names == numbered[: len(names)] else names
    return _with_rows_for(keys, _without({"labels", "code"}, form.table), form.solved)


def _depth_first_order(form: Form) -> Form:
    """The blocks stand in the order of the text, and their numbers are asked for."""
    rows = [[block, number, edges] for number, block, edges in form.table.rows]
    table = replace(form.table, columns=["block", "number", "edges"], rows=rows)
    return _with_rows_for(form.solved.flow.blocks, table, form.solved)


def _natural_loops(form: Form) -> Form:
    """Each block might be a header."""
    return _with_rows_for(form.solved.flow.blocks, form.table, form.solved)


def _value_numbers(form: Form) -> Form:
    """There is room for as many nodes as the block would have if it shared none."""
    instrs = form.solved.parts(form.table.title.rpartition(": ")[2])
    # An expression with n operators has at most n + 1 leaves.
    most = sum(2 * operand.size + 1 for instr in instrs for operand in instr.operands)
    keys = map(str, range(1, most + 1))
    return _with_rows_for(keys, _without({"labels"}, form.table), form.solved)


#: The tables whose rows would give the answer away, each by a column that only it has.
_QUESTIONS = {
    "instruction": _renamed_program,
    "leader": _basic_blocks,
    "edges": _depth_first_order,
    "back edges": _natural_loops,
    "value number": _value_numbers,
}
