"""A list of students: a name on each line, or a table with a header, such as Moodle exports."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from toyc.grader.spreadsheets import sheets_of
from toyc.grader.uploads import upload_at

_FIRST = r"(first|given|fore) ?names?|first|vorname|prénom|nombre"
_LAST = r"(last|family|sur) ?names?|last|nachname|apellidos?|nom"
_WHOLE = r"(full |student'?s? )?names?|students?|participants?"
#: Canvas puts these among the students.
_NO_STUDENTS = ("Points Possible", "Student, Test")


def names_in(path: Path) -> list[str]:
    sheets = sheets_of(upload_at(path), is_named=True)
    lines = [line for line in sheets[0].text.split("\n") if line.strip(' \t,;"')]
    names = _under_a_header(lines)
    if names is None:
        names = [line.replace('"', "") for line in lines]
    names = [" ".join(name.split()).strip(",; ") for name in names]
    if not (names := [name for name in names if name and name not in _NO_STUDENTS]):
        raise sheets[0].error("it holds no names", 1, 1)
    return names


def _under_a_header(lines: Sequence[str]) -> list[str] | None:
    """None if the first line is a name like the others."""
    if not lines:
        return None
    delimiter = max("\t;,", key=lines[0].count)
    try:
        header, *rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    except csv.Error:
        return None
    first, last, whole = (_column(header, words) for words in (_FIRST, _LAST, _WHOLE))
    # Beside a first name, a column that is called "name" has the last one.
    columns = [*first, *(last or whole)] if first else whole or last
    if not columns:
        return None
    return [" ".join(row[n] for n in columns if n < len(row)) for row in rows]


def _column(header: Sequence[str], words: str) -> list[int]:
    titles = (re.sub("[_-]", " ", title).strip(" :") for title in header)
    return [n for n, title in enumerate(titles) if re.fullmatch(words, title, re.IGNORECASE)][:1]
