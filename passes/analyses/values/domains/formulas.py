"""What abstract values say, as tests of the IR. These count exactly, and never wrap."""

from __future__ import annotations

from passes.analyses.values.interval_arithmetic import Interval
from passes.ir.expressions import ZERO, Const, Expr, Op
from passes.ir.operators import ADD, EQ, GE, LE, MOD, SUB, Operator
from passes.ir.types import MAX_INT, MIN_INT


def between(expr: Expr, interval: Interval) -> list[Expr]:
    low, high = interval
    ends = [(EQ, low)] if low == high else [(GE, low), (LE, high)]
    return [_compared(order, expr, int(end)) for order, end in ends if MIN_INT < end < MAX_INT]


def _compared(order: Operator, expr: Expr, end: int) -> Expr:
    """`x - y <= 3` reads better as `x <= y + 3`."""
    if not (isinstance(expr, Op) and expr.operator is SUB):
        return Op(order, expr, Const(end))
    x, y = expr.args
    return Op(order, x, Op(ADD if end > 0 else SUB, y, Const(abs(end))) if end else y)


def has_remainder(expr: Expr, modulus: int, rest: int) -> Expr:
    return Op(EQ, Op(MOD, Op(SUB, expr, Const(rest)) if rest else expr, Const(modulus)), ZERO)
