"""Aligning two programs at a join that both have, or where code starts that a pass has left alone.

The side that comes there first waits for the other, and then they are cut. That keeps paths few.
"""

from __future__ import annotations

from toyc.kernel.equivalence.certificate import (
    SOURCE,
    Advance,
    Place,
    Unproved,
)
from toyc.kernel.equivalence.claim import OutOfBudget
from toyc.prover.search.alignment.branches import (
    out_of_step,
)
from toyc.prover.search.alignment.cuts import cut, may_cut
from toyc.prover.search.alignment.stops import (
    Halt,
)
from toyc.prover.search.alignment.trips import MAX_TRIPS, check_trips, go_round
from toyc.prover.search.setting import ProductPath


def passes_over(path: ProductPath) -> bool:
    if not (stretch := path.setting.stretch_at(path.runs.sides[SOURCE])):
        return False
    try:
        path.make(stretch)
    except OutOfBudget:
        raise
    except Unproved:
        return False
    shape, place = path.here(SOURCE)
    path.joined, path.looped = False, place.block in shape.flow.innermost
    path.is_entering = [place.block in shape.heads] * 2
    return True


def at_unchanged_code(path: ProductPath, stops: list[Halt]) -> list[ProductPath] | None:
    """None if the other side is still on its way here."""
    source, result = path.runs.sides
    if source.stack == result.stack and may_cut(path):
        return cut(path)
    waiting = stops.index(Halt.UNCHANGED)
    shape, place = path.here(1 - waiting)
    start = path.runs.sides[waiting].stack[-1].block
    if shape.rank[place.block] < shape.rank.get(start, -1):
        if stops[1 - waiting] in (Halt.TEST, Halt.LOOP, Halt.HEAD):
            return None
        waiting = 1 - waiting if stops[1 - waiting] in (Halt.JOIN, Halt.UNCHANGED) else waiting
    check_trips(path, MAX_TRIPS)
    path.make(Advance(waiting))
    return [path]


def at_a_join(path: ProductPath, stops: list[Halt]) -> list[ProductPath]:
    source, result = path.runs.sides
    if source.stack == result.stack and may_cut(path):
        return cut(path)
    behind = stops.index(Halt.JOIN)
    other = 1 - behind
    shape, place = path.here(other)
    join = path.runs.sides[behind].stack[-1].block
    # Both sides have that join, so its rank tells whether the other is still to come to it.
    if shape.rank[place.block] < shape.rank.get(join, -1) or (
        stops[other] is not Halt.JOIN
        and join in shape.heads
        and not path.is_entering[behind]
        and not path.visits.get((other, (Place(place.function, join),)))
    ):
        if stops[other] is Halt.TEST:
            return out_of_step(path, stops)
        if stops[other] is Halt.LOOP:
            return go_round(path, other)
        behind = other if stops[other] is Halt.JOIN else behind
    check_trips(path, MAX_TRIPS)
    path.make(Advance(behind))
    return [path]
