"""The pass manager. It runs a list of transforms, and skips those that have nothing new to see."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from passes import regions
from passes.analyses.effects import summarise
from passes.analyses.manager import PRECISIONS
from passes.ir.program import Function, Module
from passes.transforms.framework import MODULE, REGION, Context, Log, Transform


@dataclass(frozen=True)
class Repeat:
    """Run these again while they change something, this many times at most."""

    times: int
    steps: Sequence[Step]


Step = Transform | Repeat


class TransformFailed(Exception):
    """A transform raised an exception, which is this one's cause."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


@dataclass(eq=False)
class _Unit:
    """A function or a region, and the transforms that are known to leave it as it is."""

    context: Context
    idle: set[Transform] = field(default_factory=set)


def _fingerprint(function: Function) -> list[object]:
    # Instructions never change, so their identities tell whether a function has.
    return [function.params, *function.blocks, *function.instructions()]


class PassManager:
    def __init__(
        self,
        module: Module,
        log: Log,
        precision: str = PRECISIONS[-1],
        observe: Callable[[Transform, bool], None] = lambda transform, changed: None,
    ) -> None:
        """`observe` is called after each transform, and may ask for `current()`."""
        self._module, self._log, self._precision, self._observe = module, log, precision, observe
        self._summaries = summarise(module)
        self._whole: dict[Function, _Unit] = {}
        self._parts: dict[Function, list[_Unit]] = {}
        self._was_cut: set[Function] = set()

    def current(self) -> Module:
        """The module, with any regions stitched together. Later transforms go on changing it."""
        for function, parts in self._parts.items():
            if parts[0].context.function is not function:
                function.blocks = regions.stitch([part.context.function for part in parts])
        return self._module

    def run(self, steps: Sequence[Step]) -> bool:
        """Did any of them change the module?"""
        changed = False
        for step in steps:
            if isinstance(step, Repeat):
                for _ in range(step.times):
                    if not self.run(step.steps):
                        break
                    changed = True
            else:
                changed |= self._timed(step)
        return changed

    def _timed(self, transform: Transform) -> bool:
        started, seconds = time.perf_counter(), self._log.seconds
        units = [] if transform.scope == MODULE else self._units(transform.scope)
        self._log.running = transform
        try:
            if transform.scope == MODULE:
                changed = self._run_on_module(transform)
            else:
                changed = sum([self._run_on(unit, transform, len(units)) for unit in units]) > 0
        except (Exception, SystemExit) as error:
            raise TransformFailed(transform.name) from error
        self._log.running = None
        if changed and not self._log.changes[transform.name]:
            self._log.changes[transform.name] = 1  # It left no remark.
        seconds[transform.name] = seconds.get(transform.name, 0) + time.perf_counter() - started
        self._observe(transform, changed)
        return changed

    def _run_on(self, unit: _Unit, transform: Transform, among: int) -> bool:
        if transform in unit.idle:
            return False
        function = unit.context.function
        before = _fingerprint(function)
        transform.run(function, unit.context)
        changed = _fingerprint(function) != before
        unit.idle = set() if changed else unit.idle | {transform}
        # The facts about all regions together would take too much memory.
        if changed or among > _MOST_CACHED:
            unit.context.invalidate()
        if changed and transform.scope != REGION:
            unit.context.names.note(function)
        return changed

    def _run_on_module(self, transform: Transform) -> bool:
        self._join_regions()
        before = {function: _fingerprint(function) for function in self._module}
        transform.run(self._module, lambda function: self._unit(function).context)
        after = {function: _fingerprint(function) for function in self._module}
        summaries = summarise(self._module)
        for function in before:
            if summaries != self._summaries or after.get(function) != before[function]:
                self._whole.pop(function, None)
        self._summaries = summaries
        return after != before

    def _unit(self, function: Function) -> _Unit:
        if function not in self._whole:
            context = Context(function, self._summaries, self._precision, self._log)
            self._whole[function] = _Unit(context)
        return self._whole[function]

    def _units(self, scope: str) -> list[_Unit]:
        if scope != REGION:
            self._join_regions()
            return [self._unit(function) for function in self._module]
        for function in self._module:
            if function not in self._parts:
                self._parts[function] = self._cut(self._unit(function))
        return [part for parts in self._parts.values() for part in parts]

    def _cut(self, whole: _Unit) -> list[_Unit]:
        context = whole.context
        if not regions.is_large(context):
            return [whole]
        start = next(iter(context.function.entry))
        parts = regions.cut(context)
        if context.function not in self._was_cut:
            self._was_cut.add(context.function)
            text = f"optimised {context.function.name} in {len(parts):,} regions"
            context.over_budget(start, text, "it is large, so facts do not cross between them")
        shared = (self._summaries, self._precision, self._log, context.names)
        return [_Unit(Context(part, *shared)) for part in parts]

    def _join_regions(self) -> None:
        self.current()
        for function, parts in self._parts.items():
            if parts[0].context.function is not function:
                self._whole[function].idle = set()
                self._whole[function].context.invalidate()
        self._parts = {}


_MOST_CACHED = 64
