"""Possibly uninitialised variables: some path from the start leads here without assigning them."""

from __future__ import annotations

from collections.abc import Iterable

from passes.analyses.framework.monotone import FORWARD, MAY, GenKill
from passes.ir.expressions import Var
from passes.ir.instructions import Instr, Undefine


class Uninitialised(GenKill[Var]):
    """The variables that may not have been assigned yet."""

    name, direction, join, names_cells = "uninitialised", FORWARD, MAY, True

    def universe(self) -> Iterable[Var]:
        return self.function.variables()

    def boundary(self) -> int:
        """What is an input only because it is read too early is just what is asked for."""
        given = self.function.params
        if self.facts.conventions.inputs_are_implied and self.function.name == "main":
            given = tuple(var for var in given if var.type.is_address)
        return self.lattice.everything & ~self.bits(given)

    def gen(self, instr: Instr) -> int:
        # The label `?` marks where a variable of a procedure comes into being.
        return self.bits(instr.writes if isinstance(instr, Undefine) or instr.label == "?" else ())

    def kill(self, instr: Instr) -> int:
        return self.lattice.bit(instr.dest)
