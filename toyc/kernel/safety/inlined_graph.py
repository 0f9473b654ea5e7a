"""A program as one flow graph, with a copy of the callee for each call.

A call stays opaque if it is recursive or open, or once the graph is large. Then only its contract
is known of it, and its callee is a further root, which starts with any arguments that the contract
allows.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from passes.ir.functions import Function, Module
from passes.ir.instructions import Call, Instr, Return

MAX_NODES, DEEPEST = 1500, 20


class Segment(NamedTuple):
    """The instructions from a position to the next call that is entered, or the block's end."""

    #: Where the call stands that this is in.
    caller: Segment | None
    function: str
    block: str
    position: int = 0

    @property
    def stack(self) -> list[Segment]:
        return [*(self.caller.stack if self.caller else ()), self]

    @property
    def depth(self) -> int:
        return len(self.stack) - 1


class InlinedGraph:
    def __init__(self, module: Module, entry: str, copies: int = 1) -> None:
        """A function may have so many `copies` on one stack of calls."""
        self._copies = copies
        self.module, self.roots = module, [self._start(None, module.functions[entry])]
        self.instructions: dict[Segment, list[Instr]] = {}
        self.successors: dict[Segment, list[Segment]] = {}
        #: The functions with a body that some opaque call goes to.
        self.called_opaquely: set[str] = set()
        work = self.roots[:]
        while work:
            if (node := work.pop()) not in self.successors:
                known = len(self.roots)
                self._add(node)
                work += [*self.roots[known:], *self.successors[node]]

    def _start(self, caller: Segment | None, function: Function) -> Segment:
        return Segment(caller, function.name, function.entry.name)

    def function(self, node: Segment) -> Function:
        return self.module.functions[node.function]

    def call_at(self, node: Segment) -> Instr:
        return self.function(node).blocks[node.block].body[node.position]

    def _add(self, node: Segment) -> None:
        block = self.function(node).blocks[node.block]
        own = self.instructions[node] = []
        for position, instr in list(enumerate(block))[node.position :]:
            own.append(instr)
            if not isinstance(instr, Call):
                continue
            callee, stack = self.module.functions[instr.callee], node.stack
            is_recursive = sum(open.function == callee.name for open in stack) >= self._copies
            is_too_much = len(self.successors) > MAX_NODES or len(stack) > DEEPEST
            if not (is_open(callee) or is_recursive or is_too_much):
                self.successors[node] = [self._start(node._replace(position=position), callee)]
                return
            if not is_open(callee):
                self.called_opaquely.add(callee.name)
                if self._start(None, callee) not in self.roots:
                    self.roots.append(self._start(None, callee))
        self.successors[node] = [node._replace(block=to, position=0) for to in block.successors]
        if isinstance(block.terminator, Return) and node.caller:
            self.successors[node] = [node.caller._replace(position=node.caller.position + 1)]


def is_open(function: Function) -> bool:
    """Does its body only stand in for one that is not known?"""
    return bool(function.open_name) and not function.is_of_the_library


def reached(
    successors: Mapping[Segment, Sequence[Segment]], start: Segment, among: Collection[Segment]
) -> list[Segment]:
    """In postorder."""
    seen, finished, stack = {start}, [], [(start, iter(successors[start]))]
    while stack:
        onward = stack[-1][1]
        if following := next((n for n in onward if n in among and n not in seen), None):
            seen.add(following)
            stack.append((following, iter(successors[following])))
        else:
            finished.append(stack.pop()[0])
    return finished


def components(successors: Mapping[Segment, Sequence[Segment]]) -> Iterator[list[Segment]]:
    """The strongly connected ones, in topological order (Kosaraju)."""
    left, finished = set(successors), []
    predecessors: dict[Segment, list[Segment]] = {node: [] for node in successors}
    for node in successors:
        for following in successors[node]:
            predecessors[following].append(node)
        if node in left:
            finished += (new := reached(successors, node, left))
            left.difference_update(new)
    left = set(successors)
    for node in reversed(finished):
        if node in left:
            yield (component := reached(predecessors, node, left))
            left.difference_update(component)
