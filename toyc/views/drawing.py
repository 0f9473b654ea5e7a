"""Boxes of text and the edges between them, placed by Graphviz. Lengths are in em."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from itertools import accumulate, islice
from typing import Any, NamedTuple

from toyc.support.errors import first_few
from toyc.support.formats.pictures import Graph, has_graphviz
from toyc.support.formats.tables import shortened

Json = dict[str, Any]
Point = tuple[float, float]
Edge = tuple[Hashable, Hashable, str]

#: Points to the em; the width of a character, the height of a line, and the padding of a box.
_EM, _COLUMN, _ROW, _PADDING = 12, 0.61, 1.4, 1.3
#: In a plain column: the room between two boxes, and on each side for the edges.
_GAP, _LANE = 2.2, 6
MAX_BOXES, MAX_EDGES = 100, 300


class Box(NamedTuple):
    columns: int
    rows: int
    #: What the page shows in it.
    content: Json
    #: The frames around it, outermost first, each as a key and a title.
    around: Sequence[tuple[int, str]] = ()


class _Layout(NamedTuple):
    size: Point
    centres: Mapping[Any, Point]
    #: For each edge, the tip of its arrow, and then the points of a Bézier curve.
    curves: list[list[Point]]
    frames: Sequence[Json] = ()


def drawing(boxes: Mapping[Any, Box], edges: Sequence[Edge], is_flow: bool = True) -> Json:
    """Edges to boxes that are not there are left out."""
    if not boxes:
        return {"size": [1, 1], "frames": [], "boxes": [], "edges": []}
    sizes = {key: (b.columns * _COLUMN + _PADDING, b.rows * _ROW + 0.3) for key, b in boxes.items()}
    edges = [edge for edge in edges if edge[0] in boxes and edge[1] in boxes]
    layout = (
        _by_graphviz(boxes, sizes, edges, is_flow) if has_graphviz() else _in_a_column(sizes, edges)
    )
    return {
        "size": layout.size,
        "frames": layout.frames,
        "boxes": [
            box.content | {"at": layout.centres[key], "size": [round(n, 2) for n in sizes[key]]}
            for key, box in boxes.items()
        ],
        "edges": [
            {"points": points, "tip": tip, "ends": [str(source), str(target)], "label": label}
            for (source, target, label), (tip, *points) in zip(edges, layout.curves)
        ],
    }


def _by_graphviz(
    boxes: Mapping[Any, Box], sizes: Mapping[Any, Point], edges: Sequence[Edge], is_flow: bool
) -> _Layout:
    graph = Graph(gap=0.2)

    def add(key: Hashable) -> None:
        width, height = (length * _EM / 72 for length in sizes[key])
        graph.node(key, [""], fixedsize="true", width=width, height=height)

    graph.nodes_in_clusters({key: box.around for key, box in boxes.items()}, add)
    position = {key: number for number, key in enumerate(sizes)}
    # Graphviz would make a wide lane for each edge with a label, so the page places those.
    for number, (source, target, _) in enumerate(edges):
        # Heavy edges are kept straight, so that a sequence stands in one column.
        is_next = is_flow and position[target] == position[source] + 1
        graph.edge(source, target, weight=20 if is_next else 1, id=number)
    if is_flow:
        for latch, header, _ in edges:
            # What follows a loop goes below it, not beside it.
            for after in (target for source, target, _ in edges if source == header):
                if position[header] < position[latch] < position[after]:
                    graph.edge(latch, after, style="invis", weight=20)
    placed = graph.laid_out()
    _, _, right, top = map(float, placed["bb"].split(","))

    def point(text: str) -> Point:
        x, y = map(float, text.split(",")[-2:])
        return round(x / _EM, 2), round((top - y) / _EM, 2)

    centres = {node["name"]: point(node["pos"]) for node in placed["objects"] if "pos" in node}
    frames = [
        {
            "title": part["label"],
            "from": point(part["bb"].rsplit(",", 2)[0]),
            "to": point(part["bb"]),
        }
        for part in placed["objects"]
        if "pos" not in part and "bb" in part
    ]
    curves = {edge.get("id"): edge.get("pos", "").split() for edge in placed.get("edges", ())}
    return _Layout(
        (round(right / _EM, 2), round(top / _EM, 2)),
        {key: centres[graph.id(key)] for key in sizes},
        [list(map(point, curves[str(number)])) for number in range(len(edges))],
        frames,
    )


def _in_a_column(sizes: Mapping[Any, Point], edges: Sequence[Edge]) -> _Layout:
    """Without Graphviz. An edge that does not lead to the next box is an arc at the side: forward
    on the right, and backward on the left."""
    middle = max(width for width, _ in sizes.values()) / 2 + _LANE
    tops = dict(zip(sizes, accumulate((height + _GAP for _, height in sizes.values()), initial=0)))
    centres = {key: (middle, tops[key] + sizes[key][1] / 2) for key in sizes}
    position = {key: number for number, key in enumerate(sizes)}

    def curve(source: Hashable, target: Hashable) -> list[Point]:
        if (distance := position[target] - position[source]) == 1:
            return [(middle, tops[target] - rise) for rise in (0, _GAP, 1.5, 1, 0.8)]
        side = 1 if distance > 0 else -1
        out = middle + side * (middle - _LANE + min(2 + abs(distance) / 2, _LANE))
        (x, y), (tip, to) = (
            (middle + side * sizes[k][0] / 2, centres[k][1]) for k in (source, target)
        )
        return [
            (tip, to - 0.4),
            (x, y + 0.4),
            (out, y + 0.4),
            (out, to - 0.4),
            (tip + side * 0.8, to - 0.4),
        ]

    height = sum(height + _GAP for _, height in sizes.values()) - _GAP
    return _Layout((2 * middle, height), centres, [curve(*edge[:2]) for edge in edges])


def picture(graph: Graph, is_flow: bool = False) -> Json:
    """Any graph, as the page draws it."""
    boxes = {}
    for name, (lines, style) in islice(graph.nodes.items(), MAX_BOXES):
        lines = [shortened(line, 60) for line in first_few(lines, 30)]
        colour = re.search(r"(\d+)\"$", str(style.get("fillcolor")))
        content: Json = {"lines": lines, "isRound": style.get("shape") == "ellipse"}
        content["colour"] = colour and int(colour[1])
        boxes[name] = Box(max(map(len, lines)) + 1, len(lines), content, graph.clusters[name])
    edges = [edge for edge in graph.edges if edge[0] in boxes and edge[1] in boxes]
    placed = drawing(boxes, [edge[:3] for edge in edges[:MAX_EDGES]], is_flow)
    for edge, (*_, style) in zip(placed["edges"], edges):
        edge |= {"style": style.get("style", "solid"), "isUndirected": style.get("dir") == "none"}
    placed["note"] = graph.legend
    if len(boxes) < len(graph.nodes) or len(edges) > MAX_EDGES:
        placed["note"] = (
            f"Showing {len(boxes)} of {len(graph.nodes):,} nodes, and at most {MAX_EDGES} edges."
        )
    return placed
