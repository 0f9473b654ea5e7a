"""The lattice of intervals, and the operators on it.

An interval is the pair of its ends, and it is empty if the first is above the second.
On 64-bit integers, a result that may wrap is the full range. The integers of the books have the
ends -∞ and +∞ instead. Truth values are intervals within [0,1].
"""

from __future__ import annotations

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import Any

import passes.ir.c_operators as c
from passes.ir import operators as op
from passes.ir.types import BOOL, MAX_INT, MIN_INT, wrap
from passes.solvers.lattices import Lattice

#: Its ends are integers, or infinite floats.
Interval = tuple[Any, Any]

FULL: Interval = (MIN_INT, MAX_INT)
EVERY_INTEGER: Interval = (-math.inf, math.inf)
EITHER: Interval = (0, 1)
#: A bound beyond this is given up, so that repeated squaring cannot fill the memory.
HUGE = 2**256
_ON_TRUTHS = (op.NOT, op.AND, op.AND_THEN, op.OR, op.OR_ELSE, op.BOOL2INT)
_END = r"(?=[-+\w])(min|max)?([-+]?\d{1,80})?"
_INTERVAL = re.compile(rf"([\[(\]]){_END}(?:,|\.\.){_END}([\])\[])")


class IntervalLattice(Lattice[Interval]):
    def __init__(self, full: Interval, thresholds: Iterable[int] = ()) -> None:
        self.full = full
        # With its ends swapped, the empty interval needs no special case in `join`.
        self.bottom = full[1], full[0]
        #: Where widening may put an end: at a threshold, or at an end of the integers.
        self._stops = sorted({*full, *thresholds})

    def join(self, a: Interval, b: Interval) -> Interval:
        return min(a[0], b[0]), max(a[1], b[1])

    def widen(self, old: Interval, new: Interval) -> Interval:
        """An end that has moved outward goes on to the next stop."""
        if old == self.bottom:
            return new
        low, high = old
        if new[0] < low:
            low = self._stops[bisect_right(self._stops, new[0]) - 1]
        if new[1] > high:
            high = self._stops[bisect_left(self._stops, new[1])]
        return low, high

    def narrow(self, old: Interval, new: Interval) -> Interval:
        """Only an end that widening may have made is improved, so narrowing ends too."""
        low = new[0] if old[0] in self._stops else old[0]
        high = new[1] if old[1] in self._stops else old[1]
        return low, high

    def show(self, value: Interval) -> list[str]:
        return [self.text(value)]

    def text(self, value: Interval) -> str:
        return interval_text(value) if self.full is FULL else _unbounded_text(value)

    def parse(self, text: str) -> Interval:
        """`[1,5]`, or a number. An open end is `min` or `max`, and may have a round bracket."""
        if re.fullmatch(r"[-+]?\d{1,80}", text):
            return int(text), int(text)
        if not (parts := _INTERVAL.fullmatch(text)):
            raise ValueError(text)
        opening, low_word, low_number, high_word, high_number, closing = parts.groups()
        words = {"min": self.full[0], "max": self.full[1], None: 0}
        low = words[low_word] + int(low_number or 0)
        high = words[high_word] + int(high_number or 0)
        # A round or outward bracket leaves out a number at that end.
        if opening != "[" and not low_word:
            low += 1
        if closing != "]" and not high_word:
            high -= 1
        if low > high:
            raise ValueError(text)
        return low, high

    def hull(self, *values: Any) -> Interval:
        """The interval of these results, which are wrapped where integers wrap."""
        low = min(values)
        high = max(values)
        if self.full is FULL:
            if low == high:
                return wrap(low), wrap(high)
            return (low, high) if low >= MIN_INT and high <= MAX_INT else FULL
        low = min(low, HUGE) if low >= -HUGE else -math.inf
        return low, max(high, -HUGE) if high <= HUGE else math.inf

    def apply(self, operator: op.Operator, a: Interval, b: Interval) -> Interval:
        """A unary operator gets its operand twice."""
        if operator.holds_for:
            truths = [int(ordering in operator.holds_for) for ordering in orderings(a, b)]
            return min(truths), max(truths)
        if operator in _ON_TRUTHS:
            a, b = ((max(low, 0), min(high, 1)) for low, high in (a, b))
        match operator:
            case op.ADD:
                return self.hull(a[0] + b[0], a[1] + b[1])
            case op.SUB:
                return self.hull(a[0] - b[1], a[1] - b[0])
            case op.NEG:
                return self.hull(-a[0], -a[1])
            case op.MUL:
                # The extremes are at the corners, where 0 times ∞ counts as 0.
                return self.hull(*[x * y if x and y else 0 for x in a for y in b])
            case op.DIV:
                # The extremes come from the ends of the divisor, or from its values next to 0.
                divisors = [y for y in (*b, -1, 1) if y and b[0] <= y <= b[1]]
                quotients = [_quotient(x, y) for x in a for y in divisors]
                return self.hull(*quotients or [0])
            case op.MOD if a[0] == a[1] and b[0] == b[1] and b[0] != 0:
                return self.hull(a[0] - b[0] * _quotient(a[0], b[0]))
            case op.MOD:
                largest = max(abs(b[0]), abs(b[1]), 1) - 1
                return max(min(a[0], 0), -largest), min(max(a[1], 0), largest)
            case op.NOT:
                return 1 - a[1], 1 - a[0]
            case op.AND | op.AND_THEN:
                return a[0] & b[0], a[1] & b[1]
            case op.OR | op.OR_ELSE:
                return a[0] | b[0], a[1] | b[1]
            case op.BOOL2INT:
                return a
            case op.CHAR2INT:
                return 0, 0x10FFFF
            case op.NEW:
                return max(a[0], 0), max(a[1], 0)
        if operator.result is BOOL:
            return EITHER
        return self._of_c(operator, a, b)

    def _of_c(self, operator: op.Operator, a: Interval, b: Interval) -> Interval:
        if operator is c.COLUMN:
            return a
        if operator in (c.BIT_AND, c.BIT_OR, c.BIT_XOR):
            return self._on_bits(operator, a, b)
        if not (type := operator.in_type):
            return self.full
        low, high = EVERY_INTEGER
        if operator.plain:
            low, high = UNBOUNDED.apply(operator.plain, a, b)
        elif len(operator.operands) == 1:  # A conversion.
            low, high = a
        elif operator.symbol == ">>" and a[0] >= 0:
            low, high = 0, a[1]
        # Where a signed result leaves its type, the run has trapped.
        if operator.error_on and operator.plain and low <= type.high and high >= type.low:
            return max(low, type.low), min(high, type.high)
        return (low, high) if type.low <= low <= high <= type.high else (type.low, type.high)

    def _on_bits(self, operator: op.Operator, a: Interval, b: Interval) -> Interval:
        highs = [high for low, high in (a, b) if low >= 0 and high <= MAX_INT]
        if operator is c.BIT_AND and highs:
            return 0, min(highs)
        if len(highs) == 2:
            return 0, (1 << int(max(highs)).bit_length()) - 1
        return self.full


