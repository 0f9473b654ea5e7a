"""The depth-first order and the natural loops."""

from __future__ import annotations

from passes.analyses.blocks.natural_loops import NaturalLoops
from passes.analyses.framework.equations import braces
from toyc.analyzer.results import Json, Kind, Solved
from toyc.analyzer.tables.blocks import draw_blocks, in_text_order, left_out
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table

_EDGE_STYLES = {"tree": "solid", "back": "bold", "forward": "dashed"}


def _answer(solved: Solved) -> Json:
    found: NaturalLoops = solved.analysis
    return {
        "order": found.order,
        "edges": [{"from": a, "to": b, "kind": kind} for (a, b), kind in found.kinds.items()],
        "back_edges": list(map(list, found.back_edges)),
        "reducible": found.is_reducible,
        "loops": [
            {"header": loop.header, "blocks": in_text_order(found.flow, loop.blocks)}
            | {"depth": loop.depth, "within": loop.parent and loop.parent.header}
            for loop in found.loops
        ],
    }


def _tables(title: str, solved: Solved) -> list[Table]:
    answer = solved.answer
    leaving: dict[str, list[str]] = {block: [] for block in answer["order"]}
    latches: dict[str, list[str]] = {block: [] for block in answer["order"]}
    for edge in answer["edges"]:
        leaving[edge["from"]].append(f"{edge['to']} ({edge['kind']})")
    for latch, header in answer["back_edges"]:
        latches[header].append(f"{latch}→{header}")
    order = [[str(n), block, ", ".join(leaving[block])] for n, block in enumerate(leaving, start=1)]
    loops = [
        [
            loop["header"],
            ", ".join(latches[loop["header"]]),
            braces(loop["blocks"]),
            str(loop["depth"]),
            loop["within"] or "",
        ]
        for loop in answer["loops"]
    ]
    note = "" if loops else "There is no natural loop. "
    note += (
        "The graph is reducible."
        if answer["reducible"]
        else (
            "The graph is not reducible: the target of a retreating edge does not dominate "
            "its source."
        )
    )
    return [
        Table(
            "Depth-first order" + title.removeprefix("loops"),
            ["number", "block", "edges"],
            order,
            left_out(solved, answer["order"]),
        ),
        Table(title, ["header", "back edges", "blocks", "depth", "within"], loops, note),
    ]


def _draw(graph: Graph, solved: Solved) -> None:
    found: NaturalLoops = solved.analysis
    around: dict[str, list[tuple[str, str]]] = {}
    for loop in sorted(found.loops, key=lambda loop: loop.depth):
        for block in loop.blocks:
            around.setdefault(block, []).append((loop.header, f"loop {loop.header}"))
    styles = {edge: _EDGE_STYLES.get(kind, "dotted") for edge, kind in found.kinds.items()}
    graph.legend = "Edges: solid tree, bold back, dashed forward, dotted cross or retreating."
    draw_blocks(graph, solved, edges=styles, around=around)


LOOPS = Kind(_answer, _tables, _draw)
