"""Running a program as machine code: compile it once, then run it on any number of inputs.

`guarded` writes the LLVM code, in which each trap and each limit is an explicit test. This file
hands that code its inputs, and turns what it leaves behind into an `Outcome`.
"""

from __future__ import annotations

import ctypes
import struct
from array import array
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from passes.analyses.calls.effects import call_graph
from passes.ir.c_output import Ending
from passes.ir.cost import Cost, cost
from passes.ir.functions import C, Module
from passes.ir.instructions import NOWHERE, Instr, Print
from passes.ir.types import FLOAT, MAX_INT, Scalar
from passes.solvers.graph_algorithms import on_cycles
from toyc.execution.arrays import A_REFERENCE, given_arrays, heap_taken, owner
from toyc.execution.engine import NOT_REACHED, Engine, Reached
from toyc.execution.guarded import STOPS, Word
from toyc.execution.instrumented import Instrumented
from toyc.execution.native import MachineCode, run_in_thread
from toyc.execution.outcome import Outcome, Stop
from toyc.execution.stream import stream_in
from toyc.execution.transcript import Transcript, text_of_c
from toyc.support.limits import BRIEF_LIMITS, Limits

#: A run that needs no more fuel and stack than this is not worth a thread.
_BRIEF, _SHALLOW = 5_000_000, 128 << 10
_STACK_MARGIN, _LARGEST_STACK = 1 << 20, 1 << 30


class Compiled(Engine):
    """After a run, `state` holds the words that `code` describes."""

    name, most_fuel, brief_fuel = "jit", MAX_INT, (BRIEF_LIMITS.fuel, 100)
    state: array[int]

    def __init__(self, module: Module, logs: bool = False) -> None:
        self.module, self.code = module, Instrumented(module, logs)
        self._machine = MachineCode(self.code.text())
        self.code.lines.clear()
        self.comparisons, self._coverage = self.code.comparisons, Coverage(self.code)
        self._fresh = self.state = array("q", bytes(8 * self.code.words))
        for word in self.code.comparisons:
            self._fresh[word] = NOT_REACHED
        #: For each count of cost, what each word of the state adds to it.
        self._weights = [array("q", bytes(8 * self.code.words)) for _ in Cost._fields]
        for stretch in self.code.stretches:
            for weights, weight in zip(self._weights, stretch.cost):
                weights[stretch.word] = weight
        #: What was counted together with an instruction that stopped the run, but never ran.
        self.skipped: list[Instr] = []
        self._recursive = on_cycles(call_graph(module))

    @cached_property
    def _run(self) -> Callable[[int], None]:
        return self._machine.function("toyc.run", ctypes.c_void_p)

    @cached_property
    def _free_output(self) -> Callable[[int], None]:
        return self._machine.function("toyc.free_output", ctypes.c_void_p)

    @cached_property
    def _total(self) -> Callable[[int, int, int], int]:
        pointer, word = ctypes.c_void_p, ctypes.c_int64
        return self._machine.function("toyc.total", pointer, pointer, word, result=word)

    def cover(self) -> None:
        self._coverage.update(self.state, self.skipped)

    def reached(self) -> Reached:
        return self._coverage.reached()

    def close(self) -> None:
        self._machine.close()

    def run(self, inputs: Mapping[str, Any], limits: Limits) -> Outcome:
        state = self.state = self._fresh[:]
        self.skipped = []
        for word, limit in zip((Word.FUEL, Word.HEAP, Word.DEPTH, Word.OUTPUT_LEFT), limits):
            state[word] = min(limit, MAX_INT)
        main = self.module.main
        arrays = given_arrays(main.params, inputs)
        if heap_taken(arrays) > limits.heap:
            return Outcome([], {}, 0, 0, Stop.HEAP)
        buffers = {name: _buffer(cells) for name, cells in arrays.items()}
        for index, param in enumerate(main.params, start=len(Word)):
            value = inputs[param.name]
            if param.type.is_address:
                buffer = buffers.get(owner(param.name, inputs))
                value = buffer.buffer_info()[0] if buffer else 0
            state[index] = _float_bits(value) if param.type is FLOAT else int(value)
        numbers = array("q", [*stream_in(inputs), 0])
        state[Word.STREAM], state[Word.STREAM_LENGTH] = numbers.buffer_info()[0], len(numbers) - 1
        address = state.buffer_info()[0]
        try:
            self._execute(address, limits)
            raw = ctypes.string_at(state[Word.OUTPUT], 16 * state[Word.OUTPUT_COUNT])
        finally:
            self._free_output(address)
        is_c = self.module.dialect.name == C.name
        outcome = self._outcome(text_of_c(raw, [*self.code.formats]) if is_c else Transcript(raw))
        if not (state[Word.STATUS] or outcome.stop):
            for var in main.array_results:
                if buffer := buffers.get(owner(var.name, inputs)):
                    outcome.results = {**outcome.results, var.name: _contents(buffer)}
        return outcome

    def _execute(self, address: int, limits: Limits) -> None:
        frames, state = self.code.frames, self.state
        recursing = max([frames[name] for name in self._recursive], default=0)
        recursion = min(recursing * min(limits.depth, limits.fuel), _LARGEST_STACK)
        stack = state[Word.STACK] = sum(frames.values()) + recursion
        if limits.fuel <= _BRIEF and stack <= _SHALLOW:
            return self._run(address)
        margin = _STACK_MARGIN + max(frames.values())

        def run(granted: int) -> None:
            state[Word.STACK] = min(stack, granted - margin)
            self._run(address)

        return run_in_thread(run, stack + margin, margin, self._interrupt)

    def _interrupt(self) -> None:
        self.state[Word.FUEL] = -1

    def _outcome(self, output: Sequence[str]) -> Outcome:
        state, address = self.state, self.state.buffer_info()[0]
        stop = STOPS[state[Word.STATUS]] or (Stop.LEAK if state[Word.UNFREED] else None)
        instructions, operations = (self._total(address, *w.buffer_info()) for w in self._weights)
        outcome = Outcome(output, {}, instructions, operations, stop)
        outcome.reads_past_the_end = max(state[Word.READS] - state[Word.STREAM_LENGTH], 0)
        if stop is None:
            names = [var.name for var in self.module.main.results]
            outcome.results = dict(zip(names, state[self.code.first_result :][: len(names)]))
        elif stop not in (Stop.LEAK, Stop.FUEL, Stop.DEPTH, Stop.STACK):
            culprit = self.code.sites[state[Word.AT]]
            assert culprit
            outcome.origin = culprit.origin
            stretch = self.code.stretch_of[culprit].instrs
            self.skipped = stretch[stretch.index(culprit) + 1 :]
            for unpaid in map(cost, self.skipped):
                outcome.instructions -= unpaid.instructions
                outcome.operations -= unpaid.operations
            if (
                stop is Stop.EXIT
                and isinstance(culprit, Print)
                and isinstance(culprit.format, Ending)
            ):
                outcome.stop, outcome.origin = None, NOWHERE
                outcome.results = {culprit.format.result: state[Word.EXIT_STATUS]}
        if state[Word.OUTPUT_LEFT] < 0:
            outcome.stop, outcome.results = Stop.OUTPUT, {}
        return outcome

    def executions(self) -> dict[Instr, int]:
        return {instr: self.state[stretch.word] for instr, stretch in self.code.stretch_of.items()}