WRAPPING, UNBOUNDED = IntervalLattice(FULL), IntervalLattice(EVERY_INTEGER)


def may_wrap(operator: op.Operator, a: Interval, b: Interval) -> bool:
    low, high = UNBOUNDED.apply(operator, a, b)
    return bool(low < MIN_INT or high > MAX_INT)


def exactly(operator: op.Operator, operands: Sequence[int]) -> int | None:
    """The result on the integers of the books. None if there is none, or it is too large."""
    folded: int | None = op.fold(operator, *operands)
    if folded is None or operator not in (op.ADD, op.SUB, op.NEG, op.MUL, op.DIV, op.MOD):
        return folded
    first, last = operands[0], operands[-1]
    low, high = UNBOUNDED.apply(operator, (first, first), (last, last))
    return int(low) if low == high else None


def _quotient(x: Any, y: Any) -> Any:
    if math.isinf(y):
        return 0
    size = abs(x) if math.isinf(x) else abs(x) // abs(y)
    return size if (x < 0) == (y < 0) else -size


def interval_text(interval: Interval) -> str:
    ends = {MIN_INT: "min", MIN_INT + 1: "min+1", MAX_INT - 1: "max-1", MAX_INT: "max"}
    low, high = (ends.get(end, end) for end in interval)
    return f"[{low},{high}]"


def _unbounded_text(interval: Interval) -> str:
    low, high = interval
    return f"[{'-∞' if low == -math.inf else low},{'+∞' if high == math.inf else high}]"


def orderings(a: Interval, b: Interval) -> str:
    """Which of <, = and > can hold between a member of a and a member of b."""
    is_possible = {"<": a[0] < b[1], "=": a[0] <= b[1] and b[0] <= a[1], ">": a[1] > b[0]}
    return "".join(order for order in is_possible if is_possible[order])


def restrict(a: Interval, holds_for: str, b: Interval) -> Interval:
    """The members of a that stand in one of these orderings to some member of b."""
    low, high = a
    gap = 0 if "=" in holds_for else 1
    if "<" not in holds_for:
        low = max(low, b[0] + gap)
    if ">" not in holds_for:
        high = min(high, b[1] - gap)
    # An interval has no holes, so `!= n` helps only where n is one of its ends.
    if holds_for == "<>" and b[0] == b[1]:
        if low == b[0]:
            low += 1
        if high == b[0]:
            high -= 1
    return low, high
