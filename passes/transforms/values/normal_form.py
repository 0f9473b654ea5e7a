"""One normal form for sums and products: multiply out, gather like terms, and factor again.

`1 + a + 2` becomes `a + 3`, and `a*b + a*c` becomes `a * (b + c)`. A variable that is used once
counts as the expression that it holds. The new form is kept only if it has fewer operations.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from passes.analyses.book.variants.liveness import Liveness, used_once_in
from passes.analyses.values.polynomials import Polynomial
from passes.ir import operators as op
from passes.ir.expressions import Const, Expr, Op, Var, evaluate, postorder
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Instr
from passes.ir.types import INT
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness

#: In operations. And in terms, once it is multiplied out.
LARGEST, MAX_TERMS = 24, 12
_RING = (op.ADD, op.SUB, op.MUL, op.NEG)


class _Reading(NamedTuple):
    expr: Expr
    #: The same through the variables that are used once; None if it is no integer, or can trap.
    whole: Expr | None


@transform("normal-form", REGION, witness=Witness.SAME_VALUES)
def normalise(function: Function, context: Context) -> None:
    """Gather constants and take out common factors, where that saves operations."""
    context.decline(None, "no basic block has two operations")
    for block in context.blocks:
        if sum([operand.size for instr in block for operand in instr.operands]) > 1:
            _normalise_block(block, context)


def _normalise_block(block: Block, context: Context) -> None:
    used_once = used_once_in(block, partial(context.get(Liveness).is_live_out_of, block.name))
    held: dict[Var, Expr] = {}
    readers: dict[Var, list[Var]] = {}

    def of_leaf(leaf: Var | Const) -> _Reading:
        whole = held.get(leaf, leaf) if isinstance(leaf, Var) else leaf
        return _Reading(leaf, whole if leaf.type is INT else None)

    def of_node(node: Op, args: list[_Reading]) -> _Reading:
        expr = node.with_args([arg.expr for arg in args])
        wholes = [a.whole for a in args if a.whole]
        if node.operator not in _RING or len(wholes) < len(args):
            return _Reading(expr, expr if expr.type is INT and not expr.can_trap else None)
        whole = node.with_args(wholes)
        if whole.size > LARGEST:
            return _Reading(expr, expr if expr.size <= LARGEST else None)
        shorter = _shorter(whole)
        return _Reading(shorter or expr, shorter or whole)

    instrs: list[Instr] = []
    for instr in block:
        readings = [evaluate(operand, of_leaf, of_node) for operand in instr.operands]
        operands = tuple([reading.expr for reading in readings])
        instrs.append(instr if operands == instr.operands else instr.rebuilt(instr.dest, operands))
        if instrs[-1] is not instr:
            context.remark(
                instr,
                "`{0}` became `{1}`",
                "that takes fewer operations",
                instr,
                instrs[-1],
                old=[instr],
                new=instrs[-1:],
            )
        elif any([operand.size for operand in operands]):
            context.decline(instr, "the normal form of `{0}` has no fewer operations", instr)
        if instr.dest:
            for stale in (instr.dest, *readers.pop(instr.dest, ())):
                held.pop(stale, None)
        whole = readings[0].whole if isinstance(instr, Assign) and instr in used_once else None
        if (
            isinstance(whole, Op)
            and whole.operator in _RING
            and instr.dest
            and instr.dest not in whole.variables
        ):
            held[instr.dest] = whole
            for var in whole.variables:
                readers.setdefault(var, []).append(instr.dest)
    block.replace_all(instrs)


def _shorter(whole: Op) -> Expr | None:
    leaves = [node for node in postorder(whole) if not node.args]
    has_constants = sum(isinstance(leaf, Const) for leaf in leaves) > 1
    if whole.size < 2 or not (has_constants or len(set(leaves)) < len(leaves)):
        return None
    polynomial = _multiplied_out(whole)
    shorter = polynomial.expression() if polynomial is not None else whole
    return shorter if shorter.size < whole.size else None


def _multiplied_out(expr: Expr) -> Polynomial | None:
    if not (isinstance(expr, Op) and expr.operator in _RING):
        return Polynomial.of(expr)
    a = _multiplied_out(expr.args[0])
    b = a if expr.operator is op.NEG else _multiplied_out(expr.args[1])
    if a is None or b is None:
        return None
    if expr.operator is op.NEG:
        return a.times(-1)
    if expr.operator is op.MUL:
        result = a * b
    elif expr.operator is op.ADD:
        result = a + b
    else:
        result = a - b
    return result if len(result.terms) <= MAX_TERMS else None
