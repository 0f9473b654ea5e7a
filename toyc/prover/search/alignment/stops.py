"""Leading one side on, as far as it can go without the other."""

from __future__ import annotations

from enum import Enum, auto

from passes.ir.instructions import Branch, Call, Jump, Print, Read, Return
from toyc.kernel.equivalence.certificate import Advance, Enter, Place
from toyc.kernel.equivalence.terms import Term
from toyc.prover.search.setting import ProductPath

#: In moves. Once a test is known, a path might otherwise pass a whole row of its copies.
LONGEST_PATH = 100


class Halt(Enum):
    END = auto()
    TRAPPED = auto()
    #: A print, a read or a call.
    EVENT = auto()
    #: A test whose outcome is open.
    TEST = auto()
    #: It is sure to go on in a loop.
    LOOP = auto()
    #: The start of a block: of a loop that might be summarised, or of a join that both sides have.
    HEAD = auto()
    JOIN = auto()
    BORDER = auto()
    UNCHANGED = auto()


def advance_both(path: ProductPath) -> list[Halt]:
    while True:
        first = advance(path, 0)
        learnt = len(path.runs.known.truths)
        second = advance(path, 1, stops_with_the_other=first is Halt.LOOP)
        # What the second side has come to know may decide the first one's test.
        if first is not Halt.TEST or len(path.runs.known.truths) == learnt:
            return [first, second]


def advance(path: ProductPath, side: int, stops_with_the_other: bool = False) -> Halt:
    """If it `stops_with_the_other`, a copy of the other side's test counts as that of a loop."""
    runs, setting, tactic = path.runs, path.setting, path.tactic
    #: The places that it has jumped to on its way from where it last stopped.
    seen: set[tuple[Place, ...]] = set()
    while not runs.known.is_infeasible:
        if runs.terms.false in runs.sides[side].guards:
            return Halt.TRAPPED
        shape, place = path.here(side)
        if not place.is_ready:
            if not place.position:
                if setting.unchanged and setting.stretch_at(runs.sides[side]):
                    return Halt.UNCHANGED
                if setting.borders and setting.is_border(runs.sides[side]):
                    return Halt.BORDER
                may_summarise = tactic.summarises and place.block in shape.quiet_loops
                if may_summarise and (path.is_entering[side] or _is_left_alone(path, side)):
                    return Halt.HEAD
                wants_a_cut = tactic.cuts_at_joins or _has_run_on(path, side)
                if wants_a_cut and is_shared_join(path, side):
                    return Halt.JOIN
            path.make(Advance(side))
            continue
        instr = runs.instruction(side)
        if isinstance(instr, Jump | Branch):
            way = test_of(path, side) if instr.operands else runs.terms.true
            if way.op != "constant":
                return Halt.TEST
            if shape.stays.get(place.block) is way.data or is_endless(path, side):
                return Halt.LOOP
            is_a_copy = instr.operands and instr.origin == runs.instruction(1 - side).origin
            if stops_with_the_other and setting.is_related and is_a_copy:
                return Halt.LOOP
            cross(path, side)
            # Known tests can close a cycle that passes none of the tests that may end its loop.
            stack = runs.sides[side].stack
            path.spins[side] |= stack in seen
            seen.add(stack)
        elif isinstance(instr, Return) and len(runs.sides[side].stack) > 1:
            path.joined = True
            path.make(Advance(side))
        elif isinstance(instr, Call):
            is_open = runs.claim.modules[side].functions[instr.callee].open_name
            if tactic.enters_all and not is_open and instr.callee not in setting.recursive:
                path.make(Enter(side))
            elif not tactic.enters and runs.is_unseen(side):
                path.make(Advance(side))
            else:
                return Halt.EVENT
        else:
            return Halt.EVENT if isinstance(instr, Print | Read) else Halt.END
    return Halt.END


def _is_left_alone(path: ProductPath, side: int) -> bool:
    """Has the other side left its loops early, and is it waiting?"""
    shape, place = path.here(1 - side)
    return (
        not path.setting.is_related and place.is_ready and place.block not in shape.flow.innermost
    )


def _has_run_on(path: ProductPath, side: int) -> bool:
    """Has it come a long way without going round, and is it outside all loops?"""
    if path.length <= LONGEST_PATH or not path.setting.is_related:
        return False
    shape, place = path.here(side)
    return place.block not in shape.flow.innermost and max(path.visits.values(), default=0) <= 1


def is_endless(path: ProductPath, side: int) -> bool:
    """Is it about to go round a loop that has no test to stop at?"""
    shape, place = path.here(side)
    return path.spins[side] or (place.is_ready and place.block in shape.endless_latches)


def is_shared_join(path: ProductPath, side: int) -> bool:
    place = path.runs.sides[side].stack[-1]
    if place.function != path.setting.name:
        return False
    return place.block in path.setting.shared_joins


def test_of(path: ProductPath, side: int) -> Term:
    return path.runs.known.simplified(path.runs.sides[side].values["operand", 0])


def cross(path: ProductPath, side: int) -> None:
    """Take a jump, or a branch whose test is decided."""
    shape, source = path.here(side)
    path.make(Advance(side))
    stack = path.runs.sides[side].stack
    target = stack[-1].block
    path.joined |= target in shape.joins
    path.spins[side] = path.is_entering[side] = False
    if target in shape.heads:
        path.looped = True
        path.visits[side, stack] = visits = path.visits.get((side, stack), 0) + 1
        path.is_entering[side] = not shape.flow.retreats(source.block, target)
        path.spins[side] = visits > 2 and not shape.has_a_test(target)
