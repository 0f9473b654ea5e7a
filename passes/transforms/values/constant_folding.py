"""Constant folding by reaching definitions, as in the first chapter of the book.

    x at l  ⟹  n     if (x,?) ∉ ud(x, l), and every definition in ud(x, l) is `x := n`
    a op b  ⟹  n     if a and b are constants, and evaluating it gives n without a trap

The two rules are applied until nothing changes.
"""

from __future__ import annotations

from passes.analyses.book.chains import UdChains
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
    context.decline(None, "nothing reads a variable, and no constants can be evaluated")
    while replacements := _one_round(context):
        function.replace(replacements)
        context.remove_unreachable()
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
        facts = []
        if instr.operands:
            for var in instr.reads:
                chain = chains.of(var, instr)
                value, *others = {assigns.get(definition.instr) for definition in chain}
                labels = ", ".join(definition.label for definition in chain if context.log.explain)
                ud = f"ud({var}, {instr.label}) = {{{labels}}}"
                if value and not others:
                    constants[var] = value
                    facts.append(f"{ud}, where {var} gets {value}")
                else:
                    context.decline(instr, "{0} does not give {1} one constant", ud, var)
        new = instr.substituted(constants).map(lambda operand: rewrite(operand, _evaluated))
        if isinstance(new, Assign) and isinstance(new.value, Const):
            assigns[instr] = new.value
        if (left := settled(new)) != [instr]:
            replacements[instr] = left
            read = " and ".join(f"{value} for {var}" for var, value in constants.items())
            text = "read {1}" if constants else "evaluated `{0}`"
            fact = "; ".join(facts) or "its operands are constants"
            context.remark(instr, text, "{2}", instr, read, fact, old=[instr], new=left)
    return replacements


def _evaluated(node: Expr) -> Expr:
    if not isinstance(node, Op):
        return node
    values = [arg.value for arg in node.args if isinstance(arg, Const)]
    value = fold(node.operator, *values) if len(values) == len(node.args) else None
    return without_constant_tests(node) if value is None else Const(value, node.type)
