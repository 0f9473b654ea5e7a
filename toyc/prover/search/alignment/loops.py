"""Aligning the loops of two programs.

Two loops are cut at the shift, of no trip or one, at which most of their variables agree. A loop
without a partner is replaced by its closed form (`summaries`).
"""

from __future__ import annotations

from toyc.kernel.equivalence.certificate import (
    RESULT,
    SIDES,
    SOURCE,
    Advance,
    Place,
)
from toyc.prover.search.alignment.branches import (
    have_one_origin,
    split,
    try_to_decide,
)
from toyc.prover.search.alignment.cuts import cut, may_cut
from toyc.prover.search.alignment.stops import (
    Halt,
    advance,
    cross,
    is_endless,
    is_shared_join,
)
from toyc.prover.search.alignment.summaries import summarise
from toyc.prover.search.alignment.trips import go_round, is_loop_test
from toyc.prover.search.setting import ProductPath


def in_two_loops(path: ProductPath) -> list[ProductPath]:
    one_is_endless = any(is_endless(path, side) for side in SIDES)
    if one_is_endless and path.runs.advanced.count(False) == 1:
        # A cut here could close a cycle on which only one side moves.
        return go_round(path, path.runs.advanced.index(False))
    if path.setting.is_related and not (have_one_origin(path) or one_is_endless):
        other, _ = path.here(SOURCE)
        is_new = path.runs.instruction(RESULT).origin not in other.loop_tests
        return go_round(path, RESULT if is_new else SOURCE)
    if not path.looped or path.tactic.unrolls > 1:
        return go_round(path, *SIDES)
    # If one loop has been turned round, its first test comes a trip after the other's.
    best, behind = _agreement(path), None
    if best < 1:
        for side in SIDES:
            trial = path.trial()
            cross(trial, side)
            advance(trial, side)
            if (agreement := _agreement(trial)) > best:
                best, behind = agreement, side
    if behind is None and may_cut(path):
        return cut(path)
    if behind is None and max(path.visits.values(), default=0) > 4:
        raise path.runs.failure("could not show that one program traps whenever the other does")
    without_guards = [side for side in SIDES if not path.runs.sides[side].guards]
    return go_round(path, *(without_guards or SIDES if behind is None else [behind]))


def _agreement(path: ProductPath) -> float:
    """The share of the live values that both sides hold; a shared name counts too."""
    held = []
    for side in SIDES:
        shape, place = path.here(side)
        values, depth = path.runs.sides[side].values, len(path.runs.sides[side].stack) - 1
        held.append({v: values.get((depth, v) if depth else v) for v in shape.live_at(place)})
    ours, theirs = (set(values.values()) for values in held)
    shared = [var for var in held[SOURCE] if var in held[RESULT]]
    agreeing = len(ours & theirs) + sum(held[SOURCE][v] is held[RESULT][v] for v in shared)
    return (agreeing + 1) / (min(len(ours), len(theirs)) + len(shared) + 1)


def at_a_head(path: ProductPath, stops: list[Halt]) -> list[ProductPath]:
    """Summarise a loop, unless the other side has it too."""
    setting, runs = path.setting, path.runs
    heads = [side for side in SIDES if stops[side] is Halt.HEAD]
    idle = [side for side in heads if not setting.is_related and _is_idle(path, side)]
    side = (idle or heads)[0]
    other = 1 - side
    shape, place = setting.here(runs, side)
    other_shape, other_place = setting.here(runs, other)
    tests = shape.tests_of(shape.quiet_loops[place.block])
    loop = other_shape.flow.innermost.get(other_place.block)
    if setting.is_related:
        is_paired = bool(loop and tests & other_shape.tests_of(loop))
        is_guard = stops[other] is Halt.TEST and runs.instruction(other).origin in tests
        if is_guard and not is_paired:
            return [path] if try_to_decide(path, other) else split(path, other)
    else:
        is_there = stops[other] in (Halt.HEAD, Halt.LOOP) or is_loop_test(path, other)
        is_coming = any(
            other_shape.rank[h] > other_shape.rank[other_place.block] for h in other_shape.heads
        )
        if stops[other] is Halt.TEST and is_coming and not (is_there or path.tactic.summarises_all):
            return split(path, other)
        is_paired = is_there and not (path.tactic.summarises_all or len(idle) == 1)
    if not is_paired and (exits := summarise(setting, path, side)) is not None:
        return exits
    if (
        (
            is_paired
            and runs.sides[side].stack == runs.sides[other].stack
            and path.tactic.cuts_at_joins
        )
        and is_shared_join(path, side)
        and may_cut(path)
    ):
        return cut(path)
    sides = SIDES if is_paired else [side]
    for index in sides:
        if stops[index] is Halt.HEAD:
            path.make(Advance(index))
    return [path]


def _is_idle(path: ProductPath, side: int) -> bool:
    """Is all that the loop at this head assigns dead after it?"""
    shape, place = path.here(side)
    loop, blocks = shape.quiet_loops[place.block], shape.function.blocks
    written = {instr.dest for name in loop.own for instr in blocks[name].body}
    after = [Place(place.function, target) for _, target in loop.exits]
    return all(written.isdisjoint(shape.live_at(start)) for start in after)
