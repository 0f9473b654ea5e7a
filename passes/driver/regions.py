"""Regions: a large function cut into pieces that are optimised one at a time.

Sets of all expressions at all blocks grow with the square of a function's size, and iteration with
its loop depth. A region has one entry, at which nothing is known, and tells at each exit which
variables are live. So it is a small function, and a transform that is right for one is right here.
"""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from passes.analyses.book.variants.liveness import Liveness, maybe_uninitialised
from passes.ir.editing import remove_unreachable
from passes.ir.functions import Block, Function
from passes.ir.instructions import Instr, Jump, Leave
from passes.solvers.graph_algorithms import depth_first
from passes.transforms.framework import Context

#: A function whose loops are nested more deeply counts as large, whatever its size.
DEEPEST_LOOPS = 12
#: How the name of a region's first block starts.
ENTRY = "region"


class RegionSizes(NamedTuple):
    """In instructions and operators."""

    largest_whole: int = 6000
    largest_region: int = 1200


def _weight(instr: Instr) -> int:
    return 1 + sum([operand.size for operand in instr.operands])


def is_large(context: Context, sizes: RegionSizes) -> bool:
    too_deep = any(loop.depth > DEEPEST_LOOPS for loop in context.flow.loops.values())
    return too_deep or sum(map(_weight, context.function.instructions())) > sizes.largest_whole


def cut(context: Context, sizes: RegionSizes) -> list[Function]:
    """The regions of a function, the one that it starts in first."""
    function = context.function
    remove_unreachable(function)
    _retire_entries(context)
    _split_long_blocks(context, sizes.largest_region)
    context.invalidate()
    pieces = _partition(context, sizes.largest_region)
    entry_of = {piece[0].name: context.names.block(ENTRY) for piece in pieces}
    return [_region(piece, entry_of, context) for piece in pieces]


def stitch(regions: list[Function]) -> dict[str, Block]:
    """The blocks of the function that these regions make up."""
    blocks = {}
    for region in regions:
        for name, block in region.blocks.items():
            end = block.terminator
            end = Jump(end.resume) if isinstance(end, Leave) else end
            blocks[name] = Block(name, block.body[:], end)
    return blocks


def _retire_entries(context: Context) -> None:
    """Those of an earlier cutting get other names, as the prover takes an entry for a border."""
    function = context.function
    old = {name: context.names.block("part") for name in function.blocks if name.startswith(ENTRY)}
    if old:
        for block in function.blocks.values():
            block.name = old.get(block.name, block.name)
            block.terminator = block.terminator.retargeted(old)
    function.blocks = {block.name: block for block in function.blocks.values()}


def _split_long_blocks(context: Context, largest: int) -> None:
    for block in list(context.function.blocks.values()):
        body, end, weight = block.body, block.terminator, 0
        block.body = []
        for instr in body:
            if weight > largest // 2:
                block.terminator = Jump(context.names.block(block.name))
                block, weight = context.function.add(Block(block.successors[0], [], end)), 0
            block.body.append(instr)
            weight += _weight(instr)


def _partition(context: Context, largest: int) -> list[list[Block]]:
    """Runs of blocks in reverse postorder, each entered only at its first."""
    flow, blocks = context.flow, context.function.blocks
    # Staying in a loop before leaving it keeps each loop's blocks together.
    graph = {
        a: sorted(bs, key=lambda b: flow.leaves_loop(a, b)) for a, bs in flow.successors.items()
    }
    order = depth_first(graph, flow.order[:1])[0]
    position = {name: index for index, name in enumerate(order)}
    sources = [[position[source] for source in flow.predecessors[name]] for name in order]
    weights = [sum(map(_weight, blocks[name])) for name in order]
    # A cut is clean where no edge passes over it.
    change = [0] * (len(order) + 2)
    for target, origins in enumerate(sources):
        for source in origins:
            change[min(source, target) + 1] += 1
            change[max(source + 1, target)] -= 1
    passing = list(accumulate(change))

    pieces, start = [], 0
    while start < len(order):
        end, weight, needed, best = start + 1, weights[start], start, (0, 0, start + 1)
        while end < len(order) and weight < largest and min(sources[end]) >= start:
            if flow.depth(order[end]) - flow.depth(order[start]) >= DEEPEST_LOOPS:
                break
            needed, weight, end = max(needed, *sources[end]), weight + weights[end], end + 1
            if needed < end:
                is_long = weight > largest // 2
                best = max(best, (is_long, -passing[end] * is_long, end))
        pieces.append([blocks[name] for name in order[start : best[-1]]])
        start = best[-1]
    return pieces


def _region(piece: list[Block], entry_of: dict[str, str], context: Context) -> Function:
    function, liveness, head = context.function, context.get(Liveness), piece[0].name
    region = Function(function.name, function.dialect, return_type=function.return_type)
    region.add(Block(entry_of[head], [], Jump(head)))
    for block in piece:
        region.add(block)
    mentioned = region.variables()
    stubs: dict[str, str] = {}
    for block in piece:
        for target in block.successors:
            if target not in region.blocks and target not in stubs:
                live = [var for var in mentioned if liveness.is_live_into(target, var)]
                stubs[target] = context.names.block("leave")
                region.add(Block(stubs[target], [], Leave(live, entry_of[target])))
        block.terminator = block.terminator.retargeted(stubs)
    region.continues = head != function.entry.name
    if region.continues:
        region.params = tuple(var for var in mentioned if liveness.is_live_into(head, var))
    else:
        region.params = tuple(filter(set(mentioned).__contains__, function.params))
    region.doubtful = frozenset(context.get(maybe_uninitialised).intersection(region.params))
    return region
