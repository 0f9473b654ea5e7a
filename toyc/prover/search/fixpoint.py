"""Invariant inference as in Houdini: guess at each cut point, and weaken until it holds.

A worklist holds the cuts to look at. From each, both programs are followed along every path to the
next cuts. An arrival that breaks the guess there weakens it, and that cut is then explored again.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence

from toyc.kernel.equivalence.certificate import (
    SIDES,
    Arrive,
    Cut,
    FunctionProof,
    Place,
    Unproved,
)
from toyc.kernel.equivalence.certificate_checker import violations
from toyc.kernel.equivalence.knowledge import Knowledge
from toyc.kernel.equivalence.machine import slot_of
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import Term
from toyc.prover.search.alignment.lockstep import explore
from toyc.prover.search.borders import BorderValues
from toyc.prover.search.candidates import candidate_invariants, shared_facts
from toyc.prover.search.definitions import Definitions
from toyc.prover.search.known_cells import WatchedCells
from toyc.prover.search.points import Arrival, CutGroup, OpenCut
from toyc.prover.search.samples import Experience, Key, Sample
from toyc.prover.search.setting import ProductPath, Setting

#: A cut that is guessed anew more often than this may lie on a cycle with two ways in.
RESTLESS = 12
#: A chain of n copies round a loop would take n samples.
MAX_SAMPLES = 20
#: What one tactic may take between two borders.
STEPS_OF_A_STRETCH = 500_000


class Fixpoint:
    def __init__(self, settings: Sequence[Setting], regions: dict[str, str]) -> None:
        """There are several settings only if there are borders."""
        self._settings, self._claim, self._regions = settings, settings[0].claim, regions
        self._points: dict[tuple[tuple[Place, ...], ...], OpenCut] = {}
        self._waiting: dict[OpenCut, None] = {}
        self._queue: list[tuple[object, int, OpenCut]] = []
        self._clock = 0

    def run(self) -> FunctionProof:
        source, result = self._claim.start(self._settings[0].name, self._regions)
        self._start = OpenCut(
            CutGroup(self._settings), Experience(-1), (), Cut((source, result), [])
        )
        self._start.stretch.points.append(self._start)
        self._wake(self._start)
        while self._queue:
            while self._queue:
                *_, point = heapq.heappop(self._queue)
                del self._waiting[point]
                (self._try_to_revisit if point.setting.borders else self._revisit)(point)
            # An arrival that was found before its cut last changed has not been looked at since.
            for point in self._points.values():
                for arrival in point.returning[:]:
                    if not point.entering:
                        point.returning.remove(arrival)
                        self._register(arrival, is_returning=False)
                    elif arrival.satisfies != point.version:
                        arrival.time = self._clock + 1
                        self._wake(point)
        for point in self._points.values():
            point.cut.effort = point.setting.tactic.effort
            for arrival in point.entering + point.returning:
                assert point.values
                arrival.move.witnesses = point.values.witnesses(arrival.runs)
        return FunctionProof(
            self._start.cut.moves, self._start.setting.tactic.effort, self._regions
        )

    @property
    def loops(self) -> list[OpenCut]:
        return [point for point in self._points.values() if point.returning]

    def _try_to_revisit(self, point: OpenCut) -> None:
        """If that fails, its stretch starts again with the next tactic."""
        stretch, claim, left = point.stretch, self._claim, self._claim.budget
        claim.budget = granted = min(left, STEPS_OF_A_STRETCH - stretch.spent)
        try:
            try:
                self._revisit(point)
            finally:
                stretch.spent += granted - claim.budget
                claim.budget = left - (granted - claim.budget)
        except Unproved as failure:
            stretch.first_failure = stretch.first_failure or failure
            if claim.budget <= 0 or len(stretch.settings) == 1:
                raise stretch.first_failure from None
            stretch.settings, stretch.spent = stretch.settings[1:], 0
            for other in stretch.points:
                self._reset(other)
            self._wake(stretch.points[0])

    def _reset(self, point: OpenCut) -> None:
        self._withdraw(point)
        point.version, point.experience = 0, Experience(point.experience.number)

    def _wake(self, point: OpenCut) -> None:
        if point not in self._waiting:
            self._waiting[point] = None
            heapq.heappush(self._queue, (point.rank, point.experience.number, point))

    def _withdraw(self, point: OpenCut) -> None:
        for arrival in point.leaving:
            target = arrival.target
            (target.entering if arrival in target.entering else target.returning).remove(arrival)
            self._wake(target)
        point.leaving = []

    def _explore(self, point: OpenCut) -> None:
        def arrive(path: ProductPath) -> None:
            target = self._point_at(path.runs, point.stretch)
            if target.is_first:
                self._require_equal_sides(target, path.runs)
            move = Arrive(target.cut, {})
            path.moves.append(move)
            point.leaving.append(arrival := Arrival(point, target, path.runs, move, self._clock))
            self._register(arrival, self._closes_a_cycle(point, target))

        self._withdraw(point)
        self._clock += 1
        point.version, point.cut.moves = self._clock, []
        claim, cut = self._claim, point.cut
        known = Knowledge(claim.terms, claim.arithmetic, point.setting.tactic.effort)
        runs = Runs(claim, self._regions, cut.sides, known.given(cut.facts))
        explore(ProductPath(point.setting, runs, cut.moves), arrive)

    def _require_equal_sides(self, border: OpenCut, runs: Runs) -> None:
        values = BorderValues(border.setting, [runs], border.experience.number)
        source, result = runs.sides
        if source.stack != result.stack or any(
            violations(runs, values.cut, values.witnesses(runs))
        ):
            raise runs.failure("could not show that the live variables are equal")

    def _point_at(self, runs: Runs, stretch: CutGroup) -> OpenCut:
        key, setting = tuple([side.stack for side in runs.sides]), stretch.settings[0]
        if key not in self._points:
            places = [(side, place) for side in SIDES for place in key[side]]
            rank = [(setting.shape(s, p).rank[p.block], p.position) for s, p in places]
            cut = Cut((runs.sides[0], runs.sides[1]), [])
            if all(map(setting.is_border, runs.sides)):
                stretch = CutGroup(self._settings)
            self._points[key] = OpenCut(stretch, Experience(len(self._points)), tuple(rank), cut)
            stretch.points.append(self._points[key])
        return self._points[key]

    def _register(self, arrival: Arrival, is_returning: bool) -> None:
        target = arrival.target
        if not (is_returning or target.entering or target.is_first):
            target.parent = arrival.source
        (target.returning if is_returning else target.entering).append(arrival)
        self._wake(target)

    def _closes_a_cycle(self, source: OpenCut, target: OpenCut) -> bool:
        if not target.entering or not target.version or target.is_first:
            return False
        if target.changes > RESTLESS and source.rank >= target.rank:
            return True
        ancestor: OpenCut | None = source
        for _ in self._points:
            if ancestor is None or ancestor is target:
                break
            ancestor = ancestor.parent
        return ancestor is target

    def _revisit(self, point: OpenCut) -> None:
        if point is self._start:
            self._explore(point)
        elif point.entering:
            self._update(point)
        else:
            self._reset(point)

    def _update(self, point: OpenCut) -> None:
        if point.setting.tactic.starts_afresh and point.is_entered_otherwise:
            point.experience = Experience(point.experience.number)
        has_changed = self._guess(point) or not point.version
        if not has_changed:
            for arrival in point.returning:
                is_unchecked = arrival.time >= point.version and arrival.satisfies != point.version
                if is_unchecked and self._weaken(point, arrival):
                    has_changed = True
                    break
        if has_changed:
            point.changes += 1
            self._explore(point)

    def _violations(self, point: OpenCut, arrival: Arrival) -> list[object]:
        assert point.values
        witnesses = point.values.witnesses(arrival.runs)
        if any(not value.targets <= symbol.targets for symbol, value in witnesses.items()):
            return [(0, "targets")]
        return list(violations(arrival.runs, point.cut, witnesses))

    def _weaken(self, point: OpenCut, arrival: Arrival) -> bool:
        """Did the invariant have to change, for an arrival round a loop?"""
        if not (failed := self._violations(point, arrival)):
            arrival.satisfies = point.version
            return False
        if not all(isinstance(violation, Term) for violation in failed):
            point.experience.samples.append(Sample(arrival.runs, point.entering[0].runs))
            if len(point.experience.samples) == MAX_SAMPLES:
                self._coarsen(point, arrival.runs)
            if self._guess(point):
                return True
        self._give_up_on(point, failed)
        if not self._guess(point):
            raise arrival.runs.failure("no invariant found for the loop")
        return True

    def _coarsen(self, point: OpenCut, runs: Runs) -> None:
        point.experience.is_coarse = True
        for side in SIDES:
            shape, place = point.setting.here(runs, side)
            loop, depth = shape.flow.innermost.get(place.block), len(runs.sides[side].stack) - 1
            instrs = [
                i for name in (loop.blocks if loop else ()) for i in shape.function.blocks[name]
            ]
            point.experience.demoted.update(
                Key(side, slot_of(i.dest, depth)) for i in instrs if i.dest
            )

    def _give_up_on(self, point: OpenCut, failed: list[object]) -> None:
        experience = point.experience
        for violation in failed:
            if isinstance(violation, Term):
                experience.refuted.update(point.fact_names[violation])
            elif isinstance(violation, tuple):
                _side, slot = violation
                is_cells = isinstance(slot, tuple) and slot[0] == "cells"
                watched = point.cells.names_in(slot[1]) if point.cells and is_cells else []
                experience.refuted.update(watched[-1:])
                if not watched:
                    for twin in SIDES:
                        experience.demoted.update([Key(twin, slot), Key(twin, slot, is_flag=True)])

    def _guess(self, point: OpenCut) -> bool:
        """Make the invariant anew. Is it another than before?"""
        cut, experience = point.cut, point.experience
        old = [(side.values, side.assigned) for side in cut.sides], cut.facts
        while True:
            self._make_invariant(point)
            is_risky = (point.setting.tactic.explains or point.changes > 2) and not point.is_first
            doubts = [v for a in point.entering if is_risky for v in self._violations(point, a)]
            known = len(experience.demoted) + len(experience.refuted)
            self._give_up_on(point, doubts)
            if not doubts:
                return old != ([(side.values, side.assigned) for side in cut.sides], cut.facts)
            if known == len(experience.demoted) + len(experience.refuted):
                raise point.entering[0].runs.failure("no invariant found")

    def _make_invariant(self, point: OpenCut) -> None:
        arrivals = [arrival.runs for arrival in point.entering]
        self._claim.spend(len(arrivals) * len(arrivals[0].sides[0].values) // 4 + 10)
        if point.is_first:
            point.values = BorderValues(point.setting, arrivals, point.experience.number)
            point.cut.sides = point.values.cut.sides
            return
        point.values = values = Definitions(point.setting, arrivals, point.experience)
        point.cells = WatchedCells(values) if point.setting.tactic.explains else None
        point.cut.sides = values.sides()
        if point.cells:
            point.cells.store_into(point.cut.sides)
        refuted, names = point.experience.refuted, dict[Term, list[object]]()
        for name, fact in shared_facts(values):
            if name not in refuted:
                names[fact] = [name]
        guesses = [
            (name, fact) for name, fact in candidate_invariants(values) if name not in refuted
        ]
        instances = [
            values.terms.substitution(values.witnesses(runs)) for runs in arrivals if guesses
        ]
        for name, fact in guesses:
            is_new = fact not in names and fact is not values.terms.true
            if is_new and all(r.known.holds(at(fact)) for r, at in zip(arrivals, instances)):
                names[fact] = []
            if fact in names:
                names[fact].append(name)
        point.cut.facts, point.fact_names = list(names), names
