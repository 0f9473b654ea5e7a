"""Congruences, after Granger: mZ+r is the set of all m·k + r. With m = 0 that is one number.

Wrapping adds a multiple of 2^64, so of the modulus of a result that may wrap only the power of two
is left. In a product with intervals, the whole modulus stays wherever they rule wrapping out.
"""

from __future__ import annotations

import re
from math import gcd, inf, lcm

from passes.analyses.values.domains.formulas import between, has_remainder
from passes.analyses.values.domains.parity import tests_for_even
from passes.analyses.values.domains.value_domain import Domain
from passes.analyses.values.interval_arithmetic import HUGE, Interval
from passes.ir.expressions import Expr, Op
from passes.ir.operators import ADD, DIV, EQ, MOD, MUL, NEG, SUB
from passes.ir.types import MAX_INT, wrap

#: The modulus and the remainder.
Class = tuple[int, int]

NONE: Class = (-1, 0)
_CLASS = re.compile(r"(?P<m>\d{0,20})\*?[Zℤ](?P<r>[-+]\d{1,20})?")
_REMAINDER = re.compile(r"(?P<r>-?\d{1,20})(\(?mod(?P<m>\d{1,20})\)?)?")


def congruent(modulus: int, remainder: int) -> Class:
    if max(abs(modulus), abs(remainder)) > HUGE:  # Repeated squaring must not fill the memory.
        modulus = gcd(modulus, HUGE)
    return (abs(modulus), remainder % abs(modulus)) if modulus else (0, remainder)


class Congruence(Domain[Class]):
    """The remainder of each variable modulo some number."""

    name = "congruence"
    bottom, top = NONE, (1, 0)

    def join(self, a: Class, b: Class) -> Class:
        if NONE in (a, b):
            return b if a == NONE else a
        return congruent(gcd(a[0], b[0], a[1] - b[1]), a[1])

    def meet(self, a: Class, b: Class) -> Class:
        """By the Chinese remainder theorem."""
        (m, r), (n, s) = sorted([a, b])
        if m <= 0:
            return (m, r) if m == 0 and self.contains((n, s), r) else NONE
        common = gcd(m, n)
        if (s - r) % common:
            return NONE
        steps = (s - r) // common * pow(m // common, -1, n // common)
        return congruent(lcm(m, n), (r + m * steps) % lcm(m, n))

    def contains(self, value: Class, number: int) -> bool:
        modulus, remainder = value
        return number % modulus == remainder if modulus > 0 else value == (0, number)

    def abstract(self, low: int, high: int) -> Class:
        return (0, low) if low == high else self.top

    def bounds(self, value: Class) -> Interval:
        return self.integers.full if value[0] else (value[1], value[1])

    def tightened(self, value: Class, interval: Interval) -> Interval:
        (modulus, remainder), (low, high) = value, interval
        least, greatest = self.integers.full
        if modulus and least < low < inf:
            low += (remainder - low) % modulus
        if modulus and -inf < high < greatest:
            high -= (high - remainder) % modulus
        return low, high

    def forward(self, node: Op, args: list[Class]) -> Class:
        modulus, remainder = value = self.exact(node, args)
        if self.unbounded or value == NONE or node.operator not in (ADD, SUB, MUL, NEG, DIV):
            return value
        return congruent(gcd(modulus, 2**64), remainder) if modulus else (0, wrap(remainder))

    def exact(self, node: Op, args: list[Class]) -> Class:
        (m, r), (n, s) = args[0], args[-1]
        if node.operator is ADD:
            return congruent(gcd(m, n), r + s)
        if node.operator is SUB:
            return congruent(gcd(m, n), r - s)
        if node.operator is NEG:
            return congruent(m, -r)
        if node.operator is MUL:
            return congruent(gcd(m * n, m * s, n * r), r * s)
        if node.operator in (DIV, MOD) and not n and s and m % s == r % s == 0:
            return congruent(m // s, r // s) if node.operator is DIV else (0, 0)
        if node.operator is MOD and (m or n) and (n or s):
            return congruent(gcd(m, n, s), r)
        return super().forward(node, args)

    def backward(self, node: Op, args: list[Class], result: Class) -> list[Class]:
        if node.operator is MOD:
            return [congruent(gcd(*args[1], result[0]), result[1]), args[1]]
        if tests_for_even(node) and result == (0, node.operator is not EQ):
            return [(2, 1), args[1]]
        return super().backward(node, args, result)

    def text(self, value: Class) -> str:
        modulus, remainder = value
        if not modulus:
            return str(remainder)
        return f"{modulus}Z+{remainder}" if remainder else f"{modulus}Z"

    def parse(self, text: str) -> Class:
        if parts := _CLASS.fullmatch(text):
            return congruent(int(parts["m"] or 1), int(parts["r"] or 0))
        if parts := _REMAINDER.fullmatch(text):
            return congruent(int(parts["m"] or 0), int(parts["r"]))
        raise ValueError(text)

    def formulas(self, value: Class, var: Expr) -> list[Expr]:
        modulus, rest = value
        if not 1 < modulus < MAX_INT:
            return [] if modulus else between(var, (rest, rest))
        return [has_remainder(var, modulus, rest)]
