"""The main job: run a pipeline, write the result, read it back, and check it against the source."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from passes.analyses.classic.liveness import unsafe_to_read
from passes.analyses.framework.facts import Facts
from passes.ir.program import Module
from passes.transforms.framework import Log, Remark
from toyc.checking.entries import named_entries
from toyc.checking.proof.status import WRITER
from toyc.checking.verdict import QUICK_RUNS, Verdict
from toyc.errors import PassError, ToycError, first_line
from toyc.execution.arguments import Arguments, Inputs, bind, with_stream
from toyc.limits import CHECK_LIMITS, Limits
from toyc.pipelines import Observer, Pipeline, PipelineLike, Progress, as_pipeline
from toyc.program import Program

if TYPE_CHECKING:
    from toyc.checking.proof.steps import StepProver
    from toyc.checking.testing.trial import Reference


@dataclass(eq=False)
class Optimization:
    original: Program
    #: The IR that the passes left.
    module: Module = field(repr=False)
    log: Log = field(repr=False)
    #: None if the check was turned off.
    verdict: Verdict | None = None

    @cached_property
    def text(self) -> str:
        """The optimised program, in the language that it came in."""
        with self.timing("(write)"):
            try:
                return self.original.with_module(self.module).write()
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

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.log.seconds[name] = self.log.seconds.get(name, 0) + time.perf_counter() - started

    def __repr__(self) -> str:
        return f"<Optimization of {self.original.source.name}: {self.verdict!r}>"

    def _repr_html_(self) -> str:
        from toyc.views.notebook import optimization_html

        return optimization_html(self)

    def to_json(self) -> dict[str, Any]:
        failed = self.verdict and self.verdict.mismatch
        return {
            "program": None if failed else self.text,
            "dialect": self.original.dialect,
            "changes": dict(self.log.changes),
            "check": self.verdict and self.verdict.to_json(),
            "remarks": [
                {"pass": r.transform, "function": r.function, "line": r.origin.line}
                | {"text": r.text, "fact": r.fact}
                for r in self.remarks or self.log.budgets
            ],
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
    observer: Observer | None = None,
    progress: Progress | None = None,
    prove: bool | None = None,
    input: Iterable[int] | None = None,
    may_fork: bool = False,
) -> Optimization:
    """Optimise and check. Look at `verdict` before you use the result: a mismatch is no error.

    `prove=True` lifts the proof's budget, and leaves out the steps of our own passes that cannot be
    proved. `prove=False` only tests. If it `may_fork`, a large function can use a second core.
    """
    pipeline, log = as_pipeline(pipeline), Log(explain)
    args, has_own = with_stream(args, input), program.default_args or program.default_input
    given = bind(program, args) if args or (check and has_own) else None
    if not (check or check_each or prove):
        return Optimization(
            program, pipeline.apply(program, log, observer, progress, None, may_fork), log
        )
    from toyc.checking.proof.steps import MustGoBack, StepProver

    prover = StepProver(program.module, prove, log)
    while True:
        try:
            module = pipeline.apply(program, log, observer, progress, prover.judge, may_fork)
            prover.finish_passes()
            break
        except MustGoBack:
            prover.start_again(log := Log(explain))
    result = Optimization(program, module, log)
    if progress:
        progress("checking")
    add_verdict(result, pipeline, given, runs, limits, check_each, prover)
    return result


def add_verdict(
    result: Optimization,
    pipeline: Pipeline,
    given: Inputs | None,
    runs: int,
    limits: Limits,
    each: bool,
    prover: StepProver,
) -> None:
    """`prover` has seen each step of the pipeline but the writer."""
    from toyc.checking.equivalence import weigh
    from toyc.checking.testing.trial import Reference

    if "main" not in result.original.module.functions:
        result.verdict = Verdict(proof=prover.finish(result.program.module))
        result.verdict.proof.entries = list(result.original.module.functions)
        result.verdict.proof.excepts_ill_formed = any(
            unsafe_to_read(Facts(function)) for function in result.original.module
        )
        return
    with result.timing("(check)"):
        reference = Reference(result.original, limits)
    with reference:
        written = result.program
        proof = prover.finish(written.module)
        proof.entries = named_entries(result.original)
        with result.timing("(check)"):
            with reference.trial(written, runs, is_optimised=True) as trial:
                trial.explore(given, runs)
                weigh(trial, proof, prover.doubtful)
            result.verdict = trial.verdict
            if result.verdict.mismatch or each:
                _blame(result, pipeline, reference, given, runs if each else 0, prover)


class _Found(Exception):
    pass


def _blame(
    result: Optimization,
    pipeline: Pipeline,
    reference: Reference,
    given: Inputs | None,
    runs: int,
    prover: StepProver,
) -> None:
    """Run the passes again, and stop at the first whose IR behaves differently.

    With `runs`, each is checked in full. Otherwise only the input that failed is tried.
    """
    assert result.verdict
    known, proof = result.verdict.mismatch, result.verdict.proof

    def compared(module: Module, inputs: Inputs | None, count: int) -> Verdict:
        with reference.trial(result.original.with_module(module), count, True) as trial:
            trial.explore(inputs, count)
            if proof.status != "proved":
                trial.pursue([])
        trial.verdict.proof = proof
        return trial.verdict

    def check_stage(name: str, module: Module) -> None:
        if known and compared(module, known.inputs, 1).mismatch:
            raise _Found(name)
        if runs and (verdict := compared(module, given, runs)).mismatch:
            result.verdict = verdict
            raise _Found(name)

    culprit = WRITER
    try:
        pipeline.apply(result.original, observer=check_stage, judge=prover.replay())
    except _Found as found:
        culprit = found.args[0]
    if result.verdict.mismatch:
        result.verdict.mismatch.culprit = culprit
        if proof.status == "proved":
            proof.contradict()
