"""Do two programs behave the same?"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from passes.ir.functions import Module
from toyc.checker.trial import Reference, Trial
from toyc.checker.verdict import THOROUGH_RUNS, Verdict
from toyc.execution.arguments import Arguments, bind, with_stream
from toyc.kernel.comparison.agreement import Agreement, between
from toyc.kernel.comparison.entries import pair_up
from toyc.languages.program import TRAPS, Program
from toyc.prover.attempts import Validation, reason_to_skip
from toyc.prover.rewrites import prove_rewrite
from toyc.prover.status import Gap, Proof
from toyc.support.errors import usage_error
from toyc.support.limits import CHECK_LIMITS, Limits

#: Of the budget for one step.
SHARE_IF_REFUTED = 0.05


def check(
    a: Program,
    b: Program,
    args: Arguments | None = None,
    *,
    runs: int = THOROUGH_RUNS,
    limits: Limits = CHECK_LIMITS,
    prove: bool | None = None,
    input: Iterable[int] | None = None,
    traps: str = TRAPS[0],
    match: str | None = None,
) -> Verdict:
    """Compare two programs on `args` and on seeded inputs, `runs` in all, and try to prove them
    equal.

    With `prove=True` the proof has no budget, and with `prove=False` it is not tried. With
    `traps="undefined"`, anything goes in a run in which `a` would trap. `match` is "name" or
    "position", and says how their inputs are matched.
    """
    pairs, unpaired = pair_up(a, b)
    args = with_stream(args, input)
    if args and len(pairs) > 1 and all(x.outline.entry != a.outline.entry for x, _ in pairs):
        raise usage_error("name the function that the arguments are for with --entry")
    parts = {}
    for first, second in pairs:
        name = first.outline.entry or "main"
        own = args if len(pairs) == 1 or first.outline.entry == a.outline.entry else None
        agreement = between(first.with_traps(traps), second.with_traps(traps), match)
        parts[name] = part = _compared(agreement, own, runs, limits, prove)
        part.uncompared += agreement.blind_spots if part.compared and not part.mismatch else []
        part.proof.unproved = [
            gap._replace(function=name) if gap.function == "main" else gap
            for gap in part.proof.unproved
        ]
    verdict = Verdict.of_all(parts) if len(parts) != 1 else part
    verdict.uncompared += unpaired
    if unpaired:
        verdict.proof.withhold("not every function has been compared")
    return verdict


def _compared(
    agreement: Agreement, args: Arguments | None, runs: int, limits: Limits, prove: bool | None
) -> Verdict:
    specification, a, b = agreement[:3]
    if "main" not in a.module.functions:
        return Verdict(proof=_validation(agreement, prove).proof)
    inputs = specification.inputs
    given = bind(a, args, inputs) if args or a.default_args or a.default_input else None
    with Reference(a, limits, inputs) as reference, reference.trial(b, runs, False) as trial:
        trial.explore(given, runs)
        validation = _validation(agreement, prove, is_refuted=bool(trial.verdict.mismatch))
        weigh(trial, validation.proof, validation.unproved_pairs)
    if trial.verdict.mismatch:
        trial.verdict.notes += agreement.provisos
    return trial.verdict


def _validation(agreement: Agreement, prove: bool | None, is_refuted: bool = False) -> Validation:
    """Programs that differ get a short try too, since a proof would show a fault of ours."""
    a, b = agreement.first.module, agreement.second.module
    validation = Validation(agreement.specification, bool(prove) and not is_refuted, explains=True)
    proof = validation.proof
    proof.skipped = reason_to_skip(prove, a, b)
    if not proof.skipped:
        if is_refuted:
            outcome = validation.attempt("", a, b, witness=None, share=SHARE_IF_REFUTED)
        else:
            outcome = prove_rewrite(validation, a, b)
        if isinstance(outcome, Gap):
            validation.leave_unproved(outcome, a, b)
        proof.steps = 1
        proof.conclude(outcome, a, b, agreement.specification)
    proof.qualify(agreement)
    return validation


def weigh(trial: Trial, proof: Proof, unproved_pairs: Sequence[tuple[Module, Module]]) -> None:
    """Put the proof beside what the runs showed. Without one, look harder for a difference."""
    trial.verdict.proof = proof
    if proof.status != "proved":
        trial.pursue(unproved_pairs)
    elif trial.verdict.mismatch:
        proof.contradict()
    elif trial.verdict.undefined and not (trial.verdict.compared or trial.unfinished):
        proof.withhold("every run that was tried traps, so anything goes")
    elif trial.verdict.ill_formed == len(trial.tried):
        proof.withhold("every run that was tried reads an unassigned variable, so anything goes")
