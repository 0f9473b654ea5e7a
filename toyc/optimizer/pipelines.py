"""A pipeline as the user names it, and running one on a program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

from passes.analyses.framework.analysis_manager import PRECISIONS
from passes.driver.instruments import Current, Instrument, Observer
from passes.driver.levels import LEVELS, SETTINGS, TRANSFORMS, USUAL_NAMES, transforms_in, without
from passes.driver.manager import Step, TransformFailed
from passes.driver.running import run_passes
from passes.ir.functions import Module
from passes.ir.verifier import BrokenIR, verify
from passes.transforms.calls.inlining import GROWTH_TO_READ
from passes.transforms.framework import Log, Transform
from passes.transforms.values.leaving_ssa import leave_ssa
from toyc.languages.program import TRAPS, Program
from toyc.support.errors import PassError, unknown, usage_error
from toyc.support.files import PathLike
from toyc.support.plugin_files import describe, transforms_of

#: Is given the name of each pass that changed something, and the module as that pass left it.
Observe = Callable[[str, Module], None]
#: Is told what is being worked on.
Progress = Callable[[str], None]


@dataclass(frozen=True)
class Pipeline:
    """What to run. It holds only names, so it can be sent to another process."""

    #: Passes and levels, as a list or with commas. `external` marks the place of `external`.
    passes: str | Sequence[str] = "O2"
    #: Python files that define further passes.
    plugins: Sequence[PathLike] = ()
    #: A shell command to pipe the program through, or several in turn. Unless placed in `passes`,
    #: they run last.
    external: str | Sequence[str] | None = None
    #: The precision of alias analysis.
    alias: str = PRECISIONS[-1]
    #: Passes to leave out, with commas.
    omit: str | None = None
    #: How many seconds `external` may take.
    timeout: float = 10
    #: With "undefined", anything goes in a run in which the source would trap.
    traps: str = TRAPS[0]

    @property
    def names(self) -> list[str]:
        given = self.passes.split(",") if isinstance(self.passes, str) else self.passes
        names = [name.strip() for name in given if name.strip()]
        names = [{"-O": "O2", "O": "O2"}.get(name, name.removeprefix("-")) for name in names]
        if not USUAL_NAMES.keys().isdisjoint(names):
            own = transforms_of(self.plugins)
            names = [name if name in own else USUAL_NAMES.get(name, name) for name in names]
        if self.external and "external" not in names:
            names.append("external")
        return names

    def transforms(self) -> dict[str, Transform]:
        """Every pass that can be named."""
        return TRANSFORMS | transforms_of(self.plugins)

    def validate(self) -> None:
        if "external" in self.names and not self.external:
            raise usage_error("no pass `external`; give its command with --external")
        known = [*self.transforms(), *LEVELS, *SETTINGS]
        for name in self.names:
            if name not in known and name != "external":
                raise usage_error(unknown("pass", name, [*known, *USUAL_NAMES]))
        if self.alias not in PRECISIONS:
            raise usage_error(unknown("alias analysis", self.alias, PRECISIONS))

    def passes_used(self) -> list[str]:
        """Each once, with the levels spelled out."""
        return [transform.name for transform in transforms_in(self.steps(None))]

    def steps(self, program: Program | None) -> list[Step]:
        """The external command is left out if there is no program to pipe through it."""
        self.validate()
        meanings = LEVELS | SETTINGS
        meanings |= {name: [transform] for name, transform in self.transforms().items()}
        if self.external and program:
            from toyc.optimizer.external import external_transforms

            commands = [self.external] if isinstance(self.external, str) else self.external
            meanings["external"] = [*external_transforms(commands, self.timeout, program)]
        steps: list[Step] = []
        may_be_in_ssa = bool(program and program.is_bril)
        for name in self.names:
            if name == "external":
                may_be_in_ssa = bool(program and program.is_bril)
            elif may_be_in_ssa and meanings[name]:
                steps.append(leave_ssa)
                may_be_in_ssa = False
            steps += meanings.get(name, [])
        return reduce(without, self.omit.split(","), steps) if self.omit else steps

    def apply(
        self,
        program: Program,
        log: Log | None = None,
        observer: Observe | None = None,
        progress: Progress | None = None,
        instruments: Sequence[Instrument] = (),
        may_fork: bool = False,
    ) -> Module:
        """The IR after the passes."""
        log, watchers = log or Log(), [*instruments, *([Observer(observer)] if observer else [])]
        log.named = self.names
        statements = sum(bool(i.label) for f in program.module for i in f.instructions())
        log.room_to_read = GROWTH_TO_READ * statements
        may_fork &= not (watchers or log.explain or self.plugins)
        everything = [_Progress(progress), _Verifier(every_pass=bool(watchers)), *watchers]
        try:
            program = program.with_traps(self.traps)
            steps = self.steps(program)
            return run_passes(program.module.copy(), steps, log, self.alias, everything, may_fork)
        except TransformFailed as failure:
            cause = failure.__cause__
            if isinstance(cause, PassError | MemoryError):
                raise cause from None
            reason = f"raised {describe(cause or failure, self.plugins)}"
            raise PassError(failure.name, reason) from cause


PipelineLike = Pipeline | str | Sequence[str]


def as_pipeline(pipeline: PipelineLike) -> Pipeline:
    return pipeline if isinstance(pipeline, Pipeline) else Pipeline(pipeline)


class _Progress(Instrument):
    def __init__(self, tell: Progress | None) -> None:
        self._tell = tell

    def before(self, transform: Transform) -> None:
        if self._tell:
            self._tell(f"optimising: {transform.name}")


class _Verifier(Instrument):
    """After each pass that is not ours; and after ours too, if something else will read the IR."""

    def __init__(self, every_pass: bool) -> None:
        self._every_pass = every_pass

    def after(self, transform: Transform, changed: bool, current: Current) -> None:
        try:
            if (changed and self._every_pass) or not transform.is_built_in:
                verify(current())
        except BrokenIR as error:
            raise PassError(transform.name, f"left broken IR: {error}") from None
        except (AttributeError, TypeError, KeyError, IndexError) as error:
            reason = f"left broken IR: something in it is not IR ({error})"
            raise PassError(transform.name, reason) from None
