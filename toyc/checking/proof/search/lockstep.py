"""Leading both sides from a cut to the next ones, so that they stay in step.

Each side runs until it needs the other, or a decision. If both stand at the same test or print,
they take it together, and that is also where they are cut. Otherwise one is behind, and goes first.
"""

from __future__ import annotations

from collections.abc import Callable

from passes.ir.instructions import Branch, Call
from toyc.checking.proof.kernel.certificate import (
    RESULT,
    SIDES,
    SOURCE,
    Enter,
    Learn,
    Place,
    Step,
    Together,
    Unproved,
)
from toyc.checking.proof.kernel.claim import OutOfBudget
from toyc.checking.proof.kernel.knowledge import SOLVE
from toyc.checking.proof.kernel.terms import Term
from toyc.checking.proof.search.setting import Setting, Trail
from toyc.checking.proof.search.stops import (
    Stop,
    advance,
    advance_both,
    cross,
    is_endless,
    is_shared_join,
    test_of,
)
from toyc.checking.proof.search.summaries import pin_quotients, summarise

#: Along one path: the tests after which a cut is made even out of step, and after which it fails.
SPLITS_BEFORE_A_CUT, MOST_SPLITS = 5, 80
#: How often a loop whose test is decided is followed round on one side.
MOST_TRIPS = 130
#: How many tests ahead one side is searched for the test of the other.
LOOK_AHEAD = 3


