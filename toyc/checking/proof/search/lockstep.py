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
from toyc.checking.proof.search.setting import Path, Setting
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
SPLITS_BEFORE_A_CUT, MAX_SPLITS = 5, 80
#: How often a loop whose test is decided is followed round on one side.
MAX_TRIPS = 130
#: How many tests ahead one side is searched for the test of the other.
LOOK_AHEAD = 3
#: How far a counter may move on one side while the other catches up.
LONGEST_STRIDE = 8


class Lockstep:
    def __init__(self, setting: Setting, arrive: Callable[[Path], None]) -> None:
        """`arrive` ends a path at a cut."""
        self._setting, self._tactic, self._arrive = setting, setting.tactic, arrive

    def explore(self, first: Path) -> None:
        if not (first.runs.known.is_infeasible or self._passes_over(first)):
            for side in SIDES:
                if not first.runs.sides[side].stack[-1].is_ready:
                    first.make(Step(side))
        if self._tactic.paces and all(self._is_loop_test(first, side) for side in SIDES):
            first.first_tests = tuple(test_of(first, side) for side in SIDES)
        paths = [first]
        while paths:
            path = paths.pop()
            known, made = path.runs.known, len(path.moves)
            start = known.copy() if known.effort == SOLVE else None
            try:
                paths += self._lead(path)
            except Unproved as failure:
                if isinstance(failure, OutOfBudget) or not start:
                    raise
                # It does not matter if no run takes this path.
                if not (self._tactic.forgives or start.holds(start.terms.false)):
                    raise
                path.moves[made:] = [Learn(start.terms.false)]

    def _lead(self, path: Path) -> list[Path]:
        """Go on until the path ends, or until it splits into those returned."""
        while True:
            stops = advance_both(self._setting, path)
            if path.runs.known.is_infeasible:
                return []
            if (cases := self._decide(path, stops)) != [path]:
                return cases

    def _decide(self, path: Path, stops: list[Stop]) -> list[Path]:
        """Make one decision, and return the paths that go on from it."""
        if Stop.UNCHANGED in stops and (cases := self._at_unchanged_code(path, stops)) is not None:
            return cases
        if Stop.HEAD in stops:
            return self._at_a_head(path, stops)
        if Stop.JOIN in stops and self._tactic.cuts_at_heads:
            return self._at_copied_heads(path, stops)
        if Stop.JOIN in stops:
            return self._at_a_join(path, stops)
        if stops == [Stop.LOOP, Stop.LOOP]:
            return self._in_two_loops(path)
        if Stop.LOOP in stops:
            side = stops.index(Stop.LOOP)
            if (
                Stop.TEST in stops
                and self._tactic.effort == SOLVE
                and self._try_to_decide(path, 1 - side)
            ):
                return [path]
            if Stop.TEST not in stops or not is_endless(self._setting, path, side):
                return self._go_round(path, side)
            # The other side's test must be one that never ends its loop.
            if path.looped and all(path.runs.advanced) and self._may_cut(path):
                return self._cut(path)
            if not path.runs.advanced[side]:
                return self._go_round(path, side)
        if stops == [Stop.TEST, Stop.TEST] and self._are_in_step(path):
            if (slower := self._slower(path)) is not None:
                return [path] if self._try_to_decide(path, slower) else self._split(path, slower)
            is_due = path.looped and not self._tactic.cuts_at_heads
            is_due = is_due or (path.joined and not self._tactic.cuts_sparsely)
            return self._cut(path) if is_due and self._may_cut(path) else self._split(path, SOURCE)
        calling = [side for side in SIDES if self._may_enter(path, side, stops)]
        if calling and (self._setting.is_related or Stop.TEST not in stops):
            return self._enter(path, calling)
        if Stop.TEST in stops:
            return self._out_of_step(path, stops)
        if stops == [Stop.BORDER, Stop.BORDER] and self._may_cut(path):
            return self._cut(path)
        pin_quotients(path)
        if stops != [Stop.EVENT, Stop.EVENT]:
            path.runs.end_alike(self._setting.name)
            return []
        if path.looped and not self._tactic.cuts_at_heads and self._may_cut(path):
            return self._cut(path)
        path.make(Together())
        return [path]

    # Cuts

    def _may_cut(self, path: Path) -> bool:
        """Not while one side waits for the other to test for a trap."""
        for side in path.runs.sides if self._tactic.effort == SOLVE else ():
            for guard in side.guards:
                path.learn(guard)
        return not any(side.guards for side in path.runs.sides)

    def _cut(self, path: Path) -> list[Path]:
        pin_quotients(path)
        self._arrive(path)
        return []

    def _passes_over(self, path: Path) -> bool:
        if not (stretch := self._setting.stretch_at(path.runs.sides[SOURCE])):
            return False
        try:
            path.make(stretch)
        except OutOfBudget:
            raise
        except Unproved:
            return False
        shape, place = self._setting.here(path.runs, SOURCE)
        path.joined, path.looped = False, place.block in shape.flow.innermost
        path.is_entering = [place.block in shape.heads] * 2
        return True

    def _at_unchanged_code(self, path: Path, stops: list[Stop]) -> list[Path] | None:
        """None if the other side is still on its way here."""
        source, result = path.runs.sides
        if source.stack == result.stack and self._may_cut(path):
            return self._cut(path)
        waiting = stops.index(Stop.UNCHANGED)
        shape, place = self._setting.here(path.runs, 1 - waiting)
        start = path.runs.sides[waiting].stack[-1].block
        if shape.rank[place.block] < shape.rank.get(start, -1):
            if stops[1 - waiting] in (Stop.TEST, Stop.LOOP, Stop.HEAD):
                return None
            waiting = 1 - waiting if stops[1 - waiting] in (Stop.JOIN, Stop.UNCHANGED) else waiting
        self._check_trips(path, MAX_TRIPS)
        path.make(Step(waiting))
        return [path]

    def _at_a_join(self, path: Path, stops: list[Stop]) -> list[Path]:
        source, result = path.runs.sides
        if source.stack == result.stack and self._may_cut(path):
            return self._cut(path)
        behind = stops.index(Stop.JOIN)
        other = 1 - behind
        shape, place = self._setting.here(path.runs, other)
        join = path.runs.sides[behind].stack[-1].block
        # Both sides have that join, so its rank tells whether the other is still to come to it.
        if shape.rank[place.block] < shape.rank.get(join, -1) or (
            stops[other] is not Stop.JOIN
            and join in shape.heads
            and not path.is_entering[behind]
            and not path.visits.get((other, (Place(place.function, join),)))
        ):
            if stops[other] is Stop.TEST:
                return self._out_of_step(path, stops)
            if stops[other] is Stop.LOOP:
                return self._go_round(path, other)
            behind = other if stops[other] is Stop.JOIN else behind
        self._check_trips(path, MAX_TRIPS)
        path.make(Step(behind))
        return [path]

    def _at_copied_heads(self, path: Path, stops: list[Stop]) -> list[Path]:
        """The source goes round its loop until it has done what the result has."""
        source, result = path.runs.sides
        shape, place = self._setting.here(path.runs, SOURCE)
        is_level = all(source.values.get(v) is result.values.get(v) for v in shape.live_at(place))
        if stops == [Stop.JOIN, Stop.JOIN] and is_level and self._may_cut(path):
            return self._cut(path)
        loop, blocks = shape.flow.loops.get(place.block), shape.function.blocks
        latches = [blocks[name].terminator.origin for name in (loop.latches if loop else ())]
        is_choosing = stops[RESULT] is Stop.TEST and path.runs.instruction(RESULT).origin in latches
        side = RESULT if is_level and is_choosing else SOURCE
        if stops[side] is Stop.TEST:
            return (
                [path]
                if side == SOURCE and self._try_to_decide(path, side)
                else self._split(path, side)
            )
        self._check_trips(path, MAX_TRIPS)
        path.make(Step(side if stops[side] is Stop.JOIN else 1 - side))
        return [path]

    # Tests

    def _is_loop_test(self, path: Path, side: int) -> bool:
        shape, place = self._setting.here(path.runs, side)
        return place.block in shape.stays and isinstance(path.runs.instruction(side), Branch)

    def _have_one_origin(self, path: Path) -> bool:
        return path.runs.instruction(SOURCE).origin == path.runs.instruction(RESULT).origin

    def _have_one_test(self, path: Path) -> bool:
        ours, theirs = (test_of(path, side) for side in SIDES)
        return theirs in (ours, path.runs.terms.negation(ours))

    def _are_in_step(self, path: Path) -> bool:
        if self._tactic.unrolls > 1 and any(self._is_loop_test(path, side) for side in SIDES):
            return False
        if self._have_one_test(path):
            return True
        are_loops = self._tactic.orders and all(self._is_loop_test(path, side) for side in SIDES)
        return are_loops and (self._have_one_origin(path) or not self._setting.is_related)

    def _slower(self, path: Path) -> int | None:
        """The side whose counter has come less far towards its bound since the last cut."""
        terms, distances = path.runs.terms, []
        for side, first in enumerate(path.first_tests):
            then, now = (t.args[0] if t.op == "not" else t for t in (first, test_of(path, side)))
            if then.op == now.op == "less" and self._is_loop_test(path, side):
                gaps = [terms.add(test.args[0], test.args[1], -1) for test in (now, then)]
                moved = terms.add(gaps[0], gaps[1], -1)
                distances += [abs(moved.data)] if moved.op == "constant" else []
        if len(distances) < 2 or distances[SOURCE] == distances[RESULT]:
            return None
        return distances.index(min(distances)) if max(distances) <= LONGEST_STRIDE else None

    def _split(self, path: Path, side: int) -> list[Path]:
        """Only this side passes its test; the other does so if that decides it."""
        if path.splits > MAX_SPLITS:
            raise path.runs.failure(
                "could not show that the tests of both programs go the same way"
            )
        may_be_lost = path.splits > 2 and not self._tactic.cuts_at_heads
        trips = LONGEST_STRIDE if self._tactic.paces else self._tactic.unrolls
        self._check_trips(path, trips + 2 if may_be_lost else MAX_TRIPS)
        other = 1 - side
        is_shared = self._is_loop_test(path, side) and self._is_loop_test(path, other)
        is_shared = is_shared and path.runs.sides[other].stack[-1].is_ready
        test, stays = test_of(path, side), self._stays(path, side)
        cases = path.split(test)
        for case, outcome in zip(cases, (True, False)):
            if is_shared and self._tactic.effort == SOLVE and not case.runs.known.is_infeasible:
                self._try_to_decide(case, other)
            if stays is (not outcome) and self._tactic.orders:
                self._learn_last_value(case, test)
        return cases

    def _stays(self, path: Path, side: int) -> bool | None:
        shape, place = self._setting.here(path.runs, side)
        return shape.stays.get(place.block)

    def _learn_last_value(self, path: Path, test: Term) -> None:
        """A counter that has stepped up to its bound is equal to it, or one past it."""
        terms = path.runs.terms
        comparison = test.args[0] if test.op == "not" else test
        if comparison.op == "less" and not path.runs.known.is_infeasible:
            a, b = comparison.args
            options = (terms.equal(a, b), terms.equal(terms.add(a, terms.one), b))
            any(map(path.learn, options))

    def _try_to_decide(self, path: Path, side: int) -> bool:
        test = test_of(path, side)
        return path.learn(test) or path.learn(path.runs.terms.negation(test))

    def _out_of_step(self, path: Path, stops: list[Stop]) -> list[Path]:
        testing = [side for side in SIDES if stops[side] is Stop.TEST]
        asked = [s for s in testing if s == SOURCE or not self._tactic.cuts_at_heads]
        if self._tactic.effort == SOLVE and any(self._try_to_decide(path, s) for s in asked):
            return [path]
        is_due = path.joined and path.splits >= SPLITS_BEFORE_A_CUT and Stop.JOIN not in stops
        if is_due and not self._tactic.cuts_sparsely and self._may_cut(path):
            return self._cut(path)
        return self._split(path, testing[0] if len(testing) == 1 else self._behind(path))

    def _behind(self, path: Path) -> int:
        """Of two sides at different tests, the one that will come to the other's."""
        if self._tactic.cuts_at_heads:
            return RESULT
        if self._setting.is_related and (side := self._lone_test(path)) is not None:
            return side
        order = sorted(SIDES, key=lambda side: self._is_loop_test(path, side))
        for depth in range(1, LOOK_AHEAD + 1):
            for side in order:
                if self._catches_up(path.trial(), side, depth):
                    return side
        return order[0]

    def _lone_test(self, path: Path) -> int | None:
        """The side whose test the other program does not have at all."""
        for side in SIDES:
            other, _ = self._setting.here(path.runs, 1 - side)
            if path.runs.instruction(side).origin not in other.tests:
                return side
        return None

    def _catches_up(self, path: Path, side: int, depth: int) -> bool:
        for case in path.split(test_of(path, side)):
            if case.runs.known.is_infeasible or test_of(case, 1 - side).op == "constant":
                return True
            while (stop := advance(self._setting, case, side)) in (
                Stop.JOIN,
                Stop.HEAD,
                Stop.UNCHANGED,
            ):
                if max(case.visits.values(), default=0) > 2:
                    break
                case.make(Step(side))
            if stop is Stop.TEST and (
                self._have_one_test(case) or (depth > 1 and self._catches_up(case, side, depth - 1))
            ):
                return True
        return False

    # Loops

    def _check_trips(self, path: Path, most: int) -> None:
        if max(path.visits.values(), default=0) > most:
            if all(count > 2 for count in self._most_visits(path)) and most == MAX_TRIPS:
                raise path.runs.failure("could not show that both loops stay in step")
            if most == MAX_TRIPS or self._is_open_loop(path):
                raise path.runs.failure("could not show that the loop ends")

    def _most_visits(self, path: Path) -> list[int]:
        return [max([n for key, n in path.visits.items() if key[0] == s], default=0) for s in SIDES]

    def _is_open_loop(self, path: Path) -> bool:
        ready = [side for side in SIDES if path.runs.sides[side].stack[-1].is_ready]
        return any(self._is_loop_test(path, s) and test_of(path, s).op != "constant" for s in ready)

    def _go_round(self, path: Path, *sides: int) -> list[Path]:
        self._check_trips(path, MAX_TRIPS)
        for side in sides:
            cross(self._setting, path, side)
        return [path]

    def _in_two_loops(self, path: Path) -> list[Path]:
        one_is_endless = any(is_endless(self._setting, path, side) for side in SIDES)
        if self._setting.is_related and not (self._have_one_origin(path) or one_is_endless):
            other, _ = self._setting.here(path.runs, SOURCE)
            is_new = path.runs.instruction(RESULT).origin not in other.loop_tests
            return self._go_round(path, RESULT if is_new else SOURCE)
        if not path.looped or self._tactic.unrolls > 1:
            return self._go_round(path, *SIDES)
        # If one loop has been turned round, its first test comes a trip after the other's.
        best, behind = self._agreement(path), None
        for side in SIDES if best < 1 else ():
            trial = path.trial()
            cross(self._setting, trial, side)
            advance(self._setting, trial, side)
            if (agreement := self._agreement(trial)) > best:
                best, behind = agreement, side
        if behind is None and self._may_cut(path):
            return self._cut(path)
        if behind is None and max(path.visits.values(), default=0) > 4:
            raise path.runs.failure("could not show that one program traps whenever the other does")
        without_guards = [side for side in SIDES if not path.runs.sides[side].guards]
        return self._go_round(path, *(without_guards or SIDES if behind is None else [behind]))

    def _agreement(self, path: Path) -> float:
        """The share of the live values that both sides hold; a shared name counts too."""
        held = []
        for side in SIDES:
            shape, place = self._setting.here(path.runs, side)
            values, depth = path.runs.sides[side].values, len(path.runs.sides[side].stack) - 1
            held.append({v: values.get((depth, v) if depth else v) for v in shape.live_at(place)})
        ours, theirs = (set(values.values()) for values in held)
        shared = [var for var in held[SOURCE] if var in held[RESULT]]
        agreeing = len(ours & theirs) + sum(held[SOURCE][v] is held[RESULT][v] for v in shared)
        return (agreeing + 1) / (min(len(ours), len(theirs)) + len(shared) + 1)

    def _at_a_head(self, path: Path, stops: list[Stop]) -> list[Path]:
        """Summarise a loop, unless the other side has it too."""
        setting, runs = self._setting, path.runs
        heads = [side for side in SIDES if stops[side] is Stop.HEAD]
        idle = [side for side in heads if not setting.is_related and self._is_idle(path, side)]
        side = (idle or heads)[0]
        other = 1 - side
        shape, place = setting.here(runs, side)
        other_shape, other_place = setting.here(runs, other)
        tests = shape.tests_of(shape.quiet_loops[place.block])
        loop = other_shape.flow.innermost.get(other_place.block)
        if setting.is_related:
            is_paired = bool(loop and tests & other_shape.tests_of(loop))
            is_guard = stops[other] is Stop.TEST and runs.instruction(other).origin in tests
            if is_guard and not is_paired:
                return [path] if self._try_to_decide(path, other) else self._split(path, other)
        else:
            is_there = stops[other] in (Stop.HEAD, Stop.LOOP) or self._is_loop_test(path, other)
            is_coming = any(
                other_shape.rank[h] > other_shape.rank[other_place.block] for h in other_shape.heads
            )
            if (
                stops[other] is Stop.TEST
                and is_coming
                and not (is_there or self._tactic.summarises_all)
            ):
                return self._split(path, other)
            is_paired = is_there and not (self._tactic.summarises_all or len(idle) == 1)
        if not is_paired and (exits := summarise(setting, path, side)) is not None:
            return exits
        if (
            (
                is_paired
                and runs.sides[side].stack == runs.sides[other].stack
                and self._tactic.cuts_at_joins
            )
            and is_shared_join(setting, path, side)
            and self._may_cut(path)
        ):
            return self._cut(path)
        for index in SIDES if is_paired else [side]:
            if stops[index] is Stop.HEAD:
                path.make(Step(index))
        return [path]

    def _is_idle(self, path: Path, side: int) -> bool:
        """Is all that the loop at this head assigns dead after it?"""
        shape, place = self._setting.here(path.runs, side)
        loop, blocks = shape.quiet_loops[place.block], shape.function.blocks
        written = {instr.dest for name in loop.own for instr in blocks[name].body}
        after = [Place(place.function, target) for _, target in loop.exits]
        return all(written.isdisjoint(shape.live_at(start)) for start in after)

    # Calls

    def _may_enter(self, path: Path, side: int, stops: list[Stop]) -> bool:
        if self._tactic.enters_first is None or stops[side] is not Stop.EVENT:
            return False
        ours, theirs = path.runs.instruction(side), path.runs.instruction(1 - side)
        if not isinstance(ours, Call):
            return False
        if stops[1 - side] is not Stop.EVENT or not isinstance(theirs, Call):
            return True
        claim = self._setting.claim
        is_same = ours.callee == theirs.callee and claim.is_unchanged(ours.callee)
        return not (is_same and path.runs.all_equal(*map(path.runs.operands, SIDES)))

    def _enter(self, path: Path, calling: list[int]) -> list[Path]:
        def depth(side: int) -> int:
            call = path.runs.instruction(side)
            assert isinstance(call, Call)
            return sum(place.function == call.callee for place in path.runs.sides[side].stack)

        calling.sort(key=lambda side: side != self._tactic.enters_first)
        for side in calling if self._tactic.follows_tail_calls else ():
            try:
                path.make(Enter(side, is_tail=True))
            except Unproved as failure:
                if isinstance(failure, OutOfBudget):
                    raise
                continue
            key = side, path.runs.sides[side].stack
            path.looped, path.visits[key] = True, path.visits.get(key, 0) + 1
            self._check_trips(path, MAX_TRIPS)
            return [path]
        for side in calling:
            if depth(side) <= self._tactic.recursion:
                path.make(Enter(side))
                return [path]
        raise path.runs.failure("could not show that both make the same calls")
