"""The lattice of intervals of 64-bit integers, and the operators on it.

A result that may wrap is the full range. Truth values are intervals within [0,1].
"""

from __future__ import annotations

from passes.fixpoint.lattices import Lattice
from passes.ir import operators as op
from passes.ir.types import BOOL, MAX_INT, MIN_INT

Interval = tuple[int, int]

FULL: Interval = (MIN_INT, MAX_INT)
EITHER: Interval = (0, 1)


class IntervalLattice(Lattice[Interval]):
    bottom = (MAX_INT, MIN_INT)

    def join(self, a: Interval, b: Interval) -> Interval:
        return min(a[0], b[0]), max(a[1], b[1])

    def widen(self, old: Interval, new: Interval) -> Interval:
        if old == self.bottom:
            return new
        return old[0] if old[0] <= new[0] else MIN_INT, old[1] if old[1] >= new[1] else MAX_INT

    def narrow(self, old: Interval, new: Interval) -> Interval:
        return new[0] if old[0] == MIN_INT else old[0], new[1] if old[1] == MAX_INT else old[1]

    def show(self, value: Interval) -> list[str]:
        return [interval_text(value)]


def interval_text(interval: Interval) -> str:
    ends = {MIN_INT: "min", MIN_INT + 1: "min+1", MAX_INT - 1: "max-1", MAX_INT: "max"}
    return "[{},{}]".format(*(ends.get(end, end) for end in interval))


def _hull(*values: int) -> Interval:
    low, high = min(values), max(values)
    return (low, high) if low >= MIN_INT and high <= MAX_INT else FULL


def orderings(a: Interval, b: Interval) -> str:
    """Which of <, = and > can hold between a member of a and a member of b."""
    return "<" * (a[0] < b[1]) + "=" * (a[0] <= b[1] and b[0] <= a[1]) + ">" * (a[1] > b[0])


def apply(operator: op.Operator, a: Interval, b: Interval) -> Interval:
    """A unary operator gets its operand twice."""
    if operator.holds_for:
        truths = [int(ordering in operator.holds_for) for ordering in orderings(a, b)]
        return min(truths), max(truths)
    match operator:
        case op.ADD:
            return _hull(a[0] + b[0], a[1] + b[1])
        case op.SUB:
            return _hull(a[0] - b[1], a[1] - b[0])
        case op.NEG:
            return _hull(-a[0], -a[1])
        case op.MUL:
            return _hull(*[x * y for x in a for y in b])
        case op.DIV:
            divisors = [y for y in (*b, -1, 1) if y and b[0] <= y <= b[1]]
            quotients = [abs(x) // abs(y) * (-1 if x * y < 0 else 1) for x in a for y in divisors]
            return _hull(*quotients or [0], *[0] * (b[0] <= 0 <= b[1]))
        case op.MOD:
            largest = max(abs(b[0]), abs(b[1]), 1) - 1
            return max(min(a[0], 0), -largest), min(max(a[1], 0), largest)
        case op.NOT:
            return 1 - a[1], 1 - a[0]
        case op.AND | op.AND_THEN:
            return a[0] & b[0], a[1] & b[1]
        case op.OR | op.OR_ELSE:
            return a[0] | b[0], a[1] | b[1]
        case op.CHAR2INT:
            return 0, 0x10FFFF
        case op.NEW:
            return max(a[0], 0), max(a[1], 0)
    return EITHER if operator.result is BOOL else FULL


def restrict(a: Interval, holds_for: str, b: Interval) -> Interval:
    """The members of a that stand in one of these orderings to some member of b."""
    low, high = a
    if "<" not in holds_for:
        low = max(low, b[0] + ("=" not in holds_for))
    if ">" not in holds_for:
        high = min(high, b[1] - ("=" not in holds_for))
    if holds_for == "<>" and b[0] == b[1]:
        low, high = low + (low == b[0]), high - (high == b[0])
    return low, high
