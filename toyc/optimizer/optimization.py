"""The main job: run a pipeline, write the result, read it back, and check it against the source."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from passes.driver.instruments import Instrument, Snapshots
from passes.ir.functions import Module
from passes.ir.printer import elementary_text
from passes.transforms.framework import Log
from passes.transforms.remarks import Remark
from toyc.checker.verdict import QUICK_RUNS, Verdict
from toyc.execution.arguments import Arguments, bind, with_stream
from toyc.languages.program import Program
from toyc.optimizer.idle_passes import why_dead_code_stays, why_nothing_changed
from toyc.optimizer.judging import Tests, prover_for, validate
from toyc.optimizer.pipelines import Observe, Pipeline, PipelineLike, Progress, as_pipeline
from toyc.prover.status import WRITER
from toyc.prover.steps import StepProver
from toyc.support.display import Shown
from toyc.support.errors import PassError, ToycError, first_line
from toyc.support.limits import CHECK_LIMITS, Limits

#: In instructions. In a larger program, writing each stage would take as long as the passes.
LARGEST_FOLLOWED = 300


@dataclass(eq=False)
class Optimization(Shown):
    original: Program
    #: The IR that the passes left.
    module: Module = field(repr=False)
    log: Log = field(repr=False)
    #: None if the check was turned off.
    verdict: Verdict | None = None
    #: For a small program, the result of each pass that changed its IR.
    stages: Sequence[tuple[str, Module]] = field(default=(), repr=False)
    #: What a pass has warned of, and why one that the user named did nothing.
    warnings: list[str] = field(default_factory=list)

    @property
    def unwritten(self) -> Program:
        """The IR that the passes left, as a program."""
        return self.original.to_optimise().with_module(self.module)

    @cached_property
    def text(self) -> str:
        """The optimised program, in the language that it came in."""
        with self.timing("(write)"):
            try:
                return self.unwritten.write()
            except (ValueError, AssertionError, KeyError) as error:
                raise PassError(WRITER, f"cannot write this IR: {error}") from error

    @cached_property
    def program(self) -> Program:
        """`text`, read back."""
        text = self.text
        with self.timing("(read back)"):
            try:
                return self.original.rewritten(text)
            except ToycError as error:
                raise PassError(WRITER, f"wrote what cannot be read: {first_line(error)}") from None

    @property
    def remarks(self) -> list[Remark]:
        """What each pass did and why, if `explain` was set."""
        return self.log.remarks

    @cached_property
    def changes(self) -> dict[str, int]:
        """How often each pass changed something, but for those whose work the writer undoes."""
        if not self.stages or sum(f.size for f in self.original.module) > LARGEST_FOLLOWED:
            return dict(self.log.changes)
        first = self.original.to_optimise().module
        texts = [self._written(m) for m in (first, *(m for _, m in self.stages))]
        steps = zip(self.stages, pairwise(texts)) if texts[0] != texts[-1] else ()
        visible = {name for (name, _), (old, new) in steps if old != new}
        return {name: count for name, count in self.log.changes.items() if name in visible}

    def _written(self, module: Module) -> str:
        with suppress(ValueError, AssertionError, KeyError):
            return self.original.to_optimise().with_module(module).write()
        return ""

    def timing(self, name: str) -> AbstractContextManager[None]:
        return self.log.timing(name)

    def __repr__(self) -> str:
        return f"<Optimization of {self.original.source.name}: {self.verdict!r}>"

    def to_json(self) -> dict[str, Any]:
        failed = self.verdict and self.verdict.mismatch
        return {
            "program": None if failed else self.text,
            "dialect": self.original.dialect,
            "changes": self.changes,
            "check": self.verdict and self.verdict.to_json(),
            "remarks": list(map(_remark_json, self.remarks or self.log.budgets)),
        }


def _remark_json(remark: Remark) -> dict[str, Any]:
    return {
        "pass": remark.transform,
        "function": remark.function,
        "line": remark.origin.line,
        "text": remark.text,
        "fact": remark.fact,
        "kind": remark.kind,
        "old": list(map(elementary_text, remark.old)),
        "new": list(map(elementary_text, remark.new)),
        "place": str(remark.place) if remark.place else None,
    }


def optimize(
    program: Program,
    pipeline: PipelineLike = "O2",
    args: Arguments | None = None,
    *,
    check: bool = True,
    check_each: bool = False,
    explain: bool = False,
    runs: int = QUICK_RUNS,
    limits: Limits = CHECK_LIMITS,
    observer: Observe | None = None,
    progress: Progress | None = None,
    prove: bool | None = None,
    input: Iterable[int] | None = None,
    may_fork: bool = False,
) -> Optimization:
    """Optimise and check. Look at `verdict` before you use the result: a mismatch is no error.

    `prove=True` lifts the proof's budget, and leaves out the steps of our own passes that cannot be
    proved. `prove=False` only tests. If it `may_fork`, a large program can use more cores.
    """
    pipeline = as_pipeline(pipeline)
    log = Log(explain)
    if program.is_c and program.options.unset:
        program = program.as_while()  # C cannot say what that option does.
    program = program.with_traps(pipeline.traps)
    validates = bool(check or check_each or prove)
    args = with_stream(args, input)
    has_own = program.default_args or program.default_input
    given = bind(program, args) if args or (check and has_own) else None
    may_fork = may_fork and not pipeline.plugins
    prover = prover_for(program, prove if validates else False, log, may_fork)

    with prover.background:
        result = run_pipeline(program, pipeline, log, prover, observer, progress, may_fork)
        if validates:
            if progress:
                progress("checking")
            add_verdict(result, pipeline, prover, Tests(given, runs, limits, check_each))
    return result


def run_pipeline(
    program: Program,
    pipeline: Pipeline,
    log: Log,
    prover: StepProver,
    observer: Observe | None = None,
    progress: Progress | None = None,
    may_fork: bool = False,
    watchers: Sequence[Instrument] = (),
) -> Optimization:
    snapshots, is_small = Snapshots(), sum(f.size for f in program.module) <= LARGEST_FOLLOWED
    instruments: list[Instrument] = [] if prover.proof.skipped else [prover]
    instruments += [snapshots] if is_small else []
    instruments += watchers
    module = pipeline.apply(program, log, observer, progress, instruments, may_fork)
    warnings = log.warnings + why_nothing_changed(program, pipeline, log)
    warnings += why_dead_code_stays(program, module, pipeline, log)
    return Optimization(program, module, log, None, prover.kept or snapshots.stages, warnings)


def add_verdict(result: Optimization, pipeline: Pipeline, prover: StepProver, tests: Tests) -> None:
    def stages() -> Sequence[tuple[str, Module]]:
        """A large program keeps none, so its passes run again."""
        snapshots = Snapshots()
        if not result.stages:
            pipeline.apply(result.original, instruments=[snapshots])
        return result.stages or snapshots.stages

    written, seconds = result.program, result.log.seconds
    proving = seconds.get("(proof)", 0)
    with result.timing("(check)"):
        result.verdict = validate(result.original, written, prover, tests, stages)
    seconds["(check)"] -= seconds.get("(proof)", 0) - proving
