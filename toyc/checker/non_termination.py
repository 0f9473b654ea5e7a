"""Non-termination: a run never ends if it comes back to a state that it has been in.

In a loop, only the variables that can affect a test or a trap count, so it may go on counting. A
call is the same state again if it has the arguments of a call that is still open. A step that
changes the heap or reads a number starts the comparison afresh.
"""

from __future__ import annotations

from collections.abc import Generator
from functools import cache, partial
from typing import Any, NamedTuple

from passes.analyses.calls.effects import call_graph
from passes.ir.expressions import Var
from passes.ir.functions import Function, Module
from passes.ir.instructions import (
    Assign,
    Branch,
    Call,
    Free,
    Instr,
    Jump,
    Print,
    Read,
    Return,
    Store,
)
from passes.solvers.graph_algorithms import depth_first
from toyc.execution.arguments import Inputs
from toyc.execution.interpreter import Frame, Interpreter
from toyc.support.limits import Limits

_LIMITS = Limits(fuel=1500, heap=100_000)


class _Recurs(Exception):
    """The run has come back to a state."""


class _State(NamedTuple):
    #: A jump or a test, or the name of a function that is being entered.
    place: Instr | str
    #: How often the heap or the stream has changed before.
    changes: int
    #: Of the variables that decide where the run goes.
    values: tuple[object, ...]


class _OpenCall(NamedTuple):
    function: str
    start: _State
    #: The states that it has been in since.
    seen: list[_State]


def _deciding(module: Module, name: str) -> list[Var]:
    """The variables that can affect where a run of this function goes, also in its callees.

    They are those that a test, an effect or a possible trap reads, and all that flow into these.
    What is only printed decides nothing. Nor does the function's own result, which an endless run
    never gives.
    """
    functions = [module.functions[n] for n in depth_first(call_graph(module), [name])[0]]
    # For each variable, those from which its value may be computed.
    feeds: dict[Var, list[Var]] = {var: [] for f in functions for var in f.variables()}
    roots: list[Var] = []
    for instr in (instr for function in functions for instr in function.instructions()):
        callee = module.functions[instr.callee] if isinstance(instr, Call) else None
        if instr.dest and (not callee or callee.open_name):
            feeds[instr.dest] += instr.reads
        if callee:
            returned = [v for i in callee.instructions() if isinstance(i, Return) for v in i.reads]
            for var in instr.writes:
                feeds[var] += returned
            for param, argument in zip(callee.params, instr.operands):
                feeds[param] += argument.variables
        only_passes_values_on = isinstance(instr, Assign | Print | Call | Return)
        can_trap = any(operand.can_trap for operand in instr.operands)
        if instr.operands and (can_trap or not only_passes_values_on):
            roots += instr.reads
    return depth_first(feeds, roots)[0]


def _comparable(value: object) -> object:
    """As floats, NaN would differ from itself, and 0.0 would equal -0.0."""
    return repr(value) if isinstance(value, float) else value


class _Watched(Interpreter):
    def __init__(self, module: Module) -> None:
        super().__init__(module, _LIMITS)
        self._deciding = cache(partial(_deciding, module))
        #: How often the heap or the stream has changed.
        self._changes = 0
        self._open: list[_OpenCall] = []

    def _state(self, place: Instr | str, function: str, frame: Frame) -> _State:
        values = [_comparable(frame.get(var)) for var in self._deciding(function)]
        return _State(place, self._changes, tuple(values))

    def call(self, function: Function, arguments: list[Any]) -> Generator[Any, Any, Any]:
        start = self._state(function.name, function.name, dict(zip(function.params, arguments)))
        if any(call.start == start for call in self._open):
            raise _Recurs
        self._open.append(_OpenCall(function.name, start, []))
        result = yield from super().call(function, arguments)
        self._open.pop()
        return result

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        if isinstance(instr, Branch | Jump):
            call = self._open[-1]
            state = self._state(instr, call.function, frame)
            if state in call.seen:
                raise _Recurs
            call.seen.append(state)
        if isinstance(instr, Store | Free | Read) or any(e.allocates for e in instr.operands):
            self._changes += 1
        return super().begin(instr, frame)


def never_ends(module: Module, inputs: Inputs) -> bool:
    """False means only that no proof was found."""
    try:
        _Watched(module).run(inputs)
    except _Recurs:
        return True
    return False
