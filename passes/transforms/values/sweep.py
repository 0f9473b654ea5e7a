"""Constants and ranges in one sweep, for a function that is too large for a fixed point.

Blocks are taken in reverse postorder. At the head of a loop, whatever the loop writes is forgotten,
so no block is seen twice. A value whose interval is one number becomes that constant.
"""

from __future__ import annotations

from itertools import islice

from passes.analyses.classic.liveness import Liveness
from passes.analyses.values.interval_arithmetic import Interval
from passes.analyses.values.intervals import Intervals, State, leaf_bounds, node_bounds
from passes.ir.expressions import Const, Expr, Op, Var, evaluate
from passes.ir.instructions import Instr
from passes.ir.program import Function
from passes.ir.types import BOOL, INT
from passes.transforms.framework import Context, transform
from passes.transforms.values.folding import apply_changes, without_constant_tests

#: So many variables are known at once. That keeps the sweep linear.
MOST_KNOWN = 100


@transform("sweep", relies_on="interval")
def sweep(function: Function, context: Context) -> None:
    """Fold constants and decide tests by ranges, in one pass over a whole function."""
    intervals, flow, liveness = context.get(Intervals), context.flow, context.get(Liveness)
    written, changes = _written_in_loops(context), dict[Instr, Instr]()
    arriving: dict[str, State] = {function.entry.name: intervals.boundary()}
    for block in context.blocks:
        state, name = arriving.pop(block.name, None), block.name
        if name in flow.cycle_heads and not _is_entered_here_only(name, context):
            state = {}
        if state is None:
            continue
        live = (
            v for v in state if liveness.is_live_into(name, v) and v not in written.get(name, ())
        )
        state = {var: state[var] for var in islice(live, MOST_KNOWN)}
        for instr in block:
            if state is None:
                break
            if (new := _folded(instr, state)) is not instr:
                changes[instr] = new
            state = intervals.transfer(new, state)
            if state and len(state) > 2 * MOST_KNOWN:
                items = list(state.items())
                state = dict(items[: MOST_KNOWN // 2] + items[-MOST_KNOWN // 2 :])
        for target in block.successors:
            onward = intervals.on_edge(name, target, state)
            arriving[target] = intervals.lattice.join(arriving.get(target), onward)
    apply_changes(context, changes, "the ranges of its operands decide it")


def _is_entered_here_only(header: str, context: Context) -> bool:
    flow = context.flow
    loop = flow.loops.get(header)
    return bool(loop and not any(flow.retreats(source, header) for source in loop.entries))


def _written_in_loops(context: Context) -> dict[str, set[Var | None]]:
    found: dict[str, set[Var | None]] = {}
    for header, loop in context.flow.loops.items():
        own = {instr.dest for name in loop.own for instr in context.function.blocks[name].body}
        # In a deep nest the sets are shared. Forgetting too much in an inner loop is safe.
        inner = [found[child.header] for child in loop.children]
        found[header] = max(inner, key=len) if inner and loop.depth > 3 else set()
        found[header].update(own, *[other for other in inner if other is not found[header]])
    return found


def _folded(instr: Instr, state: dict[Var, Interval]) -> Instr:
    def known(expr: Expr, bounds: Interval) -> tuple[Expr, Interval]:
        is_known = bounds[0] == bounds[1] and expr.type in (INT, BOOL) and not expr.can_trap
        return Const(bounds[0], expr.type) if is_known else expr, bounds

    def of_leaf(leaf: Var | Const) -> tuple[Expr, Interval]:
        return known(leaf, leaf_bounds(leaf, state))

    def of_node(node: Op, args: list[tuple[Expr, Interval]]) -> tuple[Expr, Interval]:
        rebuilt = node.with_args([arg[0] for arg in args])
        return known(without_constant_tests(rebuilt), node_bounds(node, [arg[1] for arg in args]))

    if state.keys().isdisjoint(instr.reads):
        return instr
    return instr.map(lambda operand: evaluate(operand, of_leaf, of_node)[0])
