"""Basic blocks, by the method of leaders.

The first instruction is a leader, and so is each that a jump leads to or that follows a jump. A
basic block runs from a leader up to the next. Where the source names a block, that starts one too.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count

from passes.analyses.book.label_flow import Edge, LabelFlow
from passes.analyses.flow_graph import FlowGraph
from passes.ir.functions import Function
from passes.ir.instructions import Branch, Instr, Jump

#: The node before the first block, or in a reversed graph the one after the last.
START = ""


class BlockFlow(LabelFlow):
    """Basic blocks: their leaders, their instructions and the edges between them."""

    name = "blocks"

    def __init__(self, function: Function) -> None:
        self.function = function
        # A named block may hold nothing that has a label, so its start gets one for now.
        starts = {
            self._first(block): name
            for block, name in function.block_names.items()
            if block in function.blocks
        }
        self.fine = fine = LabelFlow(
            function, {start: f" {name}" for start, name in starts.items()}
        )
        self._given = {start.label or f" {name}": name for start, name in starts.items()}

        leaders = [label for label in fine.parts if self._is_a_leader(label)]
        unused = (name for n in count(1) if (name := f"B{n}") not in function.block_names)
        names = {leader: self._name(leader, unused) for leader in leaders}

        #: The labels in each basic block.
        self.labels: dict[str, list[str]] = {}
        self.parts = {}
        edges = [edge._replace(target=names.get(edge.target, "")) for edge in fine.out_of[START]]
        for leader, name in names.items():
            members, self.parts[name] = [leader], fine.parts[leader][:]
            while (
                (onward := fine.out_of[members[-1]])
                and onward[0].target not in names
                and onward[0].target
            ):
                members.append(onward[0].target)
                self.parts[name] += [*onward[0].between, *fine.parts[members[-1]]]
            self.labels[name] = [label for label in members if not label.startswith(" ")]
            edges += [Edge(name, names.get(e.target, ""), e.outcome, e.between) for e in onward]
        self.blocks = {name: instrs[-1] for name, instrs in self.parts.items()}
        self.position = {name: number for number, name in enumerate(self.blocks)}
        self._connect(edges)

    def _name(self, leader: str, unused: Iterator[str]) -> str:
        return self._given.get(leader) or next(unused)

    def _is_a_leader(self, label: str) -> bool:
        if label in self._given or len(self.fine.into[label]) != 1:
            return True
        (edge,) = self.fine.into[label]
        if edge.source == START or len(self.fine.out_of[edge.source]) > 1:
            return True
        return any(map(_is_a_jump, [self.fine.blocks[edge.source], *edge.between]))

    def text(self, label: str) -> str:
        return "; ".join(map(self.fine.text, self.labels[label]))

    def successors(self, block: str) -> list[str]:
        return list({edge.target: None for edge in self.out_of[block] if edge.target})

    def predecessors(self, block: str) -> list[str]:
        return list({edge.source: None for edge in self.into[block] if edge.source})

    @cached_property
    def graph(self) -> FlowGraph:
        return FlowGraph({block: self.successors(block) for block in self.out_of}, START)

    @cached_property
    def reversed_graph(self) -> FlowGraph:
        return FlowGraph({block: self.predecessors(block) for block in self.into}, START)


class SingleStatements(BlockFlow):
    """Each labelled instruction as a basic block of its own, which its label names."""

    def __init__(self, function: Function) -> None:
        super().__init__(replace(function, block_names={}))

    def _name(self, leader: str, unused: Iterator[str]) -> str:
        return leader

    def _is_a_leader(self, label: str) -> bool:
        return True


def _is_a_jump(instr: Instr) -> bool:
    return isinstance(instr, Branch) or (isinstance(instr, Jump) and instr.written)
