"""Available copies. `x := y` is available where every path has run it and written neither since."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from passes.analyses.framework.monotone import FORWARD, MUST, GenKill
from passes.ir.expressions import Var
from passes.ir.instructions import Assign, Instr

Copy = tuple[Var, Var]


def as_copy(instr: Instr) -> Copy | None:
    """(x, y) for `x := y`."""
    if isinstance(instr, Assign) and isinstance(source := instr.operands[0], Var):
        return instr.dest, source
    return None


class AvailableCopies(GenKill[Copy]):
    direction, join = FORWARD, MUST

    def universe(self) -> Iterable[Copy]:
        copies = map(as_copy, self.function.instructions())
        return [copy for copy in copies if copy and copy[0] is not copy[1]]

    def gen(self, instr: Instr) -> int:
        copy = as_copy(instr)
        return self.bits([copy]) if copy else 0

    def kill(self, instr: Instr) -> int:
        return self._mentioning.get(instr.dest, 0)

    def source(self, var: Var, available: int) -> Var:
        """The variable at the start of the chain of available copies that ends in `var`."""
        while into := available & self._into.get(var, 0):
            var = self.lattice.universe[into.bit_length() - 1][1]
        return var

    def _masks(self, *sides: int) -> dict[Var | None, int]:
        masks: dict[Var | None, int] = {}
        for position, copy in enumerate(self.lattice.universe):
            for side in sides:
                masks[copy[side]] = masks.get(copy[side], 0) | 1 << position
        return masks

    @cached_property
    def _into(self) -> dict[Var | None, int]:
        return self._masks(0)

    @cached_property
    def _mentioning(self) -> dict[Var | None, int]:
        return self._masks(0, 1)
