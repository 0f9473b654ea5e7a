"""Runs that fail a check. Wherever an input comes from, it counts only once the interpreter has run
it. A failing input is then made as small as it can be.

The `Runner` watches which instruction and which operation a run is at. So when it traps, the reason
and that place name one check.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, cycle, islice
from typing import Any, NamedTuple

import toyc.kernel.safety.checks as kinds
from passes.ir.annotations import ASSERTION, INVARIANT, PRECONDITION, Annotation
from passes.ir.expressions import Expr, Op, Var
from passes.ir.instructions import Instr
from toyc.checker.seeded_inputs import InputSource, simpler_values
from toyc.execution import stream
from toyc.execution.arguments import Inputs, fitted
from toyc.execution.interpreter import Frame
from toyc.execution.outcome import Outcome, Stop
from toyc.execution.overflow import overflows
from toyc.kernel.safety.checks import Check, checks_in, leak_in
from toyc.languages.program import Program
from toyc.support.limits import Limits
from toyc.verifier.annotated_runs import AnnotatedInterpreter
from toyc.verifier.formula_values import Undecided

#: In instructions: for each seeded run, for all of them, and for a run that is likely to fail.
FUEL, ALL_FUEL, LONG_FUEL = 1000, 8000, 400_000
RUNS, SHRINKING_FUEL, FEW_CELLS = 60, 30_000, 16
#: The interpreter keeps only the cells that are stored to, so it can afford a large heap.
LARGE_HEAP = 10**9

#: The kind of check that a run has failed, by why it has stopped.
KINDS = {
    Stop.DIVISION: kinds.DIVISION,
    Stop.SIZE: kinds.ALLOCATION,
    Stop.EMPTY_RANGE: kinds.RANGE,
    Stop.CODE_POINT: kinds.CONVERSION,
    Stop.NO_RESULT: kinds.RETURN,
    Stop.UNASSIGNED: kinds.UNASSIGNED,
    Stop.UNRELATED: kinds.POINTERS,
    Stop.ABORT: kinds.ABORT,
    Stop.LEAK: kinds.LEAK,
    **dict.fromkeys((Stop.ASSERTION, Stop.FAILURE), ASSERTION),
    **dict.fromkeys((Stop.OVERFLOW, Stop.SHIFT), kinds.OVERFLOW),
    **dict.fromkeys((Stop.OFFSET, Stop.NOT_ALLOCATED), kinds.FREE),
    **dict.fromkeys(
        (Stop.NULL, Stop.RANGE, Stop.KIND, Stop.UNWRITTEN, Stop.FREED, Stop.DEAD), kinds.ACCESS
    ),
}


class Failure(NamedTuple):
    inputs: Inputs
    message: str
    has_wrapped: bool = False
    #: The most cells that the run has used at once.
    heap: int = 0
    #: Is it too long for the interpreter?
    is_long: bool = False


class BrokenInvariant(NamedTuple):
    values: dict[Var, Any]
    #: Had it been true earlier in the run?
    was_true: bool


class Runner(AnnotatedInterpreter):
    """Notes the checks that a run comes to, and the one that it fails."""

    def __init__(self, program: Program, unbounded: bool) -> None:
        super().__init__(program, Limits())
        self.program, self.unbounded = program, unbounded
        self.checks = set(checks_in(self.module, unbounded))
        self.reached: set[object] = set()
        self.failures: dict[Check, Failure] = {}
        self.broken: dict[Annotation, BrokenInvariant] = {}
        #: The traps that no check stands for. Only a fault of ours could give one.
        self.unlisted: set[str] = set()
        #: Has a run ended that took no input at all? Then there is no other.
        self.has_seen_the_only_run = False

    def has_reached(self, check: Check) -> bool:
        is_of_a_part = isinstance(check.part, Op | Annotation)
        return ((check.instr, check.part) if is_of_a_part else check.instr) in self.reached

    def _failed(self, inputs: Inputs, fuel: int) -> tuple[Check, Failure] | None:
        self.start(Limits(fuel=fuel, heap=LARGE_HEAP))
        self._part: Expr | None = None
        self._true_so_far: set[Annotation] = set()
        self._most_cells, self._is_open = 0, False
        try:
            outcome = self.run(inputs := fitted(inputs, self.program))
        except Undecided:
            return None
        check = self._check_of(outcome)
        if self.unbounded and self.has_wrapped:
            return None
        if not (self.module.main.params or self.reads or self._is_open):
            self.has_seen_the_only_run |= bool(check) or outcome.stop in (None, Stop.ASSUMPTION)
        own = {name: value for name, value in inputs.items() if not stream.is_place(name)}
        own |= stream.as_inputs(stream.stream_in(inputs)[: self.reads])
        if stream.MISSING in inputs:
            own[stream.MISSING] = 0
        return check and (check, Failure(own, outcome.message, self.has_wrapped, self._most_cells))

    def _check_of(self, outcome: Outcome) -> Check | None:
        instr = self._latest
        if outcome.status != "trap" or outcome.stop is Stop.ASSUMPTION or not instr:
            return None
        if outcome.stop is Stop.LEAK:
            return leak_in(self.module)
        if isinstance(instr, Annotation):
            call = self.calls[-1][0]
            is_of_a_call = call and instr.kind == PRECONDITION
            return (
                Check(PRECONDITION, call, instr)
                if call and is_of_a_call
                else Check(instr.kind, instr)
            )
        if outcome.stop is Stop.UNASSIGNED:
            self._part = next(variable for variable in instr.reads if variable not in self._frame)
        assert outcome.stop
        possible = (Check(kind, instr, self._part) for kind in (KINDS[outcome.stop], kinds.FREE))
        check = next((check for check in possible if check in self.checks), None)
        is_past_the_integers = self.unbounded and outcome.stop is Stop.OVERFLOW
        if not (check or is_past_the_integers or self.calls[-1][1].open_name):
            self.unlisted.add(outcome.message)
        return check

    def try_on(self, inputs: Inputs, fuel: int) -> int:
        """Gives the work that it took. A run in which nothing wraps is the better one to show."""
        if found := self._failed(inputs, fuel):
            check, failure = found
            if check not in self.failures or self.failures[check].has_wrapped > failure.has_wrapped:
                self.failures[check] = failure
        return self.instructions + self.loops

    def try_all(self, inputs: Iterable[Inputs], fuel: int, all_fuel: int) -> None:
        for one in inputs:
            all_fuel -= self.try_on(one, fuel)
            if all_fuel < 0 or self.has_seen_the_only_run:
                return

    def _source(self) -> InputSource:
        module = self.module
        return InputSource([*module.main.params, *stream.places_for(module)], [module])

    def try_seeded_inputs(self, fuel: int = FUEL, all_fuel: int = ALL_FUEL) -> None:
        source = self._source()
        drawn = (draw() for draw in cycle([source.small, source.small, source.unusual]))
        inputs = islice(chain(source.systematic(RUNS // 3), drawn), RUNS) if source.params else [{}]
        self.try_all(inputs, fuel, all_fuel)

    def try_the_constants(self) -> None:
        """A test such as `result == 1000` often needs an input like it, and a long run."""
        self.try_all(self._source().like_the_constants(), LONG_FUEL // 10, LONG_FUEL // 4)

    # Watching a run

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        self._frame, self._part = frame, None
        self._is_open |= bool(self.calls[-1][1].open_name)
        operands = super().begin(instr, frame)
        self._part = None
        self.reached.add(instr)
        return operands

    def apply(self, node: Op, args: list[Any]) -> Any:
        if node.operator.trap and self._latest:
            self._part = node
            self.reached.add((self._latest, node))
        result = super().apply(node, args)
        self._most_cells = max(self._most_cells, self.heap)
        if overflows(node, args) and not self.program.is_c:
            self.has_wrapped = True
            if self.unbounded:
                raise Undecided
        return result

    def claim(self, claim: Annotation, frame: Frame) -> None:
        self.reached.add((self.calls[-1][0], claim))
        if claim.kind != INVARIANT:
            return super().claim(claim, frame)
        had_wrapped = self.has_wrapped
        with suppress(Undecided):
            if self.truth_of(claim, frame):
                self._true_so_far.add(claim)
            elif not (self.unbounded and self.has_wrapped):
                values = {variable: frame.get(variable, 0) for variable in claim.reads}
                self.broken.setdefault(claim, BrokenInvariant(values, claim in self._true_so_far))
        self.has_wrapped = had_wrapped  # It has no say in how the run goes on.
        return None

    # Shrinking

    def shrunk(self, check: Check) -> Failure:
        best, fuel, has_changed = self.failures[check], SHRINKING_FUEL, True
        while has_changed:
            has_changed = False
            for name in list(best.inputs):
                if not (fuel > 0):
                    continue
                for value in _simpler(best.inputs.get(name, 0)):
                    found = self._failed(best.inputs | {name: value}, fuel)
                    fuel -= self.instructions + self.loops + len(best.inputs) + 20
                    is_as_good = (
                        found and found[0] == check and found[1].has_wrapped <= best.has_wrapped
                    )
                    if found and is_as_good and found[1].inputs != best.inputs:
                        best, has_changed = found[1], True
                        break
        return best


def _simpler(value: Any) -> Iterator[Any]:
    if isinstance(value, bool | float | str):
        return
    if not isinstance(value, tuple):
        yield from simpler_values(value)
        return
    yield from (shorter for shorter in simpler_values(value) if len(shorter) < len(value))
    # Only its first cells are likely to matter.
    yield from (value[:n] + (0,) * (len(value) - n) for n in range(FEW_CELLS) if any(value[n:]))
    for position, cell in enumerate(value[:FEW_CELLS]):
        for other in simpler_values(cell)[:5]:
            yield (*value[:position], other, *value[position + 1 :])
