"""Checking invariants. If `certify` returns, no run fails any of the checks that it names.

Why that is so: take any run, and the first moment at which it comes to a cut whose invariant is
false. Until then, all that the conditions assume was true of it. So they describe this run, and
they say that the invariant is true here after all. There is thus no such moment, and the conditions
describe every run up to the first check that it fails. A call that has returned is a part of the
run so far, so this covers what is assumed after a recursive call too.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import z3

from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.checks import Check, checks_in
from toyc.kernel.safety.conditions import Invariant, Place, Subject, VerificationConditions
from toyc.kernel.safety.states import SymbolicState

#: In z3's own steps, which do not depend on the machine's speed.
MAX_WORK = 3_000_000


@dataclass(frozen=True, eq=False, init=False)
class SafetyTheorem:
    """A theorem: no run of `subject` fails a check in `holding`, or comes to one in `unreached`."""

    subject: Subject
    holding: frozenset[Check]
    unreached: frozenset[Check]

    def __init__(self) -> None:
        raise TypeError("only the kernel makes a theorem")


def new_solver(context: z3.Context, work: int) -> z3.Solver:
    solver = z3.SimpleSolver(ctx=context)
    # With `ctrl_c`, z3 would swallow the interrupt. Its procedure for real polynomials can take any
    # time for a single step.
    solver.set(rlimit=work, ctrl_c=False)
    solver.set("arith.nl.nra", False)
    return solver


def certify(
    subject: Subject,
    invariants: Mapping[Place, Sequence[Invariant]],
    checks: Collection[Check],
    unreached: Collection[Check] = (),
) -> SafetyTheorem:
    """Of `checks` and `unreached`, the theorem has those that follow from the invariants."""
    if not {*checks, *unreached} <= set(checks_in(subject.module, subject.unbounded)):
        raise Unproved("the program has no such check")
    proof = _Proof(VerificationConditions(subject, z3.Context()), invariants)
    proof.require_inductive()
    obligations = proof.conditions.semantics.obligations
    theorem = object.__new__(SafetyTheorem)
    vars(theorem).update(
        subject=subject,
        holding=proof.ruled_out({c: [o.failure for o in obligations.get(c, ())] for c in checks}),
        unreached=proof.ruled_out(
            {c: [o.reach for o in obligations.get(c, ())] for c in unreached}
        ),
    )
    return theorem


class _Proof:
    def __init__(
        self, conditions: VerificationConditions, invariants: Mapping[Place, Sequence[Invariant]]
    ) -> None:
        self.conditions, self._invariants = conditions, invariants
        # Each symbol occurs only in what a run has passed, so it may well imply its invariant.
        self._meanings = []
        for place, cut in conditions.cuts.items():
            for symbol, state in cut.assumptions:
                self._meanings += [z3.Implies(symbol, part) for part in self._parts(place, state)]

    def _parts(self, place: Place, state: SymbolicState) -> list[z3.BoolRef]:
        """Of the invariant of a cut, in one state."""
        own = self._invariants.get(place, ())
        return [self.conditions.formulas(place, state, wraps).is_so(test) for test, wraps in own]

    def _is_impossible(self, cases: Sequence[z3.BoolRef]) -> bool:
        """All at once is quicker, but one by one is easier."""
        if not cases:
            return True
        solver = new_solver(self.conditions.symbols.context, MAX_WORK)
        solver.add(*self._meanings, z3.Or(cases))
        answer = solver.check()
        if answer == z3.unknown and len(cases) > 1:
            return all(self._is_impossible([case]) for case in cases)
        return bool(answer == z3.unsat)

    def require_inductive(self) -> None:
        for place, cut in self.conditions.cuts.items():
            for state in cut.arrivals:
                broken = [z3.And(state.reach, z3.Not(part)) for part in self._parts(place, state)]
                if not self._is_impossible(broken):
                    raise Unproved("an invariant is not established, or not kept")

    def ruled_out(self, cases: Mapping[Check, list[z3.BoolRef]]) -> frozenset[Check]:
        if len(cases) > 1 and self._is_impossible([c for own in cases.values() for c in own]):
            return frozenset(cases)
        return frozenset(check for check, own in cases.items() if self._is_impossible(own))
