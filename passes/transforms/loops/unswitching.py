"""Loop unswitching: a test that a loop does not change is made before it, with a copy of the loop
for each outcome. The test must not be able to trap, since the loop might not have come to it."""

from __future__ import annotations

from passes.analyses.book.variants.liveness import maybe_uninitialised
from passes.analyses.loops.loop_view import LoopView, loop_views
from passes.ir.editing import copy_blocks, redirect
from passes.ir.expressions import Op
from passes.ir.functions import Block, Function
from passes.ir.instructions import Branch
from passes.ir.operators import ADD, SUB
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness

#: In instructions: where the result is meant to be read, and elsewhere.
LARGEST_TO_READ, LARGEST = 12, 60
MAX_TESTS = 2


@transform("unswitch", REGION, witness=Witness.TESTS)
def unswitch_loops(function: Function, context: Context) -> None:
    """Move an invariant test out of a loop, by copying the loop."""
    loops = loop_views(function, context.flow.loops, innermost=True)
    plans = [(loop, block) for loop in loops if (block := _invariant_test(loop, context))]
    # One loop may lead straight into the next, so all are given their guard first.
    guards = [Block(context.names.block("switch"), [], block.terminator) for _, block in plans]
    for (loop, _), guard in zip(plans, guards):
        for source in loop.loop.entries:
            redirect(function.blocks[source], loop.header, guard.name)
    for (loop, block), guard in zip(plans, guards):
        context.count_copy("unswitch", loop.test)
        copies = copy_blocks(function, context.names, loop.blocks)
        test, twin = block.terminator, copies[block.name].terminator
        assert isinstance(test, Branch) and isinstance(twin, Branch)
        block.terminator = test.decided(True)
        copies[block.name].terminator = twin.decided(False)
        guard.terminator = Branch(
            test.condition, loop.header, copies[loop.header].name, test.origin
        )
        function.add(guard)
        text, fact = "tested `{0}` before the loop", "the loop does not change it"
        new = [guard.terminator, *(instr for copy in copies.values() for instr in copy)]
        context.remark(test, text, fact, test, old=[test], new=new)
    if plans:
        context.remove_unreachable()
    context.decline(None, "no innermost loop has a test of variables that cannot trap")


def _only_sums(loop: LoopView, context: Context) -> bool:
    """Then both copies will give way to their closed forms, and so take no room."""
    updates = [instr.operands[0] for instr in loop.instructions if instr.dest in instr.reads]
    tests = sum(isinstance(instr, Branch) for instr in loop.instructions)
    are_sums = all(isinstance(e, Op) and e.operator in (ADD, SUB) for e in updates)
    return are_sums and tests == 2 and not any(map(context.effects, loop.instructions))


def _invariant_test(loop: LoopView, context: Context) -> Block | None:
    largest = (
        LARGEST_TO_READ
        if loop.function.dialect.structured and not context.is_asked_for
        else LARGEST
    )
    if loop.size > largest or context.copies_made("unswitch", loop.test) >= MAX_TESTS:
        context.decline(loop.instructions[0], "the loop is too large to copy")
        return None
    written = loop.written
    for block in loop.blocks:
        test = block.terminator
        if not isinstance(test, Branch) or test.condition.can_trap or not test.reads:
            continue
        if loop.always_runs(block) and written.isdisjoint(test.reads):
            is_set = context.get(maybe_uninitialised).isdisjoint(test.reads)
            statements = sum(bool(instr.label) for instr in loop.instructions)
            may_copy = is_set and (_only_sums(loop, context) or context.claims_room(statements))
            context.decline(test, "`{0}` may read a variable that has no value yet", test)
            return block if may_copy else None
        context.decline(test, "the loop changes `{0}`, or does not always come to it", test)
    return None
