"""Polynomials over expressions, and a short way to spell each. Wrapping integers form a ring, so
all of this is exact."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

from passes.ir import operators as op
from passes.ir.expressions import ZERO, Const, Expr, Op
from passes.ir.types import INT, MIN_INT, wrap

#: Its factors, in the order of their texts.
Monomial = tuple[Expr, ...]
#: An expression, and whether it is to be subtracted.
_Part = tuple[Expr, bool]


class Polynomial:
    __slots__ = ("terms",)

    def __init__(self, terms: Iterable[tuple[Monomial, int]] = ()) -> None:
        total: dict[Monomial, int] = {}
        for monomial, coefficient in terms:
            total[monomial] = total.get(monomial, 0) + coefficient
        self.terms = {m: c for m, k in total.items() if (c := wrap(k))}

    @staticmethod
    def of(atom: Expr | int) -> Polynomial:
        if isinstance(atom, Const) and atom.type is INT:
            atom = int(atom.value)
        return Polynomial([((), atom) if isinstance(atom, int) else ((atom,), 1)])

    def __add__(self, other: Polynomial) -> Polynomial:
        return Polynomial([*self.terms.items(), *other.terms.items()])

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + other.times(-1)

    def __mul__(self, other: Polynomial) -> Polynomial:
        pairs = ((x, y) for x in self.terms for y in other.terms)
        return Polynomial((_product(x, y), self.terms[x] * other.terms[y]) for x, y in pairs)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def times(self, factor: int) -> Polynomial:
        return Polynomial((monomial, k * factor) for monomial, k in self.terms.items())

    def divided(self, divisor: int) -> Polynomial:
        """By a number that divides each coefficient."""
        return Polynomial((monomial, k // divisor) for monomial, k in self.terms.items())

    @property
    def constant(self) -> int | None:
        return None if any(self.terms) else self.terms.get((), 0)

    def expression(self) -> Expr:
        """At most one term may be a pointer. The others then move it."""
        for monomial in self.terms:
            if monomial and monomial[0].type is not INT:
                offset = self - Polynomial.of(monomial[0])
                return Op(op.PTRADD, monomial[0], offset.expression()) if offset else monomial[0]
        expr, is_negative = _factored(self.terms)
        if is_negative and len(self.terms) == 1 and abs(k := next(iter(self.terms.values()))) > 1:
            return _monomial(next(iter(self.terms)), k)
        return Op(op.SUB, ZERO, expr) if is_negative else expr


def _product(x: Monomial, y: Monomial) -> Monomial:
    return tuple(sorted(x + y, key=str)) if x and y else x or y


def _factored(terms: Mapping[Monomial, int]) -> _Part:
    """Horner's rule: take out the factor that most terms have; or else a common coefficient."""
    atoms = Counter(atom for monomial in terms for atom in dict.fromkeys(monomial))
    sizes = Counter(abs(k) for monomial, k in terms.items() if monomial and abs(k) > 1)
    choices = [_sum([_signed(monomial, k) for monomial, k in terms.items()])]
    factors: list[tuple[Expr | int, int]] = [*atoms.most_common(1), *sizes.most_common(1)]
    for factor, count in factors:
        if count < 2 or factor == -MIN_INT:
            continue
        if isinstance(factor, int):
            inside = {m: k // factor for m, k in terms.items() if m and abs(k) == factor}
            rest = {m: k for m, k in terms.items() if m not in inside}
        else:
            inside = {_without(m, factor): k for m, k in terms.items() if factor in m}
            rest = {m: k for m, k in terms.items() if factor not in m}
        inner, is_negative = _factored(inside)
        product = Op(op.MUL, Const(factor) if isinstance(factor, int) else factor, inner)
        choices.append(_sum([(product, is_negative), *([_factored(rest)] if rest else [])]))
        break
    return min(choices, key=lambda part: part[0].size + part[1])


def _without(monomial: Monomial, factor: Expr) -> Monomial:
    position = monomial.index(factor)
    return monomial[:position] + monomial[position + 1 :]


def _signed(monomial: Monomial, coefficient: int) -> _Part:
    is_negative = MIN_INT < coefficient < 0
    return _monomial(monomial, -coefficient if is_negative else coefficient), is_negative


def _monomial(monomial: Monomial, coefficient: int) -> Expr:
    product, *others = (
        monomial if monomial and coefficient == 1 else (Const(coefficient), *monomial)
    )
    for factor in others:
        product = Op(op.MUL, product, factor)
    return product


def _sum(parts: list[_Part]) -> _Part:
    """What is added comes first, and the constant last."""
    if not parts:
        return ZERO, False
    (total, flipped), *others = sorted(
        parts, key=lambda part: (part[1], isinstance(part[0], Const))
    )
    for expr, is_negative in others:
        total = Op(op.ADD if is_negative == flipped else op.SUB, total, expr)
    return (
        (Const(-total.value), False) if flipped and isinstance(total, Const) else (total, flipped)
    )
