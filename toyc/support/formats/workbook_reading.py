"""Reading the workbooks of Excel and LibreOffice. Each sheet becomes lines with tabs in them."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any

from toyc.support.errors import Source, ToycError

#: In bytes once unpacked.
LARGEST = 20_000_000
#: What lies beyond is not looked at.
MAX_ROWS, MAX_COLUMNS = 50_000, 300
_REFERENCE = re.compile(r"=\s*\$?([A-Za-z]{1,2})\$?([1-9]\d{0,6})\s*")
#: How many cells may refer to one another in a chain.
_LONGEST_CHAIN = 500

Rows = list[list[Any]]


def read_workbook(name: str, data: bytes, ending: str) -> dict[str, str]:
    """The text of each sheet, by its title."""
    source = Source(name, "")
    read = _read_ods if ending == ".ods" else _read_xlsx
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST:
                limit = f"the limit of {LARGEST // 10**6} MB"
                raise source.error(f"the workbook is over {limit}, unpacked")
        with warnings.catch_warnings(action="ignore"):
            return {title: with_tabs(_as_text(rows)) for title, rows in read(data)}
    except ToycError:
        raise
    except Exception:  # A damaged workbook can raise almost anything.
        raise source.error("cannot read it: it is damaged, or no workbook") from None


def with_tabs(rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _read_xlsx(data: bytes) -> Iterator[tuple[str, Rows]]:
    """A formula counts as its saved value. If it has none, or only names a cell, it stays."""
    from openpyxl import load_workbook

    def rows_of(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()
        return (row[:MAX_COLUMNS] for row in islice(sheet.iter_rows(values_only=True), MAX_ROWS))

    def chosen(typed: Any, saved: Any) -> Any:
        # Excel saves 0 for a formula that names an empty cell.
        is_a_reference = isinstance(typed, str) and _REFERENCE.fullmatch(typed)
        return typed if saved is None or (is_a_reference and saved == 0) else saved

    with (
        closing(load_workbook(io.BytesIO(data), read_only=True)) as as_typed,
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as as_saved,
    ):
        for typed, saved in zip(as_typed.worksheets, as_saved.worksheets):
            rows = zip(rows_of(typed), rows_of(saved))
            yield typed.title, [list(map(chosen, *both)) for both in rows]


def _read_ods(data: bytes) -> Iterator[tuple[str, Rows]]:
    """Equal neighbours are saved once, with a count. The empty rest of a sheet has a huge one."""
    from odfdo import Document

    for table in Document(io.BytesIO(data)).body.tables:
        rows: Rows = []
        size = 0
        for row in table.get_elements("descendant::table:table-row"):
            cells: list[Any] = []
            for cell in row.get_elements("table:table-cell|table:covered-table-cell"):
                cells += [_ods_value(cell)] * min(_repeats(cell), MAX_COLUMNS - len(cells))
            while cells and cells[-1] is None:
                cells.pop()
            count = min(_repeats(row), MAX_ROWS - len(rows))
            size += count * sum(len(str(cell)) for cell in cells)
            if size > LARGEST:
                raise ValueError(size)
            rows += [cells] * count
        while rows and not rows[-1]:
            rows.pop()
        yield str(table.name), rows


def _repeats(element: Any) -> int:
    return int(element.repeated or 1)


def _ods_value(cell: Any) -> Any:
    formula = re.sub(r"^of:|\[\.|\]", "", cell.formula or "")
    if formula and (cell.value is None or (cell.value == 0 and _REFERENCE.fullmatch(formula))):
        return formula
    if cell.type in (None, "string"):
        return "\n".join(part.inner_text for part in cell.get_elements("text:p")) or cell.value
    return cell.value


def _as_text(rows: Rows) -> Iterator[list[str]]:
    for row in rows:
        yield [_text(_followed(value, rows)) for value in row]


def _followed(value: Any, rows: Rows) -> Any:
    """`=D15` is what D15 holds, also in a cell that is formatted as text, as ours are."""
    from openpyxl.utils import column_index_from_string

    for _ in range(_LONGEST_CHAIN):
        if not (isinstance(value, str) and (cell := _REFERENCE.fullmatch(value))):
            break
        column = column_index_from_string(cell[1])
        number = int(cell[2])
        row = rows[number - 1] if number <= len(rows) else []
        value = row[column - 1] if column <= len(row) else None
    return value


def _text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, int | float) and abs(value) >= 1e15:
        return f"{value:E}"  # A spreadsheet keeps only 15 digits of a number.
    return "" if value is None else ", ".join(str(value).splitlines())
