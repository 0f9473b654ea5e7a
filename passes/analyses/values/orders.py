"""What the tests that have been passed imply: a < b and b ≤ c give a < c, and constants compare as
they are."""

from __future__ import annotations

from passes.analyses.values.symbolic import Value
from passes.analyses.values.value_numbers import Holdings
from passes.ir import operators as op
from passes.ir.types import INT

#: How many values one question may visit.
LONGEST_SEARCH = 16


class Orders:
    def __init__(self, state: Holdings) -> None:
        self._state = state
        #: For each value, those that are no smaller, and whether they are greater.
        self._above: dict[Value, list[tuple[Value, bool]]] = {}
        self._below: dict[Value, list[tuple[Value, bool]]] = {}
        for pair, orderings in state.known.items():
            if isinstance(orderings, str) and ">" not in orderings and pair[0].type is INT:
                self._above.setdefault(pair[0], []).append((pair[1], orderings == "<"))
                self._below.setdefault(pair[1], []).append((pair[0], orderings == "<"))

    def truth(self, test: Value) -> bool | None:
        if (known := self._state.truth(test)) is not None:
            return known
        if test.operator is op.NOT:
            inner = self.truth(test.args[0])
            return None if inner is None else not inner
        if test.operator not in (op.LT, op.EQ) or test.args[0].type is not INT:
            return None
        a, b = test.args
        if test.operator is op.LT:
            if self._gap(a, b) > 0:
                return True
            return False if self._gap(b, a) >= 0 else None
        return False if self._gap(a, b) > 0 or self._gap(b, a) > 0 else None

    def representative(self, value: Value) -> Value:
        """Of the values that a test has shown it to equal, a constant, or else the oldest."""
        above = [other for other, _ in self._above.get(value, ())]
        equal = [other for other in above if self._state.orderings(value, other) == "="]
        return min([value, *equal], key=lambda other: (not other.constant, other.number))

    def _gap(self, low: Value, high: Value) -> int:
        """At least 1 if low < high is known, 0 if low ≤ high is, and otherwise negative."""
        over, under = _reached(low, self._above), _reached(high, self._below)
        gaps = [over[value] + under[value] for value in over if value in under]
        bounds = [(a, b) for a in over if a.constant for b in under if b.constant]
        return max([-1, *gaps, *(b.offset - a.offset + over[a] + under[b] for a, b in bounds)])


def _reached(start: Value, edges: dict[Value, list[tuple[Value, bool]]]) -> dict[Value, int]:
    """Each with the number of strict steps that lead to it."""
    found, work = {start: 0}, [start]
    for value in work:
        for other, is_strict in edges.get(value, ()):
            if other not in found and len(found) < LONGEST_SEARCH:
                found[other] = found[value] + is_strict
                work.append(other)
    return found
