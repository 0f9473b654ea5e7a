"""Guarded code that also counts, burns fuel, and records what the search for inputs needs."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from passes.ir.cost import Cost, cost, operators_evaluated
from passes.ir.expressions import Op
from passes.ir.functions import Block, Module
from passes.ir.instructions import Branch, Call, Instr
from toyc.execution.engine import is_watched
from toyc.execution.guarded import Guarded, Word
from toyc.execution.outcome import Stop


class Stretch(NamedTuple):
    """Instructions that run together unless one traps, and the word that counts how often."""

    word: int
    cost: Cost
    instrs: list[Instr]


class Instrumented(Guarded):
    runtime = (*Guarded.runtime, "totals.ll")

    def __init__(self, module: Module, logs: bool) -> None:
        """Branches and comparisons are recorded only with `logs`."""
        super().__init__(module)
        self.stretches: list[Stretch] = []
        #: For each branch, a word that is set if it goes the false way. The next is for true.
        self.branches: dict[Instr, int] = {}
        #: For each comparison or divisor, a word that holds the last difference of its two sides.
        self.comparisons: dict[int, Op] = {}
        self._logs = logs

    @cached_property
    def stretch_of(self) -> dict[Instr, Stretch]:
        return {instr: stretch for stretch in self.stretches for instr in stretch.instrs}

    def _reserve(self, words: int) -> int:
        self.words += words
        return self.words - words

    def _count(self, total: Cost, instrs: list[Instr], extra_fuel: int = 0) -> None:
        self.stretches.append(Stretch(self._reserve(1), total, instrs))
        self.add(self.stretches[-1].word, 1)
        if total.instructions + extra_fuel:
            self.add(Word.USED, total.instructions + extra_fuel)

    def block(self, block: Block) -> None:
        loops = block.name in self.flow.cycle_heads
        if loops or block is self.function.entry:
            # Another thread takes the fuel away on Ctrl-C.
            fuel = self.let(f"load volatile i64, ptr {self.word(Word.FUEL)}")
            self.stop_if(self.let(f"icmp sgt i64 {self.get(Word.USED)}, {fuel}"), Stop.FUEL)
        stretch: list[Instr] = []
        for instr in block:
            stretch.append(instr)
            if instr is block.terminator or isinstance(instr, Call):
                self._count(Cost(*map(sum, zip(*map(cost, stretch)))), stretch, extra_fuel=loops)
                for member in stretch:
                    self.step(member)
                stretch, loops = [], False

    def begin_skippable(self, node: Op, left: str) -> tuple[str, str]:
        labels = super().begin_skippable(node, left)
        operators = operators_evaluated(node.args[1])
        self._count(Cost(operators, operators), [])
        return labels

    def instruction(self, instr: Instr, operands: list[str]) -> None:
        if self._logs and isinstance(instr, Branch):
            self.branches[instr] = first = self._reserve(2)
            outcome = self.let(f"zext i1 {operands[0]} to i64")
            self.put(self.let(f"add i64 {outcome}, {first}"), 1)
        super().instruction(instr, operands)

    def operation(self, node: Op, args: list[str]) -> str:
        if self._logs and is_watched(node):
            self.comparisons[word := self._reserve(1)] = node
            compares = node.operator.holds_for
            self.put(word, self.let(f"sub i64 {args[0]}, {args[1]}") if compares else args[1])
        return super().operation(node, args)
