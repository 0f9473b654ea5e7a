"""Live variables. A variable is live where some path reads it before writing it."""

from __future__ import annotations

from collections.abc import Iterable

from passes.analyses.framework.monotone import BACKWARD, MAY, GenKill
from passes.ir.expressions import Var
from passes.ir.instructions import Instr


class LiveVariables(GenKill[Var]):
    """Live variables: some path reads them before writing them."""

    name, direction, join, names_cells = "lv", BACKWARD, MAY, True

    def universe(self) -> Iterable[Var]:
        return self.function.variables()

    def gen(self, instr: Instr) -> int:
        return self.bits(instr.reads)

    def kill(self, instr: Instr) -> int:
        return self.lattice.bit(instr.dest)
