"""A backward slice: the labels in it, and the program that they make."""

from __future__ import annotations

from passes.analyses.book.slices import Slice
from toyc.analyzer.results import Json, Kind, Solved
from toyc.analyzer.tables.flow import by_label, draw_flow
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table


def _answer(solved: Solved) -> Json:
    found: Slice = solved.analysis
    return {
        label: {"needed_by": found.needed_by[label]}
        for label in solved.flow.blocks
        if label in found.needed_by
    }


def _tables(title: str, solved: Solved) -> list[Table]:
    found: Slice = solved.analysis
    cells = {label: ["no", ""] for label in solved.flow.blocks}
    for label, row in solved.answer.items():
        reasons = [f"{user} ({kind})" for user, kind in row["needed_by"].items()]
        cells[label] = ["yes", ", ".join(reasons)]
    table = by_label(
        f"{title} of {found.name}@{found.label}", solved, ["in it", "needed by"], cells
    )
    return [table]


def _draw(graph: Graph, solved: Solved) -> None:
    draw_flow(graph, solved, lambda label: ([], ["in the slice"] if label in solved.answer else []))


SLICE = Kind(_answer, _tables, _draw)
