"""A pipeline as the user names it, and running one on a program.

The names may be levels such as `O2`, our own passes, those of plugins, and external commands. They
are turned into a list of steps here, which the pass manager then runs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce, wraps
from typing import cast

from passes.analyses.framework.analysis_manager import PRECISIONS
from passes.driver.instruments import Current, Instrument, Observer
from passes.driver.levels import LEVELS, SETTINGS, TRANSFORMS, USUAL_NAMES, transforms_in, without
from passes.driver.manager import Step, TransformFailed
from passes.driver.running import run_passes
from passes.ir.functions import Module
from passes.ir.verifier import BrokenIR, verify
from passes.transforms.calls.inlining import GROWTH_TO_READ
from passes.transforms.framework import LATEST_DEFINED, Log, Transform
from passes.transforms.values.leaving_ssa import leave_ssa
from toyc.languages.program import TRAPS, Program
from toyc.support.argument_types import check_arguments
from toyc.support.errors import PassError, unknown, usage_error
from toyc.support.files import PathLike
from toyc.support.plugin_files import PluginObject, transforms_of, what_it_did
from toyc.support.time_limit import within

#: Is given the name of each pass that changed something, and the module as that pass left it.
Observe = Callable[[str, Module], None]
#: Is told what is being worked on.
Progress = Callable[[str], None]


Passes = str | Transform | Sequence[str | Transform]


@dataclass(frozen=True)
class Pipeline:
    """What to run: names, and the plugins that give a meaning to those that are not toyc's."""

    #: Passes and levels, as a list or with commas. `external` marks the place of `external`.
    #: A pass that is given as an object is kept among the plugins, and its name stands here.
    passes: Passes = "O2"
    #: Python files that define further passes.
    plugins: Sequence[PathLike] = ()
    #: A shell command to pipe the program through, or several in turn. Unless placed in `passes`,
    #: they run last.
    external: str | Sequence[str] | None = None
    #: The precision of alias analysis.
    alias: str = PRECISIONS[-1]
    #: Passes to leave out, with commas.
    omit: str | None = None
    #: How many seconds `external` may take, and a plugin to load or to do one function.
    timeout: float = 10
    #: With "undefined", anything goes in a run in which the source would trap.
    traps: str = TRAPS[0]

    def __post_init__(self) -> None:
        check_arguments(Pipeline, vars(self))
        if isinstance(self.passes, str):
            return
        given = [self.passes] if isinstance(self.passes, Transform) else list(self.passes)
        own = dict.fromkeys(one for one in given if isinstance(one, Transform))
        for transform in own:
            if transform.name in given and transform.name in TRANSFORMS:
                raise usage_error(
                    f"your pass and one of toyc's are both called `{transform.name}`; rename yours"
                )
        if own or isinstance(self.passes, Iterator):
            names = [one if isinstance(one, str) else one.name for one in given]
            object.__setattr__(self, "passes", names)
            object.__setattr__(self, "plugins", (*self.plugins, *map(PluginObject, own)))

    @property
    def names(self) -> list[str]:
        given = self.passes.split(",") if isinstance(self.passes, str) else self.passes
        names = [name.strip() for name in cast(Sequence[str], given) if name.strip()]
        names = [{"-O": "O2", "O": "O2"}.get(name, name.removeprefix("-")) for name in names]
        if not USUAL_NAMES.keys().isdisjoint(names):
            own = self.own_transforms()
            names = [name if name in own else USUAL_NAMES.get(name, name) for name in names]
        if self.external and "external" not in names:
            names.append("external")
        return names

    @property
    def named_passes(self) -> list[str]:
        """Each of the names once, without the levels."""
        return [name for name in dict.fromkeys(self.names) if name not in LEVELS | SETTINGS]

    def transforms(self) -> dict[str, Transform]:
        """Every pass that can be named."""
        return TRANSFORMS | self.own_transforms()

    def own_transforms(self) -> dict[str, Transform]:
        """Those of its plugins."""
        return transforms_of(self.plugins, self.timeout)

    def knowing(self, names: Iterable[str]) -> Pipeline:
        """With the passes that the user's script or notebook has defined under these names."""
        wanted = [name for name in dict.fromkeys(names) if name in LATEST_DEFINED]
        known = [*self.transforms(), *LEVELS] if wanted else []
        added = [PluginObject(LATEST_DEFINED[name]) for name in wanted if name not in known]
        return replace(self, plugins=(*self.plugins, *added)) if added else self

    def validate(self) -> None:
        if "external" in self.names and not self.external:
            raise usage_error("no pass `external`; give its command with --external")
        known = [*self.transforms(), *LEVELS, *SETTINGS]
        for name in self.names:
            if name not in known and name != "external":
                raise usage_error(unknown("pass", name, [*known, *USUAL_NAMES]))
        if not self.timeout > 0:
            raise usage_error("the timeout must be more than 0 seconds")
        if self.alias not in PRECISIONS:
            raise usage_error(unknown("alias analysis", self.alias, PRECISIONS))

    def passes_used(self) -> list[str]:
        """Each once, with the levels spelled out."""
        return list(dict.fromkeys(one.name for one in transforms_in(self.steps(None))))

    def steps(self, program: Program | None) -> list[Step]:
        """The external command is left out if there is no program to pipe through it."""
        self.validate()
        meanings = LEVELS | SETTINGS
        meanings |= {name: [transform] for name, transform in self.transforms().items()}
        if program:
            meanings |= {name: [self._timed(own)] for name, own in self.own_transforms().items()}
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

    def _timed(self, transform: Transform) -> Transform:
        @wraps(transform.run)
        def run(*arguments: object) -> None:
            within(self.timeout, partial(transform.run, *arguments))

        return replace(transform, run=run)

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
        program, log.named = program.to_optimise(), self.names
        statements = sum(bool(i.label) for i in program.module.instructions())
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
            raise PassError(failure.name, what_it_did(cause or failure, self.plugins)) from cause


PipelineLike = Pipeline | Passes


def as_pipeline(pipeline: PipelineLike) -> Pipeline:
    if not isinstance(pipeline, Pipeline):
        pipeline = Pipeline(pipeline)
    return pipeline.knowing(pipeline.names)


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
