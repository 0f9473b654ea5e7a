"""Tables in a spreadsheet's own format, `.xlsx`, in which every cell stays text."""

from __future__ import annotations

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from toyc.support.errors import Source, ToycError, usage_error
from toyc.support.formats.tables import Table, printable

#: In bytes once unpacked, in rows, in columns, and in the characters that Excel has room for.
LARGEST, MAX_ROWS, MAX_COLUMNS, LONGEST_CELL = 20_000_000, 50_000, 300, 32_767
_TEXT = "@"


def as_workbook(tables: Sequence[Table]) -> bytes:
    """All on one sheet, each under its title."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, widths = Workbook(), dict[int, int]()
    sheet = book.worksheets[0]
    rows = [row for table in tables for row in _rows(table)]
    for number, (texts, is_heading) in enumerate(rows, start=1):
        for column, text in enumerate(texts, start=1):
            if len(text) > LONGEST_CELL:
                raise usage_error(f"a cell is over Excel's limit of {LONGEST_CELL:,} characters")
            cell = sheet.cell(number, column, printable(text))
            cell.data_type, cell.number_format, cell.font = "s", _TEXT, Font(bold=is_heading)
            width = min(len(text) + 3, 60) if text else 30
            widths[column] = max(widths.get(column, 0), width if texts[1:] else 0)
    for column, width in widths.items():
        sheet.column_dimensions[get_column_letter(column)].width = max(width, 8)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _rows(table: Table) -> list[tuple[Sequence[str], bool]]:
    body = [*table.all_rows, *[[table.note]] * bool(table.note), []]
    return [([table.title], True), (table.columns, True), *((row, False) for row in body)]


def workbook_as_text(path: Path) -> Source:
    """The rows of all its sheets, as lines with tabs between their cells."""
    source, text = Source(str(path), ""), io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    try:
        with warnings.catch_warnings(action="ignore"):
            for number, row in enumerate(_read(path, source), start=1):
                if number > MAX_ROWS:
                    raise source.error(f"the workbook is over the limit of {MAX_ROWS:,} rows")
                writer.writerow(_text(value, source, number) for value in row)
    except ToycError:
        raise
    except Exception as error:  # A damaged workbook can raise almost anything.
        reason = error.strerror if isinstance(error, OSError) else "it is damaged, or no workbook"
        raise source.error(f"cannot read it: {reason}") from None
    return Source(source.name, text.getvalue())


def _read(path: Path, source: Source) -> Iterator[Sequence[object]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST:
            raise source.error(f"the workbook is over the limit of {LARGEST // 10**6} MB, unpacked")
    with closing(load_workbook(path, read_only=True)) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            for row in sheet.iter_rows(values_only=True):
                if any(value is not None for value in row[MAX_COLUMNS:]):
                    raise source.error(f"the workbook is over the limit of {MAX_COLUMNS} columns")
                yield row[:MAX_COLUMNS]


def _text(value: object, source: Source, row: int) -> str:
    if isinstance(value, datetime.date | datetime.time):
        raise source.error(
            f"the spreadsheet has made a date of a cell in row {row}; format it as text"
        )
    if isinstance(value, int | float) and abs(value) >= 1e15:
        return f"{value:E}"  # A spreadsheet keeps only 15 digits of a number.
    return "" if value is None else ", ".join(str(value).splitlines())
