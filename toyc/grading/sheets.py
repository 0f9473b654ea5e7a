"""The blank form of a table, and what a student's CSV or Markdown file puts into its cells."""

from __future__ import annotations

import csv
import html
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from toyc.errors import Source, either, unknown
from toyc.formats.tables import Table

#: The columns that belong to the question, as the first does.
_GIVEN = {"block", "labels", "label", "context", "statement", "instruction"}
#: What people write above the facts on each side of a block.
_SIDES = {
    "entry": r"entry|before|\bpre\b|(^|[^a-z]|ae|lv|rd|vb|live)in($|[^a-z])|[◦°∘]",
    "exit": r"exit|after|\bpost\b|out($|[^a-z])|[•●]",
}
_SIDE_OF = {"entry": "entry", "in": "entry", "facts": "entry", "exit": "exit", "out": "exit"}
_DELIMITERS = "|\t;,"


class Place(NamedTuple):
    """A cell, by the positions of its table, its row and its column."""

    table: int
    row: int
    column: int


def asked_columns(table: Table) -> list[int]:
    return [n for n, name in enumerate(table.columns) if n and name not in _GIVEN]


def side_of(column: str) -> str:
    """`in` and `out` are other words for `entry` and `exit`. Any other column is its own name."""
    return _SIDE_OF.get(column, column)


def blank(tables: Sequence[Table]) -> list[Table]:
    def emptied(table: Table) -> Table:
        asked = asked_columns(table)
        rows = [["" if n in asked else cell for n, cell in enumerate(row)] for row in table.rows]
        bits = table.note.partition("The bits stand for")
        return replace(table, rows=rows, note="".join(bits[1:]))

    return [emptied(table) for table in tables if asked_columns(table)]


def row_keys(table: Table) -> list[tuple[str, str]]:
    """For each row, its label and its context. A label is written only in the first of its rows."""
    keys, label = [], ""
    for row in table.rows:
        label = row[0] or label
        keys.append(
            (label, row[table.columns.index("context")] if "context" in table.columns else "")
        )
    return keys


def filled_in(source: Source, tables: Sequence[Table]) -> dict[Place, str]:
    """The text of each cell that the file has."""
    return _Reader(source, tables).read()


