"""A pass manager that gives every other region of a large function to a second core.

The halves have names of their own, and no region looks at another. So the result is the same
whether the second half is done elsewhere, or here after the first.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from passes import second_core
from passes.ir.names import Names
from passes.ir.program import Block
from passes.manager import PassManager, Repeat, Step, Then, Unit
from passes.transforms.framework import REGION, Remark, Transform

#: With less to do than this many regions times steps, a fork costs more than it saves.
LEAST_WORK = 20


def _keeps_to_regions(step: Step) -> bool:
    if isinstance(step, Repeat | Then):
        first = [step.first] if isinstance(step, Then) else []
        return all(map(_keeps_to_regions, [*first, *step.steps]))
    return isinstance(step, Transform) and step.scope == REGION


class _Done(NamedTuple):
    """What the second core has made of its regions, and what it has added to the log."""

    blocks: list[dict[str, Block]]
    names: list[Names]
    changes: Counter[str]
    silent: set[str]
    copied: Counter[Any]
    budgets: list[Remark]


class SharingManager(PassManager):
    """For our own passes, when nobody wants to see the module between them."""

    #: The half that is being worked on. What is not cut into regions goes with the first.
    _half: int | None = None

    def _is_ours(self, unit: Unit) -> bool:
        return self._half in (None, unit.context.names.half or 0)

    def run(self, steps: Sequence[Step], again: bool = False) -> bool:
        if self._half is not None:
            return super().run(steps, again)
        changed = False
        for may_be_shared, group in groupby(steps, _keeps_to_regions):
            changed |= (self._in_halves if may_be_shared else super().run)(list(group), again)
        return changed

    def _in_halves(self, steps: Sequence[Step], again: bool) -> bool:
        theirs = [unit for unit in self._units(REGION, again) if unit.context.names.half]
        if len(theirs) * len(steps) < LEAST_WORK or not second_core.has_second_core():
            return self._run_half(0, steps, again) | self._run_half(1, steps, again)
        with second_core.started(lambda: self._elsewhere(theirs, steps, again)) as wait:
            changed, done = self._run_half(0, steps, again), wait()
        if done is None:
            return changed | self._run_half(1, steps, again)
        self._take_over(theirs, done[1])
        return changed | done[0]

    def _run_half(self, half: int, steps: Sequence[Step], again: bool) -> bool:
        self._half = half
        changed = self.run(steps, again)
        self._half = None
        return changed

    def _elsewhere(
        self, units: list[Unit], steps: Sequence[Step], again: bool
    ) -> tuple[bool, _Done]:
        log, self._observe = self._log, lambda transform, changed: None
        changes, copied, log.budgets, self._silent = (
            log.changes.copy(),
            log.copied.copy(),
            [],
            set(),
        )
        changed = self._run_half(1, steps, again)
        blocks = [unit.context.function.blocks for unit in units]
        names = [unit.context.names for unit in units]
        added = log.changes - changes, self._silent, log.copied - copied, log.budgets
        return changed, _Done(blocks, names, *added)

    def _take_over(self, units: list[Unit], done: _Done) -> None:
        for unit, blocks, names in zip(units, done.blocks, done.names):
            unit.context.function.blocks, unit.context.names, unit.idle = blocks, names, set()
            unit.context.invalidate()
        self._is_stitched, log = False, self._log
        log.changes += done.changes - Counter(done.silent & log.changes.keys())
        log.copied += done.copied
        log.budgets += done.budgets
