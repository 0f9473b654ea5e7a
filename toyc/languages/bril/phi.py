"""Bril's older SSA form. `x = phi a b .l .r` becomes `set x a` at the end of .l, `set x b` at the
end of .r, and `x = get`.

As in the reference interpreter, the phis of a block run in turn, and one whose operand has no value
leaves its variable without one. That is how `__undefined` works. To reach a phi from a block that
it does not list is an error.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from passes.analyses.book.variants.liveness import unassigned
from passes.analyses.flow_graph import CFG
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import Var
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Carry, Instr, Jump, Undefine
from passes.ir.names import Names
from passes.ir.verifier import BrokenIR


class BrilPhi(NamedTuple):
    #: By the label that a run comes from.
    operands: Mapping[str, Var]
    #: A variable that nothing assigns.
    nothing: Var


def lower_phis(
    function: Function, phis: Mapping[Instr, BrilPhi], warn: Callable[[str, Instr], None]
) -> None:
    """`phis` has the `get` that stands in the place of each."""
    sets: list[Carry] = []
    reachable = set(CFG(function).order)
    names = Names(function)
    for source in list(function.blocks.values()):
        for target in dict.fromkeys(source.successors):
            gets = [instr for instr in function.blocks[target].body if instr in phis]
            silent = next((get for get in gets if source.name not in phis[get].operands), None)
            if silent and silent.dest and source.name in reachable:
                text = (
                    f"this `phi` has no value for .{source.name}, so a run from there is in error"
                )
                warn(text, silent)
                error = Assign(
                    silent.dest, names.variable("no_value", silent.dest.type), silent.origin
                )
                detour = function.add(Block(names.block("no_value"), [error], Jump(target)))
                source.terminator = source.terminator.retargeted({target: detour.name})
            own = _sets_on_the_edge(source.name, function.blocks[target].body[:], phis, warn)
            source.body += own
            sets += own
    origins = {instr.reads[0]: instr.origin for instr in sets}
    lacking = [var for var in unassigned(AnalysisManager(function)) if var in origins]
    function.entry.body[:0] = [Undefine(var, origins[var]) for var in lacking]


def _sets_on_the_edge(
    source: str,
    body: list[Instr],
    phis: Mapping[Instr, BrilPhi],
    warn: Callable[[str, Instr], None],
) -> list[Carry]:
    """For each phi in the `body` of a block, the `set` that belongs at the end of `source`."""
    sets = []
    # What the block has written so far; for a phi, with the value that it took.
    written: dict[Var | None, Var | None] = {}
    for get in body:
        value = None
        if isinstance(get, Carry) and get in phis:
            named = phis[get].operands.get(source, phis[get].nothing)
            if not (value := written.get(named, named)):
                raise BrokenIR(f"this `phi` reads {named}, which its block assigns", get)
            if named in written:
                warn(f"phis run in turn, so this one reads the new value of {named}", get)
            sets.append(Carry("set", get.shadow, get.reads[0], value, get.origin))
        written[get.dest] = value
    return sets
