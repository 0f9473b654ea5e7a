"""Value-range propagation: a test whose interval is [1,1] or [0,0] becomes a constant."""

from __future__ import annotations

from passes.analyses.values.interval_arithmetic import Interval, interval_text
from passes.analyses.values.intervals import Intervals, leaf_bounds, node_bounds
from passes.analyses.values.safety import Safety
from passes.ir.expressions import Const, Expr, Var, evaluate, operations
from passes.ir.functions import Function
from passes.ir.instructions import Instr
from passes.ir.types import BOOL
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.values.applying_facts import apply_changes, folded
from passes.transforms.witness import Witness


@transform("ranges", REGION, relies_on="interval", witness=Witness.RANGES)
def decide_by_ranges(function: Function, context: Context) -> None:
    """Decide the tests that the ranges of their operands settle."""

    def decided(instr: Instr, state: dict[Var, Interval]) -> Instr:
        def constant_for(node: Expr, _: Expr, bounds: Interval) -> Const | None:
            if not (node.size and node.type is BOOL and bounds[0] == bounds[1]):
                return None
            risks = (context.get(Safety).risk_of(part, instr) for part in operations(node))
            return None if node.can_trap and any(risks) else Const(bounds[0], BOOL)

        return folded(instr, lambda leaf: leaf_bounds(leaf, state), node_bounds, constant_for)

    changes = {
        instr: decided(instr, state)
        for instr, state in context.solve(Intervals).at.items()
        if state is not None and instr.operands and instr.operands[0].type is BOOL
    }
    context.decline(None, "there is no test")
    if context.log.explain:
        for instr in changes:
            _decline(instr, context.solve(Intervals).at[instr] or {}, context)
    apply_changes(context, changes, "the ranges of its operands decide it")


def _decline(test: Instr, state: dict[Var, Interval], context: Context) -> None:
    ranges = ", ".join(f"{var}={interval_text(leaf_bounds(var, state))}" for var in test.reads)
    low, high = evaluate(test.operands[0], lambda leaf: leaf_bounds(leaf, state), node_bounds)
    why = "may trap" if low == high else "can go either way"
    context.decline(test, "`{0}` {1} with {2}", test, why, ranges or "its constants")