class _Reader:
    def __init__(self, source: Source, tables: Sequence[Table]) -> None:
        self._source, self._tables = source, tables
        self._lines = source.text.split("\n")
        #: For each table, the rows that are still to come, by their keys.
        self._open: list[dict[tuple[str, ...], list[int]]] = [{} for _ in tables]
        for rows, table in zip(self._open, tables):
            for row, key in enumerate(row_keys(table)):
                rows.setdefault(tuple(map(_key, key)), []).append(row)
        self._cells: dict[Place, str] = {}
        #: The latest header, and for each table that it fits, where each column is.
        self._header: list[str] = []
        self._columns: dict[int, dict[int, int]] = {}
        self._delimiter, self._table, self._label = "", 0, ""

    def read(self) -> dict[Place, str]:
        titles = {table.title: number for number, table in enumerate(self._tables)}
        for number, line in self._records():
            if (title := _unescaped(line.strip(' *#"' + _DELIMITERS))) in titles:
                self._table = titles[title]
            elif not self._is_header(line) and self._header:
                self._take(number, line)
        if not self._header:
            columns = ", ".join(self._tables[0].columns)
            raise self._source.error(
                f"found no table with the columns {columns}; `toyc analyze --blank` writes one",
                1,
                1,
            )
        return self._cells

    def _records(self) -> Iterator[tuple[int, str]]:
        """A quoted cell of a spreadsheet may hold line breaks."""
        start, record = 1, ""
        for number, line in enumerate(self._lines, start=1):
            record += line
            if record.count('"') % 2 and "|" not in record[:1] and self._header:
                record += "\n"
            else:
                yield start, record
                start, record = number + 1, ""
        if record:
            raise self._source.error("a quotation mark is not closed", start, record.index('"') + 1)

    def _is_header(self, line: str) -> bool:
        for delimiter in _DELIMITERS:
            names = _split(line, delimiter) if delimiter in line else []
            fitting = {n: _columns(table, names) for n, table in enumerate(self._tables)}
            if any(fitting.values()) and not self._rows_of(names[0]):
                self._header, self._delimiter = names, delimiter
                self._columns = {n: columns for n, columns in fitting.items() if columns}
                return True
        return False

    def _rows_of(self, label: str) -> bool:
        return any(key[0] == _key(label) for rows in self._open for key in rows)

    def _take(self, number: int, line: str) -> None:
        cells = _split(line, self._delimiter)
        is_prose = len(cells) < 2 and not any(map(self._rows_of, cells))
        if is_prose or not any(cell.strip(":- ") for cell in cells):
            return
        if any(cells[len(self._header) :]):
            raise self._source.error(
                f"this row has {len(cells)} cells, and the header {len(self._header)}; "
                "put each set in braces or in quotation marks", number, 1,
            )  # fmt: skip
        cells += [""] * (len(self._header) - len(cells))
        # The table that the last row was in comes first, and then the later ones.
        order = sorted(self._columns, key=lambda table: (table < self._table, table))
        for table in order:
            columns, names = self._columns[table], self._tables[table].columns
            label = cells[columns[0]] or self._label * ("context" in names)
            context = cells[columns[names.index("context")]] if "context" in names else ""
            if rows := self._open[table].get((_key(label), _key(context))):
                row, self._table, self._label = rows.pop(0), table, label
                asked = columns.keys() & asked_columns(self._tables[table])
                self._cells |= {Place(table, row, n): cells[columns[n]] for n in asked}
                return
        labels = [key[0] for table in order for key in row_keys(self._tables[table])]
        if _key(label) not in map(_key, labels):
            raise self._source.error(unknown("row", label[:40], dict.fromkeys(labels)), number, 1)
        contexts = dict.fromkeys(own for n, own in row_keys(self._tables[table]) if n == label)
        if context and _key(context) not in map(_key, contexts):
            raise self._source.error(
                f"the contexts of {label} are {either([*contexts])}", number, 1
            )
        raise self._source.error(f"the row for {label} is there twice", number, 1)


def _columns(table: Table, names: Sequence[str]) -> dict[int, int]:
    """Where the table's columns are under a header of these names; none if it does not fit."""
    names = [name.casefold() for name in names]
    found: dict[int, int] = {}
    for column, own in enumerate(table.columns):
        pattern = _SIDES.get(side_of(own))
        places = [n for n, name in enumerate(names) if name == own.casefold()]
        for n, name in enumerate(names) if pattern and not places else ():
            places += [n] if pattern and re.search(pattern, name) and "mop" not in name else []
        if places:
            found[column] = places[0]
    if 0 not in found.values():
        found.setdefault(0, 0)
    is_keyed = 0 in found and ("context" not in table.columns or "context" in names)
    return found if is_keyed and found.keys() & asked_columns(table) else {}


def _key(label: str) -> str:
    """`l3`, `[3]`, `3.` and `3` are one label."""
    label = re.sub(r"\s+", "", unicodedata.normalize("NFKC", label)).casefold().strip("[]()^.:*")
    return re.sub(r"^l_?(?=\d)|(?<=\d)\.0$", "", label)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == "|":
        cells = re.split(r"(?<!\\)\|", re.sub(r"^\s*\||(?<!\\)\|\s*$", "", line))
        return [_unescaped(cell).strip().removeprefix("**").removesuffix("**") for cell in cells]
    try:
        pieces = next(
            csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"), []
        )
    except csv.Error:
        pieces = [line]
    cells = []
    for piece in pieces:
        # A set that was typed without quotation marks has been cut at its own commas.
        if cells and sum(map(cells[-1].count, "{([")) > sum(map(cells[-1].count, "})]")):
            cells[-1] += "," + piece
        else:
            cells.append(piece)
    return [cell.strip().removeprefix("'") for cell in cells]


def _unescaped(text: str) -> str:
    return html.unescape(re.sub(r"\\([\\`*_|\[\]~$])", r"\1", re.sub(r"<br ?/?>", ",", text)))
