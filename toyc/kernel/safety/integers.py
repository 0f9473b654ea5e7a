"""The program's arithmetic on z3's unbounded integers."""

from __future__ import annotations

from typing import Any

import z3

LEAST, GREATEST, MODULUS = -(2**63), 2**63 - 1, 2**64
#: z3 multiplies products out, whatever its budget, and each squaring doubles their length.
MAX_DEGREE = 24


class Integers:
    def __init__(self, context: z3.Context) -> None:
        self._some_product = z3.Function("product", *[z3.IntSort(context)] * 3)
        #: By z3's number for a term, which stays its own only while the term is kept.
        self._before_wrapping: dict[int, tuple[Any, Any]] = {}
        self._degrees: dict[int, tuple[Any, int]] = {}

    def wrapped(self, exact: Any) -> Any:
        outside = (exact - LEAST) % MODULUS + LEAST
        wrapped = z3.If(z3.And(exact >= LEAST, exact <= GREATEST), exact, outside)
        self._before_wrapping[wrapped.get_id()] = wrapped, exact
        return wrapped

    def congruent(self, value: Any) -> Any:
        """Modulo 2⁶⁴, so it will do in a sum or a product that is wrapped in its turn."""
        return self._before_wrapping.get(value.get_id(), (value, value))[1]

    def are_equal(self, a: Any, b: Any) -> Any:
        """For two values of 64 bits. In this form, an identity of polynomials is plain to see."""
        return z3.simplify(self.congruent(a) - self.congruent(b), som=True) % MODULUS == 0

    def product(self, a: Any, b: Any) -> Any:
        """Of a product of too high a degree, only that it is a function of its factors is known."""
        is_linear = z3.is_int_value(a) or z3.is_int_value(b)
        return a * b if is_linear or self._degree(a * b) <= MAX_DEGREE else self._some_product(a, b)

    def _degree(self, root: Any) -> int:
        known, work = self._degrees, [root]
        while work:
            term = work[-1]
            parts = term.children()[z3.is_app_of(term, z3.Z3_OP_ITE) :]
            parts = [part for part in parts if not z3.is_int_value(part)]
            if new := [part for part in parts if part.get_id() not in known]:
                work += new
                continue
            degrees = [known[part.get_id()][1] for part in parts] or [1]
            known[work.pop().get_id()] = term, sum(degrees) if z3.is_mul(term) else max(degrees)
        return known[root.get_id()][1]
