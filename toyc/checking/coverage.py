"""The branches and lines of a compiled program that no run has reached yet."""

from __future__ import annotations

from passes.ir.instructions import Instr
from toyc.checking.verdict import Verdict
from toyc.execution.jit import Compiled


class Coverage:
    def __init__(self, compiled: Compiled) -> None:
        self._compiled, code = compiled, compiled.code
        self._open_branches = [word + way for word in code.branches.values() for way in (0, 1)]
        self._branches = len(self._open_branches)
        self._open_stretches = [stretch for stretch in code.stretches if stretch.instrs]
        self._reached: set[Instr] = set()

    def update(self) -> None:
        """Take in the last run."""
        state, skipped = self._compiled.state, self._compiled.skipped
        self._open_branches = [word for word in self._open_branches if not state[word]]
        still_open = []
        for stretch in self._open_stretches:
            was_cut_short = (
                state[stretch.word] == 1 and skipped and skipped[-1] is stretch.instrs[-1]
            )
            if state[stretch.word]:
                self._reached.update(stretch.instrs[: -len(skipped) if was_cut_short else None])
            if was_cut_short or not state[stretch.word]:
                still_open.append(stretch)
        self._open_stretches = still_open

    def report(self, verdict: Verdict) -> None:
        verdict.branches = self._branches
        verdict.branches_reached = self._branches - len(self._open_branches)
        instrs = [instr for function in self._compiled.module for instr in function.instructions()]
        missed = [instr for instr in instrs if instr.label and instr not in self._reached]
        verdict.unreached_lines = sorted({instr.origin.line for instr in missed})
