"""The choice of inputs for a check: seeded ones first, then a search guided by comparisons.

Each run tells the last difference between the two sides of every comparison. One that has not yet
been negative, zero and positive is a goal. The search starts from the input that came closest,
moves one variable to see how the difference responds, and follows that slope to zero.

In a loop, the last difference tells how far the loop is from a cap or a special iteration. So the
same search climbs on trip counts, if it is given the fuel.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from itertools import combinations

from passes.ir.types import INT, wrap
from toyc.checker.seeded_inputs import InputSource
from toyc.execution.arguments import Inputs
from toyc.execution.engine import NOT_REACHED, Engine

MAX_VARIABLES, MAX_STEPS, MAX_CLIMBS = 6, 10, 8
#: No more goals are watched than this many for each run, since only a few can be pursued.
GOALS_A_RUN = 5
SIGNS = {"<": -1, "=": 0, ">": 1}


class _Goal:
    def __init__(self, program: Engine, word: int) -> None:
        self._program, self._word = program, word
        comparison = program.comparisons[word]
        self._true_for = {SIGNS[ordering] for ordering in comparison.operator.holds_for or "="}
        self.mentions = {var.name for var in comparison.variables}
        self.signs_seen: set[int] = set()
        #: The difference nearest to 0, and the input that gave it.
        self.closest: tuple[int, Inputs] | None = None
        self._rank = (True, NOT_REACHED)
        self.attempts = 0

    @property
    def difference(self) -> int:
        """In the last run."""
        return self._program.state[self._word]

    @property
    def is_met(self) -> bool:
        return len(self.signs_seen) == len(SIGNS)

    @property
    def has_gone_both_ways(self) -> bool:
        return bool(self.signs_seen & self._true_for and self.signs_seen - self._true_for)

    def observe(self, inputs: Inputs, has_ended: bool) -> None:
        """A run that has ended is a better start than one that has reached a limit."""
        if (difference := self.difference) != NOT_REACHED:
            self.signs_seen.add((difference > 0) - (difference < 0))
            rank = not has_ended, abs(difference)
            if self.closest is None or rank < self._rank:
                self.closest, self._rank = (difference, inputs), rank


class GuidedInputs:
    """Iterate over `inputs`, and call `observe` after running the programs on each."""

    def __init__(self, source: InputSource, programs: Sequence[Engine], runs: int) -> None:
        self._source, self._runs = source, runs
        watched = [(program, word) for program in programs for word in program.comparisons]
        stride = len(watched) // (GOALS_A_RUN * max(runs, 1)) + 1
        self._goals = [_Goal(program, word) for program, word in watched[::stride]]
        #: Must the input just given be run even if it has been tried before?
        self.is_probing = False
        self._integers = [param.name for param in source.params if param.type is INT]
        #: The inputs at which the pursuit of a goal has ended.
        self._landmarks: list[Inputs] = []

    def observe(self, inputs: Inputs, has_ended: bool) -> None:
        for goal in self._goals:
            goal.observe(inputs, has_ended)
            if goal.is_met and goal.attempts and goal.closest:
                self._landmarks.append(goal.closest[1])
        self._goals = [goal for goal in self._goals if not goal.is_met]

    def inputs(self, given: Inputs | None) -> Iterator[Inputs]:
        source, runs = self._source, self._runs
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

    def climbing(self) -> Iterator[Inputs]:
        """Inputs for long runs: those that pass two landmarks at once, and the goals again."""
        yield from self._source.past_the_constants()
        yield from self._past_two_landmarks()
        for goal in [goal for goal in self._goals if goal.closest][:MAX_CLIMBS]:
            goal.attempts = 0
            if not goal.is_met:
                yield from self._pursue(goal)
            if goal.closest and not goal.is_met:  # It may step over zero, as 3*j - 200 does.
                self._landmarks.append(goal.closest[1])
        yield from self._past_two_landmarks()

    def _past_two_landmarks(self) -> Iterator[Inputs]:
        for one, other in combinations(self._landmarks[-MAX_CLIMBS:], 2):
            yield one | {name: wrap(max(one[name], other[name]) + 2) for name in self._integers}

    def _pursue(self, goal: _Goal) -> Iterator[Inputs]:
        assert goal.closest
        goal.attempts += 1
        names = self._source.random.sample(self._integers, len(self._integers))
        names.sort(key=lambda name: name not in goal.mentions)
        for name in names[:MAX_VARIABLES]:
            difference, start = goal.closest
            yield from self._descend(goal, start, name, difference)
            if goal.is_met:
                return

    def _descend(self, goal: _Goal, start: Inputs, name: str, difference: int) -> Iterator[Inputs]:
        """The secant method on one variable."""

        def probe(value: int) -> Generator[Inputs, None, int]:
            self.is_probing = True
            yield start | {name: wrap(value)}
            self.is_probing = False
            return goal.difference

        x = int(start[name])
        # A quotient does not respond to a small step, so later attempts take larger ones.
        step = [1, -1024, 1 << 20][goal.attempts - 1]
        for _ in range(MAX_STEPS):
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
