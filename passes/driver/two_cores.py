"""Giving every other region of a large function to a second core.

The halves have names of their own, and no region looks at another. So the result is the same
whether the second half is done elsewhere, or here after the first.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import passes.driver.forking as forking
from passes.driver.manager import Choice, Group, PassManager, Repeat, Step, Then, UnlessHuge
from passes.driver.region_units import RegionUnits
from passes.driver.units import Unit
from passes.transforms.framework import REGION, Log, Transform

#: With less to do than this many regions times steps, a fork costs more than it saves.
LEAST_WORK = 20


def on_two_cores(steps: Sequence[Step]) -> list[Step]:
    """For our own passes, when nobody wants to see the module between them."""
    found: list[Step] = []
    for may_be_shared, group in groupby(steps, _keeps_to_regions):
        run = list(group)
        found += [InHalves(run)] if may_be_shared else run
    return found


def _keeps_to_regions(step: Step) -> bool:
    if isinstance(step, Repeat | Then | UnlessHuge):
        return all(map(_keeps_to_regions, step.steps))
    return isinstance(step, Transform) and step.scope == REGION


@dataclass(frozen=True)
class InHalves(Group):
    def run(self, manager: PassManager, chosen: Choice) -> list[Unit]:
        def run_half(half: int) -> list[Unit]:
            """What is not cut into regions goes with the first."""
            return manager.run(self.steps, lambda unit: (unit.context.names.half or 0) == half)

        def elsewhere() -> tuple[Any, ...]:
            log = units.log
            changes = units.log.changes.copy()
            copied = units.log.copied.copy()
            log.budgets, log.silent, manager.instruments[1:] = [], set(), []
            run_half(1)
            added = Log(changes=log.changes - changes, budgets=log.budgets, silent=log.silent)
            added.copied = log.copied - copied
            return added, [(unit.context.function.blocks, unit.context.names) for unit in theirs]

        units = manager.units
        assert isinstance(units, RegionUnits)
        units.prepare(REGION)
        theirs = [unit for unit in units.of_scope(REGION) if unit.context.names.half]
        if len(theirs) * len(self.steps) < LEAST_WORK or not forking.has_second_core():
            return run_half(0) + (run_half(1) if theirs else [])
        with forking.started(elsewhere) as wait:
            changed = run_half(0)
            done = wait()
        return changed + (_take_over(units, theirs, *done) if done else run_half(1))


def _take_over(
    units: RegionUnits, theirs: list[Unit], added: Log, made: Sequence[Any]
) -> list[Unit]:
    """What the second core has made of its regions, and what it has added to the log."""
    for unit, (blocks, names) in zip(theirs, made):
        unit.context.function.blocks, unit.context.names, unit.idle = blocks, names, set()
        unit.context.invalidate()
    units.is_stitched, log = False, units.log
    log.changes += added.changes - Counter(added.silent & log.changes.keys())
    log.copied += added.copied
    log.budgets += added.budgets
    return theirs
