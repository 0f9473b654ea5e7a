"""The program's arithmetic on z3's unbounded integers.

A result that wraps is cut to the range of its type. A signed result of C is exact, and comes with
the condition that it fits. So `x + 1` on an `int` is just that sum, if `x + 1 <= 2147483647`.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import z3

from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.checks import ACCESS, CONVERSION, DIVISION, OVERFLOW

MODULUS = 2**64
#: z3 multiplies products out, whatever its budget, and each squaring doubles their length.
MAX_DEGREE = 24
ORDERS = {"eq": "__eq__", "ne": "__ne__", "lt": "__lt__", "le": "__le__"}
ORDERS |= {"gt": "__gt__", "ge": "__ge__"}


def range_of(type: str) -> tuple[int, int]:
    """Of a type such as "i32" or "u8"."""
    size = 2 ** int(type[1:])
    return (-size // 2, size // 2 - 1) if type[0] == "i" else (0, size - 1)


def within(value: z3.ExprRef, type: str) -> z3.BoolRef:
    low, high = range_of(type)
    return z3.And(value >= low, value <= high)


def _is_small(divisor: z3.ExprRef) -> bool:
    return bool(z3.is_int_value(divisor) and 2 <= divisor.as_long() <= 4)


class Result(NamedTuple):
    value: z3.ExprRef
    #: By the kind of check, what must hold for the operation not to trap.
    needs: dict[str, z3.BoolRef] = {}  # noqa: RUF012


class Integers:
    def __init__(self, context: z3.Context, unbounded: bool) -> None:
        self._context, self._unbounded, sort = context, unbounded, z3.IntSort(context)
        self._some_product = z3.Function("product", sort, sort, sort)
        self._some_bits = z3.Function("bitand", sort, sort, sort)
        #: By z3's number for a term, which stays its own only while the term is kept.
        self._before_wrapping: dict[int, tuple[z3.ExprRef, z3.ExprRef]] = {}
        self._quotients: dict[int, tuple[z3.ExprRef, z3.ExprRef, int]] = {}
        self._degrees: dict[int, tuple[z3.ExprRef, int]] = {}

    def operation(self, name: str, a: z3.ExprRef, b: z3.ExprRef, wraps: bool) -> Result:
        """With one operand, b is a. An operator of C says by its type whether it wraps."""
        action, _, type = name.partition(".")
        if type:
            return self._in_a_type(action, type, a, b)
        if name.removeprefix("c") in ORDERS:
            return Result(getattr(a, ORDERS[name.removeprefix("c")])(b))
        match name:
            case "add" | "sub" | "neg" | "mul" if wraps:
                return Result(self.wrapped(self._exact(name, self.congruent(a), self.congruent(b))))
            case "div":
                quotient = self._exact(name, a, b)
                is_in_range = _is_small(b)
                quotient = self.wrapped(quotient) if wraps and not is_in_range else quotient
                return Result(quotient, {DIVISION: b != 0})
            case "mod":
                return Result(self._exact(name, a, b), {DIVISION: b != 0})
            case "column":
                return Result(a, {ACCESS: z3.And(a >= 0, a < b)})
            case "int2char":
                is_a_surrogate = z3.And(a >= 0xD800, a <= 0xDFFF)
                return Result(
                    a, {CONVERSION: z3.And(a >= 0, a <= 0x10FFFF, z3.Not(is_a_surrogate))}
                )
            case "char2int":
                return Result(a)
        return Result(self._exact(name, a, b))

    def _exact(self, action: str, a: z3.ExprRef, b: z3.ExprRef) -> z3.ExprRef:
        match action:
            case "add":
                return a + b
            case "sub":
                return a - b
            case "neg":
                return -a
            case "mul":
                return self.product(a, b)
            # z3's remainder is never negative, but a program rounds toward zero.
            case "div":
                quotient = z3.If(a >= 0, a / b, -(-a / b))
                if _is_small(b):
                    self._quotients[quotient.get_id()] = quotient, a, b.as_long()
                return quotient
            case "mod":
                return z3.If(a >= 0, a % b, -(-a % b))
            case "bitnot":
                return -a - 1
            case "bitand":
                return self._common_bits(a, b)
            case "bitor":
                return a + b - self._common_bits(a, b)
            case "bitxor":
                return a + b - 2 * self._common_bits(a, b)
        raise Unproved(f"the kernel does not know the operator {action}")

    def _in_a_type(self, action: str, type: str, a: z3.ExprRef, b: z3.ExprRef) -> Result:
        if action in ("cast", "convert"):
            return Result(self.cut(a, type))
        if action in ("shl", "shr"):
            return self._shift(action, type, a, b)
        needs = {DIVISION: b != 0} if action in ("div", "mod") else {}
        if type == "u64":  # It is kept by its bits, so a large one looks negative.
            a, b = (z3.If(side < 0, side + MODULUS, side) for side in (a, b))
            if action in ORDERS:
                return Result(getattr(a, ORDERS[action])(b))
            return Result(self.wrapped(a / b if action == "div" else a % b), needs)
        exact = self._exact(action, a, b)
        if type[0] == "u":
            return Result(self._just_past_an_end(exact, type, action), needs)
        if self._unbounded:
            return Result(exact, needs)
        fits = z3.Or(a != range_of(type)[0], b != -1) if needs else within(exact, type)
        return Result(exact, needs | {OVERFLOW: fits})

    def _just_past_an_end(self, exact: z3.ExprRef, type: str, action: str) -> z3.ExprRef:
        """A sum or a difference of two unsigned numbers wraps at most once."""
        size = range_of(type)[1] + 1
        if action == "add":
            return z3.If(exact < size, exact, exact - size)
        return self.cut(exact, type) if action == "mul" else z3.If(exact >= 0, exact, exact + size)

    def _shift(self, action: str, type: str, a: z3.ExprRef, count: z3.ExprRef) -> Result:
        bits = int(type[1:])
        is_a_count = z3.And(count >= 0, count < bits)
        a = z3.If(a < 0, a + MODULUS, a) if type == "u64" else a
        # z3's division rounds down, as a shift to the right does.
        known = z3.simplify(count)
        counts = [known.as_long() % bits] if z3.is_int_value(known) else range(bits)
        exact, *others = (a * 2**n if action == "shl" else a / 2**n for n in counts)
        for n, shifted in enumerate(others, start=1):
            exact = z3.If(count == n, shifted, exact)
        if type[0] == "u":
            return Result(self.cut(exact, "i64" if bits == 64 else type), {OVERFLOW: is_a_count})
        if action == "shr":
            return Result(exact, {OVERFLOW: is_a_count})
        return Result(exact, {OVERFLOW: z3.And(is_a_count, a >= 0, within(exact, type))})

    def _common_bits(self, a: z3.ExprRef, b: z3.ExprRef) -> z3.ExprRef:
        """`a & b`. It is exact if one of them is a number, and otherwise only bounded."""
        for value, mask in (a, z3.simplify(b)), (b, z3.simplify(a)):
            if z3.is_int_value(mask):
                return self._masked(value, mask.as_long())
        # The result lies between these bounds, so the true one passes through unchanged.
        both_negative = z3.And(a < 0, b < 0)
        smaller = z3.If(a < b, a, b)
        low = z3.If(both_negative, a + b + 1, 0)
        high = z3.If(z3.Or(both_negative, smaller >= 0), smaller, z3.If(a < b, b, a))
        some = self._some_bits(smaller, a + b - smaller)
        return z3.If(a == b, a, z3.If(some < low, low, z3.If(some > high, high, some)))

    def _masked(self, value: z3.ExprRef, mask: int) -> z3.ExprRef:
        if mask < 0:
            return value - self._masked(value, ~mask)
        total = z3.IntVal(0, self._context)
        # Each run of ones, from bit `low` to below bit `high`, keeps that part of the value.
        for ones in re.finditer("1+", f"{mask:b}"[::-1]):
            low, high = ones.span()
            total += value % 2**high - (value % 2**low if low else 0)
        return total

    def cut(self, exact: z3.ExprRef, type: str) -> z3.ExprRef:
        low, high = range_of(type)
        return z3.If(within(exact, type), exact, (exact - low) % (high - low + 1) + low)

    def wrapped(self, exact: z3.ExprRef) -> z3.ExprRef:
        wrapped = self.cut(exact, "i64")
        self._before_wrapping[wrapped.get_id()] = wrapped, exact
        return wrapped

    def congruent(self, value: z3.ExprRef) -> z3.ExprRef:
        """Modulo 2⁶⁴, so it will do in a sum or a product that is wrapped in its turn."""
        return self._before_wrapping.get(value.get_id(), (value, value))[1]

    def are_equal(self, a: z3.ExprRef, b: z3.ExprRef) -> z3.BoolRef:
        """For two values of 64 bits. In this form, an identity of polynomials is plain to see."""
        return z3.simplify(self.congruent(a) - self.congruent(b), som=True) % MODULUS == 0

    def product(self, a: z3.ExprRef, b: z3.ExprRef) -> z3.ExprRef:
        """Of a product of too high a degree, only that it is a function of its factors is known."""
        is_linear = z3.is_int_value(a) or z3.is_int_value(b)
        if not is_linear:
            for factor, other in ((a, b), (b, a)):
                if factor.get_id() in self._quotients:
                    return self._times_a_quotient(other, *self._quotients[factor.get_id()][1:])
        return a * b if is_linear or self._degree(a * b) <= MAX_DEGREE else self._some_product(a, b)

    def _times_a_quotient(
        self, factor: z3.ExprRef, dividend: z3.ExprRef, divisor: int
    ) -> z3.ExprRef:
        """z3 seldom sees through `y * (x / 2)`. It is `(y*x - y*r) / 2`, where the remainder r is
        one of a few numbers."""
        remainder, excess = self._exact("mod", dividend, z3.IntVal(divisor, self._context)), 0
        for number in range(1 - divisor, divisor):
            excess = z3.If(remainder == number, factor * number, excess)
        return (self.product(factor, dividend) - excess) / divisor

    def _degree(self, root: z3.ExprRef) -> int:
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
