"""What one sheet of a student, as text, puts into the cells of an exercise.

The sheet is read line by line. A header says which column is which, and each row after it goes to
the row of the exercise that has its label. Titles choose among several tables. Notes are passed
over, and what could be read in two ways is an error.
"""

from __future__ import annotations

import csv
import html
import re
import unicodedata
from collections.abc import Iterator, Sequence

from toyc.grader.cells import ends_inside_brackets
from toyc.grader.forms import NOT_ASKED, CellPlace, Form
from toyc.grader.headers import Ambiguous, columns_under
from toyc.grader.record import recorded_in
from toyc.grader.spreadsheets import WORKBOOKS, NoTable
from toyc.support.errors import Source, either, unknown

_DELIMITERS = "|\t;,"
_NARROW = str.maketrans("，；", ",;")
#: In characters: a line may be so much longer than the right row.
ROOM = 5000
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
#: A file that has one of these signs was saved in an encoding that has them all.
_SIGNS = re.compile("[∅⊥⊤∞≤≥∈↦→φ]")
_WORD = re.compile(r"[^\W\d_]{3,}")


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
        rows = (row for form in forms for row in form.table.all_rows)
        self._words = {word for row in rows for word in _WORD.findall(" ".join(row).casefold())}
        self._cells: dict[CellPlace, str] = {}
        #: The latest header, and for each table that it fits, where each column is.
        self._header: list[str] = []
        self._columns: dict[int, dict[int, int]] = {}
        self._delimiter, self._table, self._label = "", 0, ""

    def read(self) -> dict[CellPlace, str]:
        titles = {form.table.title: number for number, form in enumerate(self._forms)}
        is_asked = True
        for number, typed in self._records():
            line = typed.translate(_NARROW)
            if recorded_in(line) or (len(line) > self._longest and not self._header):
                continue
            if len(line) > self._longest:
                limit = f"the limit of {self._longest:,} characters"
                raise self._source.error(f"this row is over {limit}", number, 1)
            # A note may stand beside a title, after an empty cell.
            alone = re.split(r"[,;\t]{2}", line.lstrip(_DELIMITERS))[0]
            title = _unescaped(alone.strip(' *#"' + _DELIMITERS))
            is_a_row = _key(title) in self._labels and self._columns and self._delimiter in line
            if title in titles and not is_a_row:
                self._table, is_asked = titles[title], True
            elif title.partition(" in @")[0] in NOT_ASKED:
                is_asked = False
            elif is_asked and not (line.startswith("# ") or self._is_header(number, line)):
                self._take(number, typed)
        if not self._cells:
            columns = ", ".join(self._forms[0].table.columns)
            advice = "`toyc analyze --blank` writes one"
            text = f"found no table with the columns {columns}; {advice}"
            raise NoTable(self._source.message("error", text, 1, 1), 1, 1)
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
        if self._header and _key([*_split(line, self._delimiter), ""][0]) in self._labels:
            return False
        # Among the rows, a sentence with a comma and the word `in` is a note, and no new header.
        delimiters = self._delimiter if self._cells else _DELIMITERS
        for delimiter in (delimiter for delimiter in delimiters if delimiter in line):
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

    def _cells_of(self, line: str) -> list[str]:
        """A wide comma parts two cells only in a row that would otherwise have too few."""
        cells = _split(line, self._delimiter)
        if len(cells) < len(self._header):
            cells = _split(line.translate(_NARROW), self._delimiter)
        return [cell.translate(_NARROW) for cell in cells] or [""]

    def _take(self, number: int, line: str) -> None:
        if not self._header:
            return
        cells = self._cells_of(line)
        is_alone = len(cells) < 2 or (" " in cells[0] and not any(cells[1:]))
        is_prose = is_alone and _key(cells[0]) not in self._labels
        if not any(cell.strip(":- ") for cell in cells):
            self._label = ""  # What follows an empty line does not go on the row before it.
            return
        if is_prose or "The bits stand" in line:
            return
        beyond = cells[len(self._header) :]
        # Only where commas part both cells and facts can a set spill over the table's edge.
        if self._delimiter in ",;" and any(beyond[:1]) and not self._is_a_note(" ".join(beyond)):
            if self._is_a_note(cells[0]):
                return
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
        if label and not self._is_a_note(label):
            raise self._source.error(self._what_is_wrong(order, label, second), number, 1)

    def _is_a_note(self, text: str) -> bool:
        """Has it a word that is nowhere in the right tables?"""
        return not self._words.issuperset(_WORD.findall(text.casefold()))

    def _put(self, place: CellPlace, text: str, line: int) -> None:
        right = self._forms[place.table].table.all_rows[place.row][place.column]
        lost = re.sub(r"[^\0-\x7f]", "?", right)
        is_plain_text = not any(ending in self._source.name.lower() for ending in WORKBOOKS)
        damage = ""
        if text in ("?", "{?}", lost) and text != right and is_plain_text:
            if not _SIGNS.search(self._source.text):
                damage = "put `?` for a sign such as ∅; hand in the .xlsx sheet instead"
        elif _ROUNDED.fullmatch(text):
            damage = f"made {text} of a bit vector; format the cell as text"
        elif _DATE.fullmatch(text):
            damage = "made a date of a cell; format it as text"
        if damage:
            raise self._source.error(f"a spreadsheet has damaged this file: it {damage}", line, 1)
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
    cells = _rejoined(pieces)
    return [cell.strip().removeprefix("'").replace(";'", ";") for cell in cells]


def _rejoined(pieces: list[str]) -> list[str]:
    """A set that was typed without quotation marks has been cut at its own commas."""
    cells: list[str] = []
    unclosed: list[str] = []
    for piece in pieces:
        unclosed.append(piece)
        if not ends_inside_brackets(cell := ",".join(unclosed)):
            cells.append(cell)
            unclosed = []
    # A bracket that is never closed is a mistake in one cell, and does not swallow the next.
    return cells + unclosed


def _unescaped(text: str) -> str:
    return html.unescape(re.sub(r"\\([\\`*_|\[\]~$])", r"\1", re.sub(r"<br ?/?>", ",", text)))
