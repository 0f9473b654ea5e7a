"""What follows once an analysis has settled a test: simpler conditions, jumps, no assertion."""

from __future__ import annotations

from collections.abc import Mapping

from passes.ir.editing import remove_unreachable
from passes.ir.expressions import TRUE, Const, Expr, Op
from passes.ir.instructions import Assert, Branch, Instr
from passes.ir.operators import DUAL
from passes.transforms.framework import Context


def without_constant_tests(node: Op) -> Expr:
    """`true and b` is b, and `false and b` is false if it skips b."""
    if node.operator in DUAL:
        left, right = node.args
        if isinstance(left, Const) and left.value == node.operator.skips_at:
            return left
        for constant, other in ((left, right), (right, left)):
            if isinstance(constant, Const) and constant.value == node.operator.identity:
                return other
    return node


def settled(instr: Instr) -> list[Instr]:
    """What is left of an instruction whose test may be a constant."""
    if isinstance(instr, Branch) and isinstance(instr.condition, Const):
        return [instr.decided(instr.condition.value)]
    return [] if isinstance(instr, Assert) and instr.operands[0] is TRUE else [instr]


def apply_changes(context: Context, changes: Mapping[Instr, Instr], fact: str) -> None:
    """Put simplified instructions in place, and remove what can no longer be reached."""
    replacements = {}
    for old, new in changes.items():
        if (left := settled(new)) != [old]:
            replacements[old] = left
            if left == [new]:
                context.remark(old, "`{0}` became `{1}`", fact, old, new)
            else:
                context.remark(old, "`{0}` is always {1}", fact, old.operands[0], new.operands[0])
    if replacements:
        context.function.replace(replacements)
        remove_unreachable(context.function)
