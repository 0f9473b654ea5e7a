"""The choice of inputs for a check: seeded ones first, then a search guided by comparisons.

Each run tells the last difference between the two sides of every comparison. One that has not yet
been negative, zero and positive is a goal. The search starts from the input that came closest,
moves one variable to see how the difference responds, and follows that slope to zero.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field

from passes.ir.expressions import Op
from passes.ir.types import INT, wrap
from toyc.checking.inputs import InputSource
from toyc.execution.arguments import Inputs
from toyc.execution.jit import NOT_REACHED

MOST_VARIABLES, MOST_STEPS = 6, 10
SIGNS = {"<": -1, "=": 0, ">": 1}
_ALL_SIGNS = len(SIGNS)


@dataclass(eq=False)
class _Goal:
    index: int
    #: The signs for which the comparison is true, and the names that it mentions.
    true_for: set[int]
    mentions: set[str]
    seen: set[int] = field(default_factory=set)
    closest: tuple[int, Inputs] | None = None
    distance: int = 2**64
    attempts: int = 0

    @classmethod
    def of(cls, index: int, comparison: Op) -> _Goal:
        true_for = {SIGNS[ordering] for ordering in comparison.operator.holds_for or "="}
        return cls(index, true_for, {var.name for var in comparison.variables})

    @property
    def has_gone_both_ways(self) -> bool:
        return bool(self.seen & self.true_for and self.seen - self.true_for)


class Search:
    """Iterate over `inputs`, and call `observe` after running each."""

    def __init__(self, source: InputSource, comparisons: Sequence[Op]) -> None:
        self._source = source
        self._goals = [_Goal.of(index, node) for index, node in enumerate(comparisons)]
        self._differences: Sequence[int] = ()
        self._integers = [param.name for param in source.params if param.type is INT]

    def observe(self, inputs: Inputs, differences: Sequence[int]) -> None:
        self._differences = differences
        for goal in self._goals:
            difference = differences[goal.index]
            if difference != NOT_REACHED:
                goal.seen.add((difference > 0) - (difference < 0))
                if abs(difference) < goal.distance:
                    goal.distance, goal.closest = abs(difference), (difference, inputs)
        self._goals = [goal for goal in self._goals if len(goal.seen) < _ALL_SIGNS]

    def inputs(self, given: Inputs | None, runs: int) -> Iterator[Inputs]:
        source = self._source
        systematic = list(source.systematic(runs * 2 // 5))
        yield from systematic
        for _ in range(runs // 2 - len(systematic)):
            yield source.small()
        for turn in range(runs // 5):
            yield source.unusual(given if turn % 2 else None)
        while True:
            goals = [goal for goal in self._goals if goal.closest and goal.attempts < 3]
            if goals and self._integers:
                goal = min(goals, key=lambda goal: (goal.attempts, goal.has_gone_both_ways))
                yield from self._pursue(goal)
            else:
                yield source.small()
            yield source.unusual()

    def _pursue(self, goal: _Goal) -> Iterator[Inputs]:
        assert goal.closest
        goal.attempts += 1
        names = self._source.random.sample(self._integers, len(self._integers))
        names.sort(key=lambda name: name not in goal.mentions)
        for name in names[:MOST_VARIABLES]:
            difference, start = goal.closest
            yield from self._descend(goal, start, name, difference)
            if len(goal.seen) == _ALL_SIGNS:
                return

    def _descend(self, goal: _Goal, start: Inputs, name: str, difference: int) -> Iterator[Inputs]:
        """The secant method on one variable."""

        def probe(value: int) -> Generator[Inputs, None, int]:
            self._differences = ()
            yield start | {name: wrap(value)}
            return self._differences[goal.index] if self._differences else NOT_REACHED

        x = int(start[name])
        # A quotient does not respond to a small step, so later attempts take larger ones.
        step = [1, -1024, 1 << 20][goal.attempts - 1]
        for _ in range(MOST_STEPS):
            moved = yield from probe(x + step)
            if moved in (NOT_REACHED, difference):
                return
            x, rise, run, difference = x + step, moved - difference, step, moved
            step = -difference * run // rise
            if not step:
                break
        yield from probe(x + 1)
        yield from probe(x - 1)
        factor, remainder = divmod(rise, run)
        if difference and factor % 2 and not remainder:
            yield from probe(x - difference * pow(factor, -1, 2**64))  # Zero only by wrapping.
