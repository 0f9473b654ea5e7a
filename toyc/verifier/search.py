"""Deciding the checks of one program, with what is cheap and easy to explain first.

Each stage offers candidate invariants, and Houdini keeps those that are inductive. A check holds
once the kernel has shown it from the few that it needs.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import z3

from passes.analyses.values.intervals import Intervals
from passes.analyses.values.safety import RELATIONAL
from passes.ir.expressions import FALSE
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.conditions import Subject, VerificationConditions
from toyc.kernel.safety.invariant_checker import certify
from toyc.kernel.safety.semantics import Check
from toyc.verifier import candidates
from toyc.verifier.budget import Budget
from toyc.verifier.domains import Abstraction
from toyc.verifier.equalities import equalities
from toyc.verifier.failing_runs import LONG_FUEL, Runner, search_within
from toyc.verifier.horn import ATTEMPTS, Spacer
from toyc.verifier.houdini import Candidate, Houdini, is_nonlinear
from toyc.verifier.loops import LoopAt
from toyc.verifier.stated import by_head, stated_candidates

#: In z3's steps: for all invariants, and for all failing runs.
STEPS_FOR_INVARIANTS, STEPS_FOR_RUNS = 24_000_000, 5_000_000


class Justification(NamedTuple):
    method: str
    invariants: list[Candidate]
    is_unreached: bool


class InvariantSearch:
    def __init__(self, subject: Subject, checks: Collection[Check], runner: Runner | None) -> None:
        self.subject, self._checks, self._runner = subject, checks, runner
        self.conditions = VerificationConditions(subject, z3.Context())
        self.loops = [LoopAt(self.conditions, head) for head in self.conditions.loops]
        self._budget, self._budget_for_runs = Budget(STEPS_FOR_INVARIANTS), Budget(STEPS_FOR_RUNS)
        self._houdini = Houdini(self.conditions, self._budget)
        self.proofs: dict[Check, Justification] = {}

    @property
    def open(self) -> list[Check]:
        failed = self._runner.failures if self._runner else {}
        return [check for check in self._checks if check not in self.proofs and check not in failed]

    @property
    def known(self) -> list[Candidate]:
        return self._houdini.kept

    def with_one_domain(self, name: str, abstraction: Abstraction) -> None:
        """The kernel reasons exactly between loops, so it is asked only what the domain shows."""
        self._houdini.add(abstraction.candidates(self.conditions.loops))
        self._conclude(name, [check for check in self.open if abstraction.shows(check)])

    def with_everything(self) -> None:
        loops = self.loops
        self._conclude("no invariant", self.open)
        self._try("your invariant", lambda: stated_candidates(loops))
        self._try("interval", lambda: self._of_a_domain(Intervals))
        self._try("interval+congruence+octagon", lambda: self._of_a_domain(RELATIONAL))
        self.look_for_runs(1)
        self._try("equalities", lambda: equalities(self._houdini, loops, 1))
        self._try("candidates", lambda: self._guesses(candidates.conjuncts), also_for_reach=True)
        self._ask_spacer(0)
        self.look_for_runs(4)
        self._try("equalities", lambda: equalities(self._houdini, loops, 1, by_phase=True))
        self._try("candidates", lambda: self._guesses(candidates.disjunctions))
        if any(is_nonlinear(operand) for check in self.open for operand in check.instr.operands):
            self._try("equalities", lambda: equalities(self._houdini, loops, 2))
            self._try("candidates", lambda: self._guesses(candidates.conjuncts))
        self.look_for_runs(24)
        for attempt in range(1, len(ATTEMPTS)):
            self._ask_spacer(attempt)
        self.look_for_runs(110)
        if self._runner and self.open:
            self._runner.try_seeded_inputs(LONG_FUEL, LONG_FUEL)

    def look_for_runs(self, trips: int) -> None:
        if self._runner and self.open and (self.loops or trips == 1):
            search_within(self._runner, self.subject, self.open, trips, self._budget_for_runs)

    def _of_a_domain(self, analysis: Any) -> Iterable[Candidate]:
        return Abstraction(self.subject, analysis, thresholds=True).candidates(
            self.conditions.loops
        )

    def _guesses(self, kind: Callable[[LoopAt], Iterable[Candidate]]) -> list[Candidate]:
        """With the user's own, which may have lacked only these."""
        return [*stated_candidates(self.loops), *(c for loop in self.loops for c in kind(loop))]

    def _try(
        self, method: str, found: Callable[[], Iterable[Candidate]], also_for_reach: bool = False
    ) -> None:
        """It may also show that a check is never reached, which holds already and was in no run."""
        reached = self._runner.reached if self._runner else self.proofs
        unseen = [c for c, proof in self.proofs.items() if not (c in reached or proof.is_unreached)]
        checks = self.open + unseen * also_for_reach
        if checks and self.loops and self._budget.left > 0 and self._houdini.add(found()):
            self._conclude(method, checks)

    def _ask_spacer(self, attempt: int) -> None:
        spacer = None
        for check in self.open if self.loops else ():
            if check in self.open and self._budget.left > 0:
                spacer = spacer or Spacer(self.loops, self._houdini.kept, self._budget)
                self._try("spacer", partial(spacer.candidates, check, attempt))

    def _conclude(self, method: str, checks: Sequence[Check]) -> None:
        semantics, needs, unreached = self.conditions.semantics, {}, []
        for check in checks:
            instances, never = semantics.checks.get(check, []), semantics.truth(False)
            needed = None
            if not (self._runner and check in self._runner.reached):
                needed = self._houdini.needed_for(z3.Or(never, *[at for at, _ in instances]))
            if needed is not None:
                unreached.append(check)
            elif check not in self.proofs:
                failing = z3.Or(never, *[z3.And(at, z3.Not(holds)) for at, holds in instances])
                needed = self._houdini.needed_for(failing)
            if needed is not None:
                needs[check] = needed
        if not needs:
            return
        with suppress(Unproved):
            invariants = by_head(dict.fromkeys(c for own in needs.values() for c in own))
            theorem = certify(self.subject, invariants, needs, unreached)
            for check in theorem.holding:
                # That a `fail` is never reached is all that it asserts.
                is_vacuous = check in theorem.unreached and check.instr.operands[:1] != (FALSE,)
                self.proofs[check] = Justification(method, needs[check], is_vacuous)
