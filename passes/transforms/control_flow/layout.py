"""Block layout, for a language in which a jump costs an instruction and falling through does not.

Jumps are taken from the most frequent down, and each whose target is still free to follow it joins
two chains of blocks. A jump that is left over is replaced by a copy of its target, if that is tiny.
"""

from __future__ import annotations

from passes.ir.functions import Function
from passes.ir.instructions import Jump, Return, Terminator
from passes.solvers.union_find import UnionFind
from passes.transforms.control_flow.cleanup import simplify_graph
from passes.transforms.framework import Context, transform
from passes.transforms.witness import Witness

#: The most instructions that are copied to save a jump outside a loop, and inside one.
LARGEST_COPY, LARGEST_COPY_IN_LOOP = 1, 5
#: Stands for the end of the function, which a block can fall into too.
END = ""


@transform("layout", witness=Witness.SAME_VALUES)
def lay_out_blocks(function: Function, context: Context) -> None:
    """Order blocks so that frequent jumps fall through (Bril)."""
    if function.dialect.structured:
        context.decline(None, "a jump costs nothing in this language")
        return
    simplify_graph(function, context)
    _copy_short_targets(function, context)
    _order_blocks(function, context)


@transform("layout", witness=Witness.SAME_VALUES)
def lay_out_for_size(function: Function, context: Context) -> None:
    """The same without any copy."""
    if function.dialect.structured:
        context.decline(None, "a jump costs nothing in this language")
        return
    simplify_graph(function, context)
    _order_blocks(function, context)


def _copy_short_targets(function: Function, context: Context) -> None:
    context.invalidate()
    follower = _fall_throughs(context)
    for block in context.blocks:
        end = block.terminator
        if isinstance(end, Jump) and block.name not in follower:
            target = function.blocks[end.targets[0]]
            largest = LARGEST_COPY_IN_LOOP if context.flow.depth(block.name) else LARGEST_COPY
            if len(target.body) <= largest and _jumps_to(target.terminator) is None:
                copies = [instr.clone() for instr in target]
                block.replace_all([*block.body, *copies])
                text, fact = "replaced a jump by its target", "the target is short"
                context.remark(end, text, fact, new=copies)


def _order_blocks(function: Function, context: Context) -> None:
    context.remove_unreachable()
    context.invalidate()
    follower = _fall_throughs(context)
    followers = set(follower.values())
    chains = [[name] for name in context.flow.order if name not in followers]
    for chain in chains:
        while chain[-1] in follower:
            chain.append(follower[chain[-1]])
    chains[1:] = sorted(chains[1:], key=lambda chain: chain[-1] == END)
    order = [name for chain in chains for name in chain if name]
    if order != list(function.blocks):
        text, fact = "put the basic blocks in the order {0}", "frequent jumps then fall through"
        context.remark(function.entry.terminator, text, fact, ", ".join(order), is_a_detail=True)
    context.decline(None, "the basic blocks stand in the best order that it finds")
    function.blocks = {name: function.blocks[name] for name in order}


def _jumps_to(end: Terminator) -> str | None:
    if isinstance(end, Return) and not end.written:
        return END
    return end.targets[0] if isinstance(end, Jump) else None


def _fall_throughs(context: Context) -> dict[str, str]:
    follower: dict[str, str] = {}
    taken: set[str] = set()
    chains: UnionFind[str] = UnionFind()
    for block in sorted(context.blocks, key=lambda block: -context.flow.frequency[block.name]):
        target = _jumps_to(block.terminator)
        if target is None or target in taken:
            continue
        if chains.find(target) != chains.find(block.name):
            follower[block.name] = target
            taken.add(target)
            chains.union(block.name, target)
    return follower
