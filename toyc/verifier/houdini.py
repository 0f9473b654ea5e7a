"""The largest subset of some candidate invariants that is inductive (Flanagan and Leino's Houdini).

Assume all candidates, and drop those that a step does not keep, until none is dropped. Each has a
switch, so that the solver can also say which of them a proof has used.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import z3

from passes.ir.expressions import Expr, operations
from passes.ir.operators import DIV, MOD, MUL
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.conditions import Invariant, VerificationConditions
from toyc.kernel.safety.inlined_graph import Segment
from toyc.kernel.safety.invariant_checker import new_solver
from toyc.kernel.safety.semantics import SymbolicState
from toyc.verifier.budget import FORMULA, Budget

Candidate = tuple[Segment, Invariant]
#: In z3's steps, for one question.
WORK = 400_000


class _Switched(NamedTuple):
    switch: Any
    #: That it holds at the head if it is switched on; and that it does in each arriving state.
    assumed: Any
    arriving: list[Any]


class Houdini:
    def __init__(self, conditions: VerificationConditions, budget: Budget) -> None:
        self.conditions, self._budget = conditions, budget
        self._context = conditions.semantics.context
        self._known: dict[Candidate, _Switched] = {}
        #: The candidates that are inductive together, the simplest first.
        self.kept: list[Candidate] = []

    def arrivals(self, head: Segment) -> list[SymbolicState]:
        loop = self.conditions.loops[head]
        return [*loop.entering, *loop.returning]

    def prepare(self, candidate: Candidate) -> bool:
        head, (test, wraps) = candidate
        if candidate not in self._known and head in self.conditions.loops and self._budget.left > 0:
            states = [self.conditions.loops[head].state, *self.arrivals(head)]
            self._budget.left -= FORMULA * len(states)
            with suppress(Unproved):
                assumed, *arriving = (self.conditions.value(head, test, s, wraps) for s in states)
                switch = z3.Bool(f"c{len(self._known)}", self._context)
                assumed = z3.Implies(z3.And(self.conditions.loops[head].assumed, switch), assumed)
                self._known[candidate] = _Switched(switch, assumed, arriving)
        return candidate in self._known

    def ask(self, among: Sequence[Candidate], *facts: Any) -> tuple[Any, z3.Solver]:
        """Can the facts hold, if these candidates do?"""
        solver = new_solver(self._context, WORK)
        solver.add(*facts, *[self._known[candidate].assumed for candidate in among])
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
        for head in self.conditions.loops:
            for number, state in enumerate(self.arrivals(head)):
                while broken := self._broken(left, head, number, state):
                    left = [candidate for candidate in left if candidate not in broken]
        return None if left is new else left

    def _broken(
        self, new: list[Candidate], head: Segment, number: int, state: SymbolicState
    ) -> set[Candidate]:
        tests = {c: self._known[c].arriving[number] for c in new if c[0] == head}
        if not tests:
            return set()
        answer, solver = self.ask([*self.kept, *new], state.reach, z3.Not(z3.And(*tests.values())))
        if answer == z3.sat:
            model = solver.model()
            false = {c for c, test in tests.items() if not z3.is_true(model.eval(test, True))}
            return false or set(tests)
        if answer == z3.unsat:
            return set()
        # The solver has given up, most likely on products.
        hard = {c for c in tests if is_nonlinear(c[1].test)}
        return hard or set(tests)

    def needed_for(self, failure: Any) -> list[Candidate] | None:
        """Few of the kept candidates, which are inductive and rule this out. None if all do not."""
        if (needed := self._core(failure, [])) is None:
            return None
        for candidate in needed:
            states = self.arrivals(candidate[0])
            broken = [
                z3.And(s.reach, z3.Not(t)) for s, t in zip(states, self._known[candidate].arriving)
            ]
            more = self._core(z3.Or(broken), needed)
            needed += [c for c in (self.kept if more is None else more) if c not in needed]
        return needed

    def _core(self, failure: Any, free: list[Candidate]) -> list[Candidate] | None:
        """What it takes beside the `free` ones. The later candidates are dropped first."""
        if self.ask(free, failure)[0] == z3.unsat:
            return []
        answer, solver = self.ask(self.kept, failure)
        if answer != z3.unsat:
            return None
        used = {switch.get_id() for switch in solver.unsat_core()}
        core = [c for c in self.kept if self._known[c].switch.get_id() in used and c not in free]
        for candidate in core[::-1] if core[1:] else ():
            others = [other for other in core if other != candidate]
            core = others if self.ask([*free, *others], failure)[0] == z3.unsat else core
        return core


def is_nonlinear(test: Expr) -> bool:
    products = (node for node in operations(test) if node.operator in (MUL, DIV, MOD))
    return any(
        node.args[1].variables and (node.operator is not MUL or node.args[0].variables)
        for node in products
    )
