"""A run, recorded step by step: the values, and the locations that each step reads and writes.

The interpreter does the running, and this only watches it. A fact such as "x is live here" speaks
of the future of a run, and "a+b is available" of its past, so the whole run is kept.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from passes.analyses.book.label_flow import LabelFlow
from passes.ir import operators as op
from passes.ir.expressions import Const, Expr, Op, Var, is_field, postorder
from passes.ir.functions import Function, Module
from passes.ir.instructions import Assign, Call, Exit, Instr, Return, Store
from toyc.execution.interpreter import Frame, Interpreter, Pointer, Storage
from toyc.execution.outcome import Outcome
from toyc.execution.overflow import overflows
from toyc.support.limits import Limits

#: A variable of one call, a global, or a cell of an object.
Location = tuple[object, object]


@dataclass(eq=False)
class Activation:
    """One call of a function."""

    function: Function
    #: The step that made the call.
    call: RunStep | None
    #: The number of steps before it, and after its last if it came to its end.
    start: int
    end: int | None = None


@dataclass(eq=False)
class RunStep:
    instr: Instr
    activation: Activation
    #: Of the variables, just before the step.
    values: Frame
    reads: set[Location] = field(default_factory=set)
    writes: set[Location] = field(default_factory=set)
    #: The expressions that it evaluated, each with the cells that it loaded.
    evaluated: dict[Expr, set[Location]] = field(default_factory=dict)
    #: For a store: the object, the index, the old value and the new one.
    store: tuple[Storage, int, Any, Any] | None = None

    @property
    def label(self) -> str:
        return self.instr.label


class Visit(NamedTuple):
    """A run is at the entry or the exit of a label, after `now` steps."""

    side: str
    step: RunStep
    now: int
    values: Frame


class _Overflow(Exception):
    pass


class Recorder(Interpreter):
    """If it `shares_globals`, a global is one location, although the IR copies it at each call."""

    def __init__(
        self, module: Module, limits: Limits, shares_globals: bool = False, unbounded: bool = False
    ) -> None:
        super().__init__(module, limits)
        self._unbounded, self.shares_globals = unbounded, shares_globals
        self._zeros = {
            f: dict.fromkeys(f.variables() if module.dialect.zero_initialised else (), 0)
            for f in module
        }
        self._globals = {
            f: {var: name for name, var in f.interface.globals.items()}
            for f in module
            if f.interface and shares_globals
        }
        parts = [part for function in module for part in LabelFlow(function).parts.values()]
        self._firsts, self._lasts = {p[0] for p in parts}, {p[-1] for p in parts}

    def record(self, inputs: Mapping[str, Any]) -> Outcome | None:
        """None if a number wrapped, although integers are to be unbounded. The run ends there."""
        self.steps: list[RunStep] = []
        self.visits: list[Visit] = []
        self.makers: dict[Storage, Activation] = {}
        #: The step that each open call is making.
        self._open: list[RunStep] = []
        self._activation: Activation | None = None
        self._results: dict[Expr, int] = {}
        self.start(self.limits)
        try:
            return self.run(inputs)
        except _Overflow:
            return None

    def location(self, activation: Activation, var: Var) -> Location:
        name = self._globals.get(activation.function, {}).get(var)
        return (None, name) if name else (activation, var)

    def replayed(self) -> Iterator[Visit]:
        """Each visit, while the objects hold what they held then."""
        stores = [(now, step.store) for now, step in enumerate(self.steps) if step.store]
        for _, (storage, index, old, _) in reversed(stores):
            storage.cells[index] = old
        stores.reverse()
        for visit in self.visits:
            while stores and stores[-1][0] < visit.now:
                storage, index, _, new = stores.pop()[1]
                storage.cells[index] = new
            yield visit

    def call(self, function: Function, arguments: list[Any]) -> Generator[Any, Any, Any]:
        caller, call = self._activation, self._open[-1] if self._open else None
        self._activation = activation = Activation(function, call, len(self.steps))
        if call:
            own = function.params[: self._own(function)[0]]
            call.writes |= {(activation, param) for param in own}
        result = yield from super().call(function, arguments)
        activation.end, self._activation = len(self.steps), caller
        return result

    def _own(self, function: Function) -> tuple[int | None, int | None]:
        """How many of its parameters and of its results are not globals."""
        interface = function.interface if self.shares_globals else None
        return (interface.own_params, interface.own_results) if interface else (None, None)

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        step = self._new_step(instr, frame)
        if instr in self._firsts:
            self.visits.append(Visit("entry", step, len(self.steps) - 1, step.values))
        self._open.append(step)
        function, operands = step.activation.function, instr.operands
        if isinstance(instr, Call):
            params, results = self._own(self.module.functions[instr.callee])
            operands = operands[:params]
            if instr.dest and results is not None:
                self._results[instr.dest] = results
        elif isinstance(instr, Return):
            operands = operands[: self._own(function)[1]]
        self._operands = {node for operand in operands for node in postorder(operand)}
        if isinstance(instr, Exit):
            step.reads |= {self.location(step.activation, var) for var in instr.reads}
        return super().begin(instr, frame)

    def _new_step(self, instr: Instr, frame: Frame) -> RunStep:
        assert self._activation
        values = self._zeros[self._activation.function] | frame
        self.steps.append(RunStep(instr, self._activation, values))
        return self.steps[-1]

    def value(self, root: Expr, frame: Frame) -> Any:
        if isinstance(root, Var):
            self._read(root)
        return super().value(root, frame)

    def _read(self, var: Var) -> None:
        step = self.steps[-1]
        if var in self._operands:
            step.reads.add(self.location(step.activation, var))

    def apply(self, node: Op, args: list[Any]) -> Any:
        result, step = super().apply(node, args), self.steps[-1]
        if self._unbounded and overflows(node, args):
            raise _Overflow
        for arg in node.args:
            if isinstance(arg, Var):
                self._read(arg)
        loaded = {cell for arg in node.args for cell in step.evaluated.get(arg, ())}
        if node.operator is op.LOAD:
            loaded.add(self.locate(*args))
        elif node.site:
            self.makers[result.storage if isinstance(result, Pointer) else result] = step.activation
        step.evaluated[node] = loaded
        step.reads |= loaded
        return result

    def perform(self, instr: Instr, operands: list[Any], frame: Frame) -> None:
        step = self._open.pop()
        if isinstance(instr, Call):  # Its result is written after all the steps of the callee.
            step = self._new_step(instr, frame)
        if isinstance(instr, Store):
            storage, index = cell = self.locate(*operands[:2])
            step.writes.add(cell)
            step.store = storage, index, storage.cells.get(index, 0), operands[2]
        super().perform(instr, operands, frame)
        if instr.dest and not self._copies_a_global_back(instr):
            step.writes.add(self.location(step.activation, instr.dest))
        if instr in self._lasts:
            values = self._zeros[step.activation.function] | frame
            self.visits.append(Visit("exit", step, len(self.steps), values))

    def _copies_a_global_back(self, instr: Instr) -> bool:
        if not (isinstance(instr, Assign) and instr.reads and instr.reads[0] in self._results):
            return False
        value = instr.value
        position = (
            value.args[1].value if is_field(value) and isinstance(value.args[1], Const) else 0
        )
        return bool(position >= self._results[instr.reads[0]])
