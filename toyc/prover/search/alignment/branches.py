"""Aligning the branches of two programs.

Two tests are in step if they are one term, and then one split decides both. Otherwise the side that
is behind splits alone: that whose test the other lacks, or which meets the other's a few tests on.
"""

from __future__ import annotations

from toyc.kernel.equivalence.certificate import (
    RESULT,
    SIDES,
    SOURCE,
    Advance,
)
from toyc.kernel.equivalence.knowledge import SOLVE
from toyc.kernel.equivalence.terms import Term
from toyc.prover.search.alignment.cuts import cut, may_cut
from toyc.prover.search.alignment.stops import (
    Halt,
    advance,
    test_of,
)
from toyc.prover.search.alignment.trips import MAX_TRIPS, check_trips, is_loop_test
from toyc.prover.search.setting import ProductPath

#: Along one path: the tests after which a cut is made even out of step, and after which it fails.
SPLITS_BEFORE_A_CUT, MAX_SPLITS = 5, 80
#: How many tests ahead one side is searched for the test of the other.
LOOK_AHEAD = 3
#: How far a counter may move on one side while the other catches up.
LONGEST_STRIDE = 8


def are_in_step(path: ProductPath) -> bool:
    if path.tactic.unrolls > 1 and any(is_loop_test(path, side) for side in SIDES):
        return False
    if _have_one_test(path):
        return True
    are_loops = path.tactic.orders and all(is_loop_test(path, side) for side in SIDES)
    return are_loops and (have_one_origin(path) or not path.setting.is_related)


def have_one_origin(path: ProductPath) -> bool:
    return path.runs.instruction(SOURCE).origin == path.runs.instruction(RESULT).origin


def _have_one_test(path: ProductPath) -> bool:
    ours, theirs = (test_of(path, side) for side in SIDES)
    return theirs in (ours, path.runs.terms.negation(ours))


def slower(path: ProductPath) -> int | None:
    """The side whose counter has come less far towards its bound since the last cut."""
    terms, distances = path.runs.terms, []
    for side, first in enumerate(path.first_tests):
        then, now = (t.args[0] if t.op == "not" else t for t in (first, test_of(path, side)))
        if then.op == now.op == "less" and is_loop_test(path, side):
            gaps = [terms.add(test.args[0], test.args[1], -1) for test in (now, then)]
            moved = terms.add(gaps[0], gaps[1], -1)
            distances += [abs(moved.data)] if moved.op == "constant" else []
    if len(distances) < 2 or distances[SOURCE] == distances[RESULT]:
        return None
    return distances.index(min(distances)) if max(distances) <= LONGEST_STRIDE else None


def split(path: ProductPath, side: int) -> list[ProductPath]:
    """Only this side passes its test; the other does so if that decides it."""
    if path.splits > MAX_SPLITS:
        raise path.runs.failure("could not show that the tests of both programs go the same way")
    trips = LONGEST_STRIDE if path.tactic.paces else path.tactic.unrolls
    check_trips(path, trips + 2 if path.splits > 2 else MAX_TRIPS)
    other = 1 - side
    is_shared = is_loop_test(path, side) and is_loop_test(path, other)
    is_shared = is_shared and path.runs.sides[other].stack[-1].is_ready
    shape, place = path.here(side)
    test = test_of(path, side)
    stays = shape.stays.get(place.block)
    cases = path.split(test)
    for case, outcome in zip(cases, (True, False)):
        if is_shared and path.tactic.effort == SOLVE and not case.runs.known.is_infeasible:
            try_to_decide(case, other)
        if stays is (not outcome) and path.tactic.orders:
            _learn_last_value(case, test)
    return cases


def _learn_last_value(path: ProductPath, test: Term) -> None:
    """A counter that has stepped up to its bound is equal to it, or one past it."""
    terms = path.runs.terms
    comparison = test.args[0] if test.op == "not" else test
    if comparison.op == "less" and not path.runs.known.is_infeasible:
        a, b = comparison.args
        options = (terms.equal(a, b), terms.equal(terms.add(a, terms.one), b))
        for option in options:
            if path.learn(option):
                break


def try_to_decide(path: ProductPath, side: int) -> bool:
    test = test_of(path, side)
    return path.learn(test) or path.learn(path.runs.terms.negation(test))


def out_of_step(path: ProductPath, stops: list[Halt]) -> list[ProductPath]:
    testing = [side for side in SIDES if stops[side] is Halt.TEST]
    if path.tactic.effort == SOLVE and any(try_to_decide(path, s) for s in testing):
        return [path]
    is_due = path.joined and path.splits >= SPLITS_BEFORE_A_CUT and Halt.JOIN not in stops
    if is_due and not path.tactic.cuts_sparsely and may_cut(path):
        return cut(path)
    return split(path, testing[0] if len(testing) == 1 else _behind(path))


def _behind(path: ProductPath) -> int:
    """Of two sides at different tests, the one that will come to the other's."""
    if path.setting.is_related and (side := _lone_test(path)) is not None:
        return side
    order = sorted(SIDES, key=lambda side: is_loop_test(path, side))
    for depth in range(1, LOOK_AHEAD + 1):
        for side in order:
            if _catches_up(path.trial(), side, depth):
                return side
    return order[0]


def _lone_test(path: ProductPath) -> int | None:
    """The side whose test the other program does not have at all."""
    for side in SIDES:
        other, _ = path.here(1 - side)
        if path.runs.instruction(side).origin not in other.tests:
            return side
    return None


def _catches_up(path: ProductPath, side: int, depth: int) -> bool:
    for case in path.split(test_of(path, side)):
        if case.runs.known.is_infeasible or test_of(case, 1 - side).op == "constant":
            return True
        while (stop := advance(case, side)) in (
            Halt.JOIN,
            Halt.HEAD,
            Halt.UNCHANGED,
        ):
            if max(case.visits.values(), default=0) > 2:
                break
            case.make(Advance(side))
        if stop is Halt.TEST and (
            _have_one_test(case) or (depth > 1 and _catches_up(case, side, depth - 1))
        ):
            return True
    return False
