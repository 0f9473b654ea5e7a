"""Natural loops and reducibility.

A back edge leads to a block that dominates its source. Its natural loop is that header, and every
block that reaches the source without passing the header. Loops with one header count as one. A
graph is reducible if every edge that retreats in a depth-first search is a back edge.
"""

from __future__ import annotations

from passes.analyses.blocks.basic_blocks import START
from passes.analyses.blocks.dominators import block_flow
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.solvers.graph_algorithms import SpanningForest


class NaturalLoops:
    """Depth-first order, the kinds of edges, natural loops and reducibility."""

    name = "loops"

    def __init__(self, facts: AnalysisManager) -> None:
        self.flow = facts.get(block_flow)
        self._graph = graph = self.flow.graph
        # As by hand, the first successor is followed first. The search takes the last first.
        turned = {block: onward[::-1] for block, onward in graph.successors.items()}
        self._search = SpanningForest(turned, [START])
        #: The reverse postorder of the search.
        self.order = self._search.order[1:]
        reached = [block for block in self.flow.blocks if block in graph.number]
        self.kinds = {(a, b): self._kind(a, b) for a in reached for b in graph.successors[a]}
        self.loops = [graph.loops[block] for block in reached if block in graph.loops]

    def _kind(self, source: str, target: str) -> str:
        kind = self._search.edge_kind(source, target)
        return (
            "retreating" if kind == "back" and not self._graph.dominates(target, source) else kind
        )

    @property
    def back_edges(self) -> list[tuple[str, str]]:
        return [edge for edge, kind in self.kinds.items() if kind == "back"]

    @property
    def is_reducible(self) -> bool:
        return "retreating" not in self.kinds.values()
