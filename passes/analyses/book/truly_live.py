"""Truly live variables. A use counts only if the instruction that holds it is needed.

An instruction is needed if it has an effect or writes a variable that is truly live after it. So a
counter that feeds only itself is dead. This is not a gen/kill problem: gen depends on the fact.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from passes.analyses.book.live_variables import LiveVariables, variables_but_the_memory
from passes.analyses.calls.effects import ALLOCATES, LOADS
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.monotone import BACKWARD, MAY, SetAnalysis
from passes.ir.expressions import Var
from passes.ir.instructions import Assign, Call, Instr, Skip


class TrulyLive(SetAnalysis[Var]):
    """Truly live variables: an instruction that is itself needed may read them."""

    name, direction, join, names_cells = "true-lv", BACKWARD, MAY, True

    def __init__(self, facts: AnalysisManager, cannot_trap: Collection[Instr] = ()) -> None:
        super().__init__(facts)
        self.removable = {
            instr
            for instr in self.function.instructions()
            if isinstance(instr, Assign | Call | Skip)
            and (instr in cannot_trap or not facts.effects(instr) & ~(LOADS | ALLOCATES))
        }

    def universe(self) -> Iterable[Var]:
        return variables_but_the_memory(self.facts)

    def is_needed(self, instr: Instr, live_after: int) -> bool:
        return instr not in self.removable or self.lattice.has(live_after, instr.dest)

    def widen_at(self, block: str, fact: int) -> int:
        live = self.facts.solve(LiveVariables).exit[block]
        return fact | self.bits(self.facts.get(LiveVariables).lattice.elements(live))

    def transfer(self, instr: Instr, fact: int) -> int:
        written = self.lattice.bit(instr.dest)
        if instr in self.removable and not fact & written:
            return fact
        return fact & ~written | self.bits(instr.reads)
