"""A table of plain text, and the formats that it can be written in. Its text stays text."""

from __future__ import annotations

import csv
import html
import io
import re
import textwrap
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from toyc.support.errors import usage_error

WIDTH = 80
#: At the start of a cell, one level of nesting.
INDENT = "· "
#: A longer table is listed row by row in a terminal. Boxing it would take too long.
MAX_BOXED_ROWS = 400

#: A spreadsheet would run a cell that starts like a formula. In some, `;` starts a cell.
_BEFORE_A_FORMULA = re.compile(r'^(?=[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[ "]{0,20}[=+\-@])')
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    #: Are its cells programs, sets and equations, rather than words?
    is_mathematics: bool = True
    #: A last row that sums the others up, and is no part of an exercise.
    footer: Sequence[str] = ()
    #: Is it to be filled in? Then it has room to write, and every format keeps its note.
    is_blank: bool = False
    #: The columns that a workbook holds as whole numbers, so that they can be summed.
    numbers: Collection[str] = ()

    @property
    def all_rows(self) -> Sequence[Sequence[str]]:
        return [*self.rows, self.footer] if self.footer else self.rows


def render(tables: Sequence[Table], format: str, colour: bool = False) -> str:
    if format == "table":
        return "\n".join(as_text(table, colour) for table in tables)
    if format == "csv" and len(tables) > 1:  # Each gets its title, in a row of its own.
        return "\n".join(as_csv(with_its_title(table)) for table in tables)
    write = {"markdown": as_markdown, "csv": as_csv}[format]
    return "\n".join(map(write, tables))


def chosen(tables: Sequence[Table], wanted: Sequence[str]) -> list[Table]:
    """By their numbers from 1, or by words of their titles. Without a wish, all."""
    found = []
    for wish in wanted:
        fitting = [
            t for n, t in enumerate(tables, start=1) if wish.lower() in (str(n), t.title.lower())
        ]
        if not (fitting or wish.isdecimal()):
            fitting = [table for table in tables if wish.lower() in table.title.lower()]
        if not fitting:
            there = "; ".join(f"{n}. {table.title}" for n, table in enumerate(tables[:20], start=1))
            raise usage_error(f"--table: there is no table `{wish[:40]}`; they are: {there}")
        found += fitting
    return found if wanted else list(tables)


def with_its_title(table: Table) -> Table:
    """For a format that has only rows."""
    return replace(table, columns=[table.title], rows=[table.columns, *table.rows])


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def printable(text: str) -> str:
    """Without the characters that steer a terminal, or that XML cannot hold."""
    return text if text.isprintable() else _UNPRINTABLE.sub("�", text)


def _wrapped(text: str, indent: str = "") -> list[str]:
    text = printable(text)
    return textwrap.wrap(text, WIDTH, initial_indent=indent, subsequent_indent=indent * 2)


def as_text(table: Table, colour: bool = False) -> str:
    lines = _wrapped(table.title)
    if len(table.rows) > MAX_BOXED_ROWS:
        for first, *others in table.all_rows:
            lines += _wrapped(f"{table.columns[0]} {first}")
            for column, cell in zip(table.columns[1:], others):
                lines += _wrapped(f"{column}: {cell}", "  ")
    elif table.rows:
        lines += _boxed(table, colour)
    return "\n".join([*lines, *_wrapped(table.note), ""])


def _boxed(table: Table, colour: bool) -> list[str]:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column in table.columns:
        grid.add_column(Text(printable(column)), overflow="fold")
    for row in table.all_rows:
        grid.add_row(*[Text(printable(cell)) for cell in row])
    text = io.StringIO()
    Console(file=text, width=WIDTH, height=25, color_system="standard" if colour else None,
            force_terminal=colour, force_jupyter=False).print(grid)  # fmt: skip
    return [line.rstrip() for line in text.getvalue().rstrip("\n").split("\n")]


def as_markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        text = html.escape(printable(text), quote=False).replace("\n", " ")
        return re.sub(r"([\\`*_|\[\]~$])", r"\\\1", text)

    rows = [table.columns, ["---"] * len(table.columns), *table.all_rows] if table.rows else []
    lines = ["| " + " | ".join(map(escaped, row)) + " |" for row in rows]
    parts = [f"**{escaped(table.title)}**", "\n".join(lines), escaped(table.note)]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_csv(table: Table) -> str:
    text = io.StringIO()
    note = [[table.note]] if table.is_blank and table.note else []
    rows = [
        [_BEFORE_A_FORMULA.sub("'", cell) for cell in row]
        for row in (table.columns, *table.all_rows, *note)
    ]
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def as_html(table: Table) -> str:
    def line(tag: str, row: Sequence[str]) -> str:
        cells = (f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    rows = [line("th", table.columns), *(line("td", row) for row in table.all_rows)]
    return f"<table><caption>{html.escape(table.title)}</caption>{''.join(rows)}</table>"
