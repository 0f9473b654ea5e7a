"""A comparison of pipelines as tables."""

from __future__ import annotations

from toyc.support.errors import plural
from toyc.support.formats.tables import Table
from toyc.workbench.comparison import LEAST_RATIO, MEASURES, Comparison, Measurement

_FIGURES = (*MEASURES, "ms", "check", "proof")
_MEANS = (
    f"Geometric means of after/before. A ratio counts as at least {LEAST_RATIO}, a failure as 1."
)
#: More columns than this do not fit a terminal.
_SIDE_BY_SIDE = 4


def _figures(cell: Measurement, grouping: str = "") -> list[str]:
    if cell.failed:
        return ["", "", "", "", f"FAILED: {cell.verdict}", ""]
    counts = [f"{getattr(cell, measure):{grouping}}" for measure in MEASURES]
    return [*counts, f"{cell.seconds * 1000:.0f}", cell.verdict, cell.proof]


def _means(comparison: Comparison, pipeline: str) -> list[str]:
    return [f"{comparison.mean(pipeline, measure):.3f}" for measure in MEASURES]


def wide_table(comparison: Comparison) -> Table:
    """One line for each program, and the means below."""
    columns = ["program", *(f"original {measure}" for measure in MEASURES)]
    rows = [[row.program, *_figures(row.original)[: len(MEASURES)]] for row in comparison.rows]
    means = ["geometric mean", "", "", ""]
    for name in comparison.pipelines:
        columns += [f"{name} {figure}" for figure in _FIGURES]
        means += [*_means(comparison, name), "", "", ""]
        for line, row in zip(rows, comparison.rows):
            line += _figures(row.cells[name])
    return Table("Pipelines compared", columns, [*rows, means], _MEANS)


def narrow_tables(comparison: Comparison) -> list[Table]:
    """For a terminal: the figures of a cell stand below each other."""
    tables = []
    for start in range(0, len(comparison.pipelines), _SIDE_BY_SIDE):
        names = comparison.pipelines[start : start + _SIDE_BY_SIDE]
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
        _MEANS,
        is_mathematics=False,
    )
