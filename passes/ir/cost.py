"""The two counts of cost: instructions, and those of them that are operations."""

from __future__ import annotations

from typing import NamedTuple

from passes.ir.expressions import TRUE, Expr, is_field, sure_operations
from passes.ir.functions import Module
from passes.ir.instructions import Assign, Branch, Carry, Exit, Instr, Jump, Return, Skip, Undefine


class Cost(NamedTuple):
    instructions: int
    operations: int


def operators_evaluated(expr: Expr) -> int:
    """Operands that a short-circuit may skip are left out: they are charged when they run."""
    return expr.size if expr.size < 2 else len(sure_operations(expr))


def cost(instr: Instr) -> Cost:
    """Constants, copies, jumps and no-ops are instructions but not operations."""
    if isinstance(instr, Exit) or (isinstance(instr, Jump | Return) and not instr.written):
        return Cost(0, 0)
    if isinstance(instr, Assign) and is_field(instr.value):
        return Cost(1, 0)
    if isinstance(instr, Branch) and instr.condition is TRUE:  # As in `while true`, it is a jump.
        return Cost(1, 0)
    operations = sum([operators_evaluated(operand) for operand in instr.operands])
    if not isinstance(instr, Assign | Jump | Skip | Carry | Undefine):
        operations += 1
    return Cost(max(operations, 1), operations)


def static_size(module: Module) -> int:
    return sum(cost(instr).instructions for instr in module.instructions())
