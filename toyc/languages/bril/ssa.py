"""Where Bril's `undef` can get to. It may be copied, but any other use of it is an error."""

from __future__ import annotations

from passes.ir.expressions import Var
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Carry, Instr, Undefine
from passes.ir.verifier import BrokenIR
from passes.solvers.graph_algorithms import depth_first


def _is_copy(instr: Instr) -> bool:
    return isinstance(instr, Carry) or (isinstance(instr, Assign) and isinstance(instr.value, Var))


def settle_undefined(function: Function) -> None:
    """Make the copies lenient that may meet `undef`, and refuse what is sure to go wrong."""
    instrs = function.instructions()
    if not any(isinstance(instr, Carry | Undefine) for instr in instrs):
        return
    _refuse_misuse_at_the_start(function)
    copied_to: dict[Var, list[Var]] = {var: [] for var in function.variables()}
    for copy in filter(_is_copy, instrs):
        copied_to[copy.reads[0]] += copy.writes
    undefined = depth_first(copied_to, [i.dest for i in instrs if isinstance(i, Undefine)])[1]

    def settled(instr: Instr) -> Instr:
        if instr.dest and _is_copy(instr) and instr.reads[0] in undefined:
            if not isinstance(instr, Carry):
                instr = Carry("id", "", instr.dest, instr.reads[0], instr.origin)
            instr.is_lenient = True
        return instr

    function.map(settled)


def _refuse_misuse_at_the_start(function: Function) -> None:
    """Every call runs the first block. Elsewhere, a misuse is an error only if a run gets there."""
    undefined: set[Var | None] = set()
    written: set[Var | None] = set()
    for instr in function.entry:
        if isinstance(instr, Carry) and instr.opcode == "get" and instr.reads[0] not in written:
            raise BrokenIR(f"`get` of {instr.dest} comes before any `set` of it", instr)
        used = [var for var in instr.reads if var in undefined]
        if used and not _is_copy(instr):
            raise BrokenIR(f"`{used[0]}` is `undef` here, which may only be copied", instr)
        written.add(instr.dest)
        undefined.discard(instr.dest)
        if used or isinstance(instr, Undefine):
            undefined.add(instr.dest)
