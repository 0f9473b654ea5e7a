"""Post-dominators and control dependence (Ferrante, Ottenstein and Warren), by block.

n is control dependent on the test in m if n post-dominates a successor of m, but not m itself. A
loop that never ends is given a way out, so that its blocks have post-dominators too.
"""

from __future__ import annotations

from passes.analyses.flow_graph import FlowGraph
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.solvers.graph_algorithms import depth_first

#: The node after every end of the function.
END = ""


class ControlDependence:
    def __init__(self, facts: AnalysisManager) -> None:
        flow = facts.flow
        ends = [block for block in flow.order if not flow.successors[block]]
        ending = set(depth_first(flow.predecessors, ends)[0])
        ends += [block for block in flow.order if block in flow.cycle_heads and block not in ending]
        backward = {END: ends} | {block: list(flow.predecessors[block]) for block in flow.order}
        #: The immediate post-dominator of each block that can be reached.
        self.post_dominator: dict[str, str] = FlowGraph(backward, END).dominator
        #: For each block, those whose tests decide whether it runs.
        self.deciding: dict[str, list[str]] = {block: [] for block in flow.order}
        for block in flow.order:
            for runner in flow.successors[block]:
                while runner != self.post_dominator[block]:
                    self.deciding[runner].append(block)
                    runner = self.post_dominator[runner]
