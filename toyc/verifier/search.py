"""Deciding the checks of one program, with what is cheap and easy to explain first.

Each stage offers candidate invariants, and Houdini keeps those that are inductive. A check holds
once the kernel has shown it from the few that it needs. For

    i := 0; j := 0; while i < n do (i := i + 1; j := j + 2); assert j = 2*i

the intervals offer `i >= 0` and `j >= 0`, which do not suffice. Then the stage of equalities offers
`j = 2*i`, and the kernel gets just that. Between the stages, ever longer runs are searched for one
that fails.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import z3

from passes.analyses.values.domains.value_analysis import ValueAnalysis
from passes.analyses.values.intervals import Intervals
from passes.analyses.values.safety import RELATIONAL
from passes.ir.annotations import INVARIANT
from passes.ir.expressions import FALSE
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.checks import LEAK, OVERFLOW, Check, checks_in
from toyc.kernel.safety.conditions import Invariant, Place, Subject, VerificationConditions
from toyc.kernel.safety.invariant_checker import certify
from toyc.verifier import candidates
from toyc.verifier.bounded import search_within
from toyc.verifier.budget import Budget
from toyc.verifier.cuts import CutAt, LoopAt, cuts_of
from toyc.verifier.domains import Abstraction
from toyc.verifier.equalities import equalities
from toyc.verifier.failing_runs import LONG_FUEL, Runner
from toyc.verifier.horn import ATTEMPTS, Spacer
from toyc.verifier.houdini import Candidate, Houdini, is_nonlinear
from toyc.verifier.only_run import passed_by_the_only_run
from toyc.verifier.rows import is_routine
from toyc.verifier.verification import BY_ITS_ONLY_RUN
from toyc.verifier.without_wrapping import modular_candidates, without_wrapping

#: In z3's steps: for all invariants, and for all failing runs.
STEPS_FOR_INVARIANTS, STEPS_FOR_RUNS = 24_000_000, 5_000_000
#: A program with many loops gets more for each.
STEPS_FOR_A_CUT = 1_000_000
#: Most counters of C could overflow in a run too long to find, so those checks get less.
STEPS_FOR_OVERFLOWS = 1_000_000


class Justification(NamedTuple):
    method: str
    invariants: list[Candidate]
    is_unreached: bool


def by_place(found: Iterable[Candidate]) -> dict[Place, list[Invariant]]:
    invariants: dict[Place, list[Invariant]] = {}
    for place, invariant in found:
        invariants.setdefault(place, []).append(invariant)
    return invariants


class InvariantSearch:
    def __init__(
        self,
        subject: Subject,
        runner: Runner | None,
        checks: Collection[Check] | None = None,
        effort: float = 1,
    ) -> None:
        self.subject, self._runner = subject, runner
        self.checks = checks_in(subject.module, subject.unbounded) if checks is None else checks
        self.conditions = VerificationConditions(subject, z3.Context())
        self.cuts = cuts_of(self.conditions)
        self._budget = Budget(
            int(effort * (STEPS_FOR_INVARIANTS + STEPS_FOR_A_CUT * len(self.cuts)))
        )
        self._budget_for_runs = Budget(STEPS_FOR_RUNS)
        self.houdini = Houdini(self.conditions, self._budget)
        self.proofs: dict[Check, Justification] = {}

    @property
    def open(self) -> list[Check]:
        """The user's invariants are not among them, as they must be kept without help."""
        failed = self._runner.failures if self._runner else {}
        decided = {*self.proofs, *failed}
        return [check for check in self.checks if check not in decided and check.kind != INVARIANT]

    def with_one_domain(self, name: str, abstraction: Abstraction) -> None:
        """The kernel reasons exactly between loops, so it is asked only what the domain shows."""
        self.houdini.add(abstraction.candidates(self.conditions.cuts))
        self.conclude(name, [c for c in self.open if is_routine(c) or abstraction.shows(c)])
        self._look_for_runs(4)

    def with_everything(self, hints: Sequence[Candidate] = ()) -> None:
        """The `hints` are invariants of the same program with other integers."""
        cuts, is_recursive = self.cuts, bool(self.conditions.graph.called_opaquely)
        self.conclude("no invariant", self.open)
        self._try_the_users_own()
        self._try("annotations", lambda: self._guesses(candidates.from_annotations))
        self._try("hints", lambda: hints)
        if is_recursive:
            self._try_the_only_run()
        self._try("interval", lambda: self._of_a_domain(Intervals))
        self._try("interval+congruence+octagon", lambda: self._of_a_domain(RELATIONAL))
        self._look_for_runs(1)
        self._try("equalities", lambda: equalities(self.houdini, cuts, 1))
        self._try("equalities", lambda: modular_candidates(self.subject, self._budget))
        self._try("candidates", lambda: self._guesses(candidates.conjuncts), also_for_reach=True)
        if self._runner and self.open and is_recursive:
            self._runner.try_the_constants()
        self._try_the_only_run()
        self._ask_spacer(0)
        self._look_for_runs(4)
        self._try("equalities", lambda: equalities(self.houdini, cuts, 1, by_phase=True))
        self._try("candidates", lambda: self._guesses(candidates.disjunctions))
        if any(is_nonlinear(operand) for check in self.open for operand in check.instr.operands):
            self._try("equalities", lambda: equalities(self.houdini, cuts, 2))
            self._try("candidates", lambda: self._guesses(candidates.conjuncts))
        self._look_for_runs(24)
        for attempt in range(1, len(ATTEMPTS)):
            self._ask_spacer(attempt)
        if self._runner and not self._has_only_overflows_left():
            self._look_for_runs(110)
            self._runner.try_the_constants()
            self._runner.try_seeded_inputs(LONG_FUEL, LONG_FUEL)

    def _has_only_overflows_left(self) -> bool:
        if any(check.kind != OVERFLOW for check in self.open):
            return False
        for budget in self._budget, self._budget_for_runs:
            budget.left = min(budget.left, STEPS_FOR_OVERFLOWS)
        return True

    def _look_for_runs(self, trips: int) -> None:
        self._has_only_overflows_left()
        if (
            self._runner
            and self.open
            and (self.cuts or trips == 1)
            and self._budget_for_runs.left > 0
        ):
            search_within(self._runner, self.subject, self.open, trips, self._budget_for_runs)

    def _try_the_only_run(self) -> None:
        if self._runner and self.open:
            for check in passed_by_the_only_run(self._runner, self.open):
                self.proofs[check] = Justification(BY_ITS_ONLY_RUN, [], False)

    def _try_the_users_own(self) -> None:
        self.houdini.add(stated_candidates(self.cuts))
        invariants = [check for check in self.checks if check.kind == INVARIANT]
        self.conclude("your invariant", [*invariants, *(self.open if self.houdini.kept else ())])

    def _of_a_domain(self, analysis: type[ValueAnalysis[Any]]) -> Iterable[Candidate]:
        if not any(isinstance(cut, LoopAt) for cut in self.cuts):
            return []
        subject = (
            without_wrapping(self.subject) if self.conditions.heap.language == "c" else self.subject
        )
        return Abstraction(subject, analysis, thresholds=True).candidates(self.conditions.cuts)

    def _guesses(self, kind: Callable[[CutAt], Iterable[Candidate]]) -> list[Candidate]:
        """With the user's own, which may have lacked only these."""
        guesses = [candidate for cut in self.cuts for candidate in kind(cut)]
        return guesses and [*stated_candidates(self.cuts), *guesses]

    def _try(
        self, method: str, found: Callable[[], Iterable[Candidate]], also_for_reach: bool = False
    ) -> None:
        """It may also show that a check is never reached, which holds already and was in no run."""
        self._has_only_overflows_left()
        checks = self.open
        if also_for_reach and self._runner:
            shown = (
                c for c, proof in self.proofs.items() if not (proof.is_unreached or is_routine(c))
            )
            checks += [check for check in shown if self._may_be_unreached(check)]
        if checks and self.cuts and self._budget.left > 0 and self.houdini.add(found()):
            self.conclude(method, checks)

    def _ask_spacer(self, attempt: int) -> None:
        spacer = None
        if not self.cuts:
            return
        for check in sorted(self.open, key=lambda check: check.kind == OVERFLOW):
            self._has_only_overflows_left()
            if check in self.open and self._budget.left > 0:
                spacer = spacer or Spacer(self.cuts, self.houdini.kept, self._budget)
                self._try("spacer", partial(spacer.candidates, check, attempt))

    def _may_be_unreached(self, check: Check) -> bool:
        # That a `fail` is never reached is all that it asserts.
        is_a_fail = check.instr.operands[:1] == (FALSE,)
        is_reached = self._runner and self._runner.has_reached(check)
        return not (is_a_fail or is_reached or is_routine(check) or check.kind in (INVARIANT, LEAK))

    def conclude(self, method: str, checks: Sequence[Check]) -> None:
        """Hand the kernel those of the checks that the kept candidates show."""
        houdini, obligations = self.houdini, self.conditions.semantics.obligations
        never = self.conditions.symbols.truth(False)
        coming = {
            check: z3.Or(never, *[own.reach for own in obligations.get(check, ())])
            for check in checks
            if self._may_be_unreached(check)
        }
        unreached = houdini.ruled_out(coming)
        failing = {
            check: z3.Or(never, *[own.failure for own in obligations.get(check, ())])
            for check in checks
            if check not in self.proofs and check not in unreached
        }
        cases = {check: failing[check] for check in houdini.ruled_out(failing)}
        cases |= {check: coming[check] for check in unreached}
        needs = {
            check: houdini.needed_for(
                case, not (is_routine(check) or check.kind in (OVERFLOW, INVARIANT))
            )
            for check, case in cases.items()
        }
        if not needs:
            return
        with suppress(Unproved):
            invariants = by_place(dict.fromkeys(c for own in needs.values() for c in own))
            theorem = certify(self.subject, invariants, needs, unreached)
            for check in theorem.holding:
                self.proofs[check] = Justification(method, needs[check], check in theorem.unreached)


def stated_candidates(cuts: Sequence[CutAt]) -> list[Candidate]:
    return [(cut.place, Invariant(i.formula, not i.is_exact)) for cut in cuts for i in cut.stated]
