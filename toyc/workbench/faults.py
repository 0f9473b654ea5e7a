"""The ways in which a pipeline can be wrong about a program."""

from __future__ import annotations

from typing import NamedTuple

from passes.driver.levels import TRANSFORMS
from passes.transforms.framework import Log
from toyc.checker.verdict import QUICK_RUNS, Mismatch
from toyc.execution.arguments import Arguments, bind
from toyc.languages.program import Program
from toyc.optimizer.judging import Tests, prover_for
from toyc.optimizer.optimization import add_verdict, run_pipeline
from toyc.optimizer.pipelines import Pipeline
from toyc.prover.status import WRITER
from toyc.support.errors import PassError
from toyc.support.limits import BRIEF_LIMITS, Limits
from toyc.support.plugin_files import transforms_of

#: Of the proof's budget, for a user's pass. More programs find more faults than longer proofs.
SHARE_OF_OTHERS = 0.03


class Fault(NamedTuple):
    #: The first pass at fault.
    culprit: str
    description: str
    #: None if the pass crashed.
    mismatch: Mismatch | None = None

    #: Does only the prover show it? Then its search has failed, or a step is not proved, or is
    #: proved although it is wrong.
    needs_the_prover: bool = False

    @property
    def kind(self) -> tuple[str, ...]:
        """Faults of one kind are taken to be the same bug."""
        return (self.culprit,) if self.mismatch else (self.culprit, *self.description.split()[:2])


class Examination(NamedTuple):
    fault: Fault | None
    #: Is there a step that the proof was tried on, and failed?
    is_unproved: bool = False


def examine(
    program: Program,
    pipeline: Pipeline,
    args: Arguments | None = None,
    runs: int = QUICK_RUNS,
    limits: Limits = BRIEF_LIMITS,
    *,
    proves: bool = False,
    wants_gaps: bool = False,
) -> Examination:
    """If it `wants_gaps`, a step of our own passes that is not proved is a fault too."""
    given = bind(program, args) if args or program.default_args or program.default_input else None
    program, log = program.with_traps(pipeline.traps), Log()
    prover = prover_for(program, None if proves or wants_gaps else False, log)
    prover.share_of_others = SHARE_OF_OTHERS
    if wants_gaps:
        prover.unproved_pairs = []  # The gap itself is the finding, so no input is sought for it.
    try:
        # An observer makes the verifier run after each pass.
        result = run_pipeline(program, pipeline, log, prover, lambda *_: None)
        # Where a user's pass changed nothing, a check would test only toyc's writer.
        if log.changes or not (pipeline.plugins or pipeline.external):
            add_verdict(result, pipeline, prover, Tests(given, runs, limits))
    except PassError as error:
        return Examination(Fault(error.name, error.reason.partition("\n")[0]))
    if not result.verdict:
        return Examination(None)
    mismatch, proof = result.verdict.mismatch, result.verdict.proof
    if mismatch:
        lie = ", ALTHOUGH IT WAS PROVED" if proof.is_contradicted else ""
        return Examination(
            Fault(mismatch.culprit or "", mismatch.reason + lie, mismatch, bool(lie))
        )
    if proof.faults:
        first = proof.faults[0]
        return Examination(Fault(first.step or WRITER, first.reason, None, True), True)
    foreign = transforms_of(pipeline.plugins)
    ours = [
        gap
        for gap in proof.unproved
        if gap.step in (*TRANSFORMS, WRITER) and gap.step not in foreign
    ]
    fault = (
        Fault(ours[0].step, f"was not proved: {ours[0].reason}", None, True)
        if ours and wants_gaps
        else None
    )
    return Examination(fault, bool(ours))
