"""The ways in which a pipeline can be wrong about a program."""

from __future__ import annotations

import re
from typing import NamedTuple

from passes.driver.instruments import Current, Instrument
from passes.driver.levels import TRANSFORMS
from passes.transforms.framework import Log, Transform
from toyc.checker.verdict import QUICK_RUNS, Mismatch
from toyc.execution.arguments import Arguments, bind
from toyc.languages.program import Program
from toyc.optimizer.judging import Tests, prover_for
from toyc.optimizer.optimization import Optimization, add_verdict, run_pipeline
from toyc.optimizer.pipelines import Pipeline
from toyc.prover.status import WRITER
from toyc.support.errors import PassError
from toyc.support.limits import BRIEF_LIMITS, Limits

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
        return (self.culprit,) if self.mismatch else (self.culprit, gist_of(self.description))

    @property
    def is_a_hang(self) -> bool:
        return gist_of(self.description) == HANG


HANG = "timed out"


def gist_of(failure: str) -> str:
    """What stays the same in a message when one bug shows on another program.

    For an exception that is its type and its place, and otherwise the first two words.
    """
    exception = re.match(r"raised \w+( at .+?:\d+)?", failure)
    return exception[0] if exception else " ".join(failure.split()[:2])


class Examination(NamedTuple):
    fault: Fault | None
    #: Is there a step that the proof was tried on, and failed?
    is_unproved: bool = False
    #: Of the passes that the pipeline names, those that changed the program.
    changed: frozenset[str] = frozenset()


class _Changes(Instrument):
    """Goes by the text of the IR, as a pass may replace an instruction by one that is equal."""

    def __init__(self, program: Program, pipeline: Pipeline) -> None:
        self._named, self._own = pipeline.named_passes, pipeline.own_transforms()
        self._text = str(program.module) if self._named else ""
        self.names: set[str] = set()

    def after(self, transform: Transform, changed: bool, current: Current) -> None:
        if not (changed and self._named):
            return
        before, self._text = self._text, str(current())
        name = "external" if transform.is_external else transform.name
        # A level runs our pass even where the user has given its name to one of their own.
        is_a_namesake = transform.is_built_in and name in self._own
        if name in self._named and self._text != before and not is_a_namesake:
            self.names.add(name)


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
    program = program.with_traps(pipeline.traps)
    log = Log()
    prover = prover_for(program, None if proves or wants_gaps else False, log)
    prover.share_of_others = SHARE_OF_OTHERS
    if wants_gaps:
        prover.unproved_pairs = []  # The gap itself is the finding, so no input is sought for it.
    changes = _Changes(program, pipeline)
    try:
        # An observer makes the verifier run after each pass.
        result = run_pipeline(program, pipeline, log, prover, lambda *_: None, watchers=[changes])
        # Where a user's pass changed nothing, a check would test only toyc's writer.
        if log.changes or not (pipeline.plugins or pipeline.external):
            add_verdict(result, pipeline, prover, Tests(given, runs, limits))
    except PassError as error:
        found = Examination(Fault(error.name, error.reason.partition("\n")[0]))
    else:
        found = _judged(result, pipeline, wants_gaps)
    return found._replace(changed=frozenset(changes.names))


def _judged(result: Optimization, pipeline: Pipeline, wants_gaps: bool) -> Examination:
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
    foreign = pipeline.own_transforms()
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
