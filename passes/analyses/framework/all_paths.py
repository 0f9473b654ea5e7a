"""The meet over all paths (MOP), for a program without loops.

    MOP(l) = ⨆ { f_p(boundary) | p is a path to l }

It joins only at the end, while the fixed point joins wherever paths meet. So it is at least as
precise, and the two agree if the transfer functions distribute over the join.
"""

from __future__ import annotations

from collections.abc import Hashable
from graphlib import TopologicalSorter
from typing import TypeVar

from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.framework.equations import Equations, Point
from passes.analyses.framework.monotone import Analysis

T = TypeVar("T")

#: Paths that bring the same fact count as one. So many may differ at a label, and so many in all.
MAX_FACTS, MAX_FACTS_IN_ALL = 4096, 200_000


class TooManyPaths(Exception):
    """With the label at which there are."""


def meet_over_all_paths(analysis: Analysis[T], flow: LabelFlow) -> dict[Point, T]:
    """Raises `graphlib.CycleError` if there is a loop."""
    equations = Equations(analysis, flow, spelled=False)
    edges = flow.into if equations.forward else flow.out_of
    sources = {
        n: [e.source if equations.forward else e.target for e in edges[n]] for n in flow.blocks
    }
    brought: dict[Hashable, list[T]] = {}
    room = MAX_FACTS_IN_ALL
    for label in filter(None, list(TopologicalSorter(sources).static_order())):
        steps = [step for edge in edges[label] for step in equations.along(edge)]
        for point, own in (
            (Point(equations.near, label), steps),
            (Point(equations.far, label), [equations.transfer(label)]),
        ):
            facts = [
                step.term(lambda unknown, fact=fact: fact)  # type: ignore[misc]
                for step in own
                for fact in (
                    brought[step.depends_on[0]] if step.depends_on else [analysis.boundary()]
                )
            ]
            brought[point] = list({_key(fact): fact for fact in facts}.values())
            if len(brought[point]) > MAX_FACTS or (room := room - len(brought[point])) < 0:
                raise TooManyPaths(label)
    points = (Point(side, label) for label in flow.blocks for side in ("entry", "exit"))
    return {point: analysis.lattice.join_all(brought[point]) for point in points}


def _key(fact: object) -> Hashable:
    if isinstance(fact, dict):
        return frozenset((key, _key(value)) for key, value in fact.items())
    if isinstance(fact, tuple | list):
        return tuple(map(_key, fact))
    return fact if isinstance(fact, Hashable) else id(fact)
