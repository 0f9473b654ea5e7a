"""Going round a loop on a path, and giving the path up if it does so too often."""

from __future__ import annotations

from passes.ir.instructions import Branch
from toyc.kernel.equivalence.certificate import (
    SIDES,
)
from toyc.prover.search.alignment.stops import (
    cross,
    test_of,
)
from toyc.prover.search.setting import ProductPath

#: How often a loop whose test is decided is followed round on one side.
MAX_TRIPS = 130


def is_loop_test(path: ProductPath, side: int) -> bool:
    shape, place = path.here(side)
    return place.block in shape.stays and isinstance(path.runs.instruction(side), Branch)


def check_trips(path: ProductPath, most: int) -> None:
    if max(path.visits.values(), default=0) > most:
        if all(count > 2 for count in _most_visits(path)) and most == MAX_TRIPS:
            raise path.runs.failure("could not show that both loops stay in step")
        if most == MAX_TRIPS or _is_open_loop(path):
            raise path.runs.failure("could not show that the loop ends")


def _most_visits(path: ProductPath) -> list[int]:
    return [max([n for key, n in path.visits.items() if key[0] == s], default=0) for s in SIDES]


def _is_open_loop(path: ProductPath) -> bool:
    ready = [side for side in SIDES if path.runs.sides[side].stack[-1].is_ready]
    return any(is_loop_test(path, s) and test_of(path, s).op != "constant" for s in ready)


def go_round(path: ProductPath, *sides: int) -> list[ProductPath]:
    check_trips(path, MAX_TRIPS)
    for side in sides:
        cross(path, side)
    return [path]
