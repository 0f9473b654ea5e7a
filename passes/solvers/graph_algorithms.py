"""Depth-first spanning forests, reverse postorder, strong components and loop depth."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

N = TypeVar("N", bound=Hashable)

#: The successors of each node. The order of the keys is the text order.
Graph = Mapping[N, Sequence[N]]


def depth_first(graph: Graph[N], handle: Iterable[N]) -> tuple[list[N], dict[N, N | None]]:
    """The nodes reached from `handle` in reverse postorder, and the parent of each.

    Successors are visited last to first, which leaves them in their own order.
    """
    parent: dict[N, N | None] = {}
    finished: list[N] = []
    for root in handle:
        if root in parent:
            continue
        parent[root] = None
        stack = [(root, reversed(graph[root]))]
        while stack:
            node, successors = stack[-1]
            for successor in successors:
                if successor not in parent:
                    parent[successor] = node
                    stack.append((successor, reversed(graph[successor])))
                    break
            else:
                finished.append(stack.pop()[0])
    return finished[::-1], parent


def reverse(graph: Graph[N]) -> dict[N, list[N]]:
    predecessors: dict[N, list[N]] = {node: [] for node in graph}
    for node, successors in graph.items():
        for successor in successors:
            predecessors[successor].append(node)
    return predecessors


def strong_components(graph: Graph[N], order: Sequence[N] | None = None) -> list[list[N]]:
    """The components in topological order, each in the reverse postorder `order` (Kosaraju)."""
    order = order or depth_first(graph, reversed(list(graph)))[0]
    predecessors = reverse(graph)
    leader: dict[N, N] = {}
    components: dict[N, list[N]] = {}
    for node in order:
        stack = [] if node in leader else [node]
        while stack:
            member = stack.pop()
            if member not in leader:
                leader[member] = node
                stack += predecessors[member]
        components.setdefault(leader[node], []).append(node)
    return list(components.values())


def on_cycles(graph: Graph[N]) -> set[N]:
    return {
        node
        for component in strong_components(graph)
        for node in component
        if len(component) > 1 or node in graph[node]
    }


def minimal_handle(graph: Graph[N]) -> list[N]:
    """The first node of each strong component that no edge enters."""
    component = {node: n for n, nodes in enumerate(strong_components(graph)) for node in nodes}
    covered = {component[b] for a in graph for b in graph[a] if component[a] != component[b]}
    handle = []
    for node in graph:
        if component[node] not in covered:
            covered.add(component[node])
            handle.append(node)
    return handle


class SpanningForest(Generic[N]):
    """A depth-first spanning forest. With no handle given, text order is used if it is a reverse
    postorder."""

    def __init__(self, graph: Graph[N], handle: Sequence[N] | None = None) -> None:
        self.graph = graph
        parent = _forest_in_text_order(graph) if handle is None else None
        if parent is not None:
            self.order, self.parent = list(graph), parent
        else:
            self.order, self.parent = depth_first(graph, reversed(handle or minimal_handle(graph)))
        self.number = {node: number for number, node in enumerate(self.order)}
        # Reverse postorder keeps each subtree together, from its root to this number.
        self._last_below = dict(self.number)
        for node in reversed(self.order):
            if (above := self.parent[node]) is not None:
                self._last_below[above] = max(self._last_below[above], self._last_below[node])

    @property
    def handle(self) -> list[N]:
        return [node for node in self.order if self.parent[node] is None]

    def edge_kind(self, source: N, target: N) -> str:
        if self.number[target] <= self.number[source]:
            return "back"
        if self.parent[target] == source:
            return "tree"
        return "forward" if self.number[target] <= self._last_below[source] else "cross"

    def loop_depth(self, budget: int = 1_000_000) -> int | None:
        """d: the most back edges on any cycle-free path; None if `budget` steps do not tell."""
        latches = [
            a for a in self.order if any(self.edge_kind(a, b) == "back" for b in self.graph[a])
        ]
        deepest = 0
        for start in latches:
            path, stack = {start}, [(start, 0, iter(self.graph[start]))]
            while stack:
                node, depth, successors = stack[-1]
                deepest = max(deepest, depth)
                if (budget := budget - 1) < 0:
                    return None
                for successor in successors:
                    back = self.edge_kind(node, successor) == "back"
                    # Nothing is lost by starting with a back edge.
                    if successor not in path and (back or depth):
                        path.add(successor)
                        stack.append((successor, depth + back, iter(self.graph[successor])))
                        break
                else:
                    path.remove(stack.pop()[0])
        return deepest


def _forest_in_text_order(graph: Graph[N]) -> dict[N, N | None] | None:
    """A forest whose reverse postorder is the text order, if there is one.

    Each node goes below the deepest open node with an edge to it. Then every edge that points
    backwards in the text must lead to an ancestor.
    """
    predecessors = reverse(graph)
    parent: dict[N, N | None] = {}
    path: dict[N, None] = {}
    for node in graph:
        sources = set(predecessors[node])
        while path and next(reversed(path)) not in sources:
            path.popitem()
        parent[node] = next(reversed(path), None)
        path[node] = None
        if any(target in parent and target not in path for target in graph[node]):
            return None
    return parent
