"""Conditional constant propagation (SCCP, here without SSA form).

Whatever has a known value is replaced by it, unless evaluating it may trap. A branch whose test is
known becomes a jump, and what only its other edge reached goes.
"""

from __future__ import annotations

from typing import Any, cast

from passes.analyses.values.constants import Constants, Known
from passes.analyses.values.safety import Safety
from passes.ir.expressions import Const, Expr, Op
from passes.ir.functions import Function
from passes.ir.instructions import Instr
from passes.ir.operators import LOAD
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.values.applying_facts import apply_changes, folded
from passes.transforms.witness import Witness


@transform("const-prop", REGION, relies_on="const", witness=Witness.DEFINITIONS)
def propagate_constants(function: Function, context: Context) -> None:
    """Replace what has a known value by that value, and prune decided branches."""
    constants = context.get(Constants)

    def simplified(instr: Instr, state: dict[Any, Any]) -> Instr:
        def constant_for(node: Expr, rebuilt: Expr, known: Known) -> Known:
            if not (known and rebuilt.can_trap):
                return known
            is_load = isinstance(node, Op) and node.operator is LOAD
            if not is_load or any(arg.can_trap for arg in rebuilt.args):
                return None
            return None if context.get(Safety).risk_of(cast(Op, node), instr) else known

        return folded(
            instr,
            lambda leaf: leaf if isinstance(leaf, Const) else state.get(leaf),
            lambda node, args: constants.apply(node, args, state, instr),
            constant_for,
        )

    before = context.solve(Constants).at
    changes = {
        instr: simplified(instr, state) for instr, state in before.items() if state is not None
    }
    context.decline(None, "there is nothing to evaluate")
    if context.log.explain:
        for instr, state in before.items():
            if instr.operands and state is not None:
                for var in (var for var in instr.reads if var not in state):
                    context.decline(instr, "{0} is not one constant at `{1}`", var, instr)
    apply_changes(context, changes, "its operands are constant here")
