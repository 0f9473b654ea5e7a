"""The pass manager. It runs a list of transforms, and skips those that have nothing new to see."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from passes import regions
from passes.analyses.calls.effects import summarise
from passes.analyses.framework.facts import PRECISIONS
from passes.ir.program import Function, Module
from passes.transforms.framework import FUNCTION, MODULE, REGION, Context, Log, Transform

#: The facts about more regions than this would take too much memory.
_MOST_CACHED = 64
#: A function of more regions gets one round. In a smaller one, the regions that changed get more.
_MOST_REPEATED = 12


@dataclass(frozen=True)
class Repeat:
    """Run these again while they change something, this many times at most.

    Later rounds find little and cost as much as the first, so a very large function gets only one.
    """

    times: int
    steps: Sequence[Step]


@dataclass(frozen=True)
class IfLarge:
    """Run these on the whole of each large function, so that facts cross between its regions."""

    steps: Sequence[Step]


@dataclass(frozen=True)
class Then:
    """Run a transform, and then these on what it has changed."""

    first: Transform
    steps: Sequence[Step]


#: A `RegionSizes` holds for the steps after it.
Step = Transform | Repeat | IfLarge | Then | regions.RegionSizes


#: What an observer is told of when a function has been cut into regions.
CUTTING = Transform("regions", lambda function, context: None)


class TransformFailed(Exception):
    """A transform raised an exception, which is this one's cause."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


