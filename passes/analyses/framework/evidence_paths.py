"""Witnesses for gen/kill problems: a shortest path that settles one fact at one point.

A may-fact holds, and a must-fact fails, because of one path. Walking against the direction of the
analysis, that path ends at the first block that generates or kills the fact, or at the boundary.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.framework.equations import Point
from passes.analyses.framework.monotone import FORWARD, GenKill
from passes.ir.instructions import Instr


class EvidencePath(NamedTuple):
    #: The labels in the order in which they run.
    path: list[str]
    #: The label that generates or kills the fact; "" for the boundary.
    cause: str


def settles(analysis: GenKill[Any], fact: int, instrs: Sequence[Instr]) -> bool | None:
    """Do these instructions generate the bit `fact`, or kill it, or neither?"""
    kill, gen = analysis.kill_and_gen(analysis.in_order(instrs))
    return bool(gen & fact) if (kill | gen) & fact else None


def witnesses(
    analysis: GenKill[Any], flow: LabelFlow, fact: int, at: Point
) -> dict[bool, list[EvidencePath]]:
    """Where the paths from `at` end, nearest first, by whether the bit `fact` holds along them."""
    forward = analysis.direction == FORWARD
    found: dict[bool, list[EvidencePath]] = {True: [], False: []}
    came_from: dict[str, str] = {}

    def settled(instrs: Sequence[Instr]) -> bool | None:
        return settles(analysis, fact, instrs)

    def report(holds: bool, label: str, cause: str) -> None:
        path = [cause] if cause else []
        while label != at.label:
            path.append(label)
            label = came_from[label]
        path.append(at.label)
        found[holds].append(EvidencePath(path if forward else path[::-1], cause))

    if (at.side == "exit") == forward and (own := settled(flow.parts[at.label])) is not None:
        found[own].append(EvidencePath([at.label], at.label))
        return found
    queue = deque([at.label])
    seen = set()
    while queue:
        label = queue.popleft()
        for edge in (flow.into if forward else flow.out_of)[label]:
            other = edge.source if forward else edge.target
            if not other:
                between = settled(edge.between)
                report(bool(analysis.boundary() & fact) if between is None else between, label, "")
            elif other not in seen:
                seen.add(other)
                if (holds := settled(flow.parts[other])) is not None:
                    report(holds, label, other)
                elif other != at.label:
                    came_from[other] = label
                    queue.append(other)
    return found
