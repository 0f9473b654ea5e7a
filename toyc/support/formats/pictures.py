"""A directed graph to be drawn, as DOT text and through Graphviz. Labels always stay text."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

from toyc.support.errors import usage_error
from toyc.support.formats.tables import printable, shortened

MAX_DRAWN = 2000
WIDEST_LINE = 2000
#: The lines that open a graph and set its defaults.
_HEAD = 4
_RANKED_AS_ONE = "  newrank=true;"


def _quoted(lines: Sequence[str], ending: str = "") -> str:
    def escaped(line: str) -> str:
        line = printable(shortened(line, WIDEST_LINE)).replace("\n", " ")
        return line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")

    return " + ".join(f'"{escaped(line)}{ending}"' for line in lines) or '""'


class Graph:
    def __init__(self, gap: float = 0.4) -> None:
        """`gap` is the least room between neighbours, in inches."""
        self._lines = [
            "digraph {",
            f'  graph [fontname="Courier", fontsize=11, nodesep={gap}, ranksep=0.35];',
            '  node [shape=box, fontname="Courier", fontsize=11];',
            '  edge [fontname="Courier", fontsize=10];',
        ]
        self._ids: dict[Hashable, str] = {}
        #: What was drawn, for the page to draw in its own way: lines or a label, and the style.
        self.nodes: dict[str, tuple[Sequence[str], dict[str, object]]] = {}
        #: For each node, the clusters that it is in, outermost first, by number and title.
        self.clusters: dict[str, tuple[tuple[int, str], ...]] = {}
        self._open: list[tuple[int, str]] = []
        #: What the styles of the edges mean.
        self.legend = ""
        self.edges: list[tuple[str, str, str, dict[str, object]]] = []

    def id(self, key: Hashable) -> str:
        return self._ids.setdefault(key, f"n{len(self._ids)}")

    def node(self, key: Hashable, lines: Sequence[str], **style: object) -> None:
        self.nodes[self.id(key)] = lines, style
        self.clusters[self.id(key)] = tuple(self._open)
        self._add(self.id(key), _quoted(lines, "\\l" if len(lines) > 1 else ""), style)

    def edge(self, source: Hashable, target: Hashable, label: str = "", **style: object) -> None:
        self.edges.append((self.id(source), self.id(target), label, style))
        head = f"{self.id(source)} -> {self.id(target)}"
        self._add(head, _quoted([label]) if label else "", style)

    def _add(self, head: str, label: str, style: dict[str, object]) -> None:
        attributes = [f"label={label}"] if label else []
        attributes += [f"{key}={value}" for key, value in style.items()]
        self._lines.append(f"  {head} [{', '.join(attributes)}];" if attributes else f"  {head};")

    @contextmanager
    def cluster(self, title: str, needed: bool = True) -> Iterator[None]:
        if needed:
            name = f"cluster_{len(self._lines)}"
            self._open.append((len(self._lines), title))
            self._lines.append(f"  subgraph {name} {{ label={_quoted([title])};")
        yield
        if needed:
            self._open.pop()
            self._lines.append("  }")

    def nodes_in_clusters(
        self, nodes: Mapping[Any, Sequence[Any]], add: Callable[[Any], None]
    ) -> None:
        """`nodes` gives the clusters around each, outermost first. Each is a key and a title."""
        inner: dict[Any, dict[Any, Sequence[Any]]] = {}
        for key, around in nodes.items():
            if around:
                inner.setdefault(around[0], {})[key] = around[1:]
            else:
                add(key)
        if inner and _RANKED_AS_ONE not in self._lines:
            # Otherwise Graphviz ranks each cluster alone, which can turn a loop upside down.
            self._lines.insert(_HEAD, _RANKED_AS_ONE)
        for (_, title), members in inner.items():
            with self.cluster(title):
                self.nodes_in_clusters(members, add)

    def dot(self, defaults: str = "") -> str:
        """`defaults` are statements that override our own."""
        legend = [f"  label={_quoted([self.legend])};"] if self.legend else []
        head, body = self._lines[:_HEAD], self._lines[_HEAD:]
        if defaults:
            body = [defaults, *body]
        return "\n".join([*head, *body, *legend, "}", ""])

    def laid_out(self, defaults: str = "") -> Any:
        """Graphviz's JSON, which has the positions."""
        return json.loads(self._rendered("json0", defaults))

    def svg(self) -> str:
        return self._rendered("svg")

    def _rendered(self, format: str, defaults: str = "") -> str:
        if len(self._ids) > MAX_DRAWN:
            limit = f"over the limit of {MAX_DRAWN:,} nodes for a drawing"
            raise usage_error(f"{limit}; use the dot format")
        if sys.platform == "emscripten":
            return str(import_module("toyc_in_a_browser").graphviz(self.dot(defaults), format))
        if not has_graphviz():
            missing = "drawing needs pygraphviz, which is not installed"
            raise usage_error(f"{missing}; use the dot format, and draw that with Graphviz")
        import pygraphviz

        with _quietly():
            graph = pygraphviz.AGraph(string=self.dot(defaults))
            graph.layout("dot")
            return str(graph.draw(format=format).decode())


class Picture(NamedTuple):
    """One of several graphs that a command shows. Slides have each alone."""

    title: str
    draw: Callable[[Graph], None]

    def graph(self) -> Graph:
        self.draw(graph := Graph())
        return graph


def side_by_side(pictures: Sequence[Picture]) -> Graph:
    graph = Graph()
    for title, draw in pictures:
        with graph.cluster(title, needed=len(pictures) > 1):
            draw(graph)
    return graph


def has_graphviz() -> bool:
    """It has no build for Windows on ARM. In a browser, the page's worker brings its own."""
    return sys.platform == "emscripten" or find_spec("pygraphviz") is not None


@contextmanager
def _quietly() -> Iterator[None]:
    """Graphviz's font library complains on standard error about settings that do not matter."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
