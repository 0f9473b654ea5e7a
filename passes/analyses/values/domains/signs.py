"""Signs: whether a number may be negative, zero or positive.

A value is a set of signs. An operator is applied to each pair of signs in turn, as the intervals
that they stand for, and the results are joined. So {-,+} * {+} is {-,+}. Where integers wrap, the
sum of two positive numbers may have any sign.
"""

from __future__ import annotations

from passes.analyses.values.domains.value_domain import Domain
from passes.analyses.values.interval_arithmetic import Interval

Signs = frozenset[str]
SIGNS = "-0+"


class Sign(Domain[Signs]):
    """The signs that each variable may have."""

    name = "sign"
    bottom = frozenset[str]()
    top = frozenset(SIGNS)
    atoms = tuple(map(frozenset, SIGNS))

    def join(self, a: Signs, b: Signs) -> Signs:
        return a | b

    def contains(self, value: Signs, number: int) -> bool:
        if number == 0:
            return "0" in value
        return ("-" if number < 0 else "+") in value

    def abstract(self, low: int, high: int) -> Signs:
        is_met = {"-": low < 0, "0": low <= 0 <= high, "+": high > 0}
        return frozenset(sign for sign in SIGNS if is_met[sign])

    def bounds(self, value: Signs) -> Interval:
        least, greatest = self.integers.full
        lows, highs = {"-": least, "0": 0, "+": 1}, {"-": -1, "0": 0, "+": greatest}
        low = min((lows[sign] for sign in value), default=1)
        high = max((highs[sign] for sign in value), default=-1)
        return low, high

    def text(self, value: Signs) -> str:
        signs = ",".join(sign for sign in SIGNS if sign in value)
        return signs if len(value) == 1 else f"{{{signs}}}"

    def parse(self, text: str) -> Signs:
        if not set(text) <= set(SIGNS + "{,}"):
            raise ValueError(text)
        return frozenset(text) & self.top
