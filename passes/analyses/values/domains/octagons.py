"""The domain of octagons: what assignments and tests do to the bounds on ±x and ±x ± y.

An expression is taken as a linear form, in which each part that is not linear counts as its
interval. Wrapping respects sums and products, so the form is exact if its own value cannot wrap.
Otherwise nothing is known of the expression.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from passes.analyses.values.domains.bound_matrix import Bound, Octagon, negated
from passes.analyses.values.domains.formulas import between
from passes.analyses.values.domains.state_domain import Outside, StateDomain, TooLarge
from passes.analyses.values.interval_arithmetic import (
    HUGE,
    UNBOUNDED,
    WRAPPING,
    Interval,
    IntervalLattice,
)
from passes.ir import operators as op
from passes.ir.expressions import FALSE, Const, Expr, Op, Var, evaluate
from passes.ir.operators import ADD, SUB
from passes.ir.types import INT
from passes.solvers.lattices import natural_order

#: A bound beyond this only says how far a sum is from wrapping, so tables leave it out.
FAR = 2**62
#: In a longer sum, only the bounds of single variables are used.
MAX_TERMS = 6
#: A change may creep round a loop by one variable an iteration. So once the number of widenings
#: times the size of a group of related variables passes this, its relations are given up at once,
#: with the bounds of what is computed from another variable. Narrowing wins some of that back.
PATIENCE = 200
#: For a table: how many others one variable may be related to.
MAX_RELATED = 150
_FACT = re.compile(r"(-?)([^-+<>=]+)(?:([-+])([^-+<>=]+))?(<=|>=|=|<|>)(.+)")


class LinearForm(NamedTuple):
    """The sum of some literals, each with a positive factor, and of a number in low..high."""

    factors: dict[int, int]
    low: Bound = 0
    high: Bound = 0

    def plus(self, other: LinearForm) -> LinearForm:
        factors = self.factors.copy()
        for a, factor in other.factors.items():
            factor += factors.pop(a, 0) - factors.pop(negated(a), 0)
            if factor:
                factors[a if factor > 0 else negated(a)] = abs(factor)
        return LinearForm(factors, self.low + other.low, self.high + other.high)

    def times(self, k: int) -> LinearForm:
        factors = {a if k > 0 else negated(a): n * abs(k) for a, n in self.factors.items() if k}
        return LinearForm(factors, *UNBOUNDED.apply(op.MUL, (self.low, self.high), (k, k)))

    @property
    def is_a_number(self) -> bool:
        return not self.factors and self.low == self.high


def greatest(form: LinearForm, octagon: Octagon) -> Bound:
    """Each literal at its own bound, but for the one pair whose sum gains most."""
    factors = form.factors
    apart = {a: factor * octagon.bound(a) for a, factor in factors.items()}
    best = sum(apart.values())
    if len(factors) <= MAX_TERMS:
        for a, b in combinations(factors, 2):
            if b in octagon.partners(a):
                shared = min(factors[a], factors[b])
                left = ((c, factor - shared * (c in (a, b))) for c, factor in factors.items())
                rest = sum(factor * octagon.bound(c) for c, factor in left if factor)
                best = min(best, shared * octagon.partners(a)[b] + rest)
    return best + form.high


class Octagons(StateDomain[Octagon]):
    """Bounds on each variable, and on the sum and the difference of any two."""

    name = "octagon"

    def __init__(self, integers: IntervalLattice = WRAPPING) -> None:
        super().__init__(integers)
        self.anything = Octagon(integers.full)
        self._variables: list[Var] = []
        self._literals: dict[Var, int] = {}
        #: The numbers of the variables that some assignment computes from another variable.
        self._followers: set[int] = set()

    def _literal(self, var: Var) -> int:
        if var not in self._literals:
            self._literals[var] = 2 * len(self._variables)
            self._variables.append(var)
        return self._literals[var]

    def leq(self, a: Octagon | None, b: Octagon | None) -> bool:
        closed = a and a.closed
        return closed is None or a is b or (b is not None and closed.is_within(b))

    def join(self, a: Octagon | None, b: Octagon | None) -> Octagon | None:
        if self.leq(b, a):  # Closing a widened octagon could undo the widening.
            return a
        first = a and a.closed
        second = b and b.closed
        if not (first and second):
            return b
        return second if first.is_within(second) else self._hull(first, second)

    def _hull(self, first: Octagon, second: Octagon) -> Octagon:
        hull = first.hull(second)
        return self._within_the_limit(hull, hull.sums)

    def widen(self, old: Octagon | None, new: Octagon | None) -> Octagon | None:
        """Keep the bounds that still hold."""
        if old is None or new is None or self.leq(new, old):
            return old or new
        new = new.closed or new
        wider = Octagon(old.full)
        for a, c in old.upper.items():
            sign = -1 if a & 1 else 1
            before, now = (sign * c,) * 2, (sign * max(c, new.bound(a)),) * 2
            if (bound := sign * self.integers.widen(before, now)[sign > 0]) < wider.bound(a):
                wider.upper[a] = bound
        # A sum that two bounds only implied may outlast those bounds.
        pairs = list(old.pairs())
        if wider.upper != old.upper:
            pairs += old.hull(new).pairs()
        unstable = []
        for a, b, _ in pairs:
            if new.sum_bound(a, b) <= (bound := old.sum_bound(a, b)):
                wider.store(a, b, bound)
            else:
                unstable += [a, b]
        wider.is_closed, wider.widenings = False, old.widenings + 1
        group = old.group_of(unstable) if wider.widenings > 1 else set()
        if wider.widenings * len(group) // 2 > PATIENCE:
            wider.unrelate(group)
            wider.remove([a for a in group if a // 2 in self._followers])
        return wider

    def narrow(self, old: Octagon | None, new: Octagon | None) -> Octagon | None:
        """Take over the bounds that were given up."""
        if old is None or new is None or not (new := new.closed):
            return None
        narrower = old.copy()
        narrower.upper |= {a: c for a, c in new.upper.items() if c < FAR < old.bound(a)}
        for a, b, c in new.pairs():
            if c < FAR < old.partners(a).get(b, math.inf):
                narrower.store(a, b, c)
        narrower.is_closed = False
        return old if narrower == old else narrower

    def meet(self, a: Octagon, b: Octagon) -> Octagon | None:
        met = a.closed and a.closed.copy()
        return met if met and met.add_all(b) else None

    def forget(self, state: Octagon, is_forgotten: Callable[[Var], bool]) -> Octagon:
        rest = (state.closed or state).copy()
        rest.remove([a for a in {*rest.upper, *rest.sums} if is_forgotten(self._variables[a // 2])])
        return rest

    def _form(self, expr: Expr, state: Octagon) -> LinearForm:
        def of_leaf(leaf: Var | Const) -> LinearForm:
            if leaf.type is not INT:
                return LinearForm({}, *self.integers.full)
            if isinstance(leaf, Const):
                return LinearForm({}, leaf.value, leaf.value)
            high, low = state.bound(a := self._literal(leaf)), -state.bound(negated(a))
            return LinearForm({}, low, high) if low == high else LinearForm({a: 1})

        def of_node(node: Op, args: list[LinearForm]) -> LinearForm:
            a, b = args[0], args[-1]
            if node.operator in (op.ADD, op.SUB):
                return a.plus(b if node.operator is op.ADD else b.times(-1))
            if node.operator is op.NEG:
                return a.times(-1)
            if node.operator is op.MUL and (a.is_a_number or b.is_a_number):
                product = b.times(a.low) if a.is_a_number else a.times(b.low)
                if max(product.factors.values(), default=0) < HUGE:
                    return product
            if node.type is not INT or node.args[0].type is not INT:
                return LinearForm(
                    {}, *(0, 1) if node.operator is op.BOOL2INT else self.integers.full
                )
            operands = (self._interval(form, state) for form in (a, b))
            return LinearForm({}, *self.integers.apply(node.operator, *operands))

        return evaluate(expr, of_leaf, of_node)

    def _interval(self, form: LinearForm, state: Octagon) -> Interval:
        return self.integers.hull(-greatest(form.times(-1), state), greatest(form, state))

    def _exact_form(self, expr: Expr, state: Octagon) -> LinearForm:
        """Its value is that of the expression, and not only congruent to it."""
        form = self._form(expr, state)
        low, high = -greatest(form.times(-1), state), greatest(form, state)
        interval = self.integers.hull(low, high)
        least, most = self.integers.full
        return (
            form
            if least <= low and high <= most and interval == (low, high)
            else LinearForm({}, *interval)
        )

    def bounds(self, state: Octagon, expr: Expr) -> Interval:
        closed = state.closed or state
        return self._interval(self._form(expr, closed), closed)

    def assign(
        self, state: Octagon, var: Var, value: Expr, outside: Outside = None
    ) -> Octagon | None:
        if var.type is not INT or not (before := state.closed):
            return state.closed
        form = self._exact_form(value, before)
        x = self._literal(var)
        after = before.copy()
        if form.factors == {x: 1} and form.low == form.high:
            after.shift(x, form.low)
            return after
        after.remove([x, negated(x)])
        if any(a // 2 != x // 2 for a in form.factors):
            self._followers.add(x // 2)
        if [*form.factors.values()] == [1] and form.low == form.high and self._is_exact(form, x):
            after.duplicate(x, *form.factors)
            after.shift(x, form.low)
            return self._within_the_limit(after, [x, negated(x)])
        signed = (x, form), (negated(x), form.times(-1))
        if not all(after.add_bound(a, greatest(own, before)) for a, own in signed):
            return None
        for a, own in signed:
            # x + b is bounded better than its parts only if b cancels or is tied to a literal.
            related = [
                *map(negated, own.factors),
                *(b for c in own.factors for b in before.partners(c)),
            ]
            for b in dict.fromkeys(related):
                if b // 2 == x // 2:
                    continue
                if not after.add_sum(a, b, greatest(own.plus(LinearForm({b: 1})), before)):
                    return None
        return self._within_the_limit(after, [x, negated(x)])

    def _is_exact(self, form: LinearForm, x: int) -> bool:
        """May `x := ±y + c` simply copy the bounds of y? Where integers wrap, -y itself might."""
        (y,) = form.factors
        return y // 2 != x // 2 and (y % 2 == 0 or self.integers.full == UNBOUNDED.full)

    def _within_the_limit(self, octagon: Octagon, literals: Iterable[int]) -> Octagon:
        if self.has_limits:
            for a in literals:
                if len({b // 2 for b in octagon.partners(a)}) > MAX_RELATED:
                    name = self._variables[a // 2]
                    raise TooLarge(f"{name} is related to more than {MAX_RELATED} other variables")
        return octagon

    def assume_atom(
        self, state: Octagon, test: Expr, outcome: bool, outside: Outside = None
    ) -> Octagon | None:
        compares = isinstance(test, Op) and test.operator in op.OPPOSITE
        if not (isinstance(test, Op) and compares and test.args[0].type is INT):
            return state
        if not (closed := state.closed):
            return None
        left, right = (self._exact_form(side, closed) for side in test.args)
        orderings = (test.operator if outcome else op.OPPOSITE[test.operator]).holds_for
        return self._ordered(closed, left.plus(right.times(-1)), orderings)

    def _ordered(self, state: Octagon, form: LinearForm, orderings: str) -> Octagon | None:
        """The part of a closed state in which the form stands in one of these orderings to 0."""
        if orderings == "<>":
            return self.join(self._ordered(state, form, "<"), self._ordered(state, form, ">"))
        after = state.copy()
        limit = 0 if "=" in orderings else -1
        is_possible = ">" in orderings or _add_at_most(form, limit, after)
        is_possible = is_possible and (
            "<" in orderings or _add_at_most(form.times(-1), limit, after)
        )
        return after if is_possible else None

    def within(self, state: Octagon, var: Var, interval: Interval) -> Octagon | None:
        after = state.closed and state.closed.copy()
        x = self._literal(var)
        if after and after.add_bound(x, interval[1]) and after.add_bound(negated(x), -interval[0]):
            return after
        return None

    def holds(self, state: Octagon, values: Mapping[Var, Any]) -> bool:
        known = {a: int(values[var]) for var, a in self._literals.items() if var in values}
        known |= {negated(a): -value for a, value in known.items()}
        return all(known[a] <= c for a, c in state.upper.items() if a in known) and all(
            known[a] + known[b] <= c for a, b, c in state.pairs() if a in known and b in known
        )

    def relations(self, state: Octagon) -> dict[tuple[Var, str, Var], Interval]:
        """The bounds on each x+y and x-y that say more than those on x and on y."""
        found: dict[tuple[Var, str, Var], Interval] = {}
        for a, b, c in state.pairs():
            if abs(c) < FAR:
                if self._variables[a // 2].name > self._variables[b // 2].name:
                    a, b = b, a
                key = self._variables[a // 2], "+-"[(a ^ b) & 1], self._variables[b // 2]
                low, high = found.get(key, UNBOUNDED.full)
                found[key] = (-c, high) if a & 1 else (low, c)
        return found

    def ranges(self, state: Octagon) -> dict[Var, Interval]:
        literals = sorted({a & ~1 for a in state.upper})
        return {self._variables[a // 2]: (-state.bound(a + 1), state.bound(a)) for a in literals}

    def formulas(self, state: Octagon, variables: Sequence[Var]) -> list[Expr]:
        if not (closed := state.closed):
            return [FALSE]
        bounded: dict[Expr, Interval] = {}
        bounded.update(self.ranges(closed).items())
        for (x, sign, y), ends in self.relations(closed).items():
            bounded[Op(ADD if sign == "+" else SUB, x, y)] = ends
        wanted = (expr for expr in bounded if set(variables).issuperset(expr.variables))
        return [test for expr in wanted for test in between(expr, bounded[expr])]

    def show(self, value: Octagon | None) -> list[str]:
        if not (value := value and value.closed):
            return ["⊥"]
        text = self.integers.text
        facts = [f"{var}={text(interval)}" for var, interval in self.ranges(value).items()]
        relations = []
        for (x, sign, y), (low, high) in self.relations(value).items():
            sides = [("=", low)] if low == high else [(">=", low), ("<=", high)]
            relations += [f"{x.name}{sign}{y.name}{is_}{c}" for is_, c in sides if abs(c) < FAR]
        return sorted(facts, key=natural_order) + sorted(relations)

    def parse(self, facts: Sequence[str]) -> Octagon:
        state: Octagon | None = self.anything
        for fact in facts:
            for form, orderings in self._comparisons(fact):
                state = state and self._ordered(state, form, orderings)
        if state is None:
            raise ValueError(facts)
        return state

    def _comparisons(self, fact: str) -> list[tuple[LinearForm, str]]:
        """Of a fact such as `x=[0,9]` or `x-y<=3`."""
        if not (parts := _FACT.fullmatch(fact)):
            raise ValueError(fact)
        first_sign, first, second_sign, second, comparison, right = parts.groups()
        form = LinearForm({self._literal(Var(first)) + (first_sign == "-"): 1})
        if second:
            form = form.plus(LinearForm({self._literal(Var(second)) + (second_sign == "-"): 1}))
        if comparison == "=" and right.startswith("["):
            ends = zip(self.integers.parse(right), self.integers.full, ("=>", "<="))
            return [(form._replace(low=-c, high=-c), is_) for c, none, is_ in ends if c != none]
        c = int(right[:100])
        return [(form._replace(low=-c, high=-c), comparison)]


def _add_at_most(form: LinearForm, limit: int, octagon: Octagon) -> bool:
    """Add form ≤ limit: each literal, and each pair, can be only what the rest leaves room for."""
    if -greatest(form.times(-1), octagon) > limit:
        return False
    factors, found = form.factors, []
    pairs = combinations(factors, 2) if len(factors) <= MAX_TERMS else ()
    for chosen in (*((a,) for a in factors), *pairs):
        shared = min(factors[a] for a in chosen)
        minus_rest = LinearForm(dict.fromkeys(chosen, shared)).plus(form.times(-1))
        if (room := limit + greatest(minus_rest, octagon)) < math.inf:
            found.append((chosen, room // shared))
    return all(
        octagon.add_sum(chosen[0], chosen[-1], c) if chosen[1:] else octagon.add_bound(chosen[0], c)
        for chosen, c in found
    )
