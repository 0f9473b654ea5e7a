"""A domain of values, lifted to states: each variable has a value that speaks of no other.

An assignment evaluates its right side forward. A test is evaluated forward and then backward, from
its outcome down to its variables.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

from passes.analyses.values.domains.state_domain import Outside, StateDomain
from passes.analyses.values.domains.value_domain import Domain
from passes.analyses.values.interval_arithmetic import EITHER, Interval, may_wrap
from passes.ir.expressions import FALSE, TRUE, Const, Expr, Op, Var, evaluate
from passes.ir.types import BOOL, INT, REF
from passes.solvers.lattices import Environments, natural_order

V = TypeVar("V")

_FACT = re.compile(r"(\|?)(T_\{[^}]*\}|[^-+<>=|]+)\1=(.+)")


class Pointwise(Environments[Var, V], StateDomain[dict[Var, V]], Generic[V]):
    def __init__(self, domain: Domain[V]) -> None:
        Environments.__init__(self, domain, domain.top)
        self.domain, self.integers, self.anything = domain, domain.integers, {}
        self._either = domain.abstract(*EITHER)

    def value(
        self,
        state: dict[Var, V],
        expr: Expr,
        outside: Outside = None,
        parts: dict[Expr, V] | None = None,
    ) -> V:
        """`bottom` if it is sure to trap. The values of its operations are put into `parts`."""

        def of_node(node: Op, args: list[V]) -> V:
            value = self._of_node(node, args, outside)
            if parts is not None:
                parts[node] = value
            return value

        return evaluate(expr, lambda leaf: self._of_leaf(leaf, state), of_node)

    def _of_leaf(self, leaf: Expr, state: dict[Var, V]) -> V:
        if isinstance(leaf, Const):
            return self.domain.constant(leaf)
        assert isinstance(leaf, Var)
        return state.get(leaf, self._either if leaf.type is BOOL else self.top)

    def _of_node(self, node: Op, args: list[V], outside: Outside) -> V:
        domain = self.domain
        if domain.bottom in args:
            # The operand that would trap may be skipped.
            skips_at = node.operator.skips_at
            if skips_at is None or args[0] == domain.bottom:
                return domain.bottom
            return domain.meet(args[0], self._truth(skips_at))
        if not (domain.knows(node.type) and domain.knows(node.args[0].type)):
            return self._either if node.type is BOOL else self.top
        if outside is None or node.type is not INT:
            return domain.forward(node, args)
        wraps = may_wrap(node.operator, outside(node.args[0]), outside(node.args[-1]))
        return domain.forward(node, args) if wraps else domain.exact(node, args)

    def _truth(self, outcome: bool) -> V:
        return self.domain.constant(TRUE if outcome else FALSE)

    def _bound(self, state: dict[Var, V], var: Var, value: V) -> dict[Var, V] | None:
        if value == self.domain.bottom:
            return None
        says_nothing = not self.domain.knows(var.type) or (
            var.type is BOOL and value == self._either
        )
        return self.bind(state, var, self.top if says_nothing else value)

    def leq(self, a: dict[Var, V] | None, b: dict[Var, V] | None) -> bool:
        if a is None or b is None:
            return a is None
        leq = self.domain.leq
        return all(leq(self._of_leaf(var, a), value) for var, value in b.items())

    def assign(
        self, state: dict[Var, V], var: Var, value: Expr, outside: Outside = None
    ) -> dict[Var, V] | None:
        return self._bound(state, var, self.value(state, value, outside))

    def forget(self, state: dict[Var, V], is_forgotten: Callable[[Var], bool]) -> dict[Var, V]:
        return {var: value for var, value in state.items() if not is_forgotten(var)}

    def meet(self, a: dict[Var, V], b: dict[Var, V]) -> dict[Var, V] | None:
        met = a | {var: self.domain.meet(a.get(var, self.top), b[var]) for var in b}
        return None if self.domain.bottom in met.values() else met

    def assume_atom(
        self, state: dict[Var, V], test: Expr, outcome: bool, outside: Outside = None
    ) -> dict[Var, V] | None:
        refined = self._backward(state, test, self._truth(outcome), outside)
        if self.domain.atoms:
            for var in test.variables:
                if refined is not None and var.type is INT:
                    refined = self._by_cases(refined, var, test, outcome)
        return refined

    def _backward(
        self, state: dict[Var, V], test: Expr, result: V, outside: Outside
    ) -> dict[Var, V] | None:
        domain, parts = self.domain, dict[Expr, V]()
        self.value(state, test, outside, parts)

        def value(expr: Expr) -> V:
            return parts[expr] if expr in parts else self._of_leaf(expr, state)

        goals = [(test, result)]
        for expr, wanted in goals:
            known = value(expr)
            if (met := domain.meet(known, wanted)) == domain.bottom:
                return None
            if isinstance(expr, Var):
                state = self._bound(state, expr, met) or {}
            elif isinstance(expr, Op) and expr.operator.skips_at is None:
                is_news = expr is test or met != known
                if is_news and domain.knows(expr.args[0].type):
                    goals += zip(expr.args, domain.backward(expr, [*map(value, expr.args)], met))
        return state

    def _by_cases(
        self, state: dict[Var, V], var: Var, test: Expr, outcome: bool
    ) -> dict[Var, V] | None:
        """Leave the variable those of its atoms with which the test can have this outcome."""
        possible = [
            atom
            for atom in self.domain.cases(state.get(var, self.top))
            if self.domain.contains(self.value(state | {var: atom}, test), int(outcome))
        ]
        return self._bound(state, var, self.domain.join_all(possible))

    def bounds(self, state: dict[Var, V], expr: Expr) -> Interval:
        value = self.value(state, expr)
        return self.integers.full if value == self.domain.bottom else self.domain.bounds(value)

    def tightened(self, state: dict[Var, V], var: Var, interval: Interval) -> Interval:
        return self.domain.tightened(state[var], interval) if var in state else interval

    def within(self, state: dict[Var, V], var: Var, interval: Interval) -> dict[Var, V] | None:
        value = self.domain.meet(state.get(var, self.top), self.domain.abstract(*interval))
        return self._bound(state, var, value)

    def formulas(self, state: dict[Var, V], variables: Sequence[Var]) -> list[Expr]:
        known = (var for var in variables if var in state)
        return [test for var in known for test in self.domain.formulas(state[var], var)]

    def holds(self, state: dict[Var, V], values: Mapping[Var, Any]) -> bool:
        return all(
            self.domain.contains(value, int(values[var]))
            for var, value in state.items()
            if var in values and var.type in (INT, BOOL, REF)
        )

    def show(self, value: dict[Var, V] | None) -> list[str]:
        """A reference counts as the size of its object."""
        if value is None:
            return ["⊥"]
        facts = [
            f"{var if var.type is INT else f'|{var}|'}={self.domain.text(known)}"
            for var, known in value.items()
            if var.type is INT or (var.type is REF and not var.is_cell)
        ]
        return sorted(facts, key=natural_order)

    def parse(self, facts: Sequence[str]) -> dict[Var, V]:
        state: dict[Var, V] = {}
        for fact in facts:
            if not (parts := _FACT.fullmatch(fact)):
                raise ValueError(fact)
            var = Var(parts[2], REF if parts[1] else INT)
            value = self.top if parts[3] in ("⊤", "T", "top") else self.domain.parse(parts[3])
            if value == self.domain.bottom or state.setdefault(var, value) != value:
                raise ValueError(fact)
        return {var: value for var, value in state.items() if value != self.top}
