"""The branches and lines of a compiled program that its runs have reached."""

from __future__ import annotations

from array import array

from passes.ir.instructions import Instr
from toyc.checking.verdict import Verdict
from toyc.execution.jit import Compiled


class Coverage:
    def __init__(self, compiled: Compiled) -> None:
        self._compiled = compiled
        #: The states of all runs, bit by bit. A word in it is set if any run set it.
        self._union = 0
        #: What ran of the stretches that a trap cut short.
        self._partly: set[Instr] = set()

    def update(self) -> None:
        """Take in the last run."""
        state, skipped = self._compiled.state, self._compiled.skipped
        if skipped:
            word, _, instrs = self._compiled.stretch_of[skipped[0]]
            self._partly.update(instrs[: -len(skipped)])
            state = state[:]
            state[word] -= 1
        self._union |= int.from_bytes(state.tobytes())

    def report(self, verdict: Verdict) -> None:
        code = self._compiled.code
        is_set = array("q", self._union.to_bytes(8 * code.words))
        ways = [word + way for word in code.branches.values() for way in (0, 1)]
        verdict.branches, verdict.branches_reached = len(ways), sum(is_set[word] for word in ways)
        reached = self._partly.union(*[s.instrs for s in code.stretches if is_set[s.word]])
        instrs = [instr for function in self._compiled.module for instr in function.instructions()]
        missed = [instr for instr in instrs if instr.label and instr not in reached]
        verdict.unreached_lines = sorted({instr.origin.line for instr in missed})
