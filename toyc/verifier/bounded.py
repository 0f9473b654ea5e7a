"""Bounded model checking: asking z3 for a failing run among those that are short.

The kernel's own conditions serve, with each loop and each recursion unrolled some times in place of
being cut. A model then gives the inputs, and the interpreter tries them.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import z3

from passes.ir.expressions import Op
from passes.ir.functions import Module
from passes.ir.instructions import Call, HasInput, Read
from passes.ir.types import BOOL, INT, MAX_INT, wrap
from toyc.checker.seeded_inputs import InputSource
from toyc.execution import stream
from toyc.execution.arguments import Inputs
from toyc.kernel.safety.checks import Check
from toyc.kernel.safety.conditions import Subject, VerificationConditions
from toyc.kernel.safety.heap import FREED, MARKS, VALUES, object_and_offset
from toyc.kernel.safety.inlined_graph import Segment
from toyc.kernel.safety.invariant_checker import new_solver
from toyc.kernel.safety.semantics import Semantics
from toyc.kernel.safety.states import SymbolicState, Value
from toyc.verifier.budget import Budget
from toyc.verifier.failing_runs import LONG_FUEL, Runner

#: In z3's steps, in copies of a node, and in cells.
WORK, MAX_COPIES, LONGEST_ARRAY = 1_500_000, 3000, 1000
#: A function is copied at most so often into itself.
DEEPEST_RECURSION = 10


class _TooLarge(Exception):
    pass


class _WithItsInput(Semantics):
    """Notes what a run takes from the input stream, as `AnnotatedInterpreter` does."""

    def __init__(self, module: Module, unbounded: bool, context: z3.Context) -> None:
        super().__init__(module, unbounded, context)
        #: In their order: when a run reads, and what. And when it finds the stream at its end.
        self.reads: list[tuple[z3.ExprRef, z3.ExprRef]] = []
        self.ends: list[z3.BoolRef] = []
        if self.heap.language == "c":
            self.heap.parts.add(MARKS)

    def read(self, instr: Read, bounds: Sequence[z3.ExprRef], state: SymbolicState) -> z3.ExprRef:
        value = super().read(instr, bounds, state)
        if isinstance(instr, HasInput):
            self.ends.append(z3.And(state.reach, value == 0))
        else:
            self.reads.append((state.reach, value))
        return value

    def load(
        self, check: Check, node: Op, pointer: Value, index: z3.ExprRef, state: SymbolicState
    ) -> Value:
        value = super().load(check, node, pointer, index, state)
        if self.heap.language == "c" and node.type is INT:
            block, cell, marks = pointer[0], pointer[1] + index, state.values[MARKS]
            self.reads.append((z3.And(state.reach, z3.Not(marks[block][cell])), value))
            state.values[MARKS] = z3.Store(marks, block, z3.Store(marks[block], cell, True))
        return value


class _Unrolled(VerificationConditions):
    """The runs that go round each loop at most so often. An open function does as in a run."""

    semantics: _WithItsInput

    def __init__(self, subject: Subject, trips: int) -> None:
        self._trips, self._copies = trips, 0
        module = subject.module.copy()
        for function in module:
            function.open_name = ""
        copies = min(trips + 1, DEEPEST_RECURSION)
        super().__init__(subject._replace(module=module), z3.Context(), copies)

    def roots(self) -> list[Segment]:
        self.graph.called_opaquely.clear()
        return self.graph.roots[:1]

    def new_semantics(self, context: z3.Context) -> Semantics:
        return _WithItsInput(self.subject.module, self.subject.unbounded, context)

    def opaque_call(
        self, call: Call, arguments: Sequence[Value], depth: int, state: SymbolicState
    ) -> Value:
        state.reach = self.symbols.truth(False)
        return call.dest and self.semantics.literal(0, call.dest.type)

    def through_the_loop(self, nodes: Collection[Segment]) -> None:
        heads = [node for node in nodes if node in self.arrivals]
        for trip in range(self._trips + 1 if heads else 0):
            self._copies += len(nodes)
            if self._copies > MAX_COPIES:
                raise _TooLarge
            returning = self.walk(nodes, heads)
            if trip < self._trips:
                self.arrivals |= returning

    def can_be_given(self, largest: int) -> list[z3.BoolRef]:
        """That the inputs are such as a command line can give, and at most so large."""
        numbers, facts = [value for _, value in self.semantics.reads], []
        for param, value in zip(self.subject.module.main.params, self.arguments["main"]):
            if param.type is INT:
                numbers.append(value)
            elif param.type.is_address:
                block, offset = object_and_offset(value)
                longest = self.subject.sizes.get(param.name, min(largest, LONGEST_ARRAY))
                facts += [offset == 0, self.heap.size(block) <= longest]
                facts.append(z3.Not(self.first_heap[FREED][block]))
                if MARKS in self.heap.parts:
                    is_marked = self.symbols.truth(self.heap.language == "c")
                    marks = z3.K(self.symbols.integers, is_marked)
                    facts.append(self.first_heap[MARKS][block] == marks)
        return facts + [z3.And(x >= -largest - 1, x <= largest) for x in numbers]

    def inputs_in(self, model: z3.ModelRef) -> Inputs:
        def number(term: z3.ExprRef) -> int:
            value = model.eval(term, True)
            return wrap(int(value.as_long())) if z3.is_int_value(value) else int(z3.is_true(value))

        main = self.subject.module.main
        inputs = InputSource(main.params, []).small()
        owners = dict[int, str]()
        for param, value in zip(main.params, self.arguments["main"]):
            if param.type in (INT, BOOL):
                inputs[param.name] = number(value) if param.type is INT else bool(number(value))
            elif param.type.is_address:
                block, is_a_pointer = object_and_offset(value)[0], param not in main.arrays
                if is_a_pointer and (not number(block) or number(block) in owners):
                    inputs[param.name] = owners.get(number(block), 0)
                    continue
                owners[number(block)], cells = param.name, self.first_heap[VALUES][block]
                size = number(self.heap.size(block))
                inputs[param.name] = tuple(number(cells[index]) for index in range(size))
        inputs |= stream.as_inputs(
            number(value) for at, value in self.semantics.reads if number(at)
        )
        return inputs | ({stream.MISSING: 0} if self.semantics.ends else {})


def search_within(
    runner: Runner, subject: Subject, checks: Sequence[Check], trips: int, budget: Budget
) -> None:
    """All the checks are asked about at once, until none of those that are left can fail."""
    try:
        runs = _Unrolled(subject._replace(module=runner.module, entry="main"), trips)
    except _TooLarge:
        return
    obligations = runs.semantics.obligations
    failing = {c: z3.Or([o.failure for o in obligations[c]]) for c in checks if c in obligations}
    groups = [list(failing)]
    while groups:
        group = [check for check in groups.pop() if check not in runner.failures]
        answer, model = _a_run_to(runs, [failing[check] for check in group], budget)
        if model:
            runner.try_on(runs.inputs_in(model), LONG_FUEL // 10)
            missed = [check for check in group if z3.is_false(model.eval(failing[check], True))]
            answer = z3.unknown if len(missed) == len(group) else answer
            group = missed if answer == z3.sat else group
        if answer == z3.sat:
            groups.append(group)
        elif answer == z3.unknown and group[1:]:
            groups += [[check] for check in reversed(group)]


def _a_run_to(
    runs: _Unrolled, failures: list[z3.BoolRef], budget: Budget
) -> tuple[z3.CheckSatResult, z3.ModelRef | None]:
    """Small inputs are asked for, once there is a run at all."""
    answer, model = z3.unsat, None
    if failures:
        for largest in (MAX_INT, 100):
            solver = new_solver(runs.symbols.context, WORK)
            solver.add(z3.Or(failures), *runs.can_be_given(largest))
            outcome = budget.check(solver)
            if outcome == z3.sat:
                answer, model = outcome, solver.model()
            elif model is None:
                answer = outcome
            if outcome == z3.unsat:
                break
    return answer, model
