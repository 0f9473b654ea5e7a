"""Head and tail merging: what both arms of a test start with is hoisted above it, and what both
end with sinks to where they meet. Of equal arms nothing is left, and `cleanup` removes the test."""

from __future__ import annotations

from itertools import product

from passes.analyses.calls.effects import OBSERVABLE, STORES
from passes.ir.expressions import is_field
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Branch, Instr, Jump
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.remarks import Place, in_block
from passes.transforms.witness import Witness

#: In instructions, from the start of an arm.
LOOKAHEAD = 8


@transform("merge-arms", REGION, witness=Witness.SAME_VALUES)
def merge_arms(function: Function, context: Context) -> None:
    """Hoist or sink what both arms of a test have in common."""
    flow = context.flow
    context.decline(None, "no test has two arms of its own")
    for block in reversed(context.blocks):
        arms = [function.blocks[name] for name in block.successors]
        if len(arms) == 2 and all(len(flow.predecessors[arm.name]) == 1 for arm in arms):
            _hoist(block, arms, context)
    for block in context.blocks:
        arms = [function.blocks[name] for name in flow.predecessors[block.name]]
        are_jumps = all(isinstance(arm.terminator, Jump) for arm in arms)
        if len(arms) == 2 and are_jumps and block.name not in flow.cycle_heads:
            _sink(block, *arms, context=context)


def _are_alike(a: Instr, b: Instr) -> bool:
    is_same = (type(a), a.dest, a.operands) == (type(b), b.dest, b.operands)
    return is_same and all(getattr(a, detail) == getattr(b, detail) for detail in a.details)


def _hoist(block: Block, arms: list[Block], context: Context) -> None:
    test = block.terminator
    assert isinstance(test, Branch)
    while pair := _common_start(arms[0], arms[1], test, context):
        text, fact = "moved `{0}` above the test", "both arms start with it"
        place = Place(before=test.origin)
        context.remark(pair[0], text, fact, pair[0], old=pair, new=pair[:1], place=place)
        block.body.append(pair[0])
        for arm, instr in zip(arms, pair):
            arm.body.remove(instr)
    fact = "the arms of `{0}` start with nothing in common that could go above it, nor end alike"
    context.decline(test, fact, test)


def _common_start(a: Block, b: Block, test: Branch, context: Context) -> tuple[Instr, Instr] | None:
    for first, second in product(_could_be_first(a, context), _could_be_first(b, context)):
        is_seen = test.condition.can_trap and context.effects(first) & (OBSERVABLE | STORES)
        if _are_alike(first, second) and first.dest not in test.reads and not is_seen:
            return first, second
    return None


def _could_be_first(arm: Block, context: Context) -> list[Instr]:
    """The first instruction, and the plain assignments that depend on none before them."""
    found = arm.body[:1]
    for position, instr in enumerate(arm.body[1:LOOKAHEAD], start=1):
        is_independent = all(
            other.dest not in (instr.dest, *instr.reads) and instr.dest not in other.reads
            for other in arm.body[:position]
        )
        if isinstance(instr, Assign) and is_independent and not context.effects(instr):
            found += [] if instr.value.loads or is_field(instr.value) else [instr]
    return found


def _sink(block: Block, *arms: Block, context: Context) -> None:
    sunk = []
    while all(arm.body for arm in arms) and _are_alike(*(arm.body[-1] for arm in arms)):
        last, twin = (arm.body.pop() for arm in arms)
        text, fact = "moved `{0}` to where the arms meet", "both end with it"
        place = Place(before=in_block(context, block.name, 0).before)
        context.remark(last, text, fact, last, old=[last, twin], new=[last], place=place)
        sunk.append(last)
    block.body[:0] = reversed(sunk)
