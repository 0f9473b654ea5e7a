"""The flow between labels, as the book has it: each node is one elementary block.

init is the first label to run, final the labels that can be last, and (l, l') is in flow if l' can
run right after l.
"""

from __future__ import annotations

from typing import NamedTuple

from passes.fixpoint.lattices import natural_order
from passes.ir.instructions import Branch, Instr
from passes.ir.printer import elementary_text
from passes.ir.program import Function


class Edge(NamedTuple):
    """The source "" is the start, and the target "" the end."""

    source: str
    target: str
    #: Which way the test at the source went, if it is one.
    outcome: bool | None
    #: The instructions in between that the frontend added, and that have no label.
    between: tuple[Instr, ...]


class LabelFlow:
    """Init, final, blocks, labels, flow and reverse flow."""

    name = "flow"

    def __init__(self, function: Function) -> None:
        self.function = function
        #: A block is one instruction, but for a few such as the return from a call.
        self.parts: dict[str, list[Instr]] = {}
        for instr in function.instructions():
            if instr.label:
                self.parts.setdefault(instr.label, []).append(instr)
        self.blocks = {n: self.parts[n][-1] for n in sorted(self.parts, key=natural_order)}
        self._next = {
            instr: following
            for block in function.blocks.values()
            for instr, following in zip(block.body, list(block)[1:])
        }
        self.edges = [self._edge("", self._first(function.entry.name), None)]
        for label, instr in self.blocks.items():
            followers = self._followers(instr) or [None]
            outcomes = (True, False) if isinstance(instr, Branch) else (None,)
            self.edges += [self._edge(label, *pair) for pair in zip(followers, outcomes)]
        self.into: dict[str, list[Edge]] = {label: [] for label in ["", *self.blocks]}
        self.out_of: dict[str, list[Edge]] = {label: [] for label in ["", *self.blocks]}
        for edge in self.edges:
            self.into[edge.target].append(edge)
            self.out_of[edge.source].append(edge)

    def text(self, label: str) -> str:
        return self.function.captions.get(label) or elementary_text(self.blocks[label])

    def _first(self, name: str) -> Instr:
        block = self.function.blocks[name]
        return block.body[0] if block.body else block.terminator

    def _followers(self, instr: Instr) -> list[Instr | None]:
        if instr in self._next:
            return [self._next[instr]]
        return [self._first(target) for target in getattr(instr, "targets", ())]

    def _edge(self, source: str, instr: Instr | None, outcome: bool | None) -> Edge:
        between = []
        while instr and not instr.label:
            between.append(instr)
            instr = next(iter(self._followers(instr)), None)
        return Edge(source, instr.label if instr else "", outcome, tuple(between))

    @property
    def init(self) -> str:
        return self.edges[0].target

    @property
    def final(self) -> list[str]:
        return list({edge.source: None for edge in self.into[""] if edge.source})

    @property
    def flow(self) -> list[tuple[str, str]]:
        return list({(e.source, e.target): None for e in self.edges if e.source and e.target})

    @property
    def has_isolated_entry(self) -> bool:
        return all(target != self.init for _, target in self.flow)

    @property
    def has_isolated_exits(self) -> bool:
        return set(self.final).isdisjoint(source for source, _ in self.flow)
