"""Jump threading: an edge on which the next test is already decided goes past that test.

The block of the test is copied for that edge. In a structured language this is done only where the
test goes altogether, and where that needs no goto.
"""

from __future__ import annotations

from collections import Counter

from passes.analyses.values.value_numbers import ValueNumbers
from passes.ir.editing import redirect
from passes.ir.expressions import Const
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Branch
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness

#: In instructions that are copied; and the same where only a repeated test is saved.
LARGEST_BLOCK, LARGEST_TO_READ = 10, 2


@transform("thread-jumps", REGION, witness=Witness.TESTS)
def thread_jumps(function: Function, context: Context) -> None:
    """Skip a test on the paths that already know its outcome."""
    decided = {
        block: _outcomes(block, context) for block in context.blocks if _may_thread(block, context)
    }
    context.decline(None, "no test that cannot trap stands where paths meet")
    redirected: set[str] = set()
    for block, outcomes in decided.items():
        branch = block.terminator
        # A copy of a block that was itself threaded through would not be redirected.
        if not isinstance(branch, Branch) or not redirected.isdisjoint(outcomes):
            continue
        if not outcomes:
            context.decline(branch, "no path to `{0}` is known to decide it", branch)
        if function.dialect.structured and not _needs_no_goto(block, outcomes, context):
            if outcomes:
                context.decline(branch, "skipping `{0}` on a path would take a goto", branch)
            continue
        for outcome in dict.fromkeys(outcomes.values()):
            body = [instr.clone() for instr in block.body]
            copy = Block(context.names.block(block.name), body, branch.decided(outcome))
            function.add(copy)
            for source in (source for source in outcomes if outcomes[source] == outcome):
                redirect(function.blocks[source], block.name, copy.name)
            text, fact = "skipped `{0}` on one path", "it is {1} there"
            context.remark(branch, text, fact, branch, str(outcome).lower(), new=body)
            redirected.add(block.name)
    if redirected:
        context.remove_unreachable()


def _may_thread(block: Block, context: Context) -> bool:
    flow, branch = context.flow, block.terminator
    sources = flow.predecessors[block.name]
    if not isinstance(branch, Branch) or branch.condition.can_trap or len(sources) < 2:
        return False
    if len(block.body) > LARGEST_BLOCK or block.name in flow.cycle_heads:
        why = "starts a loop" if block.name in flow.cycle_heads else "is too long to copy"
        context.decline(branch, "the basic block of `{0}` {1}", branch, why)
        return False
    if not context.function.dialect.structured:
        return True
    sets_flag = any(
        isinstance(instr, Assign) and instr.dest in branch.reads and isinstance(instr.value, Const)
        for source in sources
        for instr in context.function.blocks[source].body
    )
    leaves = any(flow.leaves_loop(block.name, target) for target in block.successors)
    earlier = context.function.blocks[flow.dominator[block.name]].terminator
    repeats = set(earlier.reads) == set(branch.reads) and len(block.body) <= LARGEST_TO_READ
    if leaves or not (sets_flag or repeats):
        why = "leaves a loop" if leaves else "tests no flag, and repeats no test just before it"
        context.decline(branch, "`{0}` {1}", branch, why)
        return False
    return True


def _outcomes(block: Block, context: Context) -> dict[str, bool]:
    """For each predecessor that decides the block's test, which way."""
    numbers, outcomes = context.get(ValueNumbers), {}
    for source in context.flow.predecessors[block.name]:
        if (source, block.name) in numbers.on_edge:
            state = numbers.on_edge[source, block.name].copy()
            (test,) = [numbers.step(instr, state) for instr in block][-1]
            if (truth := state.truth(test)) is not None:
                outcomes[source] = truth
    return outcomes


def _needs_no_goto(block: Block, outcomes: dict[str, bool], context: Context) -> bool:
    """Each arm of the test can move to the one path that takes it, or is empty."""
    predecessors, taken = context.flow.predecessors, Counter(outcomes.values())
    arms = dict(zip((True, False), block.successors))
    can_move = all(
        taken[outcome] == 1 or (len(predecessors[arm]) > 1 and not block.body[LARGEST_TO_READ:])
        for outcome, arm in arms.items()
    )
    return can_move and len(outcomes) == len(predecessors[block.name])
