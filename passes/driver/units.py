"""What passes run on: the functions of a module, each with its cached analyses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from passes.analyses.calls.effects import summarise
from passes.ir.functions import Function, Module
from passes.transforms.framework import MODULE, Context, Log, Transform


@dataclass(eq=False)
class Unit:
    """A function or a region, and the passes that are known to leave it as it is."""

    context: Context
    keeps_analyses: bool = True
    #: Is it worth a second round of the passes?
    repeats: bool = True
    idle: set[Transform] = field(default_factory=set)

    def run(self, transform: Transform) -> bool:
        """Did the pass change it?"""
        if transform in self.idle:
            return False
        function = self.context.function
        if not transform.is_built_in:
            function.seal()
        before = _fingerprint(function)
        transform.run(function, self.context)
        changed = _fingerprint(function) != before
        self.idle = set() if changed else self.idle | {transform}
        if changed or not self.keeps_analyses:
            self.context.invalidate()
        return changed


def _fingerprint(function: Function) -> list[object]:
    # Instructions never change, so their identities tell whether a function has.
    return [function.params, *function.blocks, *function.instructions()]


class Units:
    """Each function is one unit. `large/` has the subclass that cuts the large ones up."""

    def __init__(self, module: Module, log: Log, precision: str) -> None:
        self._module, self.log, self._precision = module, log, precision
        self._summaries = summarise(module)
        self._whole: dict[Function, Unit] = {}

    def module(self) -> Module:
        """As it is now. Later passes go on changing it."""
        return self._module

    def restore(self, earlier: Module) -> None:
        for function in self._module:
            self._forget(function)
        self._module.functions = earlier.copy().functions
        self._summaries = summarise(self._module)

    def prepare(self, scope: str) -> bool:
        """Get ready for a pass of this scope. Did that change the module?"""
        return False

    def of_scope(self, scope: str) -> list[Unit]:
        return [self.of(function) for function in self.module()]

    def of(self, function: Function) -> Unit:
        if function not in self._whole:
            self._whole[function] = Unit(
                Context(function, self._summaries, self._precision, self.log)
            )
        return self._whole[function]

    def run(self, transform: Transform, units: Sequence[Unit]) -> list[Unit]:
        """The units that the pass has changed."""
        if transform.scope == MODULE:
            return self._run_on_the_module(transform)
        return [unit for unit in units if unit.run(transform)]

    def _run_on_the_module(self, transform: Transform) -> list[Unit]:
        before = {function: _fingerprint(function) for function in self._module}
        transform.run(self._module, lambda function: self.of(function).context)
        after = {function: _fingerprint(function) for function in self._module}
        summaries = summarise(self._module)
        for function in before:
            if summaries != self._summaries or after.get(function) != before[function]:
                self._forget(function)
        self._summaries = summaries
        return self.of_scope(MODULE) if after != before else []

    def _forget(self, function: Function) -> None:
        self._whole.pop(function, None)
