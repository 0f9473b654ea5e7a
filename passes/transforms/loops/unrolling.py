"""Loop unrolling: a loop that is known to end within a few iterations becomes a copy for each.

A copy has only the blocks that its iteration can reach. What counts against the size budget is what
will be left of the copies once their constants are folded.
"""

from __future__ import annotations

from passes.analyses.calls.effects import PRINTS
from passes.analyses.loops.frequencies import Frequencies
from passes.analyses.loops.iterations import LoopIteration, iterations
from passes.analyses.loops.loop_view import LoopView, loop_views
from passes.ir.cost import cost
from passes.ir.editing import copy_blocks, redirect
from passes.ir.functions import Block, Function
from passes.ir.instructions import Branch
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness

#: The most copies; the most operations in them; and the most that may be left after folding.
MAX_COPIES, LARGEST_COPIED, LARGEST = 32, 800, 160
#: The most operations that may be left where the result is meant to be read.
LARGEST_TO_READ = 24
#: Copies that are larger than their loop save at least this share of what the function executes.
SMALLEST_GAIN = 0.02


@transform("unroll", REGION, witness=Witness.TESTS)
def unroll_loops(function: Function, context: Context) -> None:
    """Replace a loop that runs a known few times by copies of its body."""
    _unroll(function, context, is_for_size=False)


@transform("unroll", REGION, witness=Witness.TESTS)
def unroll_for_size(function: Function, context: Context) -> None:
    """The same, but only where little is left of the copies once their constants are folded."""
    _unroll(function, context, is_for_size=True)


def _unroll(function: Function, context: Context, is_for_size: bool) -> None:
    plans: list[tuple[LoopView, list[LoopIteration]]] = []
    for loop in loop_views(function, context.flow.loops):
        holds_a_planned_one = any(other.header in loop.loop.blocks for other, _ in plans)
        if not holds_a_planned_one and (plan := _plan(loop, context, is_for_size)):
            plans.append((loop, plan))
    # One loop may lead straight into the next, so all are given a preheader first.
    preheaders = [loop.preheader(context.names) for loop, _ in plans]
    for (loop, plan), preheader in zip(plans, preheaders):
        text, fact = "unrolled the loop", "it ends at its test number {0}"
        with context.rewriting(loop.test, text, fact, len(plan)):
            _replace_by_copies(loop, preheader, plan, context)
    context.remove_unreachable()
    context.decline(None, "there is no loop")


def _plan(loop: LoopView, context: Context, is_for_size: bool) -> list[LoopIteration] | None:
    """Each iteration, if all are known and fit the budget."""
    exiting = {source for source, _ in loop.loop.exits}
    plan: list[LoopIteration] = []
    copied = left = 0
    if loop.is_reducible:
        for iteration in iterations(loop.loop, context):
            plan.append(iteration)
            copied, left = copied + iteration.operations, left + iteration.left
            if all(iteration.outcomes.get(name) is None for name in exiting):
                context.decline(loop.test, "the number of iterations is not a known constant")
                return None
            if len(plan) > MAX_COPIES or copied > LARGEST_COPIED or left > LARGEST:
                context.decline(loop.test, "the copies of the loop would be too much code")
                return None
    if not plan:
        context.decline(loop.test, "no run enters the loop, or it has a cycle with two entries")
        return None
    if is_for_size and not _is_short(loop, left):
        context.decline(loop.test, "the copies would be longer than the loop")
        return None
    is_to_be_read = loop.function.dialect.structured and not context.is_asked_for
    if is_to_be_read and not _reads_well(loop, copied, left, context):
        context.decline(loop.test, "the loop reads or prints, or its copies would be long to read")
        return None
    if not (loop.function.dialect.structured or _is_worth_its_size(loop, copied, left, context)):
        context.decline(loop.test, "the copies would be much code for a loop that seldom runs")
        return None
    return plan


def _is_short(loop: LoopView, left: int) -> bool:
    """Twice the loop's operations, since its jumps and its start go, and more will fold later."""
    return left <= 2 * sum(cost(instr).operations for instr in loop.instructions)


def _is_worth_its_size(loop: LoopView, copied: int, left: int, context: Context) -> bool:
    if _is_short(loop, left) or context.is_asked_for:
        return True
    own = sum(cost(instr).operations for instr in loop.instructions)
    saved = own * (copied - left) / copied
    return context.get(Frequencies).share(loop.loop, saved) >= SMALLEST_GAIN


def _reads_well(loop: LoopView, copied: int, left: int, context: Context) -> bool:
    if any(context.effects(instr) & PRINTS for instr in loop.instructions):
        return False
    growth = left - sum(cost(instr).operations for instr in loop.instructions)
    halves = 2 * left <= copied and left <= LARGEST_TO_READ and not loop.loop.children
    return growth <= 0 or (halves and context.claims_room(growth))


def _replace_by_copies(
    loop: LoopView, preheader: Block, plan: list[LoopIteration], context: Context
) -> None:
    function, before, header = loop.function, [preheader], loop.header
    for iteration in plan:
        originals = [function.blocks[name] for name in iteration.outcomes]
        copies = copy_blocks(function, context.names, originals)
        for block in before:
            redirect(block, header, copies[loop.header].name)
        for name, outcome in iteration.outcomes.items():
            if isinstance(test := copies[name].terminator, Branch) and outcome is not None:
                copies[name].terminator = test.decided(outcome)
        before, header = list(copies.values()), copies[loop.header].name
