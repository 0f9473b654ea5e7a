"""Asking z3 for inputs on which two programs may differ. Only a real run can confirm one.

Both are followed symbolically on one input. Then the solver is asked for another that takes the
same paths but gives different results, and for those that turn one whole condition the other way.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator, Sequence

import z3

from passes.ir.expressions import Var
from passes.ir.functions import Module
from passes.ir.types import BOOL, INT
from toyc.checker.concolic import ConcolicRun, with_term
from toyc.execution.arguments import Inputs

#: The solver's own steps: for one question, and for all. And the most questions and runs.
WORK_A_QUESTION, WORK, MAX_QUESTIONS, MAX_RUNS = 3_000_000, 14_000_000, 120, 40
#: How often the same decision is turned round in one run, as in the first trips of a loop.
MAX_REPEATS = 3
#: An input within this bound is asked for first: it is easier to find, to run and to read.
MODEST = 2**11


class Refuter:
    def __init__(self, modules: Sequence[Module], params: Sequence[Var], by_name: bool) -> None:
        self._modules, self._params, self._by_name = modules, params, by_name
        self._context = context = z3.Context()
        self._unknowns = {
            param.name: z3.BitVec(n, 64, context) if param.type is INT else z3.Bool(n, context)
            for n, param in enumerate(params)
            if param.type in (INT, BOOL)
        }
        self._work, self._questions = 0, 0
        self._asked: set[object] = set()

    def inputs(self, seeds: Sequence[Inputs]) -> Iterator[Inputs]:
        waiting = deque(seeds if self._unknowns else ())
        for _ in range(MAX_RUNS):
            if not waiting or self._is_spent:
                return
            seed = waiting.popleft()
            for conditions in self._questions_about(seed):
                if found := self._solve(conditions, seed):
                    yield found
                    waiting.appendleft(found)

    @property
    def _is_spent(self) -> bool:
        return self._work > WORK or self._questions > MAX_QUESTIONS

    def _follow(self, module: Module, seed: Inputs) -> ConcolicRun:
        own = [param.name for param in module.main.params]
        names = own if self._by_name else [param.name for param in self._params]
        inputs = {name: seed.get(theirs, 0) for name, theirs in zip(own, names)}
        unknowns = {name: self._unknowns.get(theirs) for name, theirs in zip(own, names)}
        if self._by_name:
            inputs, unknowns = seed | inputs, self._unknowns | unknowns
        return ConcolicRun(module, inputs, unknowns, self._context)

    def _questions_about(self, seed: Inputs) -> Iterator[list[z3.BoolRef]]:
        first, second = (self._follow(module, seed) for module in self._modules)
        paths = [[decision.condition for decision in run.decisions] for run in (first, second)]
        route = tuple([decision[:2] for run in (first, second) for decision in run.decisions])
        if self._is_new(route) and (differences := self._differences(first, second, seed)):
            yield [*paths[0], *paths[1], z3.Or(differences)]
        for run, path, other in ((first, paths[0], second), (second, paths[1], first)):
            repeats: Counter[object] = Counter()
            others = [decision.condition for decision in other.decisions]
            other_route = frozenset(decision[:2] for decision in other.decisions)
            shared = {condition.get_id() for condition in others}
            for position, (site, outcome, condition) in enumerate(run.decisions):
                repeats[site, outcome] += 1
                self._asked.add((site, not outcome, repeats[site, outcome]))
                if repeats[site, outcome] > MAX_REPEATS:
                    continue
                turned = [*path[:position], z3.Not(condition)]
                # One side turns off while the other keeps its way; or both may.
                if condition.get_id() not in shared and self._is_new((site, outcome, other_route)):
                    yield [*turned, *others]
                if self._is_new((site, outcome, repeats[site, outcome])):
                    yield turned

    def _is_new(self, question: object) -> bool:
        is_new = question not in self._asked
        self._asked.add(question)
        return is_new

    def _differences(
        self, first: ConcolicRun, second: ConcolicRun, seed: Inputs
    ) -> list[z3.BoolRef]:
        terms = list(zip(first.shown, second.shown))
        if first.results and second.results:
            for name in first.results | second.results:
                if not isinstance(seed.get(name, 0), int):
                    continue  # An array.
                start = with_term(seed.get(name, 0), self._unknowns.get(name))
                terms.append(
                    (
                        first.term(first.results.get(name, start)),
                        second.term(second.results.get(name, start)),
                    )
                )
        return [a != b for a, b in terms if a.sort() == b.sort() and not a.eq(b)]

    def _solve(self, conditions: list[z3.BoolRef], seed: Inputs) -> Inputs | None:
        integers = [unknown for unknown in self._unknowns.values() if z3.is_bv(unknown)]
        modest = [z3.And(x >= -MODEST, x < MODEST) for x in integers]
        for bounds in (modest, []):
            if self._is_spent:
                return None
            solver = z3.SolverFor("QF_BV", ctx=self._context)
            solver.set(rlimit=WORK_A_QUESTION, ctrl_c=False)
            solver.add(*conditions, *bounds)
            answer = solver.check()
            self._questions += not bounds or answer == z3.sat
            statistics = solver.statistics()
            if "rlimit count" in statistics.keys():  # noqa: SIM118
                self._work = statistics.get_key_value("rlimit count")
            if answer == z3.sat:
                values = {name: solver.model()[x] for name, x in self._unknowns.items()}
                return seed | {
                    name: value.as_signed_long() if z3.is_bv(value) else z3.is_true(value)
                    for name, value in values.items()
                    if value is not None
                }
        return None
