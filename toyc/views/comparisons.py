"""A comparison of pipelines as tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from toyc.support.errors import plural
from toyc.support.formats.latex import as_latex, in_text
from toyc.support.formats.tables import Table
from toyc.workbench.comparison import MEASURES, Comparison, Measurement

_FIGURES = (*MEASURES, "ms", "check", "proof")
#: More columns than this do not fit a terminal, or a page.
_SIDE_BY_SIDE = 5


def _note(comparison: Comparison) -> str:
    if not comparison.floor:
        return comparison.note
    return f"{comparison.note} --no-floor turns the floor off."


def _figures(cell: Measurement, grouping: str = "") -> list[str]:
    if cell.failed:
        return ["", "", "", "", f"FAILED: {cell.verdict}", ""]
    counts = [f"{getattr(cell, measure):{grouping}}" for measure in MEASURES]
    return [*counts, f"{cell.seconds * 1000:.0f}", cell.verdict, cell.proof]


def _means(comparison: Comparison, pipeline: str) -> list[str]:
    return [f"{comparison.mean(pipeline, measure):.3f}" for measure in MEASURES]


def wide_table(comparison: Comparison) -> Table:
    """One line for each program, and the means below. CSV has no notes, so their label says all."""
    columns = ["program", *(f"original {measure}" for measure in MEASURES)]
    rows = [[row.program, *_figures(row.original)[: len(MEASURES)]] for row in comparison.rows]
    means = [f"geometric mean ({_note(comparison)})", "", "", ""]
    for name in comparison.pipelines:
        columns += [f"{name} {figure}" for figure in _FIGURES]
        means += [*_means(comparison, name), "", "", ""]
        for line, row in zip(rows, comparison.rows):
            line += _figures(row.cells[name])
    return Table("Pipelines compared", columns, [*rows, means])


def _side_by_side(comparison: Comparison) -> list[list[str]]:
    names = comparison.pipelines
    return [names[start : start + _SIDE_BY_SIDE] for start in range(0, len(names), _SIDE_BY_SIDE)]


def for_a_paper(comparison: Comparison, only_means: bool) -> str:
    """LaTeX with one number in each cell: a table for each measure, and one of the means."""
    tables = [] if only_means else _tables_by_measure(comparison)
    tables.append(replace(means_table(comparison), note=comparison.note))
    return as_latex([], before=f"% {_note(comparison)}\n" + "\n".join(map(_of_numbers, tables)))


def _of_numbers(table: Table) -> str:
    """Unlike a table of facts, it wraps no cell, and sets all but its first column to the right."""

    def line(cells: Sequence[str]) -> str:
        # The braces keep a name that starts with `[` or `*` from being read as an option of `\\`.
        return " & ".join([f"{{{in_text(cells[0])}}}", *map(in_text, cells[1:])]) + r" \\"

    layout = "l" + "r" * (len(table.columns) - 1)
    lines = [
        rf"\par\medskip\noindent\textbf{{{in_text(table.title)}}}\par\nopagebreak",
        rf"{{\small\begin{{longtable}}[l]{{{layout}}}",
        rf"\hline {line(table.columns)} \hline\endhead",
        *map(line, table.rows),
        rf"\hline {line(table.footer)} \hline" if table.footer else r"\hline",
        r"\end{longtable}}",
        rf"\noindent{{\small {in_text(table.note)}\par}}",
    ]
    return "\n".join([*lines, ""])


def _tables_by_measure(comparison: Comparison) -> list[Table]:
    def count(cell: Measurement, measure: str) -> str:
        return "failed" if cell.failed else str(getattr(cell, measure))

    tables = []
    for measure, names in product(MEASURES, _side_by_side(comparison)):
        rows = [
            [program, count(row.original, measure), *(count(row.cells[n], measure) for n in names)]
            for program, row in zip(comparison.short_names, comparison.rows)
        ]
        means = ["mean ratio", "", *(f"{comparison.mean(name, measure):.3f}" for name in names)]
        columns = ["program", "original", *names]
        tables.append(Table(measure.capitalize(), columns, rows, comparison.note, False, means))
    return tables


def narrow_tables(comparison: Comparison) -> list[Table]:
    """For a terminal: the figures of a cell stand below each other."""
    tables = []
    for names in _side_by_side(comparison):
        rows = [
            [row.program, "\n".join(_FIGURES)]
            + ["\n".join(_figures(row.cells[name], ",")).partition(":")[0] for name in names]
            for row in comparison.rows
        ]
        tables.append(
            Table("Pipelines compared", ["program", "", *names], rows, is_mathematics=False)
        )
    return tables


def means_table(comparison: Comparison) -> Table:
    rows = []
    for name in comparison.pipelines:
        cells = [row.cells[name] for row in comparison.rows]
        seconds, failed = sum(c.seconds for c in cells), sum(c.failed for c in cells)
        proved = sum(cell.proof == "proved" for cell in cells)
        rows.append([name, *_means(comparison, name), f"{seconds:.2f}", str(failed), str(proved)])
    title = f"Means over {plural(len(comparison.rows), 'program')}"
    return Table(
        title,
        ["pipeline", *MEASURES, "seconds", "failed", "proved"],
        rows,
        _note(comparison),
        is_mathematics=False,
    )
