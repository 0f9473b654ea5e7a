"""An octagon, after Miné: bounds on ±x and on ±x ± y.

A literal is a variable or its negation: 2k stands for variable number k, and 2k+1 for its negation.
An octagon is closed if each bound is as tight as the others imply. A bound on a sum is stored only
where it is tighter than the bounds of its two literals together, so most pairs cost nothing.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import Any

from passes.analyses.values.interval_arithmetic import Interval

#: An integer, or infinity.
Bound = Any
_NO_SUMS: dict[int, int] = {}


def negated(literal: int) -> int:
    return literal ^ 1


class Octagon:
    """Only a fresh `copy` is ever changed."""

    def __init__(self, full: Interval) -> None:
        self.full = full
        #: a ≤ upper[a], and a + b ≤ sums[a][b], which is also sums[b][a].
        self.upper: dict[int, int] = {}
        self.sums: dict[int, dict[int, int]] = {}
        self.is_closed = True
        #: How many widenings in a row have led to it.
        self.widenings = 0
        self._limits = full[1], -full[0]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Octagon) and (self.upper, self.sums) == (other.upper, other.sums)

    def copy(self) -> Octagon:
        twin = Octagon(self.full)
        twin.upper, twin.sums = self.upper.copy(), {a: row.copy() for a, row in self.sums.items()}
        return twin

    def bound(self, a: int) -> Bound:
        return self.upper.get(a, self._limits[a & 1])

    def sum_bound(self, a: int, b: int) -> Bound:
        return min(self.partners(a).get(b, math.inf), self.bound(a) + self.bound(b))

    def partners(self, a: int) -> dict[int, int]:
        return self.sums.get(a, _NO_SUMS)

    def pairs(self) -> Iterator[tuple[int, int, int]]:
        return ((a, b, c) for a, row in self.sums.items() for b, c in row.items() if a < b)

    def store(self, a: int, b: int, c: Bound) -> None:
        """Put a + b ≤ c in, if the two bounds do not imply it. Nothing is concluded from it."""
        if c < self.bound(a) + self.bound(b):
            self.sums.setdefault(a, {})[b] = self.sums.setdefault(b, {})[a] = c

    def _drop(self, a: int, b: int) -> None:
        for one, other in (a, b), (b, a):
            del self.sums[one][other]
            if not self.sums[one]:
                del self.sums[one]

    def add_bound(self, a: int, c: Bound) -> bool:
        """Add a ≤ c and all that follows from it. False if no store is left."""
        if c >= self.bound(a):
            return True
        # With b - a ≤ d, also b ≤ c + d.
        following = [(a, c), *((b, c + d) for b, d in self.partners(negated(a)).items())]
        for b, bound in following:
            if bound < self.bound(b):
                self.upper[b] = bound
                if bound + self.bound(negated(b)) < 0:
                    return False
                for other, d in list(self.partners(b).items()):
                    if d >= bound + self.bound(other):
                        self._drop(b, other)
        return True

    def add_sum(self, a: int, b: int, c: Bound) -> bool:
        """Add a + b ≤ c and all that follows from it. False if no store is left."""
        if c >= self.sum_bound(a, b):
            return True
        if c + self.sum_bound(negated(a), negated(b)) < 0:
            return False
        bounds = [(a, c + self.bound(negated(b))), (b, c + self.bound(negated(a)))]
        # With p - a ≤ d and q - b ≤ e, also p + q ≤ c + d + e.
        below_a = [(a, 0), *self.partners(negated(a)).items()]
        below_b = [(b, 0), *self.partners(negated(b)).items()]
        for p, d in below_a:
            for q, e in below_b:
                if p == q:
                    bounds.append((p, (c + d + e) // 2))
                elif p != negated(q) and c + d + e < self.partners(p).get(q, math.inf):
                    self.store(p, q, c + d + e)
        return all(self.add_bound(*bound) for bound in bounds)

    def add_all(self, other: Octagon) -> bool:
        return all(self.add_bound(*bound) for bound in other.upper.items()) and all(
            self.add_sum(*pair) for pair in other.pairs()
        )

    def remove(self, literals: Collection[int]) -> None:
        for a in literals:
            self.upper.pop(a, None)
        self.unrelate(literals)

    def duplicate(self, literal: int, original: int) -> None:
        """Make a variable that has no bounds equal to another. That keeps the octagon closed."""
        for a, b in (literal, original), (negated(literal), negated(original)):
            if self.bound(b) < self.bound(a):
                self.upper[a] = self.bound(b)
        rows = {b: dict(self.partners(b)) for b in (original, negated(original))}
        for a, b in (literal, original), (negated(literal), negated(original)):
            for other, c in rows[b].items():
                self.store(a, other, c)
            self.store(a, negated(b), 0)

    def unrelate(self, literals: Collection[int]) -> None:
        """Forget their sums, and keep their own bounds."""
        for a in literals:
            for b in list(self.partners(a)):
                self._drop(a, b)

    def shift(self, literal: int, by: int) -> None:
        """Add a number to a variable."""
        for a, amount in (literal, by), (negated(literal), -by):
            bound = self.bound(a) + amount
            self.upper.pop(a, None)
            if bound < self.bound(a):
                self.upper[a] = bound
            for b in self.partners(a):
                self.sums[a][b] = self.sums[b][a] = self.sums[a][b] + amount

    @property
    def closed(self) -> Octagon | None:
        return self if self.is_closed else self._closure

    @cached_property
    def _closure(self) -> Octagon | None:
        closure = Octagon(self.full)
        return closure if closure.add_all(self) else None

    def is_within(self, other: Octagon) -> bool:
        """For a closed octagon."""
        if any(self.bound(a) > c for a, c in other.upper.items() - self.upper.items()):
            return False
        for a, row in other.sums.items():
            # From one step of a solver to the next, most bounds stay just as they are.
            own = self.partners(a)
            if row is own or row.items() <= own.items():
                continue
            bound = self.bound(a)
            for b, c in row.items() - own.items():
                if a < b and own.get(b, math.inf) > c and bound + self.bound(b) > c:
                    return False
        return True

    def group_of(self, literals: Iterable[int]) -> set[int]:
        """With all literals whose variables are related to theirs, however indirectly."""
        group = set[int]()
        waiting = list(literals)
        while waiting:
            if (a := waiting.pop()) not in group:
                group.add(a)
                waiting += [negated(a), *(self.partners(a).keys() - group)]
        return group

    def hull(self, other: Octagon) -> Octagon:
        """The larger of each two bounds. The hull of closed octagons is closed."""
        hull = Octagon(self.full)
        hull.upper = {a: max(c, other.upper[a]) for a, c in self.upper.items() if a in other.upper}
        # A sum can only be tighter than its literals if each octagon has the larger of one of them.
        higher = [a for a, c in other.upper.items() if self.bound(a) > c]
        lower = [b for b, c in self.upper.items() if other.bound(b) > c]
        pairs = {(a, b) for a in higher for b in lower if a != negated(b)}
        pairs |= {(a, b) for octagon in (self, other) for a, b, _ in octagon.pairs()}
        for a, b in pairs:
            hull.store(a, b, max(self.sum_bound(a, b), other.sum_bound(a, b)))
        return hull
