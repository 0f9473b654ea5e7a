"""Unswitching: a test that a loop does not change is made in front of it, with a copy of the loop
for each outcome. The test must not be able to trap, since the loop might not have come to it."""

from __future__ import annotations

from passes.analyses.classic.liveness import unsafe_to_read
from passes.analyses.loops.control_flow import Loop
from passes.ir.editing import copy_blocks, redirect, remove_unreachable
from passes.ir.instructions import Branch
from passes.ir.program import Block, Function
from passes.transforms.framework import REGION, Context, transform

#: In instructions: where the result is meant to be read, and elsewhere.
LARGEST_TO_READ, LARGEST = 12, 60
MOST_TESTS = 2


@transform("unswitch", REGION)
def unswitch_loops(function: Function, context: Context) -> None:
    """Move an invariant test out of a loop, by copying the loop."""
    loops = [loop for loop in context.flow.loops.values() if not loop.children]
    plans = [(loop, block) for loop in loops if (block := _invariant_test(loop, context))]
    # One loop may lead straight into the next, so all are given a block in front first.
    guards = {
        loop: Block(context.names.block("switch"), [], block.terminator) for loop, block in plans
    }
    for loop, guard in guards.items():
        for source in loop.entries:
            redirect(function.blocks[source], loop.header, guard.name)
    for loop, block in plans:
        test = block.terminator
        assert isinstance(test, Branch)
        context.count_copy("unswitch", function.blocks[loop.latches[0]].terminator)
        copies = copy_blocks(
            function, context.names, [function.blocks[name] for name in loop.blocks]
        )
        twin = copies[block.name].terminator
        assert isinstance(twin, Branch)
        block.terminator, copies[block.name].terminator = test.decided(True), twin.decided(False)
        guards[loop].terminator = Branch(
            test.condition, loop.header, copies[loop.header].name, test.origin
        )
        function.add(guards[loop])
        context.remark(
            test, "tested `{0}` in front of the loop", "the loop does not change it", test
        )
    if plans:
        remove_unreachable(function)


def _invariant_test(loop: Loop, context: Context) -> Block | None:
    function, flow = context.function, context.flow
    blocks = [function.blocks[name] for name in loop.blocks]
    largest = LARGEST_TO_READ if function.dialect.structured else LARGEST
    copies = context.copies_made("unswitch", function.blocks[loop.latches[0]].terminator)
    if sum(len(block.body) + 1 for block in blocks) > largest or copies >= MOST_TESTS:
        return None
    written = {instr.dest for block in blocks for instr in block.body}
    for block in blocks:
        test = block.terminator
        if not isinstance(test, Branch) or test.condition.can_trap or not test.reads:
            continue
        always_runs = all(flow.dominates(block.name, latch) for latch in loop.latches)
        if always_runs and written.isdisjoint(test.reads):
            return block if context.get(unsafe_to_read).isdisjoint(test.reads) else None
    return None
