"""The interpreter as an engine for the check, where there is no LLVM."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from passes.ir.expressions import Op
from passes.ir.functions import Module
from passes.ir.instructions import Branch, Instr, operations_in
from passes.ir.types import wrap
from toyc.execution.engine import NOT_REACHED, Engine, Reached, is_watched
from toyc.execution.interpreter import Frame, Interpreter
from toyc.execution.outcome import Outcome
from toyc.support.limits import Limits


class Interpreted(Engine):
    name, most_fuel, brief_fuel = "interp", 100_000, (500, 5)

    def __init__(self, module: Module, logs: bool = False) -> None:
        self.module, self.state = module, []
        instrs = module.instructions()
        nodes = [(instr, node) for instr in instrs if logs for node in operations_in([instr])]
        watched = dict.fromkeys(pair for pair in nodes if is_watched(pair[1]))
        self.comparisons = {place: node for place, (_, node) in enumerate(watched)}
        self._last = _Logging(module, {pair: place for place, pair in enumerate(watched)})
        self._tests = sum(isinstance(instr, Branch) for instr in instrs)
        self._ways: set[tuple[Instr, bool]] = set()
        self._instructions: set[Instr] = set()

    def run(self, inputs: Mapping[str, Any], limits: Limits) -> Outcome:
        self._last.start(limits)
        self.state = self._last.differences
        return self._last.run(inputs)

    def executions(self) -> Mapping[Instr, int]:
        return self._last.executions

    def cover(self) -> None:
        self._ways |= self._last.ways
        self._instructions.update(self._last.executions)

    def reached(self) -> Reached:
        return Reached(2 * self._tests, len(self._ways), self._instructions)

    def close(self) -> None:
        """It holds nothing that must be given back."""


class _Logging(Interpreter):
    def __init__(self, module: Module, places: Mapping[tuple[Instr, Op], int]) -> None:
        self._places = places
        super().__init__(module, Limits())

    def start(self, limits: Limits) -> None:
        super().start(limits)
        self.executions: Counter[Instr] = Counter()
        self.ways: set[tuple[Instr, bool]] = set()
        self.differences = [NOT_REACHED] * len(self._places)

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        self._running = instr
        self.executions[instr] += 1
        operands = super().begin(instr, frame)
        if isinstance(instr, Branch):
            self.ways.add((instr, bool(operands[0])))
        return operands

    def apply(self, node: Op, args: list[Any]) -> Any:
        if (place := self._places.get((self._running, node))) is not None:
            self.differences[place] = (
                wrap(args[0] - args[1]) if node.operator.holds_for else args[1]
            )
        return super().apply(node, args)
