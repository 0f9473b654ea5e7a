"""Tests that intervals decide. A comparison whose interval is [1,1] or [0,0] becomes a constant."""

from __future__ import annotations

from passes.analyses.values.interval_arithmetic import Interval
from passes.analyses.values.intervals import Intervals, leaf_bounds, node_bounds
from passes.analyses.values.safety import Safety
from passes.ir.expressions import Const, Expr, Op, Var, evaluate, operations
from passes.ir.instructions import Instr
from passes.ir.program import Function
from passes.ir.types import BOOL
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.values.folding import apply_changes, without_constant_tests


@transform("ranges", REGION, relies_on="interval")
def decide_by_ranges(function: Function, context: Context) -> None:
    """Decide the tests that the ranges of their operands settle."""

    def decided(instr: Instr, state: dict[Var, Interval]) -> Instr:
        def may_trap(node: Op) -> bool:
            return any(context.get(Safety).risk_of(part, instr) for part in operations(node))

        def of_leaf(leaf: Var | Const) -> tuple[Expr, Interval]:
            return leaf, leaf_bounds(leaf, state)

        def of_node(node: Op, args: list[tuple[Expr, Interval]]) -> tuple[Expr, Interval]:
            low, high = bounds = node_bounds(node, [arg[1] for arg in args])
            if node.type is BOOL and low == high and not (node.can_trap and may_trap(node)):
                return Const(low, BOOL), bounds
            return without_constant_tests(node.with_args([arg[0] for arg in args])), bounds

        return instr.map(lambda operand: evaluate(operand, of_leaf, of_node)[0])

    changes = {
        instr: decided(instr, state)
        for instr, state in context.solve(Intervals).at.items()
        if state is not None and instr.operands and instr.operands[0].type is BOOL
    }
    apply_changes(context, changes, "the ranges of its operands decide it")
