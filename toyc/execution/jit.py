"""Running a program as machine code: compile it once, then run it on any number of inputs."""

from __future__ import annotations

import ctypes
import struct
from array import array
from collections.abc import Mapping
from functools import cached_property
from operator import itemgetter, mul

from passes.analyses.effects import call_graph
from passes.fixpoint.graphs import on_cycles
from passes.ir.cost import cost
from passes.ir.instructions import Instr
from passes.ir.program import Module
from passes.ir.types import FLOAT, MAX_INT, MIN_INT, Scalar
from toyc.execution.guarded import STOPS, Word
from toyc.execution.instrumented import Instrumented
from toyc.execution.native import MachineCode, run_in_thread
from toyc.execution.outcome import Outcome, Stop
from toyc.execution.transcript import Transcript
from toyc.limits import Limits

#: What the word of a comparison holds if the run did not get there.
NOT_REACHED = MIN_INT + 1

#: A run that needs no more fuel and stack than this is not worth a thread.
_BRIEF, _SHALLOW = 5_000_000, 128 << 10
_STACK_MARGIN, _LARGEST_STACK = 1 << 20, 1 << 30


class Compiled:
    """Use it in a `with` block. After a run, `state` holds the words that `code` describes."""

    def __init__(self, module: Module, logs_comparisons: bool = False) -> None:
        self.module, self.code = module, Instrumented(module, logs_comparisons)
        self._machine = MachineCode(self.code.text())
        self.code.lines.clear()
        self._run = self._machine.function("toyc.run", ctypes.c_void_p)
        self._free_output = self._machine.function("toyc.free_output", ctypes.c_void_p)
        self._fresh = self.state = array("q", bytes(8 * self.code.words))
        for word in self.code.comparisons:
            self._fresh[word] = NOT_REACHED
        stretches = self.code.stretches
        self._counts = itemgetter(*[stretch.word for stretch in stretches], 0)
        self._costs = list(zip(*[stretch.cost for stretch in stretches]))
        #: What was counted together with an instruction that stopped the run, but never ran.
        self.skipped: list[Instr] = []
        self._recursive = on_cycles(call_graph(module))

    def __enter__(self) -> Compiled:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._machine.close()

    def run(self, inputs: Mapping[str, Scalar], limits: Limits) -> Outcome:
        state = self.state = self._fresh[:]
        self.skipped = []
        for word, limit in zip((Word.FUEL, Word.HEAP, Word.DEPTH, Word.OUTPUT_LEFT), limits):
            state[word] = min(limit, MAX_INT)
        for index, param in enumerate(self.module.main.params, start=len(Word)):
            value = inputs[param.name]
            state[index] = _float_bits(value) if param.type is FLOAT else int(value)
        address = state.buffer_info()[0]
        try:
            self._execute(address, limits)
            raw = ctypes.string_at(state[Word.OUTPUT], 16 * state[Word.OUTPUT_COUNT])
        finally:
            self._free_output(address)
        return self._outcome(Transcript(raw))

    def _execute(self, address: int, limits: Limits) -> None:
        frames, state = self.code.frames, self.state
        recursing = max([frames[name] for name in self._recursive], default=0)
        stack = sum(frames.values()) + min(
            recursing * min(limits.depth, limits.fuel), _LARGEST_STACK
        )
        state[Word.STACK] = stack
        if limits.fuel <= _BRIEF and stack <= _SHALLOW:
            return self._run(address)
        margin = _STACK_MARGIN + max(frames.values())
        while True:
            try:
                return run_in_thread(lambda: self._run(address), stack + margin, self._interrupt)
            except RuntimeError:
                if stack < margin:
                    raise MemoryError from None
                stack = state[Word.STACK] = stack // 2  # The system has no room for that much.

    def _interrupt(self) -> None:
        self.state[Word.FUEL] = -1

    def _outcome(self, output: Transcript) -> Outcome:
        state, counts = self.state, self._counts(self.state)
        stop = STOPS[state[Word.STATUS]] or (Stop.LEAK if state[Word.UNFREED] else None)
        instructions, operations = (sum(map(mul, counts, costs)) for costs in self._costs)
        outcome = Outcome(output, {}, instructions, operations, stop)
        if stop is None:
            names = [var.name for var in self.module.main.results]
            outcome.results = dict(zip(names, state[self.code.first_result :][: len(names)]))
        elif stop not in (Stop.LEAK, Stop.FUEL, Stop.DEPTH):
            culprit = self.code.sites[state[Word.AT]]
            assert culprit
            outcome.origin = culprit.origin
            stretch = self._stretch_of[culprit]
            self.skipped = stretch[stretch.index(culprit) + 1 :]
            for unpaid in map(cost, self.skipped):
                outcome.instructions -= unpaid.instructions
                outcome.operations -= unpaid.operations
        if state[Word.OUTPUT_LEFT] < 0:
            outcome.stop, outcome.results = Stop.OUTPUT, {}
        return outcome

    @cached_property
    def _stretch_of(self) -> dict[Instr, list[Instr]]:
        return {i: stretch.instrs for stretch in self.code.stretches for i in stretch.instrs}

    def differences(self) -> list[int]:
        """For each comparison, the last difference between its sides in the last run."""
        return list(map(self.state.__getitem__, self.code.comparisons))

    def executions(self) -> dict[Instr, int]:
        """How often the last run reached each instruction's stretch."""
        return {i: self.state[s.word] for s in self.code.stretches for i in s.instrs}


def _float_bits(value: Scalar) -> int:
    return int(struct.unpack("q", struct.pack("d", value))[0])
