"""Non-termination: a run never ends if it comes back to a state that it has been in.

In a loop, only the variables that can affect a test or a trap count, so it may go on counting. A
call is the same state again if it has the arguments of a call that is still open. A step that
changes the heap or reads a number starts the comparison afresh.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable
from functools import cache, partial
from typing import Any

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
    pass


def _deciding(module: Module, name: str) -> list[Var]:
    """What a function returns matters only to the calls within it, since this one may never."""
    functions = [module.functions[n] for n in depth_first(call_graph(module), [name])[0]]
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
        is_plain = isinstance(instr, Assign | Print | Call | Return)
        if not is_plain or any(e.can_trap for e in instr.operands):
            roots += instr.reads if instr.operands else ()
    return depth_first(feeds, roots)[0]


def _state(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple([repr(value) if isinstance(value, float) else value for value in values])


class _Watched(Interpreter):
    def __init__(self, module: Module) -> None:
        super().__init__(module, _LIMITS)
        self._deciding = cache(partial(_deciding, module))
        #: How often the heap or the stream has changed.
        self._changes = 0
        #: For each open call, the states that it has been in. The first is how it was called.
        self._open: list[list[tuple[Any, ...]]] = []

    def call(self, function: Function, arguments: list[Any]) -> Generator[Any, Any, Any]:
        given = dict(zip(function.params, arguments))
        start = function.name, self._changes, _state(map(given.get, self._deciding(function.name)))
        if any(states[0] == start for states in self._open):
            raise _Recurs
        self._open.append([start])
        result = yield from super().call(function, arguments)
        self._open.pop()
        return result

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        if isinstance(instr, Branch | Jump):
            name = self._open[-1][0][0]
            state = instr, self._changes, _state(map(frame.get, self._deciding(name)))
            if state in self._open[-1]:
                raise _Recurs
            self._open[-1].append(state)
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
