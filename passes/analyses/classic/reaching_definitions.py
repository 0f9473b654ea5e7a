"""Reaching definitions. (x,l) reaches a point if some path leads there from the assignment to x at
l without assigning x again. (x,?) stands for the value that x has at the start."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from passes.analyses.framework.monotone import FORWARD, MAY, GenKill
from passes.analyses.memory.cells import may_write
from passes.ir.expressions import Var
from passes.ir.instructions import Instr


class Definition(NamedTuple):
    var: Var
    instr: Instr | None

    @property
    def label(self) -> str:
        return self.instr.label if self.instr else "?"

    def __str__(self) -> str:
        return f"({self.var},{self.label})"


class ReachingDefinitions(GenKill[Definition]):
    """Reaching definitions: the assignments whose value a variable may still hold."""

    name, direction, join, names_cells = "rd", FORWARD, MAY, True

    def universe(self) -> Iterable[Definition]:
        yield from (Definition(var, None) for var in self.function.variables())
        for instr in self.function.instructions():
            yield from (Definition(var, instr) for var in may_write(instr))

    def boundary(self) -> int:
        return self.bits(d for d in self.lattice.universe if d.instr is None)

    def gen(self, instr: Instr) -> int:
        return self.bits(Definition(var, instr) for var in may_write(instr))

    def kill(self, instr: Instr) -> int:
        return self.definitions_of[instr.dest] if instr.dest else 0

    @cached_property
    def definitions_of(self) -> dict[Var, int]:
        masks: dict[Var, int] = {}
        for definition in self.lattice.universe:
            masks[definition.var] = masks.get(definition.var, 0) | self.bits([definition])
        return masks
