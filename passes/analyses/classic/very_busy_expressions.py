"""Very busy expressions. e is very busy where every path evaluates it before changing it.

`x := a` kills what contains x, and generates all sub-expressions of a.
"""

from __future__ import annotations

from functools import cached_property

from passes.analyses.calls.effects import OBSERVABLE
from passes.analyses.classic.expression_sets import ExpressionSets
from passes.analyses.framework.monotone import BACKWARD, MUST
from passes.ir.instructions import Instr


class VeryBusyExpressions(ExpressionSets):
    """Very busy expressions: computed on every path from here before they change."""

    name, direction, join = "vb", BACKWARD, MUST

    def gen(self, instr: Instr) -> int:
        return self.evaluated(instr)


class SafeToHoist(VeryBusyExpressions):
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
