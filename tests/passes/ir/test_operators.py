"""The operator table, against C's 64-bit arithmetic and against its own laws."""

import ctypes
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from passes.ir import operators as op
from passes.ir.types import INT
from tests.support import MAX, MIN

integers = st.integers(MIN, MAX) | st.sampled_from([MIN, MIN + 1, -2, -1, 0, 1, 2, MAX])
ON_INTEGERS = [o for o in op.OPERATORS.values() if o.operands == (INT, INT)]


def in_c(number):
    return ctypes.c_int64(number).value


@given(integers, integers)
def test_arithmetic_wraps_and_division_rounds_toward_zero(a, b):
    assert op.fold(op.ADD, a, b) == in_c(a + b)
    assert op.fold(op.SUB, a, b) == in_c(a - b)
    assert op.fold(op.MUL, a, b) == in_c(a * b)
    if b:
        quotient = math.trunc(Fraction(a, b))
        assert op.fold(op.DIV, a, b) == in_c(quotient)
        assert op.fold(op.MOD, a, b) == a - b * quotient


@given(st.sampled_from(ON_INTEGERS), integers, integers, integers)
def test_the_laws_that_an_operator_claims_hold(operator, a, b, c):
    def f(x, y):
        return op.fold(operator, x, y)

    if operator.in_type:
        a, b, c = map(operator.in_type.cut, (a, b, c))
    assert not operator.commutative or f(a, b) == f(b, a)
    assert not operator.associative or f(f(a, b), c) == f(a, f(b, c))
    assert operator.identity is None or f(a, operator.identity) == a
    assert operator.absorbing is None or f(a, operator.absorbing) == operator.absorbing
    if operator in op.OPPOSITE:
        assert f(a, b) != op.fold(op.OPPOSITE[operator], a, b)
        assert f(a, b) == op.fold(op.MIRRORED[operator], b, a)


@pytest.mark.parametrize(
    ("operator", "arguments"),
    [
        (op.DIV, (1, 0)),
        (op.MOD, (1, 0)),
        (op.FDIV, (1.0, 0.0)),
        (op.FDIV, (0.0, 0.0)),
        (op.FMUL, (1e308, 10.0)),
        (op.INT2CHAR, (0xD800,)),
        (op.INT2CHAR, (-1,)),
    ],
)
def test_what_traps_or_has_no_literal_is_not_folded(operator, arguments):
    assert op.fold(operator, *arguments) is None
