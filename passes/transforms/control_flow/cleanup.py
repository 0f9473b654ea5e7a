"""CFG simplification: no empty block, needless branch, chain of blocks or unreachable code."""

from __future__ import annotations

from collections.abc import Collection

from passes.ir.editing import join_chains
from passes.ir.functions import Function
from passes.ir.instructions import Branch, Jump, Return, Skip
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.values.applying_facts import settled
from passes.transforms.witness import Witness


@transform("cleanup", REGION, witness=Witness.SAME_VALUES)
def clean_up(function: Function, context: Context) -> None:
    """Remove empty blocks, needless jumps and branches, and unreachable code."""
    # Two loops that shared a header would look like one.
    heads, successors = context.flow.cycle_heads, context.flow.successors
    outer_headers = {name for name in heads if not heads.isdisjoint(successors[name])}
    simplify_graph(function, context, keep=outer_headers)
    context.decline(None, "there is no `skip`, empty block, needless jump or unreachable code")


def simplify_graph(function: Function, context: Context, keep: Collection[str] = ()) -> None:
    ends = [block.terminator for block in function.blocks.values()]
    for block in function.blocks.values():
        if Skip in map(type, block.body):
            for skip in (instr for instr in block.body if isinstance(instr, Skip)):
                context.remark(
                    skip, "removed `skip`", "it does nothing", old=[skip], is_a_detail=True
                )
            block.body = [instr for instr in block.body if not isinstance(instr, Skip)]
        match end := block.terminator:
            case Jump(written=True):
                block.terminator = Jump(end.targets[0], end.origin)
            case Return(written=True, operands=()):
                block.terminator = Return(None, end.origin)
    while _bypass_empty_blocks(function, context, keep):
        pass
    context.remove_unreachable()
    join_chains(function, list(function.blocks.values()))
    if context.log.explain and ends != [block.terminator for block in function.blocks.values()]:
        text, fact = "left {0} of {1} basic blocks", "no jump is needed where control can go on"
        context.remark(ends[0], text, fact, len(function.blocks), len(ends), is_a_detail=True)


def _bypass_empty_blocks(function: Function, context: Context, keep: Collection[str]) -> bool:
    """Did a branch become a jump, so that there may be more to do?"""
    leads_to: dict[str, str] = {}

    def destination(name: str) -> str:
        passed: dict[str, None] = {}
        while name not in leads_to and name not in passed and name not in keep:
            block = function.blocks[name]
            if block.body or not isinstance(block.terminator, Jump):
                break
            passed[name] = None
            name = block.terminator.targets[0]
        name = leads_to.get(name, name)
        leads_to.update(dict.fromkeys(passed, name))
        return name

    progress = False
    for block in reversed(context.blocks):
        end = block.terminator
        end = block.terminator = end.retargeted({name: destination(name) for name in end.targets})
        if isinstance(end, Branch):
            pointless = end.targets[0] == end.targets[1] and not end.condition.can_trap
            (jump,) = [end.decided(True)] if pointless else settled(end)
            if isinstance(jump, Jump):
                context.remark(
                    end, "removed the test `{0}`", "it leads only one way", end, old=[end]
                )
                block.terminator, progress = jump, True
    return progress
