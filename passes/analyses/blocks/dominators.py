"""Dominators and dominance frontiers.

d dominates n if every path from the entry to n passes d. That is the greatest solution of

    Dom(n) = {n} ∪ ⋂ { Dom(p) | p is a predecessor of n }

The frontier of d holds the blocks that d does not strictly dominate, but of which it dominates a
predecessor. On the reversed graph these are the post-dominators, and the frontier of d holds the
blocks on which d is control dependent.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

from passes.analyses.blocks.basic_blocks import START, BlockFlow
from passes.analyses.flow_graph import FlowGraph
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.solvers.lattices import BitSets
from passes.solvers.system import Constraint, System


def block_flow(facts: AnalysisManager) -> BlockFlow:
    return BlockFlow(facts.function)


class Dominators:
    """Dominators: the sets, the tree and the dominance frontiers."""

    name = "dominators"

    def __init__(self, facts: AnalysisManager) -> None:
        self.flow = facts.get(block_flow)
        self.graph = self._graph()
        #: Those that a path from the entry reaches, in text order.
        self.blocks = [block for block in self.flow.blocks if block in self.graph.number]
        #: The immediate dominator of each. That of the entry is START.
        self.parent = self.graph.dominator

    def _graph(self) -> FlowGraph:
        return self.flow.graph

    def of(self, block: str) -> Iterator[str]:
        """Its dominators are its ancestors in the tree."""
        while block != START:
            yield block
            block = self.parent[block]

    @cached_property
    def children(self) -> dict[str, list[str]]:
        children: dict[str, list[str]] = {block: [] for block in (START, *self.blocks)}
        for block in self.blocks:
            children[self.parent[block]].append(block)
        return children

    @cached_property
    def frontier(self) -> dict[str, dict[str, None]]:
        """n is in the frontier of each block from a predecessor of n up to n's parent."""
        frontier: dict[str, dict[str, None]] = {block: {} for block in self.blocks}
        for block in self.blocks:
            for runner in self.graph.predecessors[block]:
                while runner != self.parent[block] and block not in frontier[runner]:
                    frontier[runner][block] = None
                    runner = self.parent[runner]
        return frontier

    @cached_property
    def system(self) -> System[int]:
        """The equations, for those who want to see them solved."""
        sets = BitSets(self.blocks, must=True)

        def constraint(block: str) -> Constraint[int]:
            sources = self.graph.predecessors[block]
            sources = [] if START in sources else sources

            def term(value: Callable[[str], int]) -> int:
                return sets.bit(block) | (sets.join_all(map(value, sources)) if sources else 0)

            common = " ∩ ".join(f"Dom({source})" for source in sources)
            return Constraint(block, term, sources, f"{{{block}}}" + (common and f" ∪ ({common})"))

        return System(sets, list(map(constraint, self.blocks)))


class PostDominators(Dominators):
    """Post-dominators: the sets, the tree and control dependence."""

    name = "post-dominators"

    def _graph(self) -> FlowGraph:
        return self.flow.reversed_graph
