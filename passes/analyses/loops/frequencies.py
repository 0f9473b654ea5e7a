"""A static estimate of how often each loop runs, to tell where copying code is worth its size.

A block runs as often as the product of the trip counts of the loops around it. A count that is not
known is guessed: as for a triangle if a bound or the loop around it is, or else as a small number.
"""

from __future__ import annotations

from passes.analyses.flow_graph import Loop
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.loops.induction import Induction, inductions

#: The guesses for a loop with a counter, and for one without; and the most that counts.
COUNTED, UNCOUNTED, MOST_TRIPS = 8, 3, 10**6


class Frequencies:
    def __init__(self, facts: AnalysisManager) -> None:
        counted = {loop.header: loop for loop in inductions(facts, lambda loop: True)}
        trips: dict[Loop | None, float] = {None: 1}
        #: How many iterations each loop makes in one run of the function.
        self._iterations: dict[Loop | None, float] = {None: 1}
        self._total = 1.0
        for loop in sorted(facts.flow.loops.values(), key=lambda loop: loop.depth):
            trips[loop] = _trips(counted.get(loop.header), trips[loop.parent])
            self._iterations[loop] = min(self._iterations[loop.parent] * trips[loop], 1e100)
            blocks = (facts.function.blocks[name] for name in loop.own)
            self._total += self._iterations[loop] * sum(len(block.body) + 1 for block in blocks)

    def share(self, loop: Loop, instructions: float) -> float:
        """Of all that the function executes: so many instructions in each iteration of the loop."""
        return self._iterations[loop] * instructions / self._total


def _trips(loop: Induction | None, around: float) -> float:
    if not (loop and (counter := loop.counter())):
        return UNCOUNTED
    longest = counter.bound.offset / counter.step if counter.bound.constant else around
    return min(loop.constant_trips() or max(longest / 2, COUNTED), MOST_TRIPS)
