"""Why a cell is wrong: a slip, or only what the equations make of an earlier slip.

A wrong cell *follows* if its equation holds for the student's own values. If no chain of such cells
leads back to a slip, they hold each other up round a loop: they are part of a solution, but not of
the best one.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from passes.analyses.framework.equations import Point
from passes.analyses.framework.monotone import MapAnalysis, SetAnalysis
from passes.analyses.values.constants import Constants
from passes.analyses.values.intervals import Intervals
from passes.analyses.values.signs import SIGNS, SignAnalysis
from passes.fixpoint.graphs import depth_first
from passes.ir.expressions import Const
from passes.ir.types import INT, MAX_INT, MIN_INT
from toyc.analysis import Solved
from toyc.grading.cells import plain

SLIP, FOLLOWS, NOT_BEST = "slip", "follows", "not-best"


class _NoValue(Exception):
    """The facts stand for no element of the lattice."""


def causes(
    solved: Solved, wrong: Mapping[Point, Sequence[str]]
) -> dict[Point, tuple[str, list[Point]]]:
    """Given the facts in each wrong cell: its cause, and the wrong cells that it follows from."""
    assert solved.state
    system, values = solved.state.system, dict(solved.state.values)
    for point, facts in wrong.items():
        try:
            values[point] = _value(solved, facts, values[point])
        except _NoValue:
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


def _value(solved: Solved, facts: Collection[str], right: Any) -> Any:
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
    if not isinstance(analysis, MapAnalysis):
        raise _NoValue
    if "⊥" in facts:
        return None
    variables = {var.name: var for var in analysis.function.variables() if var.type is INT}
    environment = {key: v for key, v in (right or {}).items() if key not in variables.values()}
    for name, _, text in (plain(fact).partition("=") for fact in facts):
        if name in variables:
            environment[variables[name]] = _abstract_value(analysis, text)
    return environment


def _abstract_value(analysis: MapAnalysis[Any, Any], text: str) -> Any:
    number = r"[-+]?\d{1,18}"
    if isinstance(analysis, Constants) and re.fullmatch(number, text):
        return Const(int(text))
    bounds = re.fullmatch(rf"\[({number}|min),({number}|max)\]", text)
    if isinstance(analysis, Intervals) and bounds and not analysis.unbounded:
        low, high = bounds.groups()
        return MIN_INT if low == "min" else int(low), MAX_INT if high == "max" else int(high)
    if isinstance(analysis, SignAnalysis) and re.fullmatch(r"[-+0{},]+", text):
        return frozenset(text) & frozenset(SIGNS)
    raise _NoValue
