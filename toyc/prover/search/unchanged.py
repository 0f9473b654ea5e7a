"""The stretches of code that a step has left alone, and that none of its changes rests on.

A change may rest on the definitions of what it reads, and on earlier tests of that. So the blocks
in a short backward slice from the changes are evaluated, and the kernel passes over the others.
"""

import heapq
from collections.abc import Collection, Iterable

from passes.ir.expressions import Var
from passes.ir.functions import Function
from passes.ir.instructions import Carry, Instr, Undefine
from toyc.kernel.equivalence.certificate import PassOver
from toyc.prover.search.shapes import Shape

#: In instructions. To evaluate fewer costs less than the cut in front of them.
SHORTEST = 6


def unchanged_stretches(
    shapes: tuple[Shape, Shape], depth: int, borders: Collection[str]
) -> dict[str, PassOver]:
    """By their first block. The slice goes `depth` definitions back."""
    source, result = (shape.function for shape in shapes)
    plain = _shared(source, result)
    changed = _changed(source, result, plain), _changed(result, source, plain)
    # A loop that has changed may have been copied, and the copy must stay in step with it.
    for loop in shapes[0].flow.loops.values():
        if not (loop.children or plain.issuperset(loop.own)):
            plain.difference_update(loop.own)
    reads = [{(name, var) for name, instr in own for var in instr.reads} for own in changed]
    if plain:
        for shape, own, theirs in zip(shapes, changed, reads[::-1]):
            uses = [(name, v, i) for name, i in own for v in i.reads if (name, v) not in theirs]
            plain -= _slice(shape, uses, depth, borders)
    plain -= _borders_before(shapes[0], source.blocks.keys() - plain, borders)
    found: dict[str, PassOver] = {}
    rank = shapes[0].rank
    for name in sorted(plain & rank.keys(), key=rank.__getitem__):
        if name in plain and (stretch := _longest_from(name, plain, shapes[0])):
            found[name] = stretch
            plain.difference_update(stretch.blocks)
    return found


def _shared(source: Function, result: Function) -> set[str]:
    return {
        name
        for name, block in source.blocks.items()
        if (twin := result.blocks.get(name)) and twin.terminator is block.terminator
        if block.successors and twin.body == block.body
        if not any(isinstance(instr, Carry | Undefine) for instr in block.body)
    }


def _changed(function: Function, other: Function, shared: set[str]) -> list[tuple[str, Instr]]:
    """The instructions that the other side does not have in the same block."""
    found = []
    for name, block in function.blocks.items():
        if name not in shared:
            kept = set(other.blocks.get(name, ()))
            found += [(name, instr) for instr in block if instr not in kept]
    return found


def _slice(
    shape: Shape, uses: list[tuple[str, Var, Instr]], depth: int, borders: Collection[str]
) -> set[str]:
    """The blocks that define or test the variables of these uses, and those of the definitions."""
    found: set[str] = set()
    seen: set[tuple[str, Var]] = set()
    for _ in range(depth):
        work, uses = uses, []
        while work:
            name, var, reader = work.pop()
            if definition := shape.last_definition(name, var, before=reader):
                found.add(name)
                uses += [(name, operand, definition) for operand in definition.reads]
                continue
            if name in borders:
                continue
            for earlier in shape.flow.predecessors.get(name, ()):
                if (earlier, var) in seen:
                    continue
                seen.add((earlier, var))
                end = shape.function.blocks[earlier].terminator
                work.append((earlier, var, end))
                if var in end.reads:
                    found.add(earlier)
    return found


def _borders_before(shape: Shape, blocks: Iterable[str], borders: Collection[str]) -> set[str]:
    """The entries of the regions that these blocks lie in."""
    seen = set(blocks if borders else ())
    work = list(seen.difference(borders))
    while work:
        earlier = set(shape.flow.predecessors.get(work.pop(), ())) - seen
        seen |= earlier
        work += earlier.difference(borders)
    return seen.intersection(borders)


def _longest_from(start: str, plain: set[str], shape: Shape) -> PassOver | None:
    """Grow it in reverse postorder while it has one entry, and note each time it has one exit."""
    blocks, rank, predecessors = shape.function.blocks, shape.rank, shape.flow.predecessors
    inside, reached, frontier = dict[str, None](), {start}, [(rank[start], start)]
    best, size, latches = None, 0, set[str]()
    while frontier and frontier[0][1] in plain and frontier[0][0] >= rank[start]:
        name = heapq.heappop(frontier)[1]
        sources = {source for source in predecessors[name] if source not in inside}
        if inside and any(rank[source] < rank[name] for source in sources):
            break
        inside[name], size = None, size + len(blocks[name].body) + 1
        latches = latches.union(s for s in sources if rank[s] >= rank[name]) - {name}
        for target in set(blocks[name].successors) - reached:
            reached.add(target)
            heapq.heappush(frontier, (rank[target], target))
        if len(frontier) == 1 and size >= SHORTEST and not latches:
            best = len(inside), frontier[0][1]
    return best and PassOver(tuple(inside)[: best[0]], best[1])
