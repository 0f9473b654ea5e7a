"""The branches and instructions of a compiled program that its runs have reached."""

from __future__ import annotations

from array import array

from passes.ir.instructions import Instr
from toyc.execution.engine import Reached
from toyc.execution.instrumented import Instrumented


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
