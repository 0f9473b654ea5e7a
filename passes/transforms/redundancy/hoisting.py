"""Code hoisting: an expression that is very busy at a test is evaluated once, before the test.

With A for available and B for very busy, `T_e := e` goes before the test t for each

    e ∈ B[t] ∖ A[t]   that both arms begin by evaluating

and `cse` replaces those evaluations by T_e. No run gets shorter, but the program does.
"""

from __future__ import annotations

from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.expression_sets import evaluations
from passes.analyses.book.variants.anticipated import Anticipated
from passes.analyses.framework.solution import Solution
from passes.ir.expressions import Op
from passes.ir.functions import Block, Function
from passes.ir.instructions import Branch
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.redundancy.placement import Motion
from passes.transforms.witness import Witness


@transform("hoist", REGION, relies_on="vb", witness=Witness.TEMPORARIES)
def hoist_code(function: Function, context: Context) -> None:
    """Evaluate before a test what both of its arms would evaluate."""
    shared = {block: found for block in context.blocks if (found := _in_both_arms(block, context))}
    context.decline(None, "no test has two arms of its own")
    if not shared:
        return
    motion = Motion(context, [e for found in shared.values() for e in found])
    busy = Anticipated(context, motion.universe)
    a, b = Solution(AvailableExpressions(context, motion.universe)), Solution(busy)
    for block, found in shared.items():
        test = block.terminator
        candidates = busy.bits(e for e in found if e in motion.universe)
        why = "is available already" if candidates & a.at[test] else "cannot be evaluated safely"
        context.decline(test, "{0} {1} before `{2}`", found[0], why, test)
        block.body += motion.in_block(block, len(block.body), candidates & b.at[test] & ~a.at[test])
    motion.complete({})


def _in_both_arms(block: Block, context: Context) -> list[Op]:
    """What the first basic blocks of both arms evaluate."""
    test, flow, evaluated = block.terminator, context.flow, context.get(evaluations)
    if not isinstance(test, Branch) or any(len(flow.predecessors[t]) > 1 for t in test.targets):
        return []
    first, second = (
        [e for instr in context.function.blocks[arm] for e in evaluated.get(instr, ())]
        for arm in test.targets
    )
    shared = [e for e in first if e in second]
    if not shared:
        context.decline(test, "the arms of `{0}` begin with no expression in common", test)
    return shared
