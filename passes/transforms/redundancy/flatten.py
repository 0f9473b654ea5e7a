"""Three-address code: every operand of an operator or a statement becomes a variable or constant.

Equal sub-expressions share one temporary, so that what is built on them is equal too. While has no
truth-valued variables, so there a test stays whole above its arithmetic, and so does an operand
that `and` or `or` may skip.
"""

from __future__ import annotations

from passes.ir.expressions import Expr, Op, Var, rewrite_from_top
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness


@transform("flatten", REGION, witness=Witness.SAME_VALUES)
def flatten(function: Function, context: Context) -> None:
    """Break expression trees into three-address code."""
    temporaries: dict[Op, Var] = {}

    def flattened(instr: Instr) -> list[Instr]:
        steps: list[Instr] = []

        def into_temporary(old: Op, new: Op, sure: bool) -> Expr:
            is_root = isinstance(instr, Assign) and old is instr.value
            if is_root or not sure or not function.dialect.can_keep(new.type):
                return new
            if new not in temporaries or new.allocates:
                temporaries[new] = context.names.temporary(new)
            steps.append(Assign(temporaries[new], new, instr.origin))
            return temporaries[new]

        last = instr.map(lambda operand: rewrite_from_top(operand, lambda *_: None, into_temporary))
        return [*steps, last]

    context.decline(None, "it is three-address code already")
    context.replace(
        {
            instr: flattened(instr)
            for instr in function.instructions()
            if any([operand.size > isinstance(instr, Assign) for operand in instr.operands])
        },
        "each operator gets an instruction of its own",
    )
