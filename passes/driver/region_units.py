"""Units for a module whose large functions are cut into regions, and the steps for those."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import passes.driver.regions as regions
from passes.driver.manager import Choice, Group, PassManager
from passes.driver.units import Unit, Units
from passes.ir.functions import Function, Module
from passes.transforms.framework import FUNCTION, REGION, Context, Log, Transform

#: The analyses of more regions than this would take too much memory.
MAX_CACHED = 64
#: Later rounds find little and cost as much as the first, so a function of more regions gets one.
MAX_REPEATED = 12


class RegionUnits(Units):
    def __init__(self, module: Module, log: Log, precision: str) -> None:
        super().__init__(module, log, precision)
        self.sizes = regions.RegionSizes()
        #: While set, a large function is one unit for every pass.
        self.keeps_whole = False
        #: For each function that has been looked at, its regions; none if it is small.
        self._regions: dict[Function, list[Unit]] = {}
        #: For each function that has ever been cut, whether it gets more than one round.
        self._repeats: dict[str, bool] = {}
        self.is_stitched = True
        self._edited: list[Unit] = []

    def module(self) -> Module:
        if not self.is_stitched:
            for function, parts in self._regions.items():
                if parts:
                    function.blocks = regions.stitch([part.context.function for part in parts])
                    whole = self.of(function)
                    whole.idle = set()
                    whole.context.names.note(function)
                    whole.context.invalidate()
        self.is_stitched = True
        return self._module

    def resize(self, sizes: regions.RegionSizes) -> None:
        self.module()
        self.sizes, self._regions = sizes, {}

    def prepare(self, scope: str) -> bool:
        for unit in self._edited:  # Only now, since the verifier has seen them.
            unit.context.names.note(unit.context.function)
        self._edited = []
        if scope != REGION or self.keeps_whole:
            return False
        uncut = [function for function in self._module if function not in self._regions]
        self._regions |= {function: self._cut(self.of(function)) for function in uncut}
        return any(self._regions[function] for function in uncut)

    def of_scope(self, scope: str) -> list[Unit]:
        if scope != REGION or self.keeps_whole:
            return super().of_scope(scope)
        return [unit for f in self._module for unit in self._regions[f] or [self.of(f)]]

    def run(self, transform: Transform, units: Sequence[Unit]) -> list[Unit]:
        changed = super().run(transform, units)
        if transform.scope == REGION and not self.keeps_whole:
            self.is_stitched &= not changed
        elif transform.scope in (REGION, FUNCTION):
            for unit in changed:
                self._regions.pop(unit.context.function, None)
            self._edited = changed
        return changed

    def _forget(self, function: Function) -> None:
        super()._forget(function)
        self._regions.pop(function, None)

    def _cut(self, whole: Unit) -> list[Unit]:
        context, name = whole.context, whole.context.function.name
        if not regions.is_large(context, self.sizes):
            return []
        start = next(iter(context.function.entry))
        parts = regions.cut(context, self.sizes)
        context.invalidate()
        self.is_stitched = False
        if name not in self._repeats:
            self._repeats[name] = len(parts) <= MAX_REPEATED
            text = f"optimised {name} in {len(parts):,} regions"
            text += "" if self._repeats[name] else " and one round"
            context.over_budget(start, text, "it is large; only some facts cross between regions")
        shared, halves = (
            (self._summaries, self._precision, self.log),
            [*map(context.names.for_half, (0, 1))],
        )
        whole.repeats, keeps_analyses = self._repeats[name], len(parts) <= MAX_CACHED
        return [
            Unit(Context(part, *shared, halves[number % 2]), keeps_analyses, whole.repeats)
            for number, part in enumerate(parts)
        ]


@dataclass(frozen=True)
class IfLarge(Group):
    """Run the steps on the whole of each large function, so that facts cross between regions."""

    def run(self, manager: PassManager, chosen: Choice) -> list[Unit]:
        units = manager.units
        assert isinstance(units, RegionUnits)
        large = {
            f.name for f in units.module() if regions.is_large(units.of(f).context, units.sizes)
        }

        def is_large(unit: Unit) -> bool:
            unit.context.is_large = unit.context.function.name in large
            return unit.context.is_large and chosen(unit)

        units.resize(units.sizes)
        units.keeps_whole = True
        changed = manager.run(self.steps, is_large) if large else []
        if large:
            for unit in units.of_scope(FUNCTION):
                unit.context.is_large, unit.idle = False, set()
        units.keeps_whole = False
        return changed


@dataclass(frozen=True)
class Resize(Group):
    """From here on, regions have these sizes."""

    sizes: regions.RegionSizes

    def run(self, manager: PassManager, chosen: Choice) -> list[Unit]:
        assert isinstance(manager.units, RegionUnits)
        manager.units.resize(self.sizes)
        return manager.run(self.steps, chosen)
