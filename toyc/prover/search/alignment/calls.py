"""Aligning the calls of two programs.

Calls of one unchanged function on equal arguments are made together. Any other call is entered,
which inlines it in the product; a tail call may be entered as a trip of a loop.
"""

from __future__ import annotations

from passes.ir.instructions import Call
from toyc.kernel.equivalence.certificate import (
    SIDES,
    Enter,
    Unproved,
)
from toyc.kernel.equivalence.claim import OutOfBudget
from toyc.prover.search.alignment.stops import (
    Halt,
)
from toyc.prover.search.alignment.trips import MAX_TRIPS, check_trips
from toyc.prover.search.setting import ProductPath


def may_enter(path: ProductPath, side: int, stops: list[Halt]) -> bool:
    if not path.tactic.enters or stops[side] is not Halt.EVENT:
        return False
    ours, theirs = path.runs.instruction(side), path.runs.instruction(1 - side)
    if not isinstance(ours, Call):
        return False
    if stops[1 - side] is not Halt.EVENT or not isinstance(theirs, Call):
        return True
    claim = path.setting.claim
    is_same = ours.callee == theirs.callee and claim.is_unchanged(ours.callee)
    return not (is_same and path.runs.all_equal(*map(path.runs.operands, SIDES)))


def enter(path: ProductPath, calling: list[int]) -> list[ProductPath]:
    def depth(side: int) -> int:
        call = path.runs.instruction(side)
        assert isinstance(call, Call)
        return sum(place.function == call.callee for place in path.runs.sides[side].stack)

    if path.tactic.follows_tail_calls:
        for side in calling:
            try:
                path.make(Enter(side, is_tail=True))
            except Unproved as failure:
                if isinstance(failure, OutOfBudget):
                    raise
                continue
            key = side, path.runs.sides[side].stack
            path.looped, path.visits[key] = True, path.visits.get(key, 0) + 1
            check_trips(path, MAX_TRIPS)
            return [path]
    for side in calling:
        if depth(side) <= path.tactic.recursion:
            path.make(Enter(side))
            return [path]
    raise path.runs.failure("could not show that both make the same calls")
