"""Unrolling: a small loop that runs a known few times becomes that many copies of its body."""

from __future__ import annotations

from passes.analyses.loops.control_flow import Loop
from passes.analyses.loops.induction import inductions
from passes.ir.editing import copy_blocks, redirect, remove_unreachable
from passes.ir.instructions import Branch
from passes.ir.program import Function
from passes.transforms.framework import REGION, Context, transform

#: The most trips, and the most instructions of all copies together: where the result is meant to be
#: read, and elsewhere.
TO_READ, OTHERWISE = (10, 64), (20, 160)


@transform("unroll", REGION)
def unroll_loops(function: Function, context: Context) -> None:
    """Replace a small loop with a small constant trip count by copies of its body."""
    most_trips, largest = TO_READ if function.dialect.structured else OTHERWISE

    def size(loop: Loop) -> int:
        return sum(len(function.blocks[name].body) + 1 for name in loop.blocks)

    def is_small(loop: Loop) -> bool:
        latch = function.blocks[loop.latches[0]].terminator
        tests_safely = isinstance(latch, Branch) and not latch.condition.can_trap
        return tests_safely and not loop.children and size(loop) <= largest

    for counted, trips in [(i, i.constant_trips()) for i in inductions(context, is_small)]:
        loop = counted.loop
        if trips is None or trips > most_trips or trips * size(loop) > largest:
            continue
        blocks = [function.blocks[name] for name in loop.blocks]
        test = function.blocks[loop.latches[0]].terminator
        header, previous = loop.header, function.blocks[loop.entries[0]]
        for trip in range(1, trips + 1):
            copies = copy_blocks(function, context.names, blocks)
            redirect(previous, header, copies[loop.header].name)
            header, previous = copies[loop.header].name, copies[loop.latches[0]]
            branch = previous.terminator
            assert isinstance(branch, Branch)
            previous.terminator = branch.decided((branch.targets[0] == header) == (trip < trips))
        context.remark(test, "unrolled the loop", "it runs {0} times", trips)
    remove_unreachable(function)
