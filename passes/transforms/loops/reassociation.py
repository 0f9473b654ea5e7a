"""Reassociation: the operands of a sum or product that can be shared are combined first.

In a loop, `(i + a) + b` becomes `(a + b) + i`, so that the inner operation can leave the loop.
Beside `a + c`, `a + b + c` becomes `(a + c) + b`, which makes a common subexpression. Wrapping
integers form a ring, so this is exact. Floats never move.
"""

from __future__ import annotations

from collections import Counter
from functools import partial

from passes.analyses.book.variants.liveness import Liveness, used_once_in
from passes.analyses.loops.loop_view import LoopView
from passes.ir import operators as op
from passes.ir.expressions import Const, Expr, Op, Var
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Instr
from passes.ir.types import INT
from passes.transforms.framework import FLAT, REGION, Context, transform
from passes.transforms.witness import Witness

MAX_OPERANDS = 8
_SUMS = (op.ADD, op.SUB, op.PTRADD)

#: An operand, and whether it is subtracted.
Term = tuple[Expr, bool]


@transform("reassociate", REGION, needs=[FLAT], witness=Witness.SAME_VALUES)
def reassociate(function: Function, context: Context) -> None:
    """Regroup integer sums and products so that parts of them can be hoisted or shared."""
    varying: dict[str, set[Var]] = {}
    for loop in context.flow.loops.values():
        varying |= dict.fromkeys(loop.own, LoopView(loop, function).written)
    replacements: dict[Instr, list[Instr]] = {}

    def regroup(instr: Assign, terms: list[Term], first: list[Term], fact: str) -> None:
        if (value := _regrouped(instr, terms, first)) is not None and value is not instr.value:
            new = replacements[instr] = [Assign(instr.dest, value, instr.origin)]
            context.remark(instr, "regrouped as {0}", fact, value, old=[instr], new=new)

    for block in context.blocks:
        chains = _chains(block, context) if block.body[1:] or block.name in varying else {}
        if block.name in varying:
            for instr, terms in chains.items():
                fixed = [
                    term for term in terms if varying[block.name].isdisjoint(term[0].variables)
                ]
                if _is_worth_grouping(fixed) and len(fixed) < len(terms):
                    regroup(instr, terms, fixed, "part of it is invariant")
        others = {instr: terms for instr, terms in chains.items() if instr not in replacements}
        for instr, shared in _shared_terms(block, others).items():
            regroup(instr, chains[instr], shared, "another sum or product has that part too")
        for instr in (instr for instr, terms in chains.items() if len(terms) > 2):
            fact = "no operands of `{0}` that are invariant or shared are still to be grouped"
            context.decline(instr, fact, instr)
    context.decline(None, "no sum or product is made of three operands in several steps")
    function.replace(replacements)


def _is_worth_grouping(terms: list[Term]) -> bool:
    return len(terms) > 1 and not all(isinstance(term, Const) for term, _ in terms)


def _shared_terms(block: Block, chains: dict[Assign, list[Term]]) -> dict[Assign, list[Term]]:
    """Pairs off chains that have two operands or more in common, unchanged between them."""
    shared: dict[Assign, list[Term]] = {}
    earlier: dict[Assign, list[Term]] = {}
    if any(terms[2:] for terms in chains.values()):
        for instr in block.body:
            if isinstance(instr, Assign) and (terms := chains.get(instr)):
                common = {
                    other: list((Counter(own) & Counter(terms)).elements())
                    for other, own in earlier.items()
                    if _is_product(other) == _is_product(instr) and (terms[2:] or chains[other][2:])
                }
                best = max(common, key=lambda other: len(common[other]), default=None)
                if best and _is_worth_grouping(common[best]):
                    shared[best] = shared[instr] = common[best]
                    del earlier[best]
                else:
                    plain = [term for term in terms if not term[0].size]
                    earlier = dict([*earlier.items(), (instr, plain)][-MAX_OPERANDS:])
            earlier = {i: [t for t in own if t[0] is not instr.dest] for i, own in earlier.items()}
    return shared


def _is_product(instr: Assign) -> bool:
    return isinstance(instr.value, Op) and instr.value.operator is op.MUL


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


def _regrouped(instr: Assign, terms: list[Term], first: list[Term]) -> Expr | None:
    rest = (Counter(terms) - Counter(first)).elements()
    is_product = _is_product(instr)

    def combined(parts: list[Term]) -> Term | None:
        """Pointers come first and subtracted operands last; a pointer can only be added to."""
        (total, flipped), *others = sorted(parts, key=lambda part: (part[0].type is INT, part[1]))
        for operand, negative in others:
            plus = op.MUL if is_product else op.ADD
            if total.type is not INT:
                plus = op.PTRADD
            if negative != flipped and plus is op.PTRADD:
                return None
            total = Op(plus if negative == flipped else op.SUB, total, operand)
        return total, flipped

    inner = combined(first)
    whole = inner and combined([inner, *rest])
    return whole[0] if whole and not whole[1] else None
