"""Dominators and post-dominators."""

from __future__ import annotations

from passes.analyses.blocks.dominators import Dominators
from passes.analyses.framework.equations import braces
from toyc.analyzer.results import Json, Kind, Solved
from toyc.analyzer.tables.blocks import in_text_order, left_out
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table


def _answer(solved: Solved) -> Json:
    tree: Dominators = solved.analysis
    return {
        block: {
            "dominators": in_text_order(tree.flow, tree.of(block)),
            "idom": tree.parent[block] or None,
            "frontier": list(tree.frontier[block]),
        }
        for block in tree.blocks
    }


def _tables(title: str, solved: Solved) -> list[Table]:
    rows = [
        [block, solved.cell(row["dominators"]), row["idom"] or "", braces(row["frontier"])]
        for block, row in solved.answer.items()
    ]
    if solved.analysis.name == "dominators":
        note = left_out(solved, list(solved.answer))
        return [Table(title, ["block", "dominators", "idom", "frontier"], rows, note)]
    note = "A block is control dependent on those in its frontier. "
    note += left_out(solved, list(solved.answer), "the end cannot be reached from")
    return [Table(title, ["block", "post-dominators", "ipdom", "frontier"], rows, note.strip())]


def _draw_tree(graph: Graph, solved: Solved) -> None:
    for block, row in solved.answer.items():
        graph.node((solved, block), [block], shape="ellipse")
        if row["idom"]:
            graph.edge((solved, row["idom"]), (solved, block))


DOMINATORS = Kind(_answer, _tables, _draw_tree)
