"""Constant propagation and folding.

Whatever has a known value is replaced by it, unless evaluating it may trap. A branch whose test is
known becomes a jump, and what only its other edge reached goes.
"""

from __future__ import annotations

from typing import Any

from passes.analyses.values.constants import Constants, Known
from passes.analyses.values.safety import Safety
from passes.ir.expressions import Const, Expr, Op, Var, evaluate
from passes.ir.instructions import Instr
from passes.ir.operators import LOAD
from passes.ir.program import Function
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.values.folding import apply_changes, without_constant_tests


@transform("const-prop", REGION, relies_on="const")
def propagate_constants(function: Function, context: Context) -> None:
    """Replace what has a known value by that value, and prune decided branches."""
    constants = context.get(Constants)

    def folded(instr: Instr, state: dict[Any, Any]) -> Instr:
        def of_leaf(leaf: Var | Const) -> tuple[Expr, Known]:
            known = leaf if isinstance(leaf, Const) else state.get(leaf)
            return known or leaf, known

        def of_node(node: Op, args: list[tuple[Expr, Known]]) -> tuple[Expr, Known]:
            known = constants.apply(node, [arg[1] for arg in args], state, instr)
            rebuilt = without_constant_tests(node.with_args([arg[0] for arg in args]))
            if known and (not rebuilt.can_trap or is_safe_load(node, rebuilt)):
                return known, known
            return rebuilt, known

        def is_safe_load(node: Op, rebuilt: Expr) -> bool:
            if node.operator is not LOAD or any(arg.can_trap for arg in rebuilt.args):
                return False
            return not context.get(Safety).risk_of(node, instr)

        return instr.map(lambda operand: evaluate(operand, of_leaf, of_node)[0])

    before = context.solve(Constants).at
    changes = {instr: folded(instr, state) for instr, state in before.items() if state is not None}
    apply_changes(context, changes, "its operands are constant here")
