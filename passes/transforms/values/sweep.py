"""Constants and ranges in one sweep, for a function that is too large for a fixed point.

Blocks are taken in reverse postorder. At the head of a loop, whatever the loop writes is forgotten,
so no block is seen twice. A value whose interval is one number becomes that constant.

In a large function only assigned constants are kept: ranges would take the proof minutes.
"""

from __future__ import annotations

from itertools import islice

from passes.analyses.book.variants.liveness import Liveness
from passes.analyses.values.interval_arithmetic import Interval
from passes.analyses.values.intervals import Intervals, State, leaf_bounds, node_bounds
from passes.ir.expressions import Const, Expr, Var
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr, Jump
from passes.ir.types import BOOL, INT
from passes.transforms.framework import Context, transform
from passes.transforms.values.applying_facts import apply_changes, folded, settled
from passes.transforms.witness import Witness

#: So many variables are known at once. That keeps the sweep linear.
MAX_KNOWN = 100


@transform("sweep", relies_on="interval", witness=Witness.DEFINITIONS)
def sweep(function: Function, context: Context) -> None:
    """Fold constants and decide tests by ranges, in one pass over a whole function."""
    intervals, flow, liveness = context.get(Intervals), context.flow, context.get(Liveness)
    written = _written_in_loops(context)
    changes = dict[Instr, Instr]()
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
        state = {var: state[var] for var in islice(live, MAX_KNOWN)}
        for instr in block:
            if state is None:
                break
            if (new := _folded(instr, state)) is not instr:
                changes[instr] = new
            elif instr.operands and instr.reads:
                context.decline(instr, "one sweep finds no constant in `{0}`", instr)
            state = intervals.transfer(new, state)
            if context.is_large and state and new.dest in state and not _assigns_a_constant(new):
                state = {var: bounds for var, bounds in state.items() if var is not new.dest}
            if state and len(state) > 2 * MAX_KNOWN:
                items = list(state.items())
                state = dict(items[: MAX_KNOWN // 2] + items[-MAX_KNOWN // 2 :])
        (end,) = settled(changes.get(block.terminator, block.terminator))
        targets = end.targets if isinstance(end, Jump) else block.successors
        for target in targets:
            onward = state if context.is_large else intervals.on_edge(name, target, state)
            arriving[target] = intervals.lattice.join(arriving.get(target), onward)
    context.decline(None, "nothing reads a variable")
    apply_changes(context, changes, "the ranges of its operands decide it")


def _assigns_a_constant(instr: Instr) -> bool:
    return isinstance(instr, Assign) and isinstance(instr.value, Const)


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
    def constant_for(_: Expr, rebuilt: Expr, bounds: Interval) -> Const | None:
        is_known = bounds[0] == bounds[1] and rebuilt.type in (INT, BOOL) and not rebuilt.can_trap
        return Const(bounds[0], rebuilt.type) if is_known else None

    if state.keys().isdisjoint(instr.reads):
        return instr
    return folded(instr, lambda leaf: leaf_bounds(leaf, state), node_bounds, constant_for)
