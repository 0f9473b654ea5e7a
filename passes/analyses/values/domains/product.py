"""The reduced product: a state of each domain, where each sharpens the others.

After an assignment or a test, the bounds that any domain has for a variable are told to all. With
[0,10] and "odd" that leaves [1,9]. Widening does not reduce, since it might then never end.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from passes.analyses.values.domains.state_domain import Outside, StateDomain
from passes.analyses.values.interval_arithmetic import Interval
from passes.ir.expressions import Expr, Var
from passes.ir.types import INT
from passes.solvers.lattices import natural_order

States = tuple[Any, ...]

#: In operators. Asking the other domains about each part of a larger expression takes too long.
LARGEST_SHARED = 40


def _together(states: Iterable[Any]) -> States | None:
    together = tuple(states)
    return None if any(state is None for state in together) else together


class Product(StateDomain[States]):
    def __init__(self, domains: Sequence[StateDomain[Any]]) -> None:
        super().__init__(domains[0].integers)
        self.domains = domains
        self.anything = tuple(domain.anything for domain in domains)
        self.widens = any(domain.widens for domain in domains)

    def join(self, a: States | None, b: States | None) -> States | None:
        if a is None or b is None:
            return a or b
        return tuple(domain.join(x, y) for domain, x, y in zip(self.domains, a, b))

    def widen(self, old: States | None, new: States | None) -> States | None:
        if old is None or new is None:
            return old or new
        return tuple(domain.widen(x, y) for domain, x, y in zip(self.domains, old, new))

    def narrow(self, old: States | None, new: States | None) -> States | None:
        if old is None or new is None:
            return None
        return _together(domain.narrow(x, y) for domain, x, y in zip(self.domains, old, new))

    def leq(self, a: States | None, b: States | None) -> bool:
        if a is None or b is None:
            return a is None
        return all(domain.leq(x, y) for domain, x, y in zip(self.domains, a, b))

    def meet(self, a: States, b: States) -> States | None:
        return _together(domain.meet(x, y) for domain, x, y in zip(self.domains, a, b))

    def assign(
        self, state: States, var: Var, value: Expr, outside: Outside = None
    ) -> States | None:
        outside = self._outside(state, value)
        after = (d.assign(own, var, value, outside) for d, own in zip(self.domains, state))
        return self.reduced(_together(after), [var])

    def assume_atom(
        self, state: States, test: Expr, outcome: bool, outside: Outside = None
    ) -> States | None:
        outside = self._outside(state, test)
        after = (d.assume_atom(own, test, outcome, outside) for d, own in zip(self.domains, state))
        return self.reduced(_together(after), test.variables)

    def _outside(self, state: States, expr: Expr) -> Outside:
        return cache(lambda part: self.bounds(state, part)) if expr.size <= LARGEST_SHARED else None

    def reduced(self, state: States | None, variables: Iterable[Var]) -> States | None:
        for var in variables:
            if state is not None and var.type is INT:
                state = self.within(state, var, self.tightened(state, var, self.bounds(state, var)))
        return state

    def tightened(self, state: States, var: Var, interval: Interval) -> Interval:
        for domain, own in zip(self.domains, state):
            interval = domain.tightened(own, var, interval)
        return interval

    def within(self, state: States, var: Var, interval: Interval) -> States | None:
        if interval[0] > interval[1]:
            return None
        return _together(d.within(own, var, interval) for d, own in zip(self.domains, state))

    def forget(self, state: States, is_forgotten: Callable[[Var], bool]) -> States:
        return tuple(domain.forget(own, is_forgotten) for domain, own in zip(self.domains, state))

    def bounds(self, state: States, expr: Expr) -> Interval:
        lows, highs = zip(*[domain.bounds(own, expr) for domain, own in zip(self.domains, state)])
        return max(lows), min(highs)

    def formulas(self, state: States, variables: Sequence[Var]) -> list[Expr]:
        return [test for d, own in zip(self.domains, state) for test in d.formulas(own, variables)]

    def holds(self, state: States, values: Mapping[Var, Any]) -> bool:
        return all(domain.holds(own, values) for domain, own in zip(self.domains, state))

    def show(self, value: States | None) -> list[str]:
        if value is None:
            return ["⊥"]
        facts = {fact for domain, own in zip(self.domains, value) for fact in domain.show(own)}
        return sorted(facts, key=natural_order)

    def parse(self, facts: Sequence[str]) -> States:
        """Each fact goes to every domain that can read it."""
        state: States | None = self.anything
        for fact in facts:
            read = tuple(_read_if_possible(domain, fact) for domain in self.domains)
            if all(own is None for own in read):
                raise ValueError(fact)
            said = tuple(top if own is None else own for own, top in zip(read, self.anything))
            if state is None or (state := self.meet(state, said)) is None:
                raise ValueError(fact)
        assert state is not None
        return state


def _read_if_possible(domain: StateDomain[Any], fact: str) -> Any:
    try:
        return domain.parse([fact])
    except ValueError:
        return None
