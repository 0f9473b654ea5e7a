"""Boxes of text and the edges between them, placed by Graphviz. Lengths are in em."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from toyc.views.graphs import Graph

Json = dict[str, Any]

#: Points to the em; the width of a character, the height of a line, and the padding of a box.
_EM, _COLUMN, _ROW, _PADDING = 12, 0.61, 1.4, 1.3
MAX_BOXES, MAX_EDGES = 100, 300


class Box(NamedTuple):
    columns: int
    rows: int
    #: What the page shows in it.
    content: Json


def drawing(
    boxes: Mapping[Any, Box], edges: Sequence[tuple[Hashable, Hashable, str]], is_flow: bool = True
) -> Json:
    """Edges to boxes that are not there are left out."""
    if not boxes:
        return {"size": [1, 1], "boxes": [], "edges": []}
    graph = Graph(gap=0.2)
    sizes = {key: (b.columns * _COLUMN + _PADDING, b.rows * _ROW + 0.3) for key, b in boxes.items()}
    for key, (width, height) in sizes.items():
        graph.node(key, [""], fixedsize="true", width=width * _EM / 72, height=height * _EM / 72)
    position = {key: number for number, key in enumerate(boxes)}
    edges = [edge for edge in edges if edge[0] in boxes and edge[1] in boxes]
    # Graphviz would make a wide lane for each edge with a label, so the page places those.
    labels: dict[tuple[str, str], list[str]] = {}
    for source, target, label in edges:
        labels.setdefault((graph.id(source), graph.id(target)), []).append(label)
        # Heavy edges are kept straight, so that a sequence stands in one column.
        is_next = is_flow and position[target] == position[source] + 1
        graph.edge(source, target, weight=20 if is_next else 1)
    for latch, header, _ in edges if is_flow else ():
        # What follows a loop goes below it, not beside it.
        for after in (target for source, target, _ in edges if source == header):
            if position[header] < position[latch] < position[after]:
                graph.edge(latch, after, style="invis", weight=20)
    placed = graph.laid_out()
    _, _, right, top = map(float, placed.graph_attr["bb"].split(","))

    def point(text: str) -> list[float]:
        x, y = map(float, text.split(",")[-2:])
        return [round(x / _EM, 2), round((top - y) / _EM, 2)]

    names = {graph.id(key): str(key) for key in boxes}

    def curve(edge: Any) -> Json:
        tip, *points = map(point, edge.attr["pos"].split())
        ends, label = [names[end] for end in edge], labels[edge[0], edge[1]].pop()
        return {"points": points, "tip": tip, "ends": ends, "label": label}

    return {
        "size": [round(right / _EM, 2), round(top / _EM, 2)],
        "boxes": [
            box.content
            | {"at": point(placed.get_node(graph.id(key)).attr["pos"])}
            | {"size": [round(length, 2) for length in sizes[key]]}
            for key, box in boxes.items()
        ],
        "edges": [curve(edge) for edge in placed.edges() if edge.attr["style"] != "invis"],
    }


def picture(graph: Graph) -> Json:
    """Any graph, as the page draws it."""
    boxes = {}
    for name, (lines, style) in islice(graph.nodes.items(), MAX_BOXES):
        lines = [line[:60] for line in lines[:30]] + ["…"] * (len(lines) > 30)
        content = {"lines": lines, "isRound": style.get("shape") == "ellipse"}
        boxes[name] = Box(max(map(len, lines)) + 1, len(lines), content)
    edges = [edge[:3] for edge in graph.edges if edge[0] in boxes and edge[1] in boxes]
    placed = drawing(boxes, edges[:MAX_EDGES], is_flow=False)
    placed["isUndirected"] = any(style.get("arrowhead") for *_, style in graph.edges)
    if len(boxes) < len(graph.nodes) or len(edges) > MAX_EDGES:
        placed["note"] = (
            f"Showing {len(boxes)} of {len(graph.nodes):,} nodes, and at most {MAX_EDGES} edges."
        )
    return placed
