"""Out of Bril's SSA form: `set` and `get` become plain copies, and `undef` becomes 0.

A program may only copy `undef`, so any value will do for it. The other passes know none of the
three, so this one runs before them wherever it has something to do.
"""

from __future__ import annotations

from passes.ir.expressions import Const
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Carry, Instr, Undefine
from passes.transforms.framework import Context, transform
from passes.transforms.remarks import Place


@transform("leave-ssa")
def leave_ssa(function: Function, context: Context) -> None:
    """Turn Bril's `set`, `get` and `undef` into plain assignments."""
    replacements: dict[Instr, list[Instr]] = {}
    may_lack_a_value = {}
    for instr in function.instructions():
        if isinstance(instr, Carry | Undefine):
            value = instr.operands[0] if instr.operands else Const(0, instr.dest.type)
            replacements[instr] = [Assign(instr.dest, value, instr.origin)]
            context.remark(
                instr,
                "made `{0}` a plain assignment",
                "the IR is not in SSA form",
                instr,
                old=[instr],
                new=replacements[instr],
            )
        if isinstance(instr, Carry) and instr.is_lenient and instr.reads[0] not in function.params:
            may_lack_a_value[instr.reads[0]] = instr.origin
    function.replace(replacements)
    zeros: list[Instr] = [Assign(v, Const(0, v.type), at) for v, at in may_lack_a_value.items()]
    for zero in zeros:
        text, fact = "inserted `{0}` at the start", "{1} may be copied before it has a value"
        place = Place(is_the_start=True)
        context.remark(zero, text, fact, zero, zero.dest, new=[zero], place=place, is_a_detail=True)
    function.entry.body[:0] = zeros
    context.decline(None, "there is no `set`, `get` or `undef`")
