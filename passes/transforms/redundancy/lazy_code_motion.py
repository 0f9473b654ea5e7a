"""Lazy code motion (Knoop, Rüthing and Steffen): the fewest evaluations, as late as possible.

With A for available, B for very busy, and Transp(i) for what can be hoisted through block i:

    Earliest(i,j) = Bin(j) ∖ Aout(i) ∖ (Bout(i) ∩ Transp(i))
    Later(i,j)    = Earliest(i,j) ∪ (LaterIn(i) ∖ Evaluated(i))
    LaterIn(j)    = ⋂ Later(i,j),  and Bin(j) at the start
    Insert(i,j)   = Later(i,j) ∖ LaterIn(j)

The insertions make partial redundancies total, and `cse` removes them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.expression_sets import evaluations
from passes.analyses.book.variants.anticipated import Anticipated
from passes.analyses.framework.monotone import FORWARD, MUST, GenKill
from passes.analyses.framework.solution import Solution
from passes.ir.expressions import Expr, Op
from passes.ir.functions import Function
from passes.ir.instructions import Branch, Instr
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.redundancy.common_subexpressions import (
    decline_the_last,
    repeated_expressions,
)
from passes.transforms.redundancy.placement import Motion
from passes.transforms.witness import Witness


@transform("pre", REGION, relies_on="vb", witness=Witness.TEMPORARIES)
def lazy_code_motion(function: Function, context: Context) -> None:
    """Remove partial redundancies by lazy code motion."""
    motion = Motion(context, _candidates(context))
    motion.complete(motion.on_edges(_Later(context, motion.universe, {}).insertions()))


@transform("pre-tidy", REGION, relies_on="vb", witness=Witness.TEMPORARIES)
def tidy_code_motion(function: Function, context: Context) -> None:
    """Lazy code motion that leaves the test of a loop at its bottom."""
    motion = Motion(context, _candidates(context))
    # Code on the back edge of a `repeat` saves one evaluation, and costs a jump or a goto.
    barred: dict[str, int] = {}
    while True:
        edges = _Later(context, motion.universe, barred).insertions()
        untidy = [
            (target, expressions)
            for (source, target), expressions in edges.items()
            if context.flow.retreats(source, target)
            and isinstance(function.blocks[source].terminator, Branch)
            and len({context.flow.depth(b) for b in context.flow.successors[source]}) > 1
            and context.flow.depth(target) == context.flow.depth(source)
        ]
        if not untidy:
            return motion.complete(motion.on_edges(edges))
        for header, expressions in untidy:
            barred[header] = barred.get(header, 0) | expressions


def _candidates(context: Context) -> list[Op]:
    """An expression that stands in one place can be redundant only with itself, in a cycle."""
    evaluated, flow = context.get(evaluations), context.flow
    irreducible = len(flow.loops) < len(flow.cycle_heads)
    cyclic = [block for block in context.blocks if irreducible or block.name in flow.innermost]
    in_cycles = [instr for block in cyclic for instr in block]
    looping = [expr for instr in in_cycles for expr in evaluated[instr]]
    candidates = repeated_expressions(context) + looping
    fact = "{0} is not available at `{1}`, and no insertion that it may make would gain there"
    decline_the_last(context, candidates, fact)
    context.decline(None, "no expression stands in two places or in a loop")
    return candidates


class _BusyUpToBarriers(Anticipated):
    barred: Mapping[str, int]

    def on_edge(self, source: str, target: str, fact: int) -> int:
        return super().on_edge(source, target, fact) & ~self.barred.get(target, 0)


class _Later(GenKill[Expr]):
    """The expressions whose insertion can be put off until here."""

    direction, join = FORWARD, MUST

    def __init__(self, context: Context, of: Sequence[Op], barred: Mapping[str, int]) -> None:
        """Nothing in `barred[j]` is inserted on an edge into block j."""
        self._universe, self._barred = of, barred
        super().__init__(context)
        self._busy = _BusyUpToBarriers(context, of)
        self._busy.barred = barred
        self._b = Solution(self._busy)
        a = Solution(AvailableExpressions(context, of))
        self._provided = {}
        for block in context.blocks:
            through = self._b.exit[block.name]
            if through:
                for instr in block:
                    through &= ~self._busy.kill(instr)
            self._provided[block.name] = a.exit[block.name] | through

    def universe(self) -> Iterable[Expr]:
        return self._universe

    def boundary(self) -> int:
        return self._b.entry[self.function.entry.name]

    def gen(self, instr: Instr) -> int:
        return 0

    def kill(self, instr: Instr) -> int:
        return self._busy.evaluated(instr)

    def on_edge(self, source: str, target: str, fact: int) -> int:
        missing = ~self._provided[source] | self._barred.get(target, 0)
        return fact | self._b.entry[target] & missing

    def insertions(self) -> dict[tuple[str, str], int]:
        later, successors = Solution(self), self.facts.flow.successors
        return {
            (i, j): insert
            for i in successors
            for j in successors[i]
            if (insert := self.on_edge(i, j, later.exit[i]) & ~later.entry[j])
        }
