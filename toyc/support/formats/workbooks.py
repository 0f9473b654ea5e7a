"""Writing tables in a spreadsheet's own format, `.xlsx`, in which text never becomes a formula."""

from __future__ import annotations

import io
from collections.abc import Sequence

from toyc.support.errors import usage_error
from toyc.support.formats.tables import Table, printable

#: In the characters that Excel has room for.
LONGEST_CELL = 32_767
_TEXT = "@"


def as_workbook(tables: Sequence[Table]) -> bytes:
    """All on one sheet, each under its title."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    widths = dict[int, int]()
    sheet = book.worksheets[0]
    rows = [row for table in tables for row in _rows(table)]
    for number, (texts, is_heading) in enumerate(rows, start=1):
        for column, value in enumerate(texts, start=1):
            text = str(value)
            if len(text) > LONGEST_CELL:
                raise usage_error(f"a cell is over Excel's limit of {LONGEST_CELL:,} characters")
            if isinstance(value, int):
                sheet.cell(number, column, value)
            else:
                cell = sheet.cell(number, column, printable(text))
                cell.data_type, cell.number_format = "s", _TEXT
                cell.font = Font(bold=is_heading)
            width = min(len(text) + 3, 60) if text else 30
            widths[column] = max(widths.get(column, 0), width if texts[1:] else 0)
    for column, width in widths.items():
        sheet.column_dimensions[get_column_letter(column)].width = max(width, 8)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _rows(table: Table) -> list[tuple[Sequence[str | int], bool]]:
    """Each with whether it is a heading."""
    numeric = {n for n, name in enumerate(table.columns) if name in table.numbers}
    body: list[Sequence[str | int]] = [
        [int(text) if text and n in numeric else text for n, text in enumerate(row)]
        for row in table.all_rows
    ]
    body += [[table.note], []] if table.note else [[]]
    return [([table.title], True), (table.columns, True), *((row, False) for row in body)]
