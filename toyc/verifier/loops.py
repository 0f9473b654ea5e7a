"""What the search wants to know of one loop."""

from __future__ import annotations

from functools import cached_property

import z3

from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import HIDDEN, ZERO, Expr, Op, Var, negation, operations, postorder
from passes.ir.instructions import Assert, Branch
from passes.ir.operators import LOAD, OPPOSITE
from passes.ir.types import CELL, FLOAT, INT
from toyc.kernel.safety.conditions import VerificationConditions
from toyc.kernel.safety.inlined_graph import Segment
from toyc.verifier.checks import is_an_invariant

MAX_PHASES, MAX_OPERATIONS = 4, 30


class LoopAt:
    def __init__(self, conditions: VerificationConditions, head: Segment) -> None:
        self.conditions, self.head, self._loop = conditions, head, conditions.loops[head]
        function = conditions.graph.function(head)
        facts, block = AnalysisManager(function), function.blocks[head.block]
        own = facts.flow.loops.get(head.block)
        inside = [instr for name in (own.blocks if own else ()) for instr in function.blocks[name]]
        self.instructions = list(dict.fromkeys([*block, *inside, *function.instructions()]))
        self._tests = [e for i in inside if isinstance(i, Branch) for e in i.operands]
        self.line = next(
            (i.origin.line for i in (block.terminator, *block, *inside) if i.origin.line), 0
        )
        #: The invariants that the user has written for it.
        self.stated = [instr for instr in block.body if is_an_invariant(instr)]
        live = facts.get(LiveVariables).lattice.elements(
            facts.solve(LiveVariables).entry[head.block]
        )
        self._live = dict.fromkeys(live)

    @cached_property
    def variables(self) -> list[Var]:
        """The live ones; and those that the loop leaves alone, which may tell where one began."""
        slots = self.conditions.visible(self.head)
        known = [
            var
            for var, slot in slots.items()
            if slot in self._loop.state.values and not var.type.fields
        ]
        known = [
            v for v in known if v in self._live or not (self.is_changed(v) or self._is_a_number(v))
        ]
        return sorted(known, key=lambda var: var not in self._live)

    def _is_a_number(self, var: Var) -> bool:
        value = self._loop.state.values[self.conditions.visible(self.head)[var]]
        return var.type is not INT or HIDDEN in var.name or z3.is_int_value(value)

    @cached_property
    def integers(self) -> list[Expr]:
        """With the variables that live in cells."""
        cells = [Op(LOAD, var, ZERO, type=INT) for var in self.variables if var.is_cell]
        return [*(var for var in self.variables if var.type is INT), *cells]

    @cached_property
    def asserted(self) -> list[Expr]:
        asserts = (i for i in self.instructions if isinstance(i, Assert) and i.word != "assume")
        return [i.operands[0] for i in asserts if self.can_say(i.operands[0])]

    @cached_property
    def phases(self) -> list[Expr]:
        """Both outcomes of the comparisons that the loop branches on."""
        tests = {n: None for e in self._tests for n in operations(e) if n.operator in OPPOSITE}
        own = [test for test in tests if self.can_say(test) and self.is_changed(test)]
        return [case for test in own[:MAX_PHASES] for case in (test, negation(test))]

    def can_say(self, expr: Expr) -> bool:
        if expr.allocates or expr.size > MAX_OPERATIONS:
            return False
        is_exact = all(node.type not in (FLOAT, CELL) for node in postorder(expr))
        return is_exact and set(self.variables).issuperset(expr.variables)

    @cached_property
    def _changed(self) -> set[Var]:
        slots, now = self.conditions.visible(self.head), self._loop.state.values
        before = [state.values for state in self._loop.entering]
        is_new = {
            slot for slot in now if all(now[slot] is not values.get(slot) for values in before)
        }
        return {var for var, slot in slots.items() if slot in is_new}

    def is_changed(self, expr: Expr) -> bool:
        return expr.loads or not self._changed.isdisjoint(expr.variables)
