"""Head and tail merging: what both arms of a test start with is hoisted above it, and what both
end with sinks to where they meet. Of equal arms nothing is left, and `cleanup` removes the test."""

from __future__ import annotations

from passes.analyses.interprocedural.effects import OBSERVABLE, STORES
from passes.ir.instructions import Branch, Instr, Jump
from passes.ir.program import Block, Function
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness


@transform("merge-arms", REGION, witness=Witness.SAME_VALUES)
def merge_arms(function: Function, context: Context) -> None:
    """Hoist or sink what both arms of a test have in common."""
    flow = context.flow
    for block in reversed(context.blocks):
        arms = [function.blocks[name] for name in block.successors]
        if len(arms) == 2 and all(len(flow.predecessors[arm.name]) == 1 for arm in arms):
            _hoist(block, *arms, context=context)
    for block in context.blocks:
        arms = [function.blocks[name] for name in flow.predecessors[block.name]]
        are_jumps = all(isinstance(arm.terminator, Jump) for arm in arms)
        if len(arms) == 2 and are_jumps and block.name not in flow.cycle_heads:
            _sink(block, *arms, context=context)


def _are_alike(a: Instr, b: Instr) -> bool:
    is_same = (type(a), a.dest, a.operands) == (type(b), b.dest, b.operands)
    return is_same and all(getattr(a, detail) == getattr(b, detail) for detail in a.details)


def _hoist(block: Block, *arms: Block, context: Context) -> None:
    test, count = block.terminator, 0
    assert isinstance(test, Branch)
    for first, second in zip(arms[0].body, arms[1].body):
        is_seen = test.condition.can_trap and context.effects(first) & (OBSERVABLE | STORES)
        if not _are_alike(first, second) or first.dest in test.reads or is_seen:
            break
        context.remark(first, "moved `{0}` above the test", "both arms start with it", first)
        count += 1
    block.body += arms[0].body[:count]
    for arm in arms:
        del arm.body[:count]


def _sink(block: Block, *arms: Block, context: Context) -> None:
    sunk = []
    while all(arm.body for arm in arms) and _are_alike(*(arm.body[-1] for arm in arms)):
        last, _ = (arm.body.pop() for arm in arms)
        context.remark(last, "moved `{0}` to where the arms meet", "both end with it", last)
        sunk.append(last)
    block.body[:0] = reversed(sunk)
