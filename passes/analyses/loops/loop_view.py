"""One view of a natural loop with its instructions, which all the loop passes share.

preheader → header → … → latch → exit
              ↑____________|
"""

from __future__ import annotations

from passes.analyses.flow_graph import Loop
from passes.ir.editing import split_edges
from passes.ir.expressions import Var
from passes.ir.functions import Block, Function
from passes.ir.instructions import Instr, Terminator
from passes.ir.names import Names


class LoopView:
    """It looks at the function anew each time, so it stays true while a pass edits the loop."""

    def __init__(self, loop: Loop, function: Function) -> None:
        self.loop, self.function, self.header = loop, function, loop.header

    @property
    def blocks(self) -> list[Block]:
        return [self.function.blocks[name] for name in self.loop.blocks]

    @property
    def instructions(self) -> list[Instr]:
        return [instr for block in self.blocks for instr in block]

    @property
    def size(self) -> int:
        return sum([len(block.body) + 1 for block in self.blocks])

    @property
    def written(self) -> set[Var]:
        return {instr.dest for block in self.blocks for instr in block.body if instr.dest}

    @property
    def latch(self) -> Block:
        """The block that jumps back; the first, if there are several."""
        return self.function.blocks[self.loop.latches[0]]

    @property
    def test(self) -> Terminator:
        """In a rotated loop, this decides whether it goes round again."""
        return self.latch.terminator

    @property
    def exit(self) -> str:
        """Where that test leads out of the loop."""
        (target,) = set(self.test.targets) - {self.header}
        return target

    @property
    def exits_only_at_its_latch(self) -> bool:
        return [source for source, _ in self.loop.exits] == self.loop.latches

    @property
    def is_reducible(self) -> bool:
        """Is each cycle in it entered only at its header?"""
        flow = self.loop.flow
        edges = [(a, b) for b in self.loop.blocks for a in flow.predecessors[b]]
        return all(flow.dominates(b, a) for a, b in edges if flow.retreats(a, b))

    def always_runs(self, block: Block) -> bool:
        """Does every whole iteration pass this block?"""
        return all(self.loop.flow.dominates(block.name, latch) for latch in self.loop.latches)

    def preheader(self, names: Names) -> Block:
        """A block that runs each time the loop is entered, and only then. It may be a new one."""
        return split_edges(self.function, names, self.header, self.loop.entries)


def loop_views(
    function: Function, loops: dict[str, Loop], innermost: bool = False
) -> list[LoopView]:
    """Inner and later loops come first."""
    return [
        LoopView(loop, function) for loop in loops.values() if not (innermost and loop.children)
    ]
