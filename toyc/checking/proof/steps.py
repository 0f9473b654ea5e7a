"""Proving a pipeline as it runs: each pass that changes something, and last the writer."""

from __future__ import annotations

import time
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from passes.ir.program import Module
from passes.manager import CUTTING
from passes.transforms.framework import Log
from toyc.checking.proof.kernel.claim import Scope
from toyc.checking.proof.search.tactics import EASY, PROVED_ALONE
from toyc.checking.proof.status import WRITER, Gap, Proof
from toyc.checking.proof.validation import Validation, reason_to_skip

#: A pass is proved together with the easy ones around it. With --explain or --prove, that is only
#: so in a program of more instructions than this.
LARGEST_STEP_BY_STEP = 400


class MustGoBack(Exception):
    """A step that is to be left out lies further back. The pipeline must start again."""


class _Step(NamedTuple):
    number: int
    name: str
    result: Module
    is_ours: bool

    @property
    def is_easy(self) -> bool:
        return self.is_ours and self.name in EASY


class StepProver:
    def __init__(self, source: Module, prove: bool | None, log: Log) -> None:
        self._validation = Validation(Scope.of(source), insists=bool(prove), explains=log.explain)
        self._proof, self.doubtful = self._validation.proof, self._validation.doubtful
        self._proof.skipped = reason_to_skip(prove, source)
        self._batches = sum(f.size for f in source) > LARGEST_STEP_BY_STEP or not (
            log.explain or prove
        )
        #: The module up to which all has been tried, and the steps since.
        self._latest, self._waiting = source, list[_Step]()
        #: How much of the usual budget a step gets that is not ours.
        self.share_of_others = 1.0
        self._log, self._numbers = log, count()
        #: By the number of each step that was taken back, the module from before it.
        self._taken_back: dict[int, Module] = {}
        self.judge = None if self._proof.skipped else self._judge

    def _judge(self, name: str, module: Module, is_ours: bool) -> Module | None:
        number = next(self._numbers)
        if number <= max(self._taken_back, default=-1):
            return self._taken_back.get(number)
        step = _Step(number, name, module.copy(), is_ours)
        if self._batches and is_ours and name not in PROVED_ALONE:
            if not (step.is_easy or all(earlier.is_easy for earlier in self._waiting)):
                self._catch_up()
            self._waiting.append(step)
            if name == CUTTING.name:
                self._catch_up()  # So that the next steps find their borders on both sides.
            return None
        self._catch_up()
        self._prove(step)
        return self._taken_back.get(number)

    def _catch_up(self) -> None:
        steps, self._waiting = self._waiting, []
        self._prove_together(steps)

    def _prove_together(self, steps: list[_Step]) -> None:
        """If that fails, they are parted at the hard step, or else in the middle."""
        if len(steps) < 2:
            if not all(map(self._prove, steps)):
                raise MustGoBack
            return
        hard = [position for position, step in enumerate(steps) if not step.is_easy]
        middle = hard[0] if hard else len(steps) // 2
        if self._attempt(steps[middle].name, steps[-1].result, True, len(steps)):
            for part in (steps[:middle], steps[middle : middle + 1], steps[middle + 1 :]):
                self._prove_together(part)
        else:
            self._latest = steps[-1].result

    def _prove(self, step: _Step) -> bool:
        """Does the step stay?"""
        # What comes back from a command has been written and read, like any stranger.
        is_related = not step.name.startswith("external `")
        share = 1 if step.is_ours else self.share_of_others
        gap = self._attempt(step.name, step.result, is_related, share=share)
        if gap and is_related and not step.is_ours:
            gap = self._attempt(step.name, step.result, is_related=False, share=share) and gap
        if gap and step.is_ours and self._validation.insists:
            self._proof.left_out.append(gap)
            self._taken_back[step.number] = self._latest
            return False
        if gap:
            self._validation.give_up(gap, self._latest, step.result)
        self._latest = step.result
        return True

    def finish_passes(self) -> None:
        self._catch_up()

    def start_again(self, log: Log) -> None:
        """After `MustGoBack`. What has been settled so far is not proved a second time."""
        log.seconds = self._log.seconds
        self._log, self._numbers = log, count()

    def replay(self) -> Callable[[str, Module, bool], Module | None]:
        """A judge that takes the same steps back when the pipeline runs again."""
        numbers = count()
        return lambda *_: self._taken_back.get(next(numbers))

    def finish(self, written: Module) -> Proof:
        if not self._proof.skipped:
            self._catch_up()
            written = _with_names_of(self._latest, written)
            if gap := self._attempt(WRITER, written, is_related=False):
                self._validation.give_up(gap, self._latest, written)
        return self._proof

    def _attempt(
        self, step: str, result: Module, is_related: bool, steps: int = 1, share: float = 1
    ) -> Gap | None:
        started, seconds = time.perf_counter(), self._log.seconds
        gap = self._validation.attempt(
            step, self._latest, result, is_related=is_related, steps=steps, share=share
        )
        seconds["(proof)"] = seconds.get("(proof)", 0) + time.perf_counter() - started
        return gap


def _with_names_of(original: Module, written: Module) -> Module:
    """The writer gives a function another name if the text could not hold its own."""
    names = dict(zip(written.functions, original.functions))
    is_renaming = len(names) == len(written.functions) and names.get("main", "main") == "main"
    if not is_renaming or written.functions.keys() == original.functions.keys():
        return written
    return written.renamed(names)
