"""Why a cell is wrong: a slip, or only what the equations make of an earlier slip.

A wrong cell *follows* if its equation holds for the student's own values. If no chain of such cells
leads back to a slip, they hold each other up round a loop: they are part of a solution, but not of
the best one.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from passes.analyses.framework.equations import Point
from passes.analyses.framework.monotone import Analysis, SetAnalysis
from passes.solvers.graph_algorithms import depth_first
from toyc.analyzer import Solved
from toyc.grader.cells import plain

SLIP, FOLLOWS, NOT_BEST = "slip", "follows", "not-best"


def causes(
    solved: Solved, wrong: Mapping[Point, Sequence[str]]
) -> dict[Point, tuple[str, list[Point]]]:
    """Given the facts in each wrong cell: its cause, and the wrong cells that it follows from."""
    assert solved.state
    system, values = solved.state.system, dict(solved.state.values)
    for point, facts in wrong.items():
        try:
            values[point] = value_of(solved, facts, values[point])
        except ValueError:
            continue
    follows: dict[Point, list[Point]] = {}
    for point, facts in wrong.items():
        constraints = [system.constraints[index] for index in system.defining[point]]
        result = system.lattice.join_all([c.term(values.__getitem__) for c in constraints])
        sources = [
            p for c in constraints for p in c.depends_on if isinstance(p, Point) and p in wrong
        ]
        if sources and {*map(plain, solved.show(result))} == {*map(plain, facts)}:
            follows[point] = sources
    feeds: dict[Point, list[Point]] = {point: [] for point in wrong}
    for point, sources in follows.items():
        for source in sources:
            feeds[source].append(point)
    from_a_slip = set(depth_first(feeds, [point for point in wrong if point not in follows])[0])
    return {
        point: (SLIP, []) if point not in follows else
        (FOLLOWS if point in from_a_slip else NOT_BEST, follows[point])
        for point in wrong
    }  # fmt: skip


def value_of(solved: Solved, facts: Collection[str], right: Any) -> Any:
    """The element of the lattice that these facts stand for."""
    analysis = solved.analysis
    if isinstance(analysis, SetAnalysis):
        sets = analysis.lattice
        # What tables do not show, such as a hidden temporary, stays as it is in the `right` value.
        return analysis.bits(
            element
            for element in sets.universe
            for shown in [solved.show(sets.bit(element))]
            if (shown[0] in facts if shown else sets.bit(element) & right)
        )
    if not isinstance(analysis, Analysis):
        raise ValueError(facts)
    return analysis.parse([plain(fact) for fact in facts])
