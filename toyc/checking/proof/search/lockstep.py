"""Building a product of two programs: leading both from a cut point to the next ones.

Each side runs symbolically until it needs the other, or a decision (`stops`). If both stand at the
same test or print, they take it together, and that is also where they are cut. Otherwise one is
behind and goes first: `branches`, `joins`, `loops` and `calls` say which.
"""

from __future__ import annotations

from collections.abc import Callable

from toyc.checking.proof.kernel.certificate import (
    SIDES,
    SOURCE,
    Learn,
    Step,
    Together,
    Unproved,
)
from toyc.checking.proof.kernel.claim import OutOfBudget
from toyc.checking.proof.kernel.knowledge import SOLVE
from toyc.checking.proof.search.branches import (
    are_in_step,
    out_of_step,
    slower,
    split,
    try_to_decide,
)
from toyc.checking.proof.search.calls import enter, may_enter
from toyc.checking.proof.search.cuts import cut, may_cut
from toyc.checking.proof.search.joins import at_a_join, at_unchanged_code, passes_over
from toyc.checking.proof.search.loops import at_a_head, in_two_loops
from toyc.checking.proof.search.setting import Path
from toyc.checking.proof.search.stops import (
    Stop,
    advance_both,
    is_endless,
    test_of,
)
from toyc.checking.proof.search.summaries import pin_quotients
from toyc.checking.proof.search.trips import go_round, is_loop_test


def explore(first: Path, arrive: Callable[[Path], None]) -> None:
    """`arrive` is given each path that ends at a cut."""
    if not (first.runs.known.is_infeasible or passes_over(first)):
        for side in SIDES:
            if not first.runs.sides[side].stack[-1].is_ready:
                first.make(Step(side))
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
            # It does not matter if no run takes this path.
            if not (first.tactic.forgives or start.holds(start.terms.false)):
                raise
            path.moves[made:] = [Learn(start.terms.false)]


def _lead(path: Path) -> list[Path]:
    """Go on until the path ends, or until it splits into those returned."""
    while True:
        stops = advance_both(path)
        if path.runs.known.is_infeasible:
            return []
        if (cases := _decide(path, stops)) != [path]:
            return cases


def _decide(path: Path, stops: list[Stop]) -> list[Path]:
    """Make one decision, and return the paths that go on from it."""
    if Stop.UNCHANGED in stops and (cases := at_unchanged_code(path, stops)) is not None:
        return cases
    if Stop.HEAD in stops:
        return at_a_head(path, stops)
    if Stop.JOIN in stops:
        return at_a_join(path, stops)
    if stops == [Stop.LOOP, Stop.LOOP]:
        return in_two_loops(path)
    if Stop.LOOP in stops:
        side = stops.index(Stop.LOOP)
        if Stop.TEST in stops and path.tactic.effort == SOLVE and try_to_decide(path, 1 - side):
            return [path]
        if Stop.TEST not in stops or not is_endless(path, side):
            return go_round(path, side)
        # The other side's test must be one that never ends its loop.
        if path.looped and all(path.runs.advanced) and may_cut(path):
            return cut(path)
        if not path.runs.advanced[side]:
            return go_round(path, side)
    if stops == [Stop.TEST, Stop.TEST] and are_in_step(path):
        if (lagging := slower(path)) is not None:
            return [path] if try_to_decide(path, lagging) else split(path, lagging)
        is_due = path.looped or (path.joined and not path.tactic.cuts_sparsely)
        return cut(path) if is_due and may_cut(path) else split(path, SOURCE)
    calling = [side for side in SIDES if may_enter(path, side, stops)]
    if calling and (path.setting.is_related or Stop.TEST not in stops):
        return enter(path, calling)
    if Stop.TEST in stops:
        return out_of_step(path, stops)
    if stops == [Stop.BORDER, Stop.BORDER] and may_cut(path):
        return cut(path)
    pin_quotients(path)
    if stops != [Stop.EVENT, Stop.EVENT]:
        path.runs.end_alike(path.setting.name)
        return []
    if path.looped and may_cut(path):
        return cut(path)
    path.make(Together())
    return [path]
