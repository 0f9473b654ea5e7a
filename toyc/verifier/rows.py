"""Which checks are worth a row. The others get one only if they do not hold."""

from __future__ import annotations

from passes.ir.expressions import Const, Expr, Op, Var
from passes.ir.instructions import Store
from passes.ir.operators import LOAD
from toyc.kernel.safety.checks import (
    ACCESS,
    ALLOCATION,
    OVERFLOW,
    RANGE,
    RETURN,
    UNASSIGNED,
    Check,
)


def is_routine(check: Check) -> bool:
    """Would nobody who reads the source ask about it?"""
    kind, instr, part = check
    if kind in (UNASSIGNED, RETURN) or not instr.origin.line:
        return True
    if kind == ACCESS and (
        isinstance(instr, Store) or (isinstance(part, Op) and part.operator is LOAD)
    ):
        # The cell of a variable whose address is taken is no access in the source.
        pointer, index = part.args if isinstance(part, Op) else instr.operands[:2]
        return isinstance(pointer, Var) and pointer.is_cell and isinstance(index, Const)
    if kind == RANGE:
        return all(map(_is_constant, instr.operands))
    if kind in (OVERFLOW, ALLOCATION) and isinstance(part, Op):
        name, are_constant = part.operator.name, [*map(_is_constant, part.args)]
        if name.startswith(("div", "mod")):  # Only the least number over -1 overflows.
            return any(are_constant)
        return are_constant[-1] if name.startswith(("shr", "shl.u")) else all(are_constant)
    return False


def _is_constant(expr: Expr) -> bool:
    return not expr.variables
