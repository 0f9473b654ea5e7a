"""Validating an optimised program: prove it, run it against its source, and name a wrong pass.

The source and the written result are run on the same inputs, and the proof's status goes into the
same verdict. If they differ, the result of each pass is run in turn on the input that showed it.
The first that differs is at fault. If none does, the fault lies in writing the program out.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from passes.ir.functions import Module
from passes.transforms.framework import Log
from toyc.checker.trial import Reference
from toyc.checker.two_programs import weigh
from toyc.checker.verdict import Verdict
from toyc.execution.arguments import Inputs
from toyc.kernel.comparison.agreement import between, with_its_versions
from toyc.languages.program import Program
from toyc.prover.status import WRITER, Proof
from toyc.prover.steps import StepProver
from toyc.support.limits import Limits

#: Gives the name and the result of each pass that changed something.
Stages = Callable[[], Sequence[tuple[str, Module]]]


class Tests(NamedTuple):
    """The runs to make: on the user's input, if there is one, and so many in all."""

    given: Inputs | None
    runs: int
    limits: Limits
    #: Is the result of each pass to be run too?
    after_each_pass: bool = False


def validate(
    source: Program, written: Program, prover: StepProver, tests: Tests, stages: Stages
) -> Verdict:
    """`prover` has seen the step of each pass. The last, from the IR to the text, is added here."""
    if "main" not in source.runnable().module.functions:
        # There is nothing to run, but the functions can still be proved.
        return Verdict(proof=finished_proof(source, written, prover))
    with Reference(source, tests.limits) as reference:
        with reference.trial(_to_run(written, source), tests.runs, is_optimised=True) as trial:
            trial.explore(tests.given, tests.runs)
            weigh(trial, finished_proof(source, written, prover), prover.unproved_pairs)
        if trial.verdict.mismatch or tests.after_each_pass:
            return _blamed(trial.verdict, reference, tests, stages())
    return trial.verdict


def _to_run(version: Program, source: Program) -> Program:
    """In C the names of inputs and results are the reader's choice, so they must be matched."""
    return between(source, version.runnable(source)).second if source.is_c else version


def prover_for(source: Program, prove: bool | None, log: Log, may_fork: bool = False) -> StepProver:
    source = source.to_optimise()
    return StepProver(source.module, with_its_versions(source).specification, prove, log, may_fork)


def finished_proof(source: Program, written: Program, prover: StepProver) -> Proof:
    source = source.to_optimise()
    written = written.to_optimise()
    proof = prover.finish(written.module)
    proof.qualify(with_its_versions(source, written))
    return proof


def _blamed(
    verdict: Verdict, reference: Reference, tests: Tests, stages: Sequence[tuple[str, Module]]
) -> Verdict:
    """Find the first pass whose IR behaves differently from the source."""
    known, proof = verdict.mismatch, verdict.proof
    culprit = WRITER  # Unless a pass is found.

    def compared(module: Module, inputs: Inputs | None, runs: int) -> Verdict:
        stage = reference.program.to_optimise().with_module(module)
        with reference.trial(_to_run(stage, reference.program), runs, True) as trial:
            trial.explore(inputs, runs)
            if proof.status != "proved":
                trial.pursue([])  # Look harder for a difference.
        trial.verdict.proof = proof
        return trial.verdict

    for name, module in stages:
        if known and compared(module, known.inputs, 1).mismatch:
            culprit = name
            break
        if tests.after_each_pass and (own := compared(module, tests.given, tests.runs)).mismatch:
            verdict, culprit = own, name
            break
    if verdict.mismatch:
        verdict.mismatch.culprit = culprit
        if proof.status == "proved":
            proof.contradict()
    return verdict
