"""The ways in which a pipeline can be wrong about a program."""

from __future__ import annotations

from typing import NamedTuple

from toyc.checking.verdict import QUICK_RUNS, Mismatch
from toyc.errors import PassError
from toyc.execution.arguments import Arguments, bind
from toyc.limits import BRIEF_LIMITS, Limits
from toyc.optimizer import add_verdict, optimize
from toyc.pipelines import Pipeline
from toyc.program import Program


class Fault(NamedTuple):
    #: The first pass at fault.
    culprit: str
    description: str
    #: None if the pass crashed.
    mismatch: Mismatch | None = None

    @property
    def kind(self) -> tuple[str, ...]:
        """Faults of one kind are taken to be the same bug."""
        return (self.culprit,) if self.mismatch else (self.culprit, *self.description.split()[:2])


def find_fault(
    program: Program,
    pipeline: Pipeline,
    args: Arguments | None = None,
    runs: int = QUICK_RUNS,
    limits: Limits = BRIEF_LIMITS,
) -> Fault | None:
    given = bind(program, args) if args or program.default_args else None
    try:
        # An observer makes the verifier run after each pass.
        result = optimize(program, pipeline, check=False, observer=lambda *_: None)
        # Where a user's pass changed nothing, a check would test only toyc's writer.
        if result.log.changes or not (pipeline.plugins or pipeline.external):
            add_verdict(result, pipeline, given, runs, limits)
    except PassError as error:
        return Fault(error.name, error.reason)
    mismatch = result.verdict and result.verdict.mismatch
    return Fault(mismatch.culprit or "", mismatch.reason, mismatch) if mismatch else None
