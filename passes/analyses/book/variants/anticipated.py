"""Anticipated expressions: very busy ones that code motion may evaluate early."""

from __future__ import annotations

from functools import cached_property

from passes.analyses.book.very_busy_expressions import VeryBusyExpressions
from passes.analyses.calls.effects import OBSERVABLE
from passes.ir.instructions import Instr


class Anticipated(VeryBusyExpressions):
    """Very busy, and evaluating it here instead cannot be seen.

    What can trap is not busy across a print, a call with effects, or a loop, which may not end.
    Nothing is busy merely because a loop has no exit.
    """

    @cached_property
    def trapping(self) -> int:
        return self.bits(expr for expr in self.lattice.universe if expr.can_trap)

    def kill(self, instr: Instr) -> int:
        observable = self.trapping and self.facts.effects(instr) & OBSERVABLE
        return self.changed_by(instr) | (self.trapping if observable else 0)

    def on_edge(self, source: str, target: str, fact: int) -> int:
        flow = self.facts.flow
        if not flow.retreats(source, target):
            return fact
        return fact & ~self.trapping if target in flow.can_end else 0
