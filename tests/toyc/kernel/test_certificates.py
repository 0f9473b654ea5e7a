"""The kernel against forged certificates, and its accepted ones against real runs.

`pytest -n auto tests/toyc/kernel/test_certificates.py --certificates 2000` is the long run.
"""

import itertools
import random

import pytest

import toyc
from passes.driver.levels import TRANSFORMS
from passes.ir.verifier import BrokenIR, verify
from tests.toyc.kernel.forgery import CHANGES, forgeries
from tests.toyc.kernel.replay import Replay
from tests.toyc.prover import mutants
from toyc.checker.trial import Reference
from toyc.kernel.equivalence import certificate_checker as checker
from toyc.kernel.equivalence import terms
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.equivalence.claim import Claim
from toyc.prover.search.modules import Prover
from toyc.support.limits import BRIEF_LIMITS
from toyc.workbench.fuzzer import PassCampaign

PARTS, BUDGET = 2, 100_000
PROGRAMS = PassCampaign(toyc.Pipeline("O2"), False, ("while", "bril"))


def proved_steps(seed, most):
    """Some steps of -O2 on a random program, each with its certificate."""
    text, language = PROGRAMS.program(seed)
    program, choose = toyc.parse(text, language=language), random.Random(seed)
    stages = [("", program.module)]
    toyc.optimize(program, check=False, observer=lambda name, m: stages.append((name, m.copy())))
    steps = list(itertools.pairwise(stages))
    for (_, source), (name, result) in choose.sample(steps, min(most, len(steps))):
        claim = Claim(source, result, BUDGET)
        prover = Prover(claim, TRANSFORMS[name].witness)
        try:
            prover.prove()
        except Unproved:
            continue
        claim.budget = float("inf")
        yield program, claim, prover.certificate


def seeds(part, pytestconfig):
    return range(part, pytestconfig.getoption("certificates"), PARTS)


def spoilt(program, claim, choose):
    """The result with one small edit, so that a run tells it from the source."""
    source, result = claim.modules
    with Reference(program.with_module(source), BRIEF_LIMITS) as reference:
        for edit in choose.choices(mutants.EDITS, k=4):
            mutant = result.copy()
            try:
                edit(choose.choice([mutant.main, *mutant]), choose)
                verify(mutant)
            except (IndexError, BrokenIR):
                continue
            with reference.trial(program.with_module(mutant), 15, is_optimised=True) as trial:
                trial.explore(None, 15)
            if trial.verdict.mismatch:
                return mutant
    return None


@pytest.mark.parametrize("part", range(PARTS))
def test_no_forged_certificate_proves_a_wrong_result(part, pytestconfig):
    tried = set()
    for seed in seeds(part, pytestconfig):
        choose = random.Random(seed)
        for program, claim, certificate in proved_steps(seed, 2):
            mutant = spoilt(program, claim, choose)
            for change, forged in forgeries(certificate, claim, choose) if mutant else ():
                with pytest.raises(Unproved):
                    checker.check(Claim(claim.modules[0], mutant, BUDGET), forged)
                    pytest.fail(f"seed {seed}: {change} was accepted")
                tried.add(change)
    assert tried == {"nothing", *CHANGES}


def cuts_reached(seed):
    choose, reached = random.Random(seed), 0
    numbers = iter(lambda: choose.choice([-3, 0, 1, 2, 3, 4, 7, 2**63 - 1, -(2**63)]), None)
    for _, claim, certificate in proved_steps(seed, 4):
        for name, proof in certificate.proofs.items():
            params = claim.modules[0].functions[name].params
            if proof.moves is not None and not any(p.type.is_address for p in params):
                reached += sum(Replay(claim, name, proof, numbers).run() for _ in range(4))
    return reached


@pytest.mark.parametrize("part", range(PARTS))
def test_each_invariant_holds_on_real_runs(part, pytestconfig):
    assert sum(map(cuts_reached, seeds(part, pytestconfig))) > 200


def test_the_replay_finds_a_wrong_rule_where_the_verdicts_are_right(monkeypatch):
    right = terms.Terms.less
    monkeypatch.setattr(
        terms.Terms, "less", lambda self, a, b: right(self, self.add(a, b, -1), self.zero)
    )
    with pytest.raises(AssertionError):
        for seed in range(40):
            cuts_reached(seed)