class Lockstep:
    def __init__(self, setting: Setting, arrive: Callable[[Trail], None]) -> None:
        """`arrive` ends a trail at a cut."""
        self._setting, self._tactic, self._arrive = setting, setting.tactic, arrive

    def explore(self, first: Trail) -> None:
        for side in SIDES:
            if not first.runs.sides[side].stack[-1].is_ready and not first.runs.known.is_absurd:
                first.make(Step(side))
        trails = [first]
        while trails:
            trail = trails.pop()
            known, made = trail.runs.known, len(trail.moves)
            start = known.copy() if known.effort == SOLVE else None
            try:
                trails += self._lead(trail)
            except Unproved as failure:
                # It does not matter if no run takes this path.
                if isinstance(failure, OutOfBudget) or not (
                    start and start.holds(start.terms.false)
                ):
                    raise
                trail.moves[made:] = [Learn(start.terms.false)]

    def _lead(self, trail: Trail) -> list[Trail]:
        """Go on until the path ends, or until it splits into those returned."""
        while True:
            stops = advance_both(self._setting, trail)
            if trail.runs.known.is_absurd:
                return []
            if (cases := self._decide(trail, stops)) != [trail]:
                return cases

    def _decide(self, trail: Trail, stops: list[Stop]) -> list[Trail]:
        """Make one decision, and return the trails that go on from it."""
        if Stop.HEAD in stops:
            return self._at_a_head(trail, stops)
        if Stop.JOIN in stops and self._tactic.cuts_at_heads:
            return self._at_copied_heads(trail, stops)
        if Stop.JOIN in stops:
            return self._at_a_join(trail, stops)
        if stops == [Stop.LOOP, Stop.LOOP]:
            return self._in_two_loops(trail)
        if Stop.LOOP in stops:
            side = stops.index(Stop.LOOP)
            if (
                Stop.TEST in stops
                and self._tactic.effort == SOLVE
                and self._try_to_decide(trail, 1 - side)
            ):
                return [trail]
            if Stop.TEST not in stops or not is_endless(self._setting, trail, side):
                return self._go_round(trail, side)
            # The other side's test must be one that never ends its loop.
            if trail.looped and all(trail.runs.advanced) and self._may_cut(trail):
                return self._cut(trail)
            if not trail.runs.advanced[side]:
                return self._go_round(trail, side)
        if stops == [Stop.TEST, Stop.TEST] and self._are_in_step(trail):
            is_due = trail.looped and not self._tactic.cuts_at_heads
            is_due = is_due or (trail.joined and not self._tactic.cuts_sparsely)
            return (
                self._cut(trail) if is_due and self._may_cut(trail) else self._split(trail, SOURCE)
            )
        calling = [side for side in SIDES if self._may_enter(trail, side, stops)]
        if calling and (self._setting.is_related or Stop.TEST not in stops):
            return self._enter(trail, calling)
        if Stop.TEST in stops:
            return self._out_of_step(trail, stops)
        if stops == [Stop.BORDER, Stop.BORDER] and self._may_cut(trail):
            return self._cut(trail)
        pin_quotients(trail)
        if stops != [Stop.EVENT, Stop.EVENT]:
            trail.runs.end_alike(self._setting.name)
            return []
        if trail.looped and not self._tactic.cuts_at_heads and self._may_cut(trail):
            return self._cut(trail)
        trail.make(Together())
        return [trail]

    # Cuts

    def _may_cut(self, trail: Trail) -> bool:
        """Not while one side waits for the other to test for a trap."""
        for side in trail.runs.sides if self._tactic.effort == SOLVE else ():
            for guard in side.guards:
                trail.learn(guard)
        return not any(side.guards for side in trail.runs.sides)

    def _cut(self, trail: Trail) -> list[Trail]:
        pin_quotients(trail)
        self._arrive(trail)
        return []

    def _at_a_join(self, trail: Trail, stops: list[Stop]) -> list[Trail]:
        source, result = trail.runs.sides
        if source.stack == result.stack and self._may_cut(trail):
            return self._cut(trail)
        behind = stops.index(Stop.JOIN)
        other = 1 - behind
        shape, place = self._setting.here(trail.runs, other)
        join = trail.runs.sides[behind].stack[-1].block
        # Both sides have that join, so its rank tells whether the other is still to come to it.
        if shape.rank[place.block] < shape.rank.get(join, -1) or (
            stops[other] is not Stop.JOIN
            and join in shape.heads
            and not trail.is_entering[behind]
            and not trail.visits.get((other, (Place(place.function, join),)))
        ):
            if stops[other] is Stop.TEST:
                return self._out_of_step(trail, stops)
            if stops[other] is Stop.LOOP:
                return self._go_round(trail, other)
            behind = other if stops[other] is Stop.JOIN else behind
        self._check_trips(trail, MOST_TRIPS)
        trail.make(Step(behind))
        return [trail]

    def _at_copied_heads(self, trail: Trail, stops: list[Stop]) -> list[Trail]:
        """The source goes round its loop until it has done what the result has."""
        source, result = trail.runs.sides
        shape, place = self._setting.here(trail.runs, SOURCE)
        is_level = all(source.values.get(v) is result.values.get(v) for v in shape.live_at(place))
        if stops == [Stop.JOIN, Stop.JOIN] and is_level and self._may_cut(trail):
            return self._cut(trail)
        loop, blocks = shape.flow.loops.get(place.block), shape.function.blocks
        latches = [blocks[name].terminator.origin for name in (loop.latches if loop else ())]
        is_choosing = (
            stops[RESULT] is Stop.TEST and trail.runs.instruction(RESULT).origin in latches
        )
        side = RESULT if is_level and is_choosing else SOURCE
        if stops[side] is Stop.TEST:
            return (
                [trail]
                if side == SOURCE and self._try_to_decide(trail, side)
                else self._split(trail, side)
            )
        self._check_trips(trail, MOST_TRIPS)
        trail.make(Step(side if stops[side] is Stop.JOIN else 1 - side))
        return [trail]

    # Tests

    def _is_loop_test(self, trail: Trail, side: int) -> bool:
        shape, place = self._setting.here(trail.runs, side)
        return place.block in shape.stays and isinstance(trail.runs.instruction(side), Branch)

    def _have_one_origin(self, trail: Trail) -> bool:
        return trail.runs.instruction(SOURCE).origin == trail.runs.instruction(RESULT).origin

    def _have_one_test(self, trail: Trail) -> bool:
        ours, theirs = (test_of(trail, side) for side in SIDES)
        return theirs in (ours, trail.runs.terms.negation(ours))

    def _are_in_step(self, trail: Trail) -> bool:
        if self._tactic.unrolls > 1 and any(self._is_loop_test(trail, side) for side in SIDES):
            return False
        if self._have_one_test(trail):
            return True
        are_loops = self._tactic.orders and all(self._is_loop_test(trail, side) for side in SIDES)
        return are_loops and (self._have_one_origin(trail) or not self._setting.is_related)

    def _split(self, trail: Trail, side: int) -> list[Trail]:
        """Only this side passes its test; the other does so if that decides it."""
        if trail.splits > MOST_SPLITS:
            raise trail.runs.failure("no reason found why both take the same way")
        may_be_lost = trail.splits > 2 and not self._tactic.cuts_at_heads
        self._check_trips(trail, self._tactic.unrolls + 2 if may_be_lost else MOST_TRIPS)
        other = 1 - side
        is_shared = self._is_loop_test(trail, side) and self._is_loop_test(trail, other)
        is_shared = is_shared and trail.runs.sides[other].stack[-1].is_ready
        test, stays = test_of(trail, side), self._stays(trail, side)
        cases = trail.split(test)
        for case, outcome in zip(cases, (True, False)):
            if is_shared and self._tactic.effort == SOLVE and not case.runs.known.is_absurd:
                self._try_to_decide(case, other)
            if stays is (not outcome) and self._tactic.orders:
                self._learn_last_value(case, test)
        return cases

    def _stays(self, trail: Trail, side: int) -> bool | None:
        shape, place = self._setting.here(trail.runs, side)
        return shape.stays.get(place.block)

    def _learn_last_value(self, trail: Trail, test: Term) -> None:
        """A counter that has stepped up to its bound is equal to it, or one past it."""
        terms = trail.runs.terms
        comparison = test.args[0] if test.op == "not" else test
        if comparison.op == "less" and not trail.runs.known.is_absurd:
            a, b = comparison.args
            options = (terms.equal(a, b), terms.equal(terms.add(a, terms.one), b))
            any(map(trail.learn, options))

    def _try_to_decide(self, trail: Trail, side: int) -> bool:
        test = test_of(trail, side)
        return trail.learn(test) or trail.learn(trail.runs.terms.negation(test))

    def _out_of_step(self, trail: Trail, stops: list[Stop]) -> list[Trail]:
        testing = [side for side in SIDES if stops[side] is Stop.TEST]
        asked = [s for s in testing if s == SOURCE or not self._tactic.cuts_at_heads]
        if self._tactic.effort == SOLVE and any(self._try_to_decide(trail, s) for s in asked):
            return [trail]
        is_due = trail.joined and trail.splits >= SPLITS_BEFORE_A_CUT and Stop.JOIN not in stops
        if is_due and not self._tactic.cuts_sparsely and self._may_cut(trail):
            return self._cut(trail)
        return self._split(trail, testing[0] if len(testing) == 1 else self._behind(trail))

    def _behind(self, trail: Trail) -> int:
        """Of two sides at different tests, the one that will come to the other's."""
        if self._tactic.cuts_at_heads:
            return RESULT
        if self._setting.is_related and (side := self._lone_test(trail)) is not None:
            return side
        if self._setting.is_related and self._tests_a_part(trail):
            return RESULT
        order = sorted(SIDES, key=lambda side: self._is_loop_test(trail, side))
        for depth in range(1, LOOK_AHEAD + 1):
            for side in order:
                if self._catches_up(trail.trial(), side, depth):
                    return side
        return order[0]

    def _lone_test(self, trail: Trail) -> int | None:
        """The side whose test the other program does not have at all."""
        for side in SIDES:
            other, _ = self._setting.here(trail.runs, 1 - side)
            if trail.runs.instruction(side).origin not in other.tests:
                return side
        return None

    def _tests_a_part(self, trail: Trail) -> bool:
        """Has the source's `and` or `or` been taken apart?"""
        whole, part = (test_of(trail, side) for side in SIDES)
        parts = [whole]
        for test in parts:
            parts += [arg for arg in test.args if test.op in ("and", "not") and arg not in parts]
        return part in parts or trail.runs.terms.negation(part) in parts

    def _catches_up(self, trail: Trail, side: int, depth: int) -> bool:
        for case in trail.split(test_of(trail, side)):
            if case.runs.known.is_absurd or test_of(case, 1 - side).op == "constant":
                return True
            while (stop := advance(self._setting, case, side)) in (Stop.JOIN, Stop.HEAD):
                if max(case.visits.values(), default=0) > 2:
                    break
                case.make(Step(side))
            if stop is Stop.TEST and (
                self._have_one_test(case) or (depth > 1 and self._catches_up(case, side, depth - 1))
            ):
                return True
        return False

    # Loops

    def _check_trips(self, trail: Trail, most: int) -> None:
        if max(trail.visits.values(), default=0) > most:
            if all(count > 2 for count in self._most_visits(trail)) and most == MOST_TRIPS:
                raise trail.runs.failure("no reason found why both loops stay in step")
            if most == MOST_TRIPS or self._is_open_loop(trail):
                raise trail.runs.failure("no reason found why the loop ends")

    def _most_visits(self, trail: Trail) -> list[int]:
        return [
            max([n for key, n in trail.visits.items() if key[0] == s], default=0) for s in SIDES
        ]

    def _is_open_loop(self, trail: Trail) -> bool:
        ready = [side for side in SIDES if trail.runs.sides[side].stack[-1].is_ready]
        return any(
            self._is_loop_test(trail, s) and test_of(trail, s).op != "constant" for s in ready
        )

    def _go_round(self, trail: Trail, *sides: int) -> list[Trail]:
        self._check_trips(trail, MOST_TRIPS)
        for side in sides:
            cross(self._setting, trail, side)
        return [trail]

    def _in_two_loops(self, trail: Trail) -> list[Trail]:
        one_is_endless = any(is_endless(self._setting, trail, side) for side in SIDES)
        if self._setting.is_related and not (self._have_one_origin(trail) or one_is_endless):
            other, _ = self._setting.here(trail.runs, SOURCE)
            is_new = trail.runs.instruction(RESULT).origin not in other.loop_tests
            return self._go_round(trail, RESULT if is_new else SOURCE)
        if not trail.looped or self._tactic.unrolls > 1:
            return self._go_round(trail, *SIDES)
        # If one loop has been turned round, its first test comes a trip after the other's.
        best, behind = self._agreement(trail), None
        for side in SIDES if best < 1 else ():
            trial = trail.trial()
            cross(self._setting, trial, side)
            advance(self._setting, trial, side)
            if (agreement := self._agreement(trial)) > best:
                best, behind = agreement, side
        if behind is None and self._may_cut(trail):
            return self._cut(trail)
        if behind is None and max(trail.visits.values()) > 4:
            raise trail.runs.failure("no reason found why both trap alike")
        without_guards = [side for side in SIDES if not trail.runs.sides[side].guards]
        return self._go_round(trail, *(without_guards or SIDES if behind is None else [behind]))

    def _agreement(self, trail: Trail) -> float:
        """The share of the live values that both sides hold; a shared name counts too."""
        held = []
        for side in SIDES:
            shape, place = self._setting.here(trail.runs, side)
            values, depth = trail.runs.sides[side].values, len(trail.runs.sides[side].stack) - 1
            held.append({v: values.get((depth, v) if depth else v) for v in shape.live_at(place)})
        ours, theirs = (set(values.values()) for values in held)
        shared = [var for var in held[SOURCE] if var in held[RESULT]]
        agreeing = len(ours & theirs) + sum(held[SOURCE][v] is held[RESULT][v] for v in shared)
        return (agreeing + 1) / (min(len(ours), len(theirs)) + len(shared) + 1)

    def _at_a_head(self, trail: Trail, stops: list[Stop]) -> list[Trail]:
        """Summarise a loop, unless the other side has it too."""
        setting, runs = self._setting, trail.runs
        side = stops.index(Stop.HEAD)
        other = 1 - side
        shape, place = setting.here(runs, side)
        other_shape, other_place = setting.here(runs, other)
        tests = shape.tests_of(shape.quiet_loops[place.block])
        loop = other_shape.flow.innermost.get(other_place.block)
        if setting.is_related:
            is_paired = bool(loop and tests & other_shape.tests_of(loop))
            is_guard = stops[other] is Stop.TEST and runs.instruction(other).origin in tests
            if is_guard and not is_paired:
                return [trail] if self._try_to_decide(trail, other) else self._split(trail, other)
        else:
            is_there = stops[other] in (Stop.HEAD, Stop.LOOP) or self._is_loop_test(trail, other)
            is_paired = is_there and not self._tactic.summarises_all
        if not is_paired and (exits := summarise(setting, trail, side)) is not None:
            return exits
        if (
            (
                is_paired
                and runs.sides[side].stack == runs.sides[other].stack
                and self._tactic.cuts_at_joins
            )
            and is_shared_join(setting, trail, side)
            and self._may_cut(trail)
        ):
            return self._cut(trail)
        for index in SIDES if is_paired else [side]:
            if stops[index] is Stop.HEAD:
                trail.make(Step(index))
        return [trail]

    # Calls

    def _may_enter(self, trail: Trail, side: int, stops: list[Stop]) -> bool:
        if self._tactic.enters_first is None or stops[side] is not Stop.EVENT:
            return False
        ours, theirs = trail.runs.instruction(side), trail.runs.instruction(1 - side)
        if not isinstance(ours, Call):
            return False
        if stops[1 - side] is not Stop.EVENT or not isinstance(theirs, Call):
            return True
        claim = self._setting.claim
        is_same = ours.callee == theirs.callee and claim.is_unchanged(ours.callee)
        return not (is_same and trail.runs.all_equal(*map(trail.runs.operands, SIDES)))

    def _enter(self, trail: Trail, calling: list[int]) -> list[Trail]:
        def depth(side: int) -> int:
            call = trail.runs.instruction(side)
            assert isinstance(call, Call)
            return sum(place.function == call.callee for place in trail.runs.sides[side].stack)

        calling.sort(key=lambda side: side != self._tactic.enters_first)
        for side in calling if self._tactic.follows_tail_calls else ():
            try:
                trail.make(Enter(side, is_tail=True))
            except Unproved as failure:
                if isinstance(failure, OutOfBudget):
                    raise
                continue
            key = side, trail.runs.sides[side].stack
            trail.looped, trail.visits[key] = True, trail.visits.get(key, 0) + 1
            self._check_trips(trail, MOST_TRIPS)
            return [trail]
        for side in calling:
            if depth(side) <= self._tactic.recursion:
                trail.make(Enter(side))
                return [trail]
        raise trail.runs.failure("no reason found why both make the same calls")
