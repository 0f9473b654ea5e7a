"""Reassociation: in a loop, the invariant operands of a sum or product are combined first.

`(i + a) + b` becomes `i + (a + b)`, and `p + (a + i)` becomes `(p + a) + i`, so that the inner
operation can leave the loop. Wrapping integers form a ring, so this is exact. Floats never move.
"""

from __future__ import annotations

from functools import partial

from passes.analyses.auxiliary.liveness import Liveness, used_once_in
from passes.analyses.loops.loop_view import LoopView
from passes.ir import operators as op
from passes.ir.expressions import Const, Expr, Op, Var
from passes.ir.instructions import Assign, Instr
from passes.ir.program import Block, Function
from passes.ir.types import INT
from passes.transforms.framework import FLAT, REGION, Context, transform
from passes.transforms.witness import Witness

MAX_OPERANDS = 8
_SUMS = (op.ADD, op.SUB, op.PTRADD)

#: An operand, and whether it is subtracted.
Term = tuple[Expr, bool]


@transform("reassociate", REGION, needs=[FLAT], witness=Witness.SAME_VALUES)
def reassociate(function: Function, context: Context) -> None:
    """Regroup integer sums and products so that their invariant parts can be hoisted."""
    replacements: dict[Instr, list[Instr]] = {}
    for loop in context.flow.loops.values():
        varying = LoopView(loop, function).written
        for name in loop.own:
            for instr, terms in _chains(function.blocks[name], context).items():
                if (value := _regrouped(instr, terms, varying)) is not None:
                    context.remark(instr, "regrouped as {0}", "part of it is invariant", value)
                    replacements[instr] = [Assign(instr.dest, value, instr.origin)]
    function.replace(replacements)


def _chains(block: Block, context: Context) -> dict[Assign, list[Term]]:
    """The longest sums and products, read through the variables that are used once."""
    used_once = used_once_in(block, partial(context.get(Liveness).is_live_out_of, block.name))
    chains: dict[Assign, list[Term]] = {}
    links: dict[Expr, Assign] = {}
    readers: dict[Expr, list[Var]] = {}
    for instr in block.body:
        value = instr.value if isinstance(instr, Assign) else None
        family = (op.MUL,) if isinstance(value, Op) and value.operator is op.MUL else _SUMS
        if isinstance(instr, Assign) and isinstance(value, Op) and value.operator in family:
            terms: list[Term] = []
            for arg, negative in zip(value.args, (False, value.operator is op.SUB)):
                link = links.pop(arg, None)
                inner = link.value if link else None
                if link in chains and isinstance(inner, Op) and inner.operator in family:
                    terms += [(term, minus != negative) for term, minus in chains.pop(link)]
                else:
                    terms.append((arg, negative))
            chains[instr] = terms
        if instr.dest:
            for stale in [instr.dest, *readers.pop(instr.dest, ())]:
                links.pop(stale, None)
        if isinstance(instr, Assign) and instr in chains and instr in used_once:
            operands = [term for term, _ in chains[instr]]
            are_plain = not any(operand.size or operand is instr.dest for operand in operands)
            if len(operands) < MAX_OPERANDS and are_plain:
                links[instr.dest] = instr
                for operand in operands:
                    readers.setdefault(operand, []).append(instr.dest)
    return chains


def _regrouped(instr: Assign, terms: list[Term], varying: set[Var]) -> Expr | None:
    fixed = [term for term in terms if varying.isdisjoint(term[0].variables)]
    moving = [term for term in terms if term not in fixed]
    if len(fixed) < 2 or not moving or all(isinstance(term, Const) for term, _ in fixed):
        return None
    is_product = isinstance(instr.value, Op) and instr.value.operator is op.MUL

    def combined(parts: list[Term]) -> Term | None:
        """Pointers come first and subtracted operands last; a pointer can only be added to."""
        (total, flipped), *others = sorted(parts, key=lambda part: (part[0].type is INT, part[1]))
        for operand, negative in others:
            plus = op.MUL if is_product else op.ADD if total.type is INT else op.PTRADD
            if negative != flipped and plus is op.PTRADD:
                return None
            total = Op(plus if negative == flipped else op.SUB, total, operand)
        return total, flipped

    invariant = combined(fixed)
    whole = invariant and combined([invariant, *moving])
    return whole[0] if whole and not whole[1] else None
