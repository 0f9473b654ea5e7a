"""Constant placement, for a language in which a constant operand costs an instruction.

Each constant gets one variable. It is assigned in a set of blocks that together dominate its uses,
chosen to run least often:

    cost(b) = frequency(b)                                    if b uses the constant
    cost(b) = min(frequency(b), Σ cost(children of b))        otherwise, over the dominator tree
"""

from __future__ import annotations

from passes.analyses.flow_graph import CFG
from passes.ir.expressions import Const, Expr, Op, Var, is_wide
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr, Store
from passes.ir.operators import LOAD
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness


@transform("place-constants", REGION, witness=Witness.SAME_VALUES)
def place_constants(function: Function, context: Context) -> None:
    """Load each constant operand once, where that runs least often (Bril)."""
    if function.dialect.structured:
        context.decline(None, "a constant operand costs nothing in this language")
        return
    users: dict[Const, dict[str, Instr]] = {}
    for block in context.blocks:
        for instr in block:
            for constant in _constant_operands(instr):
                users.setdefault(constant, {}).setdefault(block.name, instr)
    holders: dict[Expr, Var] = {}
    replacements: dict[Instr, list[Instr]] = {}
    for constant, uses in users.items():
        holders[constant] = context.names.variable(_name(constant), constant.type)
        first = next(iter(uses.values()))
        for name in _cheapest_cover(list(uses), context.flow):
            before = uses.get(name, function.blocks[name].terminator)
            load = Assign(holders[constant], constant, first.origin)
            replacements.setdefault(before, [before]).insert(-1, load)
            if name in uses:
                text, fact = "loaded the constant {0}", "an operand must be a variable"
            else:
                text, fact = "hoisted the constant {0}", "it runs less often so"
            context.remark(first, text, fact, constant, new=[load], is_a_detail=name in uses)
    function.replace(replacements)
    instrs = [instr for block in context.blocks for instr in block]
    context.replace({i: [_reading(i, holders)] for i in instrs}, "a variable holds the constant")
    context.decline(None, "no operand is a constant")


def _constant_operands(instr: Instr) -> list[Const]:
    """The constants that need a variable. The index 0 of an access is not written."""
    operands = instr.operands[::2] if isinstance(instr, Store) else instr.operands
    if isinstance(instr, Assign) and not is_wide(instr.value):  # A wide one costs an addition.
        is_load = isinstance(instr.value, Op) and instr.value.operator is LOAD
        operands = instr.value.args[:1] if is_load else instr.value.args
    return [operand for operand in operands if isinstance(operand, Const)]


def _reading(instr: Instr, holders: dict[Expr, Var]) -> Instr:
    is_the_load = isinstance(instr, Assign) and holders.get(instr.value) is instr.dest
    if is_the_load or not _constant_operands(instr):
        return instr
    if isinstance(instr, Store):
        return instr.rebuilt(None, (*instr.operands[:2], holders[instr.value]))
    if isinstance(instr, Assign) and isinstance(value := instr.value, Op):
        return instr.map(lambda _: value.with_args([holders.get(arg, arg) for arg in value.args]))
    return instr.map(lambda operand: holders.get(operand, operand))


def _name(constant: Const) -> str:
    text = str(constant.value).lower().replace("-", "minus_").replace("+", "")
    return f"{constant.type}_{text}"


def _cheapest_cover(uses: list[str], flow: CFG) -> list[str]:
    children: dict[str, list[str]] = {name: [] for name in uses}
    for name in uses:
        while name != flow.order[0]:
            parent = flow.dominator[name]
            is_new = parent not in children
            children.setdefault(parent, []).append(name)
            if not is_new:
                break
            name = parent
    cost: dict[str, float] = {}
    cover: dict[str, list[str]] = {}
    using = set(uses)
    for name in sorted(children, key=flow.number.__getitem__, reverse=True):
        below = sum(cost[child] for child in children[name])
        # On a tie, one assignment here is shorter than several below.
        margin = 1.001 if len(children[name]) > 1 else 0.999
        if name in using or flow.frequency[name] < below * margin:
            cost[name], cover[name] = flow.frequency[name], [name]
        else:
            cost[name], cover[name] = below, [b for child in children[name] for b in cover[child]]
    return cover[flow.order[0]]
