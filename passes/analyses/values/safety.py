"""Which instructions cannot trap, although their text alone does not show it.

A division is safe if its divisor's interval excludes 0. An access is safe if the index lies within
the smallest object that the reference may name, and a load also finds no cell of the other kind.
Where traps are undefined, none needs to be kept, so all count as safe.
"""

from __future__ import annotations

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.interprocedural.effects import STORES
from passes.analyses.memory.aliasing import knows_sites, reachable_by, sites
from passes.analyses.memory.pointers import OUTSIDE, Pointers
from passes.analyses.values.interval_arithmetic import interval_text
from passes.analyses.values.intervals import Intervals, bounds
from passes.ir.expressions import Expr, Op, operations
from passes.ir.instructions import Assign, Call, Instr, Store
from passes.ir.operators import LOAD
from passes.ir.types import CELL, REF


class Safety:
    def __init__(self, facts: AnalysisManager) -> None:
        self._facts = facts
        self._before = facts.solve(Intervals).at
        self._stores = [instr for instr in self._before if isinstance(instr, Store)]
        self._calls = [i for i in self._before if isinstance(i, Call) and facts.effects(i) & STORES]

    def risk(self, instr: Instr) -> str:
        """Why an assignment or a store may trap; "" if it cannot."""
        if not isinstance(instr, Assign | Store):
            return "it has an effect"
        if self._facts.function.dialect.traps_are_undefined:
            return ""
        if isinstance(instr, Store) and not self._in_range(instr.pointer, instr.index, instr):
            return f"{instr.pointer}[{instr.index}] may be out of range"
        nodes = [node for operand in instr.operands for node in operations(operand)]
        return next(filter(None, (self.risk_of(node, instr) for node in nodes)), "")

    def risk_of(self, node: Op, at: Instr) -> str:
        """The same for the root of one expression."""
        state = self._before[at]
        if (
            state is None
            or not node.traps_itself
            or self._facts.function.dialect.traps_are_undefined
        ):
            return ""
        if node.operator is LOAD:
            if not self._in_range(node.args[0], node.args[1], at):
                return f"{node} may be out of range"
            return f"{node} may be of the other kind" if self._may_be_misread(node, at) else ""
        known = bounds(node.args[-1], state)
        if node.operator.safe_for(*known):
            return ""
        return f"{node.args[-1]} is in {interval_text(known)}, so there may be {node.operator.trap}"

    def _in_range(self, pointer: Expr, index: Expr, at: Instr) -> bool:
        if (state := self._before[at]) is None:
            return True
        low, high = bounds(index, state)
        return pointer.type is REF and low >= 0 and high < bounds(pointer, state)[0]

    def _may_be_misread(self, load: Op, at: Instr) -> bool:
        blocks = sites(self._facts, load.args[0], at)
        if load.type is CELL:
            return False
        facts = self._facts
        if facts.get(Pointers).has_outside and (OUTSIDE in blocks or not knows_sites(facts)):
            return True
        if any(not blocks.isdisjoint(reachable_by(facts, call)) for call in self._calls):
            return True
        return any(
            store.value.type is not load.type
            and not blocks.isdisjoint(sites(self._facts, store.pointer, store))
            for store in self._stores
        )
