"""Induction variables and trip counts.

Around a loop with one latch, a variable is a recurrence if its next value is its present value plus
something. A loop is counted if its latch compares a recurrence of constant step with an invariant.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from passes.analyses.flow_graph import Loop
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.loops.loop_view import LoopView, loop_views
from passes.analyses.values.symbolic import Value
from passes.analyses.values.value_numbers import Holdings, ValueNumbers
from passes.ir import operators as op
from passes.ir.expressions import Var
from passes.ir.instructions import Branch
from passes.ir.types import BOOL, INT, wrap


class Counter(NamedTuple):
    """The loop goes on while `tested compare bound`; `tested` starts at first and moves by step."""

    first: Value
    step: int
    compare: op.Operator
    bound: Value


class Induction(LoopView):
    """One loop that has a single entry edge and a single latch."""

    def __init__(
        self, numbers: ValueNumbers, loop: Loop, before: Holdings, around: Holdings
    ) -> None:
        super().__init__(loop, numbers.facts.function)
        self.numbers, self.values = numbers, numbers.values
        self.before, self.around = before, around
        self._older = numbers.older_than[loop.header]
        #: The value that each variable written in the loop has at the header.
        self.present: dict[Value, Var] = {
            value: var
            for var, value in numbers.entry[loop.header].variables.items()
            if value.number > self._older
        }

    def is_invariant(self, value: Value) -> bool:
        """Was it made before the loop, or is it a sum of such?"""
        return all(term.number <= self._older for term in value.linear)

    def start(self, present: Value) -> Value:
        return self.numbers.of_leaf(self.present[present], self.before)

    def increment(self, present: Value) -> Value | None:
        """What one iteration adds to the variable whose value at the header is `present`."""
        if present not in self.present:
            return None
        following = self.around.variables.get(self.present[present])
        if following is None or following.linear.get(present) != 1 or following.constant:
            return None
        return self.values.plus(following, present, -1)

    def counter(self) -> Counter | None:
        branch = self.test
        if not isinstance(branch, Branch) or branch.targets[0] == branch.targets[1]:
            return None
        (test,), goes_on = self.numbers.operands[branch], branch.targets[0] == self.loop.header
        if test.operator is op.NOT:
            test, goes_on = test.args[0], not goes_on
        if test.operator not in (op.LT, op.EQ) or test.args[0].type is not INT:
            return None
        compare = test.operator if goes_on else op.OPPOSITE[test.operator]
        tested, bound = test.args
        if self.is_invariant(tested):
            tested, bound, compare = bound, tested, op.MIRRORED[compare]
        if not self.is_invariant(bound):
            return None
        first, step = tested, 0
        for term, coefficient in tested.linear.items():
            if not self.is_invariant(term):
                increment = self.increment(term)
                if not (increment and increment.constant):
                    return None
                to_start = self.values.plus(self.start(term), term, -1)
                first = self.values.plus(first, to_start, coefficient)
                step += coefficient * increment.offset
        return Counter(first, wrap(step), compare, bound) if wrap(step) else None

    def is_guarded(self, counter: Counter) -> bool:
        """Does the counter head for its bound, from a start that is known to be within it?"""
        first, step, compare, bound = counter
        start = self.values.plus(first, self.values.integer(-step))
        is_heading = compare in ((op.LT, op.LE) if step > 0 else (op.GT, op.GE))
        return is_heading and bool(
            self.before.truth(self.values.apply(compare, start, bound, type=BOOL))
        )

    def constant_trips(self) -> int | None:
        """How often the latch runs, if that is a constant and the counter does not wrap."""
        counter = self.counter()
        if counter is None or counter.first.linear != counter.bound.linear:
            return None
        first, step, compare, bound = counter.first.offset, *counter[1:3], counter.bound.offset
        if compare in (op.EQ, op.NE):
            distance = wrap(bound - first)
            if compare is op.EQ:
                return 1 if distance else 2
            return distance // step + 1 if distance % step == 0 and distance // step >= 0 else None
        if not counter.first.constant:
            return None
        if not op.fold(compare, first, bound):
            return 1
        if ("<" in compare.holds_for) != (step > 0):
            return None
        steps = (abs(bound - first) - ("=" not in compare.holds_for)) // abs(step) + 1
        return steps + 1 if wrap(first + steps * step) == first + steps * step else None


def inductions(facts: AnalysisManager, wanted: Callable[[LoopView], bool]) -> list[Induction]:
    """For each `wanted` loop that can be entered and can repeat; inner and later ones first."""
    found = []
    for view in loop_views(facts.function, facts.flow.loops):
        if len(view.loop.entries) == len(view.loop.latches) == 1 and wanted(view):
            numbers = facts.get(ValueNumbers)
            before = numbers.on_edge.get((view.loop.entries[0], view.header))
            around = numbers.on_edge.get((view.latch.name, view.header))
            if before and around:
                found.append(Induction(numbers, view.loop, before.copy(), around))
    return found


def is_innermost(view: LoopView) -> bool:
    return not view.loop.children
