"""Non-termination: a run never ends if it comes back to a state that it has been in.

Only the variables that can affect a test or a trap count, so a loop may go on counting. A step
that changes the heap or the call stack starts the comparison afresh.
"""

from __future__ import annotations

from passes.fixpoint.graphs import depth_first
from passes.ir.expressions import Var
from passes.ir.instructions import Assert, Assign, Branch, Instr, Jump, Print, Skip
from passes.ir.program import Module
from toyc.execution.arguments import Inputs
from toyc.execution.interpreter import Frame, interpret
from toyc.limits import Limits

_LIMITS = Limits(fuel=1500, heap=100_000)


class _Recurs(Exception):
    pass


def _deciding(module: Module) -> list[Var]:
    instrs = [instr for function in module for instr in function.instructions()]
    feeds: dict[Var, list[Var]] = {var: [] for function in module for var in function.variables()}
    roots: list[Var] = []
    for instr in instrs:
        if instr.dest:
            feeds[instr.dest] += instr.reads
        if not isinstance(instr, Assign | Print) or any(e.can_trap for e in instr.operands):
            roots += instr.reads if instr.operands else ()
    return depth_first(feeds, roots)[0]


def never_ends(module: Module, inputs: Inputs) -> bool:
    """False means only that no proof was found."""
    deciding, seen = _deciding(module), set[object]()

    def watch(instr: Instr, frame: Frame) -> None:
        if isinstance(instr, Branch | Jump):
            values = map(frame.get, deciding)
            state = (instr, *[repr(v) if isinstance(v, float) else v for v in values])
            if state in seen:
                raise _Recurs
            seen.add(state)
        is_local = isinstance(instr, Assign | Branch | Jump | Print | Skip | Assert)
        if not is_local or any(operand.allocates for operand in instr.operands):
            seen.clear()

    try:
        interpret(module, inputs, _LIMITS, watch)
    except _Recurs:
        return True
    return False
