"""Loop unrolling: a small loop that runs a known few times becomes that many copies of its body."""

from __future__ import annotations

from passes.analyses.loops.induction import inductions
from passes.analyses.loops.loop_view import LoopView
from passes.ir.editing import copy_blocks, redirect, remove_unreachable
from passes.ir.instructions import Branch
from passes.ir.program import Function
from passes.transforms.framework import REGION, ROTATED, Context, transform
from passes.transforms.witness import Witness

#: The most trips, and the most instructions of all copies together: where the result is meant to be
#: read, and elsewhere.
TO_READ, OTHERWISE = (10, 64), (20, 160)


@transform("unroll", REGION, needs=[ROTATED], witness=Witness.TESTS)
def unroll_loops(function: Function, context: Context) -> None:
    """Replace a small loop with a small constant trip count by copies of its body."""
    max_trips, largest = TO_READ if function.dialect.structured else OTHERWISE

    def is_small(loop: LoopView) -> bool:
        tests_safely = isinstance(loop.test, Branch) and not loop.test.condition.can_trap
        if not (is_small := tests_safely and not loop.loop.children and loop.size <= largest):
            context.decline(loop.test, "the loop is large or holds another, or its test may trap")
        return is_small

    for loop, trips in [(i, i.constant_trips()) for i in inductions(context, is_small)]:
        if trips is None:
            context.decline(loop.test, "the number of iterations is not a known constant")
        elif trips > max_trips or trips * loop.size > largest:
            context.decline(loop.test, "{0} copies of the loop would be too much code", trips)
        else:
            context.remark(loop.test, "unrolled the loop", "it runs {0} times", trips)
            _replace_by_copies(loop, trips, context)
    remove_unreachable(function)


def _replace_by_copies(loop: LoopView, trips: int, context: Context) -> None:
    header, previous = loop.header, loop.function.blocks[loop.loop.entries[0]]
    for trip in range(1, trips + 1):
        copies = copy_blocks(loop.function, context.names, loop.blocks)
        redirect(previous, header, copies[loop.header].name)
        header, previous = copies[loop.header].name, copies[loop.latch.name]
        branch = previous.terminator
        assert isinstance(branch, Branch)
        previous.terminator = branch.decided((branch.targets[0] == header) == (trip < trips))
