"""Proving a pipeline as it runs: each pass that changes something, and last the writer."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from passes.ir.instructions import Call, Instr
from passes.ir.program import Module
from passes.transforms.framework import Log
from toyc.checking.proof.status import WRITER, Gap, Proof
from toyc.checking.proof.validation import Validation, reason_to_skip


class StepProver:
    def __init__(self, source: Module, prove: bool | None, log: Log) -> None:
        self._validation = Validation(insists=bool(prove), explains=log.explain)
        self._proof, self.doubtful = self._validation.proof, self._validation.doubtful
        self._proof.skipped = reason_to_skip(prove, source)
        self._latest, self._log, self._numbers = source, log, count()
        #: By the number of each step that was taken back, the module from before it.
        self._taken_back: dict[int, Module] = {}
        self.judge = None if self._proof.skipped else self._judge

    def _judge(self, step: str, module: Module, is_ours: bool) -> Module | None:
        number, result = next(self._numbers), module.copy()
        # What comes back from a command has been written and read, like any stranger.
        gap = self._attempt(step, result, is_related=not step.startswith("external `"))
        if gap and not is_ours and not step.startswith("external `"):
            gap = self._attempt(step, result, is_related=False) and gap
        if gap and is_ours and self._validation.insists:
            self._proof.left_out.append(gap)
            self._taken_back[number] = self._latest
            return self._latest
        if gap:
            self._validation.give_up(gap, self._latest, result)
        self._latest = result
        return None

    def replay(self) -> Callable[[str, Module, bool], Module | None]:
        """A judge that takes the same steps back when the pipeline runs again."""
        numbers = count()
        return lambda *_: self._taken_back.get(next(numbers))

    def finish(self, written: Module) -> Proof:
        if not self._proof.skipped:
            written = _with_names_of(self._latest, written)
            if gap := self._attempt(WRITER, written, is_related=False):
                self._validation.give_up(gap, self._latest, written)
        return self._proof

    def _attempt(self, step: str, result: Module, is_related: bool) -> Gap | None:
        started, seconds = time.perf_counter(), self._log.seconds
        gap = self._validation.attempt(step, self._latest, result, is_related=is_related)
        seconds["(proof)"] = seconds.get("(proof)", 0) + time.perf_counter() - started
        return gap


def _with_names_of(original: Module, written: Module) -> Module:
    """The writer gives a function another name if the text could not hold its own."""
    names = dict(zip(written.functions, original.functions))
    is_renaming = len(names) == len(written.functions) and names.get("main", "main") == "main"
    if not is_renaming or all(old == new for old, new in names.items()):
        return written

    def renamed(instr: Instr) -> Instr:
        if isinstance(instr, Call):
            instr = instr.clone()
            instr.callee = names[instr.callee]
        return instr

    functions = [replace(function.copy(), name=names[function.name]) for function in written]
    for function in functions:
        function.map(renamed)
    return Module(written.dialect, {function.name: function for function in functions})
