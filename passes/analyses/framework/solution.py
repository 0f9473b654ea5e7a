"""An analysis solved per basic block, in rounds of reverse postorder. This is what passes use."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from heapq import heappop, heappush
from typing import Generic, Protocol, TypeVar

from passes.analyses.flow_graph import CFG
from passes.ir.functions import Block, Function
from passes.ir.instructions import Instr
from passes.solvers.graph_algorithms import depth_first
from passes.solvers.iteration import MAX_CHANGES, Diverges
from passes.solvers.lattices import Lattice

T = TypeVar("T")

#: A chain of n copies round a loop takes n rounds. So after this many visits to the head of a loop,
#: the analysis is asked to widen what it knows there.
MAX_VISITS = 12
#: Going backward, one round in so many takes the blocks in another order; see `_numbering`.
OTHER_ORDER_EVERY = 4


class Problem(Protocol[T]):
    """What the solver needs of an analysis. `monotone.py` explains each part."""

    direction: str
    function: Function

    @property
    def lattice(self) -> Lattice[T]: ...
    @property
    def cfg(self) -> CFG: ...
    def boundary(self) -> T: ...
    def transfer(self, instr: Instr, fact: T) -> T: ...
    def composed(self, instrs: Sequence[Instr]) -> Callable[[T], T]: ...
    def on_edge(self, source: str, target: str, fact: T) -> T: ...
    def widen_at(self, block: str, fact: T) -> T: ...
    def overrides(self, method: str) -> bool: ...


class _Facts(dict[Instr, T]):
    def __init__(self, bottom: T) -> None:
        self._bottom = bottom

    def __missing__(self, instr: Instr) -> T:
        return self._bottom


class Solution(Generic[T]):
    """`entry[b]` and `exit[b]` hold at the two ends of each reachable block b."""

    def __init__(self, analysis: Problem[T]) -> None:
        self.analysis, self.lattice = analysis, analysis.lattice
        self._forward = forward = analysis.direction == "forward"
        self._edges_matter = analysis.overrides("assume") or analysis.overrides("on_edge")
        flow = analysis.cfg
        self._blocks = [analysis.function.blocks[name] for name in flow.order]
        self._order = flow.order if forward else flow.order[::-1]
        self._number = flow.number if forward else {n: i for i, n in enumerate(self._order)}
        self._heads = flow.cycle_heads
        self._sources = flow.predecessors if forward else flow.successors
        self._sinks = flow.successors if forward else flow.predecessors
        self._transfer = {
            block.name: analysis.composed(self._in_order(block)) for block in self._blocks
        }
        self._into = dict.fromkeys(self._order, self.lattice.bottom)
        self._out = dict(self._into)
        self.entry, self.exit = (self._into, self._out) if forward else (self._out, self._into)
        self._iterate(self._widened if self.lattice.widens else self._joined)
        if self.lattice.widens and flow.cycle_heads:
            self._iterate(self._narrowed)

    def _iterate(self, incoming: Callable[[str], T]) -> None:
        into, out, waiting = self._into, self._out, set(self._order)
        visits = dict.fromkeys(self._order, 0)
        for round in range(MAX_CHANGES + len(self._order)):
            number = self._numbering(round)
            queue = sorted([(number[name], name) for name in waiting])
            while queue:
                position, name = heappop(queue)
                waiting.remove(name)
                fact = incoming(name)
                if visits[name] >= MAX_VISITS and name in self._heads:
                    fact = self.analysis.widen_at(name, fact)
                if round and fact == into[name]:
                    continue
                into[name] = fact
                visits[name] += 1
                out[name] = self._transfer[name](fact)
                for sink in self._sinks[name]:
                    # One that comes earlier in the order waits for the next round.
                    if sink not in waiting and number[sink] > position:
                        heappush(queue, (number[sink], sink))
                    waiting.add(sink)
            if not waiting:
                return
        raise Diverges(f"{type(self.analysis).__name__} does not converge")

    def _numbering(self, round: int) -> dict[str, int]:
        """Going backward, the usual order takes a fact out of a whole nest of loops in one round,
        but into it only a level at a time. A search from the ends does the opposite."""
        if self._forward or (round + 1) % OTHER_ORDER_EVERY:
            return self._number
        ends_first = sorted(self._order, key=lambda name: bool(self._sources[name]))
        order = depth_first(self._sinks, ends_first)[0]
        return {name: number for number, name in enumerate(order)}

    def _arriving(self, source: str, name: str) -> T:
        if not self._edges_matter:
            return self._out[source]
        if self._forward:
            return self.analysis.on_edge(source, name, self._out[source])
        return self.analysis.on_edge(name, source, self._out[source])

    def _joined(self, name: str) -> T:
        sources = self._sources[name]
        if not sources:
            return self.analysis.boundary()
        fact = self._arriving(sources[0], name)
        for source in sources[1:]:
            fact = self.lattice.join(fact, self._arriving(source, name))
        return fact

    def _closes_cycle(self, source: str, name: str) -> bool:
        return self._number[source] >= self._number[name]

    def _widened(self, name: str) -> T:
        if not any(self._closes_cycle(source, name) for source in self._sources[name]):
            return self._joined(name)
        # Only what grows around this very cycle is widened.
        fact = self._into[name]
        for source in self._sources[name]:
            bound = self.lattice.widen if self._closes_cycle(source, name) else self.lattice.join
            fact = bound(fact, self._arriving(source, name))
        return fact

    def _narrowed(self, name: str) -> T:
        if any(self._closes_cycle(source, name) for source in self._sources[name]):
            return self.lattice.narrow(self._into[name], self._joined(name))
        return self._joined(name)

    def _in_order(self, block: Block) -> list[Instr]:
        instrs = [*block.body, block.terminator]
        return instrs if self._forward else instrs[::-1]

    @cached_property
    def at(self) -> dict[Instr, T]:
        """The fact that flows into each instruction: before it going forward, else after it.
        Where no path leads, that is the bottom."""
        at, transfer = _Facts(self.lattice.bottom), self.analysis.transfer
        for block in self._blocks:
            *instrs, last = self._in_order(block)
            fact = self._into[block.name]
            for instr in instrs:
                at[instr], fact = fact, transfer(instr, fact)
            at[last] = fact
        return at
