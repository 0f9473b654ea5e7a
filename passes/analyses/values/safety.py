"""Which instructions cannot trap, although their text alone does not show it.

A division is safe if its divisor's interval excludes 0. An access is safe if the index lies within
the smallest object that the reference may name, and a load also finds no cell of the other kind.
Where traps are undefined, none needs to be kept, so all count as safe.
"""

from __future__ import annotations

from passes.analyses.calls.effects import STORES
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.aliasing import knows_sites, reachable_by, sites
from passes.analyses.memory.pointers import OUTSIDE, Pointers
from passes.analyses.values.domains.congruences import Congruence
from passes.analyses.values.domains.octagons import Octagons
from passes.analyses.values.domains.value_analysis import analysis_of
from passes.analyses.values.interval_arithmetic import interval_text
from passes.analyses.values.intervals import IntervalDomain, Intervals, bounds
from passes.ir.expressions import FALSE, ZERO, Const, Expr, Op, operations
from passes.ir.instructions import Assert, Assign, Call, Instr, Store
from passes.ir.operators import DIV, GE, LOAD, LT, MOD, NE
from passes.ir.types import CELL, REF

OCTAGONAL = analysis_of(IntervalDomain, Octagons)
RELATIONAL = analysis_of(IntervalDomain, Congruence, Octagons)
#: In instructions, since octagons take cubic time.
LARGEST_RELATIONAL = 150


class Safety:
    def __init__(self, facts: AnalysisManager) -> None:
        self._facts = facts
        self._before = facts.solve(Intervals).at
        self._stores = [instr for instr in self._before if isinstance(instr, Store)]
        self._calls = [i for i in self._before if isinstance(i, Call) and facts.effects(i) & STORES]

    def is_shown_safe(self, instr: Instr) -> bool:
        """By octagons and congruences, where intervals leave a test, divisor or index open."""
        facts = self._facts
        if facts.function.size > LARGEST_RELATIONAL:
            return False
        conditions = list(instr.operands) if isinstance(instr, Assert) else []
        if isinstance(instr, Store):
            conditions += self._within(instr.pointer, instr.index, instr)
        for node in (
            node for e in instr.operands for node in operations(e) if self.risk_of(node, instr)
        ):
            if node.operator in (DIV, MOD):
                conditions.append(Op(NE, node.args[1], ZERO))
            elif node.operator is LOAD and not self._may_be_misread(node, instr):
                conditions += self._within(node.args[0], node.args[1], instr)
            else:
                return False
        # The proof cannot carry a congruence round a loop.
        analysis = OCTAGONAL if facts.flow.cycle_heads else RELATIONAL
        state, states = facts.solve(analysis).at[instr], facts.get(analysis).states
        return FALSE not in conditions and all(
            states.assume(state, c, False) is None for c in conditions
        )

    def _within(self, pointer: Expr, index: Expr, at: Instr) -> list[Expr]:
        if pointer.type is not REF:
            return [FALSE]
        size = max(bounds(pointer, self._before[at] or {})[0], 0)
        return [Op(GE, index, ZERO), Op(LT, index, Const(int(size)))]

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
