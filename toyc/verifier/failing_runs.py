"""Looking for a run that fails a check: seeded inputs first, and then bounded model checking.

An input counts only once the interpreter has run it.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import chain, cycle, islice
from typing import Any, NamedTuple

import z3

from passes.ir.expressions import Op
from passes.ir.instructions import Instr
from passes.ir.types import BOOL, INT, MAX_INT, REF, wrap
from toyc.checker.seeded_inputs import InputSource
from toyc.execution import stream
from toyc.execution.arguments import Inputs, fitted
from toyc.execution.interpreter import Frame, Interpreter
from toyc.execution.outcome import Stop
from toyc.execution.overflow import overflows
from toyc.kernel.safety.conditions import Subject, VerificationConditions
from toyc.kernel.safety.inlined_graph import Segment
from toyc.kernel.safety.invariant_checker import new_solver
from toyc.kernel.safety.semantics import VALUES, Check
from toyc.languages.program import Program
from toyc.support.limits import BRIEF_LIMITS
from toyc.verifier.budget import Budget
from toyc.verifier.checks import without_invariants

#: In instructions: for each seeded run, for all of them, and for a run that is likely to fail.
FUEL, ALL_FUEL, LONG_FUEL = 1000, 8000, 400_000
RUNS, LONGEST_ARRAY = 60, 1000
#: In z3's steps, and in copies of a node.
WORK, MAX_COPIES = 1_500_000, 3000
_NO_FAULT = (
    Stop.ASSUMPTION,
    Stop.UNASSIGNED,
    Stop.SIZE,
    Stop.EMPTY_RANGE,
    Stop.LEAK,
    Stop.NO_RESULT,
)


class Failure(NamedTuple):
    inputs: Inputs
    message: str
    has_wrapped: bool


class _Overflow(Exception):
    pass


class Runner(Interpreter):
    """Notes the checks that a run comes to, and the one that it fails."""

    def __init__(self, program: Program, unbounded: bool) -> None:
        self.program, self._unbounded = program, unbounded
        super().__init__(without_invariants(program.runnable().module), BRIEF_LIMITS)
        self.reached: set[Check] = set()
        self.failures: dict[Check, Failure] = {}

    def try_on(self, inputs: Inputs, fuel: int) -> int:
        """Gives the work that it took."""
        self.start(BRIEF_LIMITS._replace(fuel=fuel, output=fuel, heap=10**8))
        self._has_wrapped = False
        self._at: Check | None = None
        with suppress(_Overflow):
            outcome = self.run(inputs := fitted(inputs, self.program))
            if outcome.status == "trap" and outcome.stop not in _NO_FAULT and self._at:
                numbers = stream.stream_in(inputs)[: self.reads]
                own = {name: value for name, value in inputs.items() if not stream.is_place(name)}
                failure = Failure(
                    own | stream.as_inputs(numbers), outcome.message, self._has_wrapped
                )
                if (
                    self._at not in self.failures
                    or self.failures[self._at].has_wrapped > failure.has_wrapped
                ):
                    self.failures[self._at] = failure
        return self.instructions

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        self._instr = instr
        return super().begin(instr, frame)

    def apply(self, node: Op, args: list[Any]) -> Any:
        if node.traps_itself:
            self._at = Check(self._instr, node)
            self.reached.add(self._at)
        result = super().apply(node, args)
        if overflows(node, args):
            self._has_wrapped = True
            if self._unbounded:
                raise _Overflow
        return result

    def perform(self, instr: Instr, operands: list[Any], frame: Frame) -> None:
        self._at = Check(instr)
        self.reached.add(self._at)
        super().perform(instr, operands, frame)

    def try_seeded_inputs(self, fuel: int = FUEL, all_fuel: int = ALL_FUEL) -> None:
        module = self.module
        source = InputSource([*module.main.params, *stream.places_for(module)], [module])
        drawn = (draw() for draw in cycle([source.small, source.small, source.unusual]))
        for inputs in (
            islice(chain(source.systematic(RUNS // 3), drawn), RUNS) if source.params else [{}]
        ):
            if (all_fuel := all_fuel - self.try_on(inputs, fuel)) < 0:
                return


class _TooLarge(Exception):
    pass


class _Unrolled(VerificationConditions):
    """The runs that go round each loop at most so often. An open function does as in a run."""

    def __init__(self, subject: Subject, trips: int) -> None:
        self._trips, self._copies = trips, 0
        module = subject.module.copy()
        for function in module:
            function.open_name = ""
        super().__init__(subject._replace(module=module), z3.Context())

    def through_the_loop(self, nodes: Collection[Segment]) -> None:
        heads = [node for node in nodes if node in self.arrivals]
        for _ in range(self._trips + 1):
            self._copies += len(nodes)
            if self._copies > MAX_COPIES:
                raise _TooLarge
            self.walk(nodes, heads)
        for head in heads:
            self.arrivals.pop(head, None)


def search_within(
    runner: Runner, subject: Subject, checks: Sequence[Check], trips: int, budget: Budget
) -> None:
    """Small inputs are asked for first."""
    try:
        runs = _Unrolled(subject, trips)
    except _TooLarge:
        return
    numbers = [value for var, value in runs.inputs.items() if var.type is INT]
    numbers += [value for _, value in runs.semantics.reads]
    sizes = [runs.semantics.size(value) for var, value in runs.inputs.items() if var.type is REF]
    for check in (check for check in checks if check in runs.semantics.checks):
        failing = z3.Or([z3.And(at, z3.Not(ok)) for at, ok in runs.semantics.checks[check]])
        for largest in MAX_INT, 10**6, 100:
            solver = new_solver(runs.semantics.context, WORK)
            solver.add(failing, *[z3.And(x >= -largest - 1, x <= largest) for x in numbers])
            solver.add(*[size <= min(largest, LONGEST_ARRAY) for size in sizes])
            if budget.check(solver) != z3.sat:
                break
            earlier = runner.failures.pop(check, None)
            runner.try_on(_inputs(runs, solver.model(), runner), LONG_FUEL // 10)
            if earlier:
                runner.failures.setdefault(check, earlier)


def _inputs(runs: VerificationConditions, model: z3.ModelRef, runner: Runner) -> Inputs:
    def number(term: Any) -> int:
        value = model.eval(term, True)
        return wrap(int(value.as_long())) if z3.is_int_value(value) else int(z3.is_true(value))

    inputs = InputSource(runner.module.main.params, [runner.module]).small()
    for var, value in (pair for pair in runs.inputs.items() if pair[0].name in inputs):
        if var.type in (INT, BOOL):
            inputs[var.name] = number(value) if var.type is INT else bool(number(value))
        elif var.type is REF and var not in runner.module.main.arrays and not number(value):
            inputs[var.name] = 0
        elif var.type is REF:
            cells, size = runs.first_heap[VALUES][value], number(runs.semantics.size(value))
            inputs[var.name] = tuple(number(cells[index]) for index in range(size))
    return inputs | stream.as_inputs(
        number(value) for at, value in runs.semantics.reads if number(at)
    )
