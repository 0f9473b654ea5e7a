"""Constant folding by reaching definitions, as in the first chapter of the book.

    x at l  ⟹  n     if (x,?) ∉ ud(x, l), and every definition in ud(x, l) is `x := n`
    a op b  ⟹  n     if a and b are constants, and evaluating it gives n without a trap

The two rules are applied until nothing changes.
"""

from __future__ import annotations

from passes.analyses.book.chains import UdChains
from passes.ir.editing import remove_unreachable
from passes.ir.expressions import Const, Expr, Op, Var, rewrite
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr
from passes.ir.operators import fold
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.values.applying_facts import settled, without_constant_tests
from passes.transforms.witness import Witness


@transform("fold", REGION, relies_on="ud", witness=Witness.DEFINITIONS)
def fold_constants(function: Function, context: Context) -> None:
    """Put in the constant that all reaching definitions of a use give, and evaluate."""
    while replacements := _one_round(context):
        function.replace(replacements)
        remove_unreachable(function)
        context.invalidate()


def _one_round(context: Context) -> dict[Instr, list[Instr]]:
    chains, replacements = context.get(UdChains), {}
    instrs = [instr for block in context.blocks for instr in block]
    #: The n of each definition `x := n`. Reverse postorder finds most new ones before their uses.
    assigns: dict[Instr | None, Const] = {
        i: i.value for i in instrs if isinstance(i, Assign) and isinstance(i.value, Const)
    }
    for instr in instrs:
        constants: dict[Var, Expr] = {}
        for var in instr.reads if instr.operands else ():
            chain = chains.of(var, instr)
            value, *others = {assigns.get(definition.instr) for definition in chain}
            if value and not others:
                constants[var] = value
                labels = ", ".join(definition.label for definition in chain)
                fact = "ud({0}, {2}) = {{{3}}}, where {0} gets {1}"
                context.remark(instr, "read {1} for {0}", fact, var, value, instr.label, labels)
        new = instr.substituted(constants).map(lambda operand: rewrite(operand, _evaluated))
        if isinstance(new, Assign) and isinstance(new.value, Const):
            assigns[instr] = new.value
        if settled(new) != [instr]:
            replacements[instr] = settled(new)
            if not constants:
                context.remark(instr, "evaluated `{0}`", "its operands are constants", instr)
    return replacements


def _evaluated(node: Expr) -> Expr:
    if not isinstance(node, Op):
        return node
    values = [arg.value for arg in node.args if isinstance(arg, Const)]
    value = fold(node.operator, *values) if len(values) == len(node.args) else None
    return without_constant_tests(node) if value is None else Const(value, node.type)
