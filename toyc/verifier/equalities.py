"""The affine equalities at each loop, as in Karr's analysis, but with the solver for a step.

Start with no state at a head. While some edge brings a state that breaks the equalities, add that
state and take the equalities that all so far satisfy. Each round raises the dimension, so it ends.
With products among the terms, this finds polynomial equalities too. A loop whose body changes its
way at some point gets further equalities for each phase.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from math import lcm, prod

import z3

from passes.analyses.values.polynomials import Polynomial
from passes.ir.expressions import FALSE, Expr, Op, negation
from passes.ir.operators import EQ, GE, GT, LE, LT, MIRRORED, OR, Operator
from toyc.kernel.safety.conditions import Invariant
from toyc.verifier.cuts import CutAt
from toyc.verifier.houdini import Candidate, Houdini

MAX_TERMS, MAX_MULTIPLIED, LARGEST_FACTOR = 12, 5, 10**9
#: `x > y - 1` is `x >= y`, and so on.
_WITHOUT_THE_ONE = {GT: (-1, GE), LE: (-1, LT), LT: (1, LE), GE: (1, GT)}
Row = list[Fraction]


def equalities(
    houdini: Houdini, loops: Sequence[CutAt], degree: int, by_phase: bool = False
) -> list[Candidate]:
    hulls = [_Hull(loop, degree) for loop in loops]
    hulls += [_Hull(loop, degree, phase) for loop in loops if by_phase for phase in loop.phases]
    has_grown = True
    while has_grown:
        has_grown = False
        for hull in hulls:
            while hull.grows(houdini, [c for other in hulls for c in other.candidates]):
                has_grown = True
    return [candidate for hull in hulls for candidate in hull.candidates]


class _Hull:
    def __init__(self, loop: CutAt, degree: int, phase: Expr | None = None) -> None:
        self._phase = phase
        self._loop, factors = loop, loop.integers[: MAX_TERMS if degree == 1 else MAX_MULTIPLIED]
        # What the loop changes comes last, so that it is what an equality is solved for.
        factors.sort(key=loop.is_changed)
        self._monomials = [
            m for n in range(degree + 1) for m in combinations_with_replacement(factors, n)
        ]
        self._factors, size = factors, len(self._monomials)
        #: The coefficients of each equality. At first they contradict each other.
        self._rows = [[Fraction(i == j) for j in range(size)] for i in range(size)]
        self.candidates: list[Candidate] = [self._candidate(FALSE)]

    def _candidate(self, test: Expr) -> Candidate:
        if self._phase:
            outside = negation(self._phase)
            test = outside if test is FALSE else Op(OR, outside, test)
        return self._loop.place, Invariant(test)

    def grows(self, houdini: Houdini, assumed: list[Candidate]) -> bool:
        usable = [*houdini.kept, *filter(houdini.prepare, assumed)]
        own = [houdini.arriving(c) for c in self.candidates if houdini.prepare(c)]
        for number, state in enumerate(self._loop.cut.arrivals if own else ()):
            holds = z3.And([tests[number] for tests in own])
            answer, solver = houdini.ask(usable, state.reach, z3.Not(holds))
            if answer == z3.sat:
                terms = (self._loop.value(factor, state) for factor in self._factors)
                values = [solver.model().eval(term, True) for term in terms]
                if all(map(z3.is_int_value, values)):
                    return self._add(dict(zip(self._factors, (v.as_long() for v in values))))
        return False

    def _add(self, state: dict[Expr, int]) -> bool:
        """Gaussian elimination: one equality that the state breaks mends the others, and goes."""
        point = [prod(state[factor] for factor in monomial) for monomial in self._monomials]
        errors = [Fraction(sum(k * x for k, x in zip(row, point))) for row in self._rows]
        pivot = next((n for n, error in enumerate(errors) if error), None)
        if pivot is None:
            return False
        self._rows = [
            [k - error / errors[pivot] * p for k, p in zip(row, self._rows[pivot])]
            for number, (row, error) in enumerate(zip(self._rows, errors))
            if number != pivot
        ]
        tests = filter(None, map(self._equality, self._rows))
        self.candidates = list(map(self._candidate, tests))
        return True

    def _equality(self, row: Row) -> Expr | None:
        scale = lcm(*(k.denominator for k in row))
        factors = [int(k * scale) for k in row]
        if max(map(abs, factors)) > LARGEST_FACTOR:
            return None
        return equation(zip(self._monomials, factors), EQ)


def equation(terms: Iterable[tuple[tuple[Expr, ...], int]], order: Operator) -> Expr:
    """`sum order 0`, with what is subtracted on the right."""
    total = Polynomial(terms)
    if all(k < 0 for monomial, k in total.terms.items() if monomial):
        total, order = total.times(-1), MIRRORED[order]
    left = Polynomial((monomial, k) for monomial, k in total.terms.items() if monomial and k > 0)
    right = left - total
    step, other = _WITHOUT_THE_ONE.get(order, (0, order))
    if step and right.terms.get(()) == step:
        right, order = right - Polynomial.of(step), other
    return Op(order, left.expression(), right.expression())
