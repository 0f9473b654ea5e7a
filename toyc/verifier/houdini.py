"""The largest subset of some candidate invariants that is inductive (Flanagan and Leino's Houdini).

Assume all candidates, and drop those that a step does not keep, until none is dropped. Each has a
switch, so that the solver can also say which of them a proof has used.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import z3

from passes.ir.annotations import EXISTS, FORALL, ONLY_CHANGED
from passes.ir.expressions import Expr, operations
from passes.ir.operators import DIV, MOD, MUL
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.conditions import Invariant, Place, VerificationConditions
from toyc.kernel.safety.invariant_checker import new_solver
from toyc.kernel.safety.states import SymbolicState
from toyc.verifier.budget import FORMULA, Budget
from toyc.verifier.recent_past import RecentPast

Candidate = tuple[Place, Invariant]
#: In z3's steps, for one question.
WORK = 400_000
#: Where the solver gives up on several candidates, it is asked about each if there are no more.
FEW = 8
T = TypeVar("T")


class _Switched(NamedTuple):
    switch: z3.BoolRef
    #: That it holds at its cut if it is switched on; and that it does in each arriving state.
    assumed: z3.BoolRef
    arriving: list[z3.BoolRef]


class Houdini:
    def __init__(self, conditions: VerificationConditions, budget: Budget) -> None:
        self.conditions, self._budget = conditions, budget
        self._context = conditions.symbols.context
        self._known: dict[Candidate, _Switched] = {}
        #: The candidates that are inductive together, the simplest first.
        self.kept: list[Candidate] = []
        self._past = RecentPast(conditions)
        self._supports: dict[Candidate, list[Candidate]] = {}

    def prepare(self, candidate: Candidate) -> bool:
        place, (test, wraps) = candidate
        cut = self.conditions.cuts.get(place)
        if cut and candidate not in self._known and self._budget.left > 0:
            self._budget.left -= FORMULA * len([*cut.assumptions, *cut.arrivals])

            def is_true(state: SymbolicState) -> z3.BoolRef:
                return self.conditions.formulas(place, state, wraps).is_so(test)

            with suppress(Unproved):
                switch = z3.Bool(f"c{len(self._known)}", self._context)
                assumed = [z3.Implies(symbol, is_true(state)) for symbol, state in cut.assumptions]
                switched = z3.Implies(switch, z3.And(*assumed, self._context))
                self._known[candidate] = _Switched(switch, switched, [*map(is_true, cut.arrivals)])
        return candidate in self._known

    def arriving(self, candidate: Candidate) -> list[z3.BoolRef]:
        return self._known[candidate].arriving

    def ask(
        self, among: Sequence[Candidate], *facts: z3.BoolRef
    ) -> tuple[z3.CheckSatResult, z3.Solver]:
        """Can the facts hold, if these candidates do? The first says where a run is."""
        if self._past.is_needed:
            recent, places = self._past.of(facts[0])
            facts, among = (recent, *facts[1:]), [c for c in among if c[0] in places]
        solver = new_solver(self._context, WORK)
        solver.add(z3.And(*facts, *[self._known[candidate].assumed for candidate in among]))
        return self._budget.check(solver, *[self._known[c].switch for c in among]), solver

    def add(self, candidates: Iterable[Candidate]) -> bool:
        """Are any of them kept?"""
        known = set(self.kept)
        new = [c for c in dict.fromkeys(candidates) if c not in known and self.prepare(c)]
        while (left := self._without_some(new)) is not None:
            new = left
        self.kept += new
        return bool(new)

    def _without_some(self, new: list[Candidate]) -> list[Candidate] | None:
        """None if all are kept on every edge."""
        left = new
        for place, cut in self.conditions.cuts.items():
            for number, state in enumerate(cut.arrivals):
                while broken := self._broken(left, place, number, state):
                    left = [candidate for candidate in left if candidate not in broken]
        return None if left is new else left

    def _broken(
        self, new: list[Candidate], place: Place, number: int, state: SymbolicState
    ) -> set[Candidate]:
        tests = {c: self._known[c].arriving[number] for c in new if c[0] == place}
        if not tests:
            return set()
        assumed = [*self.kept, *new]
        answer, solver = self.ask(assumed, state.reach, z3.Not(z3.And(*tests.values())))
        if answer == z3.unsat:
            return set()
        if answer == z3.sat:
            model = solver.model()
            if false := {c for c, test in tests.items() if z3.is_false(model.eval(test, True))}:
                return false
        if 1 < len(tests) <= FEW:
            answers = {c: self.ask(assumed, state.reach, z3.Not(t))[0] for c, t in tests.items()}
            return {candidate for candidate, own in answers.items() if own != z3.unsat}
        # The solver has given up, most likely on products.
        return {c for c in tests if is_hard(c[1].test)} or set(tests)

    def ruled_out(self, cases: Mapping[T, z3.BoolRef]) -> list[T]:
        """Those that the kept candidates make impossible. One question mostly serves for many."""
        if self._past.is_needed:
            return [key for key, case in cases.items() if self.ask(self.kept, case)[0] == z3.unsat]
        left = dict(cases)
        while left:
            answer, solver = self.ask(self.kept, z3.Or(*left.values()))
            if answer == z3.unsat:
                break
            model = solver.model() if answer == z3.sat else None
            possible = [
                k for k, case in left.items() if model and z3.is_true(model.eval(case, True))
            ]
            if not possible:
                alone = left if len(left) > 1 else {}
                return [k for k, case in alone.items() if self.ask(self.kept, case)[0] == z3.unsat]
            left = {key: case for key, case in left.items() if key not in possible}
        return list(left)

    def needed_for(self, failure: z3.BoolRef, is_to_show: bool) -> list[Candidate]:
        """Kept candidates that are inductive and rule this out, as all of them do. They are few if
        it `is_to_show` them."""
        if not self.kept:
            return []
        needed = self._core(failure, [], is_to_show)
        for candidate in needed:
            if is_to_show or candidate not in self._supports:
                arrivals = zip(
                    self.conditions.cuts[candidate[0]].arrivals, self.arriving(candidate)
                )
                broken = z3.Or([z3.And(state.reach, z3.Not(test)) for state, test in arrivals])
                self._supports[candidate] = [*needed, *self._core(broken, needed, is_to_show)]
            needed += [other for other in self._supports[candidate] if other not in needed]
        return needed

    def _core(
        self, failure: z3.BoolRef, free: list[Candidate], is_minimal: bool
    ) -> list[Candidate]:
        """What it takes beside the `free` ones. The later candidates are dropped first."""
        is_minimal = is_minimal and not any(is_quantified(c[1].test) for c in self.kept)
        if is_minimal and self.ask(free, failure)[0] == z3.unsat:
            return []
        answer, solver = self.ask(self.kept, failure)
        if answer != z3.unsat:
            return [candidate for candidate in self.kept if candidate not in free]
        used = {switch.get_id() for switch in solver.unsat_core()}
        core = [c for c in self.kept if self._known[c].switch.get_id() in used and c not in free]
        if core[1:] and is_minimal:
            for candidate in core[::-1]:
                others = [other for other in core if other != candidate]
                core = others if self.ask([*free, *others], failure)[0] == z3.unsat else core
        return core


def is_hard(test: Expr) -> bool:
    return is_nonlinear(test) or is_quantified(test)


def is_quantified(test: Expr) -> bool:
    return any(node.operator in (FORALL, EXISTS, ONLY_CHANGED) for node in operations(test))


def is_nonlinear(test: Expr) -> bool:
    for node in operations(test):
        operator, (left, *right) = node.operator.plain or node.operator, node.args
        if (
            operator in (MUL, DIV, MOD)
            and right[0].variables
            and (operator is not MUL or left.variables)
        ):
            return True
    return False
