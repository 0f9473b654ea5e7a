"""The control-flow graph (CFG): predecessors, reverse postorder, dominators and natural loops.

d dominates b if every path from the entry to b passes d. An edge to a block that dominates its
source closes a natural loop. Blocks that cannot be reached are left out of everything here.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

from passes.ir.functions import Function
from passes.solvers.graph_algorithms import depth_first, reverse
from passes.solvers.union_find import UnionFind

#: How often a loop is guessed to run.
ITERATIONS = 8


@dataclass(eq=False)
class Loop:
    header: str
    latches: list[str]
    #: The predecessors of the header that lie outside.
    entries: list[str]
    flow: FlowGraph = field(repr=False)
    #: The blocks that belong to no inner loop.
    own: list[str] = field(default_factory=list)
    children: list[Loop] = field(default_factory=list, repr=False)
    parent: Loop | None = None
    depth: int = 1

    @cached_property
    def blocks(self) -> dict[str, None]:
        """All blocks, in reverse postorder."""
        found, loops = [], [self]
        for loop in loops:
            found += loop.own
            loops += loop.children
        return dict.fromkeys(sorted(found, key=self.flow.number.__getitem__))

    @cached_property
    def exits(self) -> list[tuple[str, str]]:
        successors = self.flow.successors
        return [(a, b) for a in self.blocks for b in successors[a] if b not in self.blocks]


def shape(function: Function) -> dict[str, tuple[str, ...]]:
    return {name: block.terminator.targets for name, block in function.blocks.items()}


class FlowGraph:
    def __init__(self, shape: Mapping[str, Sequence[str]], entry: str) -> None:
        """`shape` has the successors of each block. No edge may lead to the entry."""
        self.shape = shape
        self.order = depth_first(shape, [entry])[0]
        self.number = {name: number for number, name in enumerate(self.order)}
        self.successors = {name: self.shape[name] for name in self.order}
        #: A block stands here once for each edge from it.
        self.predecessors = reverse(self.successors)

    def retreats(self, source: str, target: str) -> bool:
        """Every cycle has such an edge."""
        return self.number[target] <= self.number[source]

    @cached_property
    def cycle_heads(self) -> set[str]:
        return {b for a in self.order for b in self.successors[a] if self.retreats(a, b)}

    @cached_property
    def can_end(self) -> set[str]:
        """The blocks from which some path leads out of the function."""
        ends = [name for name in self.order if not self.successors[name]]
        return set(depth_first(self.predecessors, ends)[0])

    @cached_property
    def dominator(self) -> dict[str, str]:
        """Immediate dominators (Cooper, Harvey and Kennedy). The entry is its own."""
        dominator = {self.order[0]: self.order[0]}

        def nearest_common(a: str, b: str) -> str:
            """Climb the tree from whichever of the two comes later in the order."""
            while a != b:
                if self.number[a] > self.number[b]:
                    a = dominator[a]
                else:
                    b = dominator[b]
            return a

        unstable = True
        while unstable:
            unstable = False
            for name in self.order[1:]:
                done = [p for p in self.predecessors[name][::-1] if p in dominator]
                common = reduce(nearest_common, done)
                unstable |= dominator.get(name) != common
                dominator[name] = common
        return dominator

    @cached_property
    def _subtrees(self) -> dict[str, range]:
        """Numbers the dominator tree so that each subtree is a range."""
        size = dict.fromkeys(self.order, 1)
        for name in self.order[:0:-1]:
            size[self.dominator[name]] += size[name]
        subtrees, used = {self.order[0]: range(len(size))}, {self.order[0]: 1}
        for name in self.order[1:]:
            start = used[self.dominator[name]]
            used[self.dominator[name]], used[name] = start + size[name], start + 1
            subtrees[name] = range(start, start + size[name])
        return subtrees

    def dominates(self, a: str, b: str) -> bool:
        return self._subtrees[b].start in self._subtrees[a]

    @cached_property
    def loops(self) -> dict[str, Loop]:
        """The natural loops by header, inner ones first."""
        loops: dict[str, Loop] = {}
        # A finished loop counts as its header, so no block is walked twice.
        collapsed: UnionFind[str] = UnionFind(lambda name: name == header)
        for header in sorted(self.cycle_heads, key=self.number.__getitem__, reverse=True):
            sources = list(dict.fromkeys(self.predecessors[header]))
            latches = [source for source in sources if self.dominates(header, source)]
            if not latches:
                continue
            entries = [source for source in sources if source not in latches]
            loop = loops[header] = Loop(header, latches, entries, self, [header])
            stack = latches[:]
            while stack:
                if (name := collapsed.find(stack.pop())) != header:
                    collapsed.union(header, name)
                    stack += self.predecessors[name]
                    if name in loops:
                        loops[name].parent = loop
                        loop.children.append(loops[name])
                    else:
                        loop.own.append(name)
        for loop in reversed(loops.values()):
            loop.depth = loop.parent.depth + 1 if loop.parent else 1
        return loops

    @cached_property
    def innermost(self) -> dict[str, Loop]:
        return {name: loop for loop in self.loops.values() for name in loop.own}

    def depth(self, name: str) -> int:
        return self.innermost[name].depth if name in self.innermost else 0

    def leaves_loop(self, source: str, target: str) -> bool:
        return self.depth(target) - self._enters_loop(source, target) < self.depth(source)

    def _enters_loop(self, source: str, target: str) -> bool:
        return target in self.loops and not self.retreats(source, target)

    @cached_property
    def frequency(self) -> dict[str, float]:
        """A guess at how often each block runs in one call."""
        frequency = dict.fromkeys(self.order, 0.0)
        frequency[self.order[0]] = 1.0
        for name in self.order:
            if name in self.cycle_heads:
                frequency[name] *= ITERATIONS
            targets = self.successors[name]
            odds = [1 if self.leaves_loop(name, target) else ITERATIONS - 1 for target in targets]
            for target, share in zip(targets, odds):
                if not self.retreats(name, target):
                    frequency[target] += frequency[name] * share / sum(odds)
        return frequency


class CFG(FlowGraph):
    def __init__(self, function: Function) -> None:
        super().__init__(shape(function), function.entry.name)
