"""Which ranges an invariant must hold. Each costs questions to the solver, so the fewer the better.

This is true liveness, with the changed instructions as the only uses. A variable of which the
interval analysis knows nothing is dropped, and with it all that feeds it.
"""

from __future__ import annotations

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.monotone import BACKWARD, Analysis
from passes.analyses.framework.solution import Solution
from passes.analyses.values.intervals import Intervals
from passes.ir.expressions import Var
from passes.ir.instructions import Instr
from passes.ir.types import BOOL
from passes.solvers.lattices import Powerset


class _Needed(Analysis[frozenset[Var]]):
    direction = BACKWARD

    def __init__(self, facts: AnalysisManager, changed: set[Instr]) -> None:
        super().__init__(facts)
        self.lattice = Powerset()
        self._changed, self._ranges = changed, facts.solve(Intervals).at

    def boundary(self) -> frozenset[Var]:
        return frozenset()

    def transfer(self, instr: Instr, fact: frozenset[Var]) -> frozenset[Var]:
        # A test ties together all that it reads, also where a variable holds it.
        is_test = not instr.dest or instr.dest.type is BOOL
        matters = instr in self._changed or instr.dest in fact
        matters |= is_test and not fact.isdisjoint(instr.reads)
        needed = (fact - {instr.dest}).union(instr.reads if matters else ())
        return needed.intersection(self._ranges.get(instr) or ())


def needed_ranges(facts: AnalysisManager, changed: set[Instr]) -> dict[Instr, frozenset[Var]]:
    analysis = _Needed(facts, changed)
    return {i: analysis.transfer(i, after) for i, after in Solution(analysis).at.items()}
