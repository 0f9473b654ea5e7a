"""Live variables. A variable is live where some path reads it before writing it."""

from __future__ import annotations

from collections.abc import Iterable

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.monotone import BACKWARD, MAY, GenKill
from passes.ir.expressions import Var
from passes.ir.instructions import Instr


def variables_but_the_memory(facts: AnalysisManager) -> list[Var]:
    return [var for var in facts.function.variables() if var is not facts.conventions.memory]


class LiveVariables(GenKill[Var]):
    """Live variables: some path reads them before writing them."""

    name, direction, join, names_cells = "lv", BACKWARD, MAY, True

    def universe(self) -> Iterable[Var]:
        return variables_but_the_memory(self.facts)

    def gen(self, instr: Instr) -> int:
        return self.bits(instr.reads)

    def kill(self, instr: Instr) -> int:
        return self.lattice.bit(instr.dest)