@dataclass(eq=False)
class Unit:
    """A function or a region, and the transforms that are known to leave it as it is."""

    context: Context
    keeps_facts: bool = True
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
        """`observe` is called after each transform.

        It may ask for `current()`, and `go_back_to`.
        """
        self._module, self._log, self._precision, self._observe = module, log, precision, observe
        self._summaries = summarise(module)
        self._whole: dict[Function, Unit] = {}
        self._parts: dict[Function, list[Unit]] = {}
        self._large: set[Function] = set()
        self._told: set[str] = set()
        #: The transforms that count as one change, since they left no remark.
        self._silent: set[str] = set()
        self._is_stitched = True
        self._sizes = regions.RegionSizes()
        #: The log as it was before the present transform, in case that is taken back.
        self._said, self._went_back = (log.changes.copy(), 0), False

    def current(self) -> Module:
        """The module, with any regions stitched together. Later transforms go on changing it."""
        for function, parts in self._parts.items():
            if not self._is_stitched and parts[0].context.function is not function:
                function.blocks = regions.stitch([part.context.function for part in parts])
                self._whole[function].idle = set()
                self._whole[function].context.names.note(function)
                self._whole[function].context.invalidate()
        self._is_stitched = True
        return self._module

    def go_back_to(self, earlier: Module) -> None:
        """Take back the transform that has just run, with all that it has said."""
        large = {function.name for function in self._large}
        self._module.functions = earlier.copy().functions
        self._summaries, self._whole, self._parts = summarise(self._module), {}, {}
        self._large = {function for function in self._module if function.name in large}
        self._log.changes, said = self._said
        del self._log.remarks[said:]
        self._went_back = True

    def run(self, steps: Sequence[Step], again: bool = False) -> bool:
        """Did any of them change the module?"""
        changed = False
        for step in steps:
            if isinstance(step, Repeat):
                for round in range(step.times):
                    if not self.run(step.steps, again or round > 0):
                        break
                    changed = True
            elif isinstance(step, Then):
                changed |= self._with_tidying(step)
            elif isinstance(step, IfLarge):
                changed |= self._on_large_functions(step.steps)
            elif isinstance(step, regions.RegionSizes):
                self.current()
                self._sizes, self._parts = step, {}
            else:
                changed |= self._timed(step, self._units(step.scope, again))
        return changed

    def _with_tidying(self, step: Then) -> bool:
        units = self._units(step.first.scope, again=False)
        if not self._timed(step.first, units):
            return False
        touched = [unit for unit in units if step.first not in unit.idle]
        for transform in (tidying for tidying in step.steps if isinstance(tidying, Transform)):
            if self._went_back:
                touched = self._units(transform.scope, again=False)
            self._timed(transform, touched)
        return True

    def _on_large_functions(self, steps: Sequence[Step]) -> bool:
        names = [
            f.name for f in self.current() if regions.is_large(self._unit(f).context, self._sizes)
        ]
        changed = False
        for step in (step for step in steps if names and isinstance(step, Transform)):
            units = [self._unit(self._module.functions[name]) for name in names]
            for unit in units:
                unit.context.is_large = True
                self._parts.pop(unit.context.function, None)
            changed |= self._timed(step, units)
            for unit in units:
                unit.context.is_large, unit.idle = False, set()
        return changed

    def _timed(self, transform: Transform, units: list[Unit]) -> bool:
        started, seconds = time.perf_counter(), self._log.seconds
        self._log.running, self._went_back = transform, False
        self._said = self._log.changes.copy(), len(self._log.remarks)
        try:
            if transform.scope == MODULE:
                changed = self._run_on_module(transform)
            else:
                changed = any([self._run_on(unit, transform) for unit in units])
        except (Exception, SystemExit) as error:
            raise TransformFailed(transform.name) from error
        self._log.running = None
        if changed and not self._log.changes[transform.name]:
            self._log.changes[transform.name] = 1
            self._silent.add(transform.name)
        seconds[transform.name] = seconds.get(transform.name, 0) + time.perf_counter() - started
        self._observe(transform, changed)
        changed &= not self._went_back
        for unit in units if changed and transform.scope == FUNCTION else ():
            unit.context.names.note(unit.context.function)
        return changed

    def _run_on(self, unit: Unit, transform: Transform) -> bool:
        if transform in unit.idle:
            return False
        function = unit.context.function
        before = _fingerprint(function)
        if not transform.is_built_in:
            function.seal()
        transform.run(function, unit.context)
        changed = _fingerprint(function) != before
        unit.idle = set() if changed else unit.idle | {transform}
        if changed or not unit.keeps_facts:
            unit.context.invalidate()
        if changed and transform.scope != REGION:
            self._parts.pop(function, None)
        self._is_stitched &= not changed
        return changed

    def _run_on_module(self, transform: Transform) -> bool:
        before = {function: _fingerprint(function) for function in self._module}
        transform.run(self._module, lambda function: self._unit(function).context)
        after = {function: _fingerprint(function) for function in self._module}
        summaries = summarise(self._module)
        for function in before:
            if summaries != self._summaries or after.get(function) != before[function]:
                self._whole.pop(function, None)
                self._parts.pop(function, None)
        self._summaries = summaries
        return after != before

    def _unit(self, function: Function) -> Unit:
        if function not in self._whole:
            context = Context(function, self._summaries, self._precision, self._log)
            self._whole[function] = Unit(context)
        return self._whole[function]

    def _units(self, scope: str, again: bool) -> list[Unit]:
        module = self._module if scope == REGION else self.current()
        functions = [function for function in module if not (again and function in self._large)]
        if scope != REGION:
            return [self._unit(function) for function in functions]
        uncut = [function for function in functions if function not in self._parts]
        self._parts |= {function: self._cut(self._unit(function)) for function in uncut}
        units = [part for function in functions for part in self._parts[function]]
        if any(self._parts[function][0].context.function is not function for function in uncut):
            self._observe(CUTTING, True)
        return [unit for unit in units if self._is_ours(unit)]

    def _is_ours(self, unit: Unit) -> bool:
        """A manager that shares the work leaves some to the other core."""
        return True

    def _cut(self, whole: Unit) -> list[Unit]:
        context = whole.context
        if not regions.is_large(context, self._sizes):
            return [whole]
        start = next(iter(context.function.entry))
        parts = regions.cut(context, self._sizes)
        context.invalidate()
        self._is_stitched = False
        if context.function.name not in self._told:
            self._told.add(context.function.name)
            text = f"optimised {context.function.name} in {len(parts):,} regions"
            if len(parts) > _MOST_REPEATED:
                self._large.add(context.function)
                text += " and one round"
            context.over_budget(start, text, "it is large; only some facts cross between regions")
        shared = (self._summaries, self._precision, self._log)
        keeps_facts, names = len(parts) <= _MOST_CACHED, list(map(context.names.for_half, (0, 1)))
        return [
            Unit(Context(part, *shared, names[number % 2]), keeps_facts)
            for number, part in enumerate(parts)
        ]
