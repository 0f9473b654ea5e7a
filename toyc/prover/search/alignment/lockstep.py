"""Building a product of two programs: leading both from a cut point to the next ones.

Each side runs symbolically until it needs the other, or a decision (`stops`). If both stand at the
same test or print, they take it together, and that is also where they are cut. Otherwise one is
behind and goes first: `branches`, `joins`, `loops` and `calls` say which.
"""

from __future__ import annotations

from collections.abc import Callable

from toyc.kernel.equivalence.certificate import (
    SIDES,
    SOURCE,
    Advance,
    Learn,
    Together,
    Unproved,
)
from toyc.kernel.equivalence.claim import OutOfBudget
from toyc.kernel.equivalence.knowledge import SOLVE
from toyc.prover.search.alignment.branches import (
    are_in_step,
    out_of_step,
    slower,
    split,
    try_to_decide,
)
from toyc.prover.search.alignment.calls import enter, may_enter
from toyc.prover.search.alignment.cuts import cut, may_cut
from toyc.prover.search.alignment.joins import at_a_join, at_unchanged_code, passes_over
from toyc.prover.search.alignment.loops import at_a_head, in_two_loops
from toyc.prover.search.alignment.stops import (
    Halt,
    advance,
    advance_both,
    cross,
    is_endless,
    test_of,
)
from toyc.prover.search.alignment.summaries import pin_quotients
from toyc.prover.search.alignment.trips import go_round, is_loop_test
from toyc.prover.search.setting import ProductPath


def explore(first: ProductPath, arrive: Callable[[ProductPath], None]) -> None:
    """`arrive` is given each path that ends at a cut."""
    if not (first.runs.known.is_infeasible or passes_over(first)):
        for side in SIDES:
            if not first.runs.sides[side].stack[-1].is_ready:
                first.make(Advance(side))
    if first.tactic.paces and all(is_loop_test(first, side) for side in SIDES):
        first.first_tests = tuple(test_of(first, side) for side in SIDES)
    paths = [first]
    while paths:
        path = paths.pop()
        known, made = path.runs.known, len(path.moves)
        start = known.copy() if known.effort == SOLVE else None
        try:
            paths += _lead(path)
            if path.is_cut:
                arrive(path)
        except Unproved as failure:
            if isinstance(failure, OutOfBudget) or not start:
                raise
            # It does not matter if no run takes this path, or none gets this far without a trap.
            false = start.terms.false
            if first.tactic.forgives or start.holds(false):
                path.moves[made:] = [Learn(false)]
            elif len(known.truths) > len(start.truths) and known.holds(false):
                path.moves.append(Learn(false))
            else:
                raise


def _lead(path: ProductPath) -> list[ProductPath]:
    """Go on until the path ends, or until it splits into those returned."""
    while True:
        stops = advance_both(path)
        if path.runs.known.is_infeasible:
            return []
        if (cases := _decide(path, stops)) != [path]:
            return cases


def _decide(path: ProductPath, stops: list[Halt]) -> list[ProductPath]:
    """Make one decision, and return the paths that go on from it."""
    if stops.count(Halt.TRAPPED) == 1 and _has_trapped_too(path, 1 - stops.index(Halt.TRAPPED)):
        path.runs.end_alike(path.setting.name)
        return []
    if Halt.UNCHANGED in stops and (cases := at_unchanged_code(path, stops)) is not None:
        return cases
    if Halt.HEAD in stops:
        return at_a_head(path, stops)
    if Halt.JOIN in stops:
        return at_a_join(path, stops)
    if stops == [Halt.LOOP, Halt.LOOP]:
        return in_two_loops(path)
    if Halt.LOOP in stops:
        side = stops.index(Halt.LOOP)
        if Halt.TEST in stops and path.tactic.effort == SOLVE and try_to_decide(path, 1 - side):
            return [path]
        if Halt.TEST not in stops or not is_endless(path, side) or _comes_to_the_test(path, side):
            return go_round(path, side)
        # The other side's test must be one that never ends its loop.
        if path.looped and all(path.runs.advanced) and may_cut(path):
            return cut(path)
        if not path.runs.advanced[side]:
            return go_round(path, side)
    if stops == [Halt.TEST, Halt.TEST] and are_in_step(path):
        if (lagging := slower(path)) is not None:
            return [path] if try_to_decide(path, lagging) else split(path, lagging)
        is_due = path.looped or (path.joined and not path.tactic.cuts_sparsely)
        return cut(path) if is_due and may_cut(path) else split(path, SOURCE)
    calling = [side for side in SIDES if may_enter(path, side, stops)]
    if calling and (path.setting.is_related or Halt.TEST not in stops):
        return enter(path, calling)
    if Halt.TEST in stops:
        return out_of_step(path, stops)
    if stops == [Halt.BORDER, Halt.BORDER] and may_cut(path):
        return cut(path)
    pin_quotients(path)
    if stops != [Halt.EVENT, Halt.EVENT]:
        path.runs.end_alike(path.setting.name)
        return []
    if path.looped and may_cut(path):
        return cut(path)
    path.make(Together())
    return [path]


def _has_trapped_too(path: ProductPath, side: int) -> bool:
    """It has if its guards cannot all hold, although no single one is false."""
    runs, guards = path.runs, path.runs.sides[side].guards
    return bool(guards) and runs.known.given(guards).holds(runs.terms.false)


def _comes_to_the_test(path: ProductPath, side: int) -> bool:
    """Is the other side's test the next that this side meets, if it goes round its loop?"""
    trial = path.trial()
    cross(trial, side)
    return advance(trial, side) is Halt.TEST and are_in_step(trial)
