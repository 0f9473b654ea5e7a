"""What a student's CSV, Markdown or workbook puts into the cells of an exercise."""

from __future__ import annotations

import csv
import html
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from toyc.grader.forms import NOT_ASKED, CellPlace, Form
from toyc.grader.headers import Ambiguous, columns_under
from toyc.support.errors import Source, either, unknown
from toyc.support.files import read_source
from toyc.support.formats.workbooks import workbook_as_text

_DELIMITERS = "|\t;,"
#: In characters: a line may be so much longer than the right row.
ROOM = 5000
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)


def read_sheet(path: Path) -> Source:
    return workbook_as_text(path) if path.suffix.lower() == ".xlsx" else read_source(path)


def filled_in(source: Source, forms: Sequence[Form]) -> dict[CellPlace, str]:
    """The text of each cell that the file has."""
    return _Reader(source, forms).read()


class _Reader:
    def __init__(self, source: Source, forms: Sequence[Form]) -> None:
        self._source, self._forms = source, forms
        self._lines = re.sub("  +", " ", source.text).split("\n")
        rows = (row for form in forms for row in form.table.all_rows)
        self._longest = ROOM + 3 * max(sum(map(len, row)) for row in rows)
        #: For each table, the rows that are still to come, by their keys.
        self._open: list[dict[tuple[str, ...], list[int]]] = [{} for _ in forms]
        for waiting, form in zip(self._open, forms):
            for row, key in enumerate(form.keys):
                waiting.setdefault(tuple(map(_key, key)), []).append(row)
        self._labels = {key[0] for waiting in self._open for key in waiting}
        self._cells: dict[CellPlace, str] = {}
        #: The latest header, and for each table that it fits, where each column is.
        self._header: list[str] = []
        self._columns: dict[int, dict[int, int]] = {}
        self._delimiter, self._table, self._label = "", 0, ""

    def read(self) -> dict[CellPlace, str]:
        titles = {form.table.title: number for number, form in enumerate(self._forms)}
        is_asked = True
        for number, line in self._records():
            if len(line) > self._longest:
                limit = f"the limit of {self._longest:,} characters"
                raise self._source.error(f"this row is over {limit}", number, 1)
            title = _unescaped(line.strip(' *#"' + _DELIMITERS))
            is_a_row = _key(title) in self._labels and self._columns and self._delimiter in line
            if title in titles and not is_a_row:
                self._table, is_asked = titles[title], True
            elif title.partition(" in @")[0] in NOT_ASKED:
                is_asked = False
            elif is_asked and not (line.startswith("# ") or self._is_header(number, line)):
                self._take(number, line)
        if not self._header:
            columns = ", ".join(self._forms[0].table.columns)
            advice = "`toyc analyze --blank` writes one"
            raise self._source.error(f"found no table with the columns {columns}; {advice}", 1, 1)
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

    def _is_header(self, number: int, line: str) -> bool:
        for delimiter in (delimiter for delimiter in _DELIMITERS if delimiter in line):
            names = _split(line, delimiter)
            if (
                not any(names[1:])
                or _key(names[0]) in self._labels
                or (not names[0] and self._columns)
            ):
                continue
            try:
                fitting = {n: columns_under(names, form) for n, form in enumerate(self._forms)}
            except Ambiguous as doubt:
                advice = f"call the columns {', '.join(self._forms[self._table].table.columns)}"
                raise self._source.error(f"{doubt}; {advice}", number, 1) from None
            if any(fitting.values()):
                self._header, self._delimiter = names, delimiter
                self._columns = {n: columns for n, columns in fitting.items() if columns}
                return True
        return False

    def _take(self, number: int, line: str) -> None:
        if not self._header:
            return
        cells = _split(line, self._delimiter) or [""]
        is_alone = len(cells) < 2 or (" " in cells[0] and not any(cells[1:]))
        is_prose = is_alone and _key(cells[0]) not in self._labels
        if is_prose or "The bits stand" in line or not any(c.strip(":- ") for c in cells):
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
            columns, form = self._columns[table], self._forms[table]
            label = cells[columns[0]] or self._label * bool(form.second_key)
            second = cells[columns[form.second_key]] if form.second_key else ""
            if rows := self._open[table].get((_key(label), _key(second))):
                # The φ-functions of a block may have a row each.
                row = rows[0] if form.second_key and not second else rows.pop(0)
                self._table, self._label = table, label
                for column in columns.keys() & form.asked:
                    self._put(CellPlace(table, row, column), cells[columns[column]], number)
                return
        raise self._source.error(self._what_is_wrong(order, label, second), number, 1)

    def _put(self, place: CellPlace, text: str, line: int) -> None:
        right = self._forms[place.table].table.all_rows[place.row][place.column]
        lost = re.sub(r"[^\0-\x7f]", "?", right)
        has_lost_a_sign = (
            text in ("?", "{?}", lost) and text != right and self._source.text.isascii()
        )
        if has_lost_a_sign or _ROUNDED.fullmatch(text):
            what = (
                "put `?` for a sign such as ∅"
                if has_lost_a_sign
                else f"made {text} of a bit vector"
            )
            raise self._source.error(
                f"a spreadsheet has damaged this file: it {what}; hand in the .xlsx sheet instead",
                line,
                1,
            )
        self._cells[place] = ", ".join(filter(None, [self._cells.get(place), text]))

    def _what_is_wrong(self, tables: list[int], label: str, second: str) -> str:
        labels = [key[0] for table in tables for key in self._forms[table].keys]
        if _key(label) not in map(_key, labels):
            return unknown("row", label[:40], dict.fromkeys(labels))
        form = self._forms[tables[-1]]
        others = dict.fromkeys(own for first, own in form.keys if _key(first) == _key(label))
        if form.second_key and others and _key(second) not in map(_key, others):
            return f"the {form.table.columns[form.second_key]}s of {label} are {either([*others])}"
        return f"the row for {label} is there twice"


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
    return [cell.strip().removeprefix("'").replace(";'", ";") for cell in cells]


def _unescaped(text: str) -> str:
    return html.unescape(re.sub(r"\\([\\`*_|\[\]~$])", r"\1", re.sub(r"<br ?/?>", ",", text)))
