"""The pass manager. It runs passes on units, and tells the instruments."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from passes.driver.instruments import PREPARATION, Instrument, Rollback, Timer
from passes.driver.units import Unit, Units
from passes.ir.functions import Module
from passes.transforms.framework import Transform

#: Picks the units that some steps are to run on.
Choice = Callable[[Unit], bool]


class TransformFailed(Exception):
    """A pass raised an exception, which is this one's cause."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class PassManager:
    def __init__(self, units: Units, instruments: Sequence[Instrument] = ()) -> None:
        self.units, self.instruments = units, [Timer(units.log), *instruments]

    def run_to_the_end(self, steps: Sequence[Step]) -> Module:
        self.run(steps)
        for instrument in self.instruments:
            while rollback := instrument.at_the_end():
                self._roll_back(rollback)
        return self.units.module()

    def run(self, steps: Sequence[Step], chosen: Choice = lambda unit: True) -> list[Unit]:
        """The units that the steps have changed."""
        changed: list[Unit] = []
        for step in steps:
            changed += (
                step.run(self, chosen) if isinstance(step, Group) else self._apply(step, chosen)
            )
        return changed

    def _apply(self, transform: Transform, chosen: Choice) -> list[Unit]:
        while self.units.prepare(transform.scope):
            self._is_kept(PREPARATION, changed=True)
        units = [unit for unit in self.units.of_scope(transform.scope) if chosen(unit)]
        for instrument in self.instruments:
            instrument.before(transform)
        try:
            changed = self.units.run(transform, units)
        except (Exception, SystemExit) as error:
            raise TransformFailed(transform.name) from error
        return changed if self._is_kept(transform, bool(changed)) else []

    def _is_kept(self, transform: Transform, changed: bool) -> bool:
        for instrument in self.instruments:
            if rollback := instrument.after(transform, changed, self.units.module):
                self._roll_back(rollback)
                return False
        return True

    def _roll_back(self, rollback: Rollback) -> None:
        self.units.restore(rollback.module)
        self.run(rollback.again)


@dataclass(frozen=True)
class Group(ABC):
    """Steps, with a rule for when and where they run."""

    steps: Sequence[Step]

    @abstractmethod
    def run(self, manager: PassManager, chosen: Choice) -> list[Unit]: ...


Step = Transform | Group


@dataclass(frozen=True)
class Repeat(Group):
    """Run the steps again while they change something, `times` times at most."""

    times: int

    def run(self, manager: PassManager, chosen: Choice) -> list[Unit]:
        changed = latest = manager.run(self.steps, chosen)
        for _ in range(self.times - 1):
            latest = latest and manager.run(self.steps, lambda unit: chosen(unit) and unit.repeats)
            changed = changed + latest
        return changed


@dataclass(frozen=True)
class Then(Group):
    """Run the first step, and the others only on what that has changed."""

    def run(self, manager: PassManager, chosen: Choice) -> list[Unit]:
        changed = manager.run(self.steps[:1], chosen)
        if changed:
            manager.run(self.steps[1:], set(changed).__contains__)
        return changed


@dataclass(frozen=True)
class UnlessHuge(Group):
    """Steps that cost too much for what they find in a function that gets only one round."""

    def run(self, manager: PassManager, chosen: Choice) -> list[Unit]:
        return manager.run(self.steps, lambda unit: chosen(unit) and unit.repeats)
