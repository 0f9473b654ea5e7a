"""Instruments watch the passes as they run, as in LLVM's pass instrumentation.

Timing, printing, snapshots, the verifier and the proof are all instruments.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from passes.ir.functions import Module
from passes.transforms.framework import Log, Transform
from passes.transforms.witness import Witness

#: Gives the module as it is now. That may take time, so an instrument asks only if it needs it.
Current = Callable[[], Module]


class Rollback(NamedTuple):
    """Go back to this module, and run these passes again."""

    module: Module
    again: Sequence[Transform] = ()


class Instrument:
    def before(self, transform: Transform) -> None:
        """The pass is about to run."""

    def after(self, transform: Transform, changed: bool, current: Current) -> Rollback | None:
        return None

    def at_the_end(self) -> Rollback | None:
        return None


class Timer(Instrument):
    """Keeps the log: which pass is running, how long it took, and that it changed something."""

    def __init__(self, log: Log) -> None:
        self._log, self._started = log, 0.0

    def before(self, transform: Transform) -> None:
        self._log.running, self._started = transform, time.perf_counter()

    def after(self, transform: Transform, changed: bool, current: Current) -> None:
        log, name = self._log, transform.name
        log.running, seconds = None, time.perf_counter() - self._started
        log.seconds[name] = log.seconds.get(name, 0) + seconds
        log.seconds_in_passes += seconds
        if changed and not log.changes[name]:
            log.changes[name] = 1
            log.silent.add(name)


class Observer(Instrument):
    """Shows a function the module after each pass that has changed it."""

    def __init__(self, show: Callable[[str, Module], None]) -> None:
        self._show = show

    def after(self, transform: Transform, changed: bool, current: Current) -> None:
        if changed and transform is not PREPARATION:
            self._show(transform.name, current())


class Snapshots(Observer):
    """Keeps a copy of each of those modules, with the name of its pass."""

    def __init__(self) -> None:
        self.stages: list[tuple[str, Module]] = []
        super().__init__(lambda name, module: self.stages.append((name, module.copy())))


#: What instruments are told of when the units have changed the module to get ready for a pass.
PREPARATION = Transform("regions", lambda function, context: None, witness=Witness.SAME_VALUES)