def _float_bits(value: Scalar) -> int:
    return int(struct.unpack("q", struct.pack("d", value))[0])


def _buffer(cells: Sequence[int]) -> array[int]:
    """As `heap.ll` has it: the size, room for the handle, and a value and a mark for each cell."""
    buffer = array("q", bytes(16 + 16 * len(cells)))
    buffer[0] = len(cells)
    buffer[2::2] = array("q", cells)
    return buffer


def _contents(buffer: array[int]) -> tuple[int | str, ...]:
    values, marks = buffer[2::2], buffer[3::2]
    if max(marks, default=0) <= 0:
        return tuple(values)
    return tuple([A_REFERENCE if mark > 0 else value for value, mark in zip(values, marks)])


class Coverage:
    def __init__(self, code: Instrumented) -> None:
        self._code = code
        #: The states of all runs, bit by bit. A word in it is set if any run set it.
        self._union = 0
        #: What ran of the stretches that a trap cut short.
        self._partly: set[Instr] = set()

    def update(self, state: array[int], skipped: list[Instr]) -> None:
        """Take in a run."""
        if skipped:
            word, _, instrs = self._code.stretch_of[skipped[0]]
            self._partly.update(instrs[: -len(skipped)])
            state = state[:]
            state[word] -= 1
        self._union |= int.from_bytes(state.tobytes())

    def reached(self) -> Reached:
        code = self._code
        is_set = array("q", self._union.to_bytes(8 * code.words))
        ways = [word + way for word in code.branches.values() for way in (0, 1)]
        instrs = self._partly.union(*[s.instrs for s in code.stretches if is_set[s.word]])
        return Reached(len(ways), sum(is_set[word] for word in ways), instrs)
