"""The flow between labels, as the book has it: each node is one elementary block.

init is the first label to run, final the labels that can be last, and (l, l') is in flow if l' can
run right after l.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from passes.ir.expressions import HIDDEN
from passes.ir.functions import Function
from passes.ir.instructions import Branch, Instr, Jump, Read
from passes.ir.printer import elementary_text
from passes.solvers.lattices import natural_order

_OPEN_VALUE = re.compile(re.escape(HIDDEN) + "[0-9]+")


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

    def __init__(self, function: Function, marks: Mapping[Instr, str] | None = None) -> None:
        """`marks` gives a label to instructions that have none."""
        self.function, self._marks = function, marks or {}
        #: A block is one instruction, but for a few such as the return from a call.
        self.parts: dict[str, list[Instr]] = {}
        for instr in function.instructions():
            if label := self._label(instr):
                self.parts.setdefault(label, []).append(instr)
        is_numbered = not function.labels_instructions or all(map(str.isdecimal, self.parts))
        labels = sorted(self.parts, key=natural_order) if is_numbered else self.parts
        self.blocks = {label: self.parts[label][-1] for label in labels}
        self._next = {
            instr: following
            for block in function.blocks.values()
            for instr, following in zip(block.body, list(block)[1:])
        }
        edges = list(self._edges("", self._first(function.entry.name), None))
        for label, instr in self.blocks.items():
            outcomes = (True, False) if isinstance(instr, Branch) else (None,)
            for follower, outcome in zip(self._followers(instr), outcomes):
                edges += self._edges(label, follower, outcome)
        self._connect(edges)

    def _connect(self, edges: list[Edge]) -> None:
        self.edges = edges
        self.into: dict[str, list[Edge]] = {label: [] for label in ["", *self.blocks]}
        self.out_of: dict[str, list[Edge]] = {label: [] for label in ["", *self.blocks]}
        for edge in edges:
            self.into[edge.target].append(edge)
            self.out_of[edge.source].append(edge)

    def text(self, label: str) -> str:
        text = self.function.captions.get(label) or elementary_text(self.blocks[label])
        return _OPEN_VALUE.sub("...", text) if HIDDEN in text else text

    def _label(self, instr: Instr) -> str:
        return instr.origin.label or self._marks.get(instr, "")

    def _first(self, name: str) -> Instr:
        block = self.function.blocks[name]
        return block.body[0] if block.body else block.terminator

    def _followers(self, instr: Instr) -> Sequence[Instr | None]:
        if instr in self._next:
            return [self._next[instr]]
        return [self._first(target) for target in getattr(instr, "targets", ())] or [None]

    def _edges(self, source: str, start: Instr | None, outcome: bool | None) -> Iterator[Edge]:
        """To each label that can come first from `start` on. Only a free choice gives several."""
        ways, seen = [(start, list[Instr]())], set[Instr | None]()
        while ways:
            instr, between = ways.pop()
            if instr in seen:
                continue
            seen.add(instr)
            if instr is None or self._label(instr):
                yield Edge(source, self._label(instr) if instr else "", outcome, tuple(between))
                continue
            # What decides a choice, and a jump that nobody wrote, matter to no analysis.
            is_a_coin = isinstance(instr, Read) and instr.operands and instr.dest.is_hidden
            is_unwritten = isinstance(instr, Jump) and not instr.written
            is_idle = is_a_coin or is_unwritten or isinstance(instr, Branch)
            between += [] if is_idle else [instr]
            first, *others = self._followers(instr)
            ways += [*((other, between[:]) for other in others), (first, between)]

    @property
    def init(self) -> str:
        return next(iter(self.initial), "")

    @property
    def initial(self) -> list[str]:
        """There are several if the program starts with a free choice."""
        return [edge.target for edge in self.out_of[""] if edge.target]

    @property
    def final(self) -> list[str]:
        return list({edge.source: None for edge in self.into[""] if edge.source})

    @property
    def flow(self) -> list[tuple[str, str]]:
        return list({(e.source, e.target): None for e in self.edges if e.source and e.target})

    @property
    def has_isolated_entry(self) -> bool:
        return set(self.initial).isdisjoint(target for _, target in self.flow)

    @property
    def has_isolated_exits(self) -> bool:
        return set(self.final).isdisjoint(source for source, _ in self.flow)
