"""Reaching definitions. (x,l) reaches a point if some path leads there from the assignment to x at
l without assigning x again. (x,?) stands for the value that x has at the start."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from passes.analyses.framework.monotone import FORWARD, MAY, GenKill
from passes.ir.expressions import Var
from passes.ir.instructions import Instr


class Definition(NamedTuple):
    var: Var
    instr: Instr | None

    @property
    def label(self) -> str:
        return self.instr.label if self.instr and self.instr.label else "?"

    def __str__(self) -> str:
        return f"({self.var},{self.label})"


class ReachingDefinitions(GenKill[Definition]):
    """Reaching definitions: the assignments whose value a variable may still hold."""

    name, direction, join, names_cells = "rd", FORWARD, MAY, True

    def universe(self) -> Iterable[Definition]:
        if self.facts.conventions.defined != "none":
            yield from (Definition(var, None) for var in self.function.variables())
        for instr in self.function.instructions():
            yield from (Definition(var, instr) for var in instr.may_write)

    def boundary(self) -> int:
        has_all = self.facts.conventions.defined == "all"
        defined = self.function.variables() if has_all else self.function.params
        return self.bits(Definition(var, None) for var in defined)

    def variables_of(self, element: Definition) -> Sequence[Var]:
        return (element.var,)

    def gen(self, instr: Instr) -> int:
        if instr.label == "?":  # A variable of a procedure comes into being.
            is_shown = self.facts.conventions.defined == "all"
            return self.bits(Definition(var, None) for var in instr.writes if is_shown)
        return self.bits(Definition(var, instr) for var in instr.may_write)

    def kill(self, instr: Instr) -> int:
        return self.definitions_of.get(instr.dest, 0) if instr.dest else 0

    @cached_property
    def definitions_of(self) -> dict[Var, int]:
        masks: dict[Var, int] = {}
        for definition in self.lattice.universe:
            masks[definition.var] = masks.get(definition.var, 0) | self.bits([definition])
        return masks
