"""Running a program as `toyc verify` reads it: `toyc run --as-verified`.

A run stops at an annotation that is not true, and a cell of C that was never set takes the next
number of the input when it is first read. To look back at a snapshot, the run keeps what each store
has overwritten.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Generator, Iterator
from typing import Any

from passes.ir.annotations import (
    ASSERTION,
    INVARIANT,
    POSTCONDITION,
    PRECONDITION,
    VARIANT,
    Annotation,
    Snapshot,
)
from passes.ir.c_operators import DECLARED, MALLOC
from passes.ir.expressions import Op
from passes.ir.functions import Function, Module
from passes.ir.instructions import Call, Free, Instr, Store, operations_in
from passes.ir.types import IntegerType
from toyc.execution.arguments import Arguments, bind
from toyc.execution.engines import run
from toyc.execution.interpreter import Frame, Interpreter, Stopped, Storage
from toyc.execution.outcome import Outcome, Stop
from toyc.languages.program import Program
from toyc.support.limits import INTERPRETER_FUEL, Limits
from toyc.verifier.formula_values import Evaluation, Undecided, View

_STOPS = {ASSERTION: Stop.ASSERTION, PRECONDITION: Stop.PRECONDITION}
_STOPS |= {POSTCONDITION: Stop.POSTCONDITION, VARIANT: Stop.VARIANT}
_NEVER_SET = object()


def first_call(program: Program) -> Instr | None:
    """Where `main` is there only to call the function that the program starts at."""
    module, entry = program.runnable().module, program.outline.entry
    if entry == "main" or entry not in module.functions or "main" not in module.functions:
        return None
    calls = (instr for instr in module.main.instructions() if isinstance(instr, Call))
    return next((call for call in calls if call.callee == entry), None)


def has_claims(module: Module) -> bool:
    return any(isinstance(i, Annotation) for i in module.instructions())


def run_as_verified(
    program: Program, args: Arguments | None, engine: str, limits: Limits
) -> Outcome:
    instrs = program.module.instructions()
    nodes = operations_in(instrs)
    if not has_claims(program.module):
        outcome = run(program, args, engine=engine, limits=limits)
        has_unset_cells = any(node.operator in (DECLARED, MALLOC) for node in nodes)
        if not (has_unset_cells and outcome.stop is Stop.UNWRITTEN):
            return outcome
    inputs = bind(program, args)
    fuel = min(limits.fuel, INTERPRETER_FUEL)
    interpreter = AnnotatedInterpreter(program, limits._replace(fuel=fuel))
    try:
        return interpreter.run(inputs)
    except Undecided:
        text = (
            "a run cannot tell whether this holds; give each quantifier bounds, as in `0 <= k < n`"
        )
        raise program.source.error(text, *interpreter.origin[1:]) from None


class AnnotatedInterpreter(Interpreter):
    def __init__(self, program: Program, limits: Limits) -> None:
        module = program.runnable().module
        self._first_call = first_call(program)
        self._looks_back = any(isinstance(i, Snapshot) for i in module.instructions())
        super().__init__(module, limits)

    def start(self, limits: Limits) -> None:
        super().start(limits)
        #: For each open call: its instruction and its function.
        self.calls: list[tuple[Instr | None, Function]] = []
        self._latest: Instr | None = None
        #: For each cell, when it was stored to and what it held before. Moments count instructions.
        self._history: dict[tuple[Storage, int], list[tuple[int, Any]]] = {}
        self._made_at: dict[Storage, int] = {}
        self._freed_at: dict[Storage, int] = {}
        self.has_wrapped = False

    def call(self, function: Function, arguments: list[Any]) -> Generator[Any, Any, Any]:
        self.calls.append((self._latest, function))
        result = yield from super().call(function, arguments)
        self.calls.pop()
        return result

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        self._latest = instr
        if not isinstance(instr, Annotation | Snapshot):
            return super().begin(instr, frame)
        self.origin = instr.origin
        self.charge(1, 0)
        return []

    def perform(self, instr: Instr, operands: list[Any], frame: Frame) -> None:
        if isinstance(instr, Annotation):
            self.claim(instr, frame)
        elif isinstance(instr, Snapshot):
            frame[instr.name] = View(frame.copy(), self.instructions)  # type: ignore[index]
        elif isinstance(instr, Store) and self._looks_back:
            storage, index = self.locate(*operands[:2])
            old = storage.cells.get(index, _NEVER_SET if self._is_unset(storage, index) else 0)
            self._history.setdefault((storage, index), []).append((self.instructions, old))
        super().perform(instr, operands, frame)
        if isinstance(instr, Free) and operands[0]:
            self._freed_at[operands[0].storage] = self.instructions

    def truth_of(self, claim: Annotation, frame: Frame) -> bool | None:
        evaluation = Evaluation(frame, self, wraps=not claim.is_exact)
        truth: bool | None = evaluation.value(claim.formula, View(frame))
        self.has_wrapped |= evaluation.has_wrapped
        return truth

    def claim(self, claim: Annotation, frame: Frame) -> None:
        if claim.kind == INVARIANT or (truth := self.truth_of(claim, frame)):
            return
        call, function = self.calls[-1]
        if claim.kind == PRECONDITION:
            if call is None or call is self._first_call:
                raise Stopped(Stop.ASSUMPTION)
            self.origin = call.origin
        elif function.open_name:
            raise Stopped(Stop.ASSUMPTION)
        raise Stopped(Stop.NO_VALUE if truth is None else _STOPS[claim.kind])

    def allocate(self, node: Op, size: int) -> Any:
        address = super().allocate(node, size)
        self._made_at[getattr(address, "storage", address)] = self.instructions
        return address

    def _is_unset(self, storage: Storage, index: int) -> bool:
        is_c = self.module.dialect.name == "c"
        return is_c and not storage.has_zeros and index not in storage.cells

    def _fill(self, load: Op, storage: Storage, index: int) -> None:
        """No number could stand for a pointer, so that is null."""
        if self._is_unset(storage, index):
            type = load.args[0].type.c_target
            is_an_integer = isinstance(type, IntegerType)
            storage.cells[index] = self.read(type.low, type.high) if is_an_integer else 0  # type: ignore[union-attr]

    def load(self, node: Op, storage: Storage, index: int) -> Any:
        self._fill(node, storage, index)
        return super().load(node, storage, index)

    # The heap, as a formula sees it

    def is_alive(self, storage: Storage, moment: int | None) -> bool:
        if moment is None:
            return not storage.is_freed
        return self._made_at.get(storage, 0) <= moment < self._freed_at.get(storage, moment + 1)

    def cell(self, load: Op, storage: Storage, index: int, moment: int | None) -> Any:
        old = None if moment is None else self._overwritten(storage, index, moment)
        if old is _NEVER_SET:
            raise Undecided
        self._fill(load, storage, index)
        return storage.cells.get(index, 0) if old is None else old

    def _overwritten(self, storage: Storage, index: int, moment: int) -> Any:
        """What the cell held at that moment. None if nothing has been stored since."""
        stores = self._history.get((storage, index), [])
        later = bisect_left(stores, moment + 1, key=lambda store: store[0])
        return stores[later][1] if later < len(stores) else None

    def changed_since(self, moment: int) -> Iterator[tuple[Storage, int]]:
        self.charge(len(self._history), 0)
        for storage, index in self._history:
            old = self._overwritten(storage, index, moment)
            is_old = self._made_at.get(storage, 0) <= moment and not storage.is_freed
            if is_old and old is not None and old != storage.cells[index]:
                yield storage, index
