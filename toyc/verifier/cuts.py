"""What the search wants to know of each place that needs an invariant: the head of a loop, and the
start and the end of a recursive function."""

from __future__ import annotations

from functools import cached_property

import z3

from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.annotations import INVARIANT, LENGTH, OFFSET, Annotation
from passes.ir.expressions import HIDDEN, ZERO, Expr, Op, Var, negation, operations, postorder
from passes.ir.instructions import Assert, Branch, Instr
from passes.ir.operators import LOAD, OPPOSITE
from passes.ir.types import CELL, FLOAT, INT
from toyc.kernel.safety.conditions import OBJECTS_LEFT, EndOfCall, Place, VerificationConditions
from toyc.kernel.safety.inlined_graph import Segment
from toyc.kernel.safety.states import SymbolicState

MAX_PHASES, MAX_OPERATIONS = 4, 30


def cuts_of(conditions: VerificationConditions) -> list[CutAt]:
    return [
        LoopAt(conditions, place) if isinstance(place, Segment) else CallAt(conditions, place)
        for place in conditions.cuts
    ]


class CutAt:
    #: Those of its function, the nearest first; and the tests that decide what happens here.
    instructions: list[Instr]
    tests: list[Expr]
    #: Those that its invariant is to speak of, and those of them that vary.
    variables: list[Var]
    changed: set[Var]
    line: int

    def __init__(self, conditions: VerificationConditions, place: Place) -> None:
        self.conditions, self.place, self.cut = conditions, place, conditions.cuts[place]
        #: The invariants that the user has written for it.
        self.stated: list[Annotation] = []

    def value(self, expr: Expr, state: SymbolicState) -> z3.ExprRef:
        return self.conditions.formulas(self.place, state).term(expr).value

    @cached_property
    def integers(self) -> list[Expr]:
        """With the variables that live in cells, and the offsets of the pointers that move."""
        own = [var for var in self.variables if var.type is INT]
        cells = [var for var in self.variables if var.is_cell and var.type.pointee in (INT, None)]
        moving = [
            v for v in self.variables if v.type.pointee and v in self.changed and not v.is_cell
        ]
        return [
            *own,
            *(Op(LOAD, var, ZERO, type=INT) for var in cells),
            *(Op(OFFSET, p) for p in moving),
        ]

    @cached_property
    def lengths(self) -> list[Expr]:
        arrays = (var for var in self.variables if var.type.is_address and not var.is_cell)
        return [Op(LENGTH, var) for var in arrays]

    @cached_property
    def asserted(self) -> list[Expr]:
        asserts = (i for i in self.instructions if isinstance(i, Assert) and i.word != "assume")
        return [i.operands[0] for i in asserts if self.can_say(i.operands[0])]

    @cached_property
    def phases(self) -> list[Expr]:
        """Both outcomes of the comparisons that it branches on."""
        tests = {n: None for e in self.tests for n in operations(e) if n.operator in OPPOSITE}
        own = [test for test in tests if self.can_say(test) and self.is_changed(test)]
        return [case for test in own[:MAX_PHASES] for case in (test, negation(test))]

    def can_say(self, expr: Expr) -> bool:
        if expr.allocates or expr.size > MAX_OPERATIONS:
            return False
        is_exact = all(node.type not in (FLOAT, CELL) for node in postorder(expr))
        return is_exact and set(self.variables).issuperset(expr.variables)

    def is_changed(self, expr: Expr) -> bool:
        return expr.loads or not self.changed.isdisjoint(expr.variables)


class LoopAt(CutAt):
    def __init__(self, conditions: VerificationConditions, head: Segment) -> None:
        super().__init__(conditions, head)
        function = conditions.graph.function(head)
        facts, block = AnalysisManager(function), function.blocks[head.block]
        loop = facts.flow.loops.get(head.block)
        inside = [
            instr for name in (loop.blocks if loop else ()) for instr in function.blocks[name]
        ]
        self.instructions = list(dict.fromkeys([*block, *inside, *function.instructions()]))
        self.tests = [e for i in inside if isinstance(i, Branch) for e in i.operands]
        nearest = (block.terminator, *block, *inside)
        self.line = next((instr.origin.line for instr in nearest if instr.origin.line), 0)
        self.stated = [i for i in block.body if isinstance(i, Annotation) and i.kind == INVARIANT]

        self.state = self.cut.assumptions[0].state
        now, before = self.state.values, [state.values for state in self.cut.entering]
        slots = {var: slot for var, slot in self.cut.slots.items() if slot in now}
        self.changed = {
            v for v, s in slots.items() if all(now[s] is not old.get(s) for old in before)
        }
        live_at = facts.solve(LiveVariables).entry[head.block]
        live = list(facts.get(LiveVariables).lattice.elements(live_at))
        if conditions.heap.language == "bril" and OBJECTS_LEFT in self.changed:
            live.append(OBJECTS_LEFT)
        # One that the loop leaves alone may tell where another began.
        origins = [
            var
            for var, slot in slots.items()
            if var.type is INT and var not in (*live, OBJECTS_LEFT) and HIDDEN not in var.name
            if var not in self.changed and not z3.is_int_value(now[slot])
        ]
        self.variables = [var for var in slots if var in live and not var.type.fields] + origins


class CallAt(CutAt):
    def __init__(self, conditions: VerificationConditions, end: EndOfCall) -> None:
        super().__init__(conditions, end)
        self.instructions = conditions.subject.module.functions[end.function].instructions()
        self.tests = [e for i in self.instructions if isinstance(i, Branch) for e in i.operands]
        self.line = next((instr.origin.line for instr in self.instructions if instr.origin.line), 0)
        self.variables = list(self.cut.slots)
        self.changed = set(self.variables)
