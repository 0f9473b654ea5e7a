"""Tables and pictures as slides for Beamer. A long table goes on over several, and what is still
too large is made smaller."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

from toyc.support.formats.latex import column_layout, in_mathematics, in_text, table_row
from toyc.support.formats.pictures import Picture
from toyc.support.formats.tables import Table
from toyc.support.formats.tikz import FIT, fitted


class _Size(NamedTuple):
    #: The characters in a line and the lines on a slide, once the table is scaled down by
    #: `stretch`.
    characters: int
    lines: int
    stretch: float


#: A table has the full size if it then fits on one slide or needs no wrapping.
_FULL, _SMALL = _Size(82, 14, 1), _Size(135, 20, 1.65)
_PREAMBLE = r"""\documentclass[aspectratio=169]{beamer}
\usepackage{tikz}
\usefonttheme[onlymath]{serif}
\setbeamertemplate{navigation symbols}{}
"""


def as_slides(parts: Sequence[Table | Picture]) -> str:
    frames = []
    for part in parts:
        if isinstance(part, Picture):
            frames.append(_frame(part.title, fitted(part.graph(), 0.74)))
        else:
            frames += _table_frames(part)
    return f"{_PREAMBLE}{FIT}\\begin{{document}}\n{''.join(frames)}\\end{{document}}\n"


def _frame(title: str, body: str) -> str:
    return f"\\begin{{frame}}\n\\frametitle{{{in_text(title)}}}\n{body}\n\\end{{frame}}\n"


def _table_frames(table: Table) -> Iterator[str]:
    note = rf"{{\footnotesize {in_text(table.note)}\par}}" if table.note else ""
    if not table.all_rows:
        yield _frame(table.title, note)
        return
    for size in _FULL, _SMALL:
        layout, _ = column_layout(table, size.characters)
        is_wrapped = r"\linewidth" in layout
        pages = _pages(table.all_rows, size if is_wrapped else None)
        if not (is_wrapped and pages[1:]):
            break
    cell = in_mathematics if table.is_mathematics else in_text

    def row(cells: list[str]) -> str:
        return table_row(cells) if is_wrapped else " & ".join(cells) + r" \tabularnewline"

    for number, rows in enumerate(pages, start=1):
        columns = layout if is_wrapped else "|".join("l" * len(table.columns))
        lines = [r"\begin{center}\toycfit{\linewidth}{0.72\textheight}{%"]
        lines += [rf"\setlength{{\linewidth}}{{{size.stretch}\linewidth}}%"] if is_wrapped else []
        lines += [
            rf"\begin{{tabular}}{{{columns}}}",
            row([*map(in_text, table.columns)]) + r" \hline",
        ]
        rule = r" \hline" if is_wrapped or table.is_blank else ""
        lines += [row([*map(cell, texts)]) + rule for texts in rows]
        lines += [r"\end{tabular}}\end{center}", note if number == len(pages) else ""]
        title = f"{table.title} ({number}/{len(pages)})" if pages[1:] else table.title
        yield _frame(title, "\n".join(lines))


def _pages(rows: Sequence[Sequence[str]], wrapped: _Size | None) -> list[list[Sequence[str]]]:
    """As few as will do, of about the same length."""
    heights, lines = [1] * len(rows), (wrapped or _FULL).lines
    if wrapped:  # Cells do not fill their lines to the end.
        heights = [ceil(1.3 * (1 + sum(map(len, row))) / wrapped.characters) for row in rows]
    lines_to_a_page = sum(heights) / ceil(sum(heights) / lines)
    pages: dict[int, list[Sequence[str]]] = {}
    so_far = 0
    for row, height in zip(rows, heights):
        pages.setdefault(int(so_far / lines_to_a_page), []).append(row)
        so_far += height
    return list(pages.values())
