"""Webs: two definitions of a variable are in one web if some use may read either of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from passes.ir.expressions import Var
from passes.ir.functions import Block
from passes.ir.instructions import Instr
from passes.solvers.union_find import UnionFind

#: A write, or the value that a variable has on entry to a block.
Source = Instr | tuple[Var, str]


class Webs:
    def __init__(self, blocks: Sequence[Block], live_into: Callable[[str], Iterable[Var]]) -> None:
        self._webs: UnionFind[Source] = UnionFind()
        #: For each instruction, where the value of each variable that it reads comes from.
        self.read_from: dict[Instr, dict[Var, Source]] = {}
        for block in blocks:
            latest: dict[Var, Source] = {}
            for instr in block:
                self.read_from[instr] = {v: latest.get(v, (v, block.name)) for v in instr.reads}
                if instr.dest:
                    latest[instr.dest] = instr
            for successor in block.successors:
                for var in live_into(successor):
                    self.unite((var, successor), latest.get(var, (var, block.name)))

    def unite(self, a: Source, b: Source) -> None:
        self._webs.union(a, b)

    def of(self, source: Source) -> Source:
        """One member of its web, the same for all."""
        return self._webs.find(source)
