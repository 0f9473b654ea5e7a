"""The sets of lazy code motion by basic block, in the form of Aho, Lam, Sethi and Ullman.

First an empty block goes on each edge into a join. use(B) is what B evaluates before it changes an
operand, and kill(B) is what has an operand changed in B. Then

    anticipated.in(B)  = use(B) ∪ (anticipated.out(B) ∖ kill(B))               backward, ∩
    available.out(B)   = (anticipated.in(B) ∪ available.in(B)) ∖ kill(B)       forward, ∩
    earliest(B)        = anticipated.in(B) ∖ available.in(B)
    postponable.out(B) = (earliest(B) ∪ postponable.in(B)) ∖ use(B)            forward, ∩
    latest(B)          = ready(B) ∩ (use(B) ∪ ¬⋂ { ready(S) | S follows B })
    used.in(B)         = (use(B) ∪ used.out(B)) ∖ latest(B)                    backward, ∪

where ready(B) = earliest(B) ∪ postponable.in(B). The pass `pre` solves the same problem on edges.

The book takes each statement as a block. A longer block hides what it evaluates after it has
changed an operand, so unless a unit is asked for, whole blocks are taken only where they hide no
move.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from passes.analyses.blocks.basic_blocks import START, BlockFlow, SingleStatements
from passes.analyses.blocks.dominators import block_flow
from passes.analyses.book.very_busy_expressions import VeryBusyExpressions
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.monotone import BACKWARD, FORWARD, MAY, MUST
from passes.ir.expressions import Expr
from passes.solvers.graph_algorithms import reverse
from passes.solvers.lattices import BitSets
from passes.solvers.strategies import solve
from passes.solvers.system import Constraint, System

Sets = dict[str, int]


class CodeMotionSets:
    """Lazy code motion: anticipated, available, earliest, postponable, latest and used."""

    name = "lcm"

    def __init__(self, facts: AnalysisManager) -> None:
        self.busy, unit = facts.get(VeryBusyExpressions), facts.conventions.unit
        #: Would the sets by statement replace an evaluation that these leave?
        self.hides_a_move = False
        self._find(SingleStatements(facts.function))
        if unit != "label":
            by_statement, saved = self.flow, self._saved()
            self._find(facts.get(block_flow))
            if saved != self._saved() and unit is None:
                self._find(by_statement)
            else:
                self.hides_a_move = saved != self._saved()

    def _saved(self) -> Counter[Expr]:
        """How many evaluations of each expression go."""
        elements = self.busy.lattice.elements
        return Counter(e for b, use in self.use.items() for e in elements(use & ~self.latest[b]))

    def _find(self, flow: BlockFlow) -> None:
        self.flow = flow
        self._split_edges_into_joins()
        blocks, kill, use = self.successors, dict[str, int](), dict[str, int]()
        for b in blocks:
            kill[b], use[b] = self.busy.kill_and_gen(self.flow.parts.get(b, [])[::-1])
        self.kill, self.use = kill, use

        self.anticipated = anticipated = self._solve(
            BACKWARD, MUST, lambda b, out: use[b] | out & ~kill[b]
        )[0]
        self.available = self._solve(
            FORWARD, MUST, lambda b, into: (anticipated[b] | into) & ~kill[b]
        )[0]
        self.earliest = earliest = {b: anticipated[b] & ~self.available[b] for b in blocks}
        self.postponable = self._solve(
            FORWARD, MUST, lambda b, into: (earliest[b] | into) & ~use[b]
        )[0]
        ready = {b: earliest[b] | self.postponable[b] for b in blocks}
        self.latest = latest = {b: ready[b] & (use[b] | ~self._in_all(ready, b)) for b in blocks}
        self.used = self._solve(BACKWARD, MAY, lambda b, out: (use[b] | out) & ~latest[b])[1]

        #: Where `t := e` goes at the start of a block, and where t then stands for e.
        self.insert = {b: latest[b] & self.used[b] for b in blocks}
        self.replace = {b: use[b] & (~latest[b] | self.used[b]) for b in blocks}

    def _split_edges_into_joins(self) -> None:
        graph, self.successors = self.flow.graph, dict[str, list[str]]()
        self._first = list[str]()
        for source in (b for b in (START, *self.flow.blocks) if b in graph.number):
            targets = self._first if source == START else self.successors.setdefault(source, [])
            is_empty = (
                source != START
                and not self.flow.labels[source]
                and len(self.flow.out_of[source]) == 1
            )
            for target in graph.successors[source]:
                if len(graph.predecessors[target]) > 1 and not is_empty:
                    self.successors[between := f"{source or 'start'}→{target}"] = [target]
                    target = between
                targets.append(target)
        self._last = set(self.flow.final)

    def _in_all(self, sets: Sets, block: str) -> int:
        """What every successor has."""
        everywhere = self.busy.lattice.join_all(sets[s] for s in self.successors[block])
        return 0 if block in self._last else everywhere

    def _solve(
        self, direction: str, join: str, transfer: Callable[[str, int], int]
    ) -> tuple[Sets, Sets]:
        """The sets at the entry of each block and at its exit. At the boundary they are empty."""
        lattice = BitSets(self.busy.lattice.universe, must=join == MUST)
        sources = reverse(self.successors) if direction == FORWARD else self.successors
        boundary = set(self._first) if direction == FORWARD else self._last

        def near(block: str, far: Callable[[str], int]) -> int:
            values = [far(source) for source in sources[block]]
            if block in boundary:
                values.append(0)
            return lattice.join_all(values)

        def constraint(block: str) -> Constraint[int]:
            return Constraint(block, lambda far: transfer(block, near(block, far)), sources[block])

        values = solve(System(lattice, list(map(constraint, self.successors)))).values
        far = {block: values[block] for block in self.successors}
        nears = {block: near(block, far.__getitem__) for block in self.successors}
        return (nears, far) if direction == FORWARD else (far, nears)
