"""The teacher's table, with one row for each student. `grade` and `grade-code` both write it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from toyc.grader.spreadsheets import sheets_of
from toyc.grader.uploads import Upload
from toyc.support.errors import ToycError
from toyc.support.formats.tables import Table

_OUR_MARKS = re.compile(
    r"(\W*Marks\s*\W*)?student\W+(program\W+)?(cells\W+right|status\W)"
    r'|\{\s*"students": \[|.*\\textbf\{Marks\}',
    re.DOTALL,
)


class Row(NamedTuple):
    student: str
    #: By column. A column that is left out stays empty.
    cells: Mapping[str, str | int]
    notes: Sequence[str]
    #: What JSON says of the student.
    details: Mapping[str, Any]
    is_right: bool = False

    @property
    def note(self) -> str:
        return "; ".join(filter(None, self.notes))


def as_table(rows: Sequence[Row], columns: Sequence[str]) -> Table:
    numbers = {name for row in rows for name, cell in row.cells.items() if isinstance(cell, int)}
    texts = [
        [row.student, *(str(row.cells.get(name, "")) for name in columns), row.note] for row in rows
    ]
    header = ["student", *columns, "note"]
    return Table("Marks", header, texts, is_mathematics=False, numbers=numbers)


def as_json(rows: Sequence[Row]) -> dict[str, Any]:
    return {"students": [{"student": r.student, **r.details, "note": r.note} for r in rows]}


def holds_our_marks(file: Upload) -> bool:
    """Has the teacher saved the marks among the answers?"""
    if len(file.path.parts) > 1:
        return False
    with suppress(ToycError):
        is_text = file.ending in (".json", ".tex")
        sheets = [file.text()] if is_text else sheets_of(file)
        return any(_OUR_MARKS.match(sheet.text[:400]) for sheet in sheets[:1])
    return False
