"""A loop that only one side has: an invariant that gives its variables after k trips.

A variable that is a polynomial in k is  x₀ + Δ·k + Δ²·C(k,2) + Δ³·C(k,3).  Division is not exact
in a ring, so k is kept as p·h + r, for a period p of 2 or 6, and each r is a case of its own.
At the exit, the solver is asked what k is in the other side's terms.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import factorial

from passes.ir.instructions import Branch
from toyc.kernel.equivalence.certificate import SIDES, Advance, Arrive, Cut, Slot
from toyc.kernel.equivalence.certificate_checker import violations
from toyc.kernel.equivalence.knowledge import Knowledge
from toyc.kernel.equivalence.machine import slot_of
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import INT, MAX, MIN, Term, by_age
from toyc.prover.search.alignment.stops import test_of
from toyc.prover.search.setting import ProductPath, Setting

HIGHEST_DEGREE, MAX_PATHS, MAX_QUOTIENTS = 3, 40, 8


def summarise(setting: Setting, path: ProductPath, side: int) -> list[ProductPath] | None:
    """The paths that leave the loop at whose head `side` stands. None if it may not end."""
    return _Summary(setting, path, side).exits()


class _Summary:
    def __init__(self, setting: Setting, path: ProductPath, side: int) -> None:
        self.setting, self.path, self.side, self.terms = setting, path, side, path.runs.terms
        self.shape, self.head = setting.here(path.runs, side)
        self.loop = self.shape.quiet_loops[self.head.block]
        self.start = start = path.runs.sides[side]
        depth, blocks = len(start.stack) - 1, self.shape.function.blocks
        written = {instr.dest for name in self.loop.own for instr in blocks[name].body}
        live = self.shape.live_at(self.head)
        self.varying = [slot_of(var, depth) for var in live if var in written]
        self.dead: set[Slot] = {slot_of(var, depth) for var in written if var and var not in live}
        self.dead |= {
            slot for slot in start.values if isinstance(slot, tuple) and slot[0] == "operand"
        }
        self.name = object()
        #: The test of the loop that lets it go on, as the latest trip round it found it.
        self.goes_on = self.terms.true

    def symbol(self, what: object, like: Term | None = None) -> Term:
        like = like or self.terms.zero
        return self.terms.symbol((self.name, what), like.sort, like.targets)

    def cut(self, values: dict[Slot, Term], facts: list[Term]) -> Cut:
        sides = [side.copy() for side in self.path.runs.sides]
        own = sides[self.side]
        own.values = {slot: v for slot, v in own.values.items() if slot not in self.dead} | values
        return Cut((sides[0], sides[1]), [*self.path.runs.known.facts, *facts])

    def leave(self, cut: Cut) -> ProductPath:
        runs = self.path.runs
        known = Knowledge(self.terms, runs.claim.arithmetic, runs.known.effort).given(cut.facts)
        cut.moves = []
        return self.path.branch(Runs(runs.claim, runs.regions, cut.sides, known), cut.moves)

    def round(self, paths: list[ProductPath]) -> tuple[list[ProductPath], list[ProductPath]]:
        """One trip. Returns the paths that come back, and those that leave."""
        back: list[ProductPath] = []
        out: list[ProductPath] = []
        while paths and len(back) + len(out) < MAX_PATHS:
            path = paths.pop()
            runs = path.runs
            while not runs.known.is_infeasible:
                place = runs.sides[self.side].stack[-1]
                if place.block not in self.loop.blocks or (
                    place == self.head and runs.advanced[self.side]
                ):
                    (back if place == self.head else out).append(path)
                    break
                if place.is_ready and isinstance(runs.instruction(self.side), Branch):
                    test = test_of(path, self.side)
                    if test.op != "constant":
                        if (stays := self.shape.stays.get(place.block)) is not None:
                            self.goes_on = test if stays else self.terms.negation(test)
                        paths += path.split(test)
                        break
                path.make(Advance(self.side))
        return ([], []) if paths else (back, out)

    def exits(self) -> list[ProductPath] | None:
        terms = self.terms
        if not all(slot in self.start.values for slot in self.varying):
            return None
        present = {slot: self.symbol(slot, self.start.values[slot]) for slot in self.varying}
        back, _ = self.round([self.leave(self.cut(present, []))])
        if not back or self.goes_on is terms.true:
            return None
        differences = self.differences(present, back)
        degree = max([len(row) - 1 for row in differences.values()], default=1)
        self.period, self.is_split = factorial(max(degree, 1)), degree > 1
        self.periods = self.symbol("periods")
        self.rest = self.symbol("rest") if self.is_split else terms.zero
        self.trips = terms.add(self.rest, self.periods, self.period)
        values = present | {slot: self.closed_form(row) for slot, row in differences.items()}
        self.unknown = {present[slot]: slot for slot in self.varying if slot not in differences}
        self.step = {present[s]: row for s, row in differences.items() if len(row) == 2}
        goes_on = self.goes_on
        facts = list(self.candidates(goes_on))
        # Mostly it is enough to know that the test held on the trip before.
        counter = self.counter(goes_on)
        if (
            counter
            and abs(counter[1]) == 1
            and not self.is_split
            and (self.setting.is_related or not self.unknown)
            and self.holds_at_first(facts[0])
            and (exits := self.attempt(values, facts[:1], goes_on)) is not None
        ):
            return exits
        return self.attempt(values, facts, goes_on)

    def holds_at_first(self, fact: Term) -> bool:
        instance = self.terms.substitution(self.witnesses(self.path, is_first=True))
        return self.path.runs.known.simplified(instance(fact)) is self.terms.true

    def attempt(
        self, values: dict[Slot, Term], facts: list[Term], goes_on: Term
    ) -> list[ProductPath] | None:
        """Drop the facts that do not hold, and look for a variant."""
        terms = self.terms
        while True:
            cut = self.cut(values, facts)
            back, out = self.round(self.remainders(self.leave(cut)))
            arrivals = [(self.path, self.witnesses(self.path, is_first=True))]
            arrivals += [(path, self.witnesses(path)) for path in back]
            failed = [v for path, given in arrivals for v in violations(path.runs, cut, given)]
            if not (back or out) or any(violation not in facts for violation in failed):
                return None
            if not failed:
                break
            facts = [fact for fact in facts if fact not in failed]
        for variant in self.variants(goes_on):
            falls = (terms.less(terms.substitution(w)(variant), variant) for _, w in arrivals[1:])
            if all(path.runs.known.holds(test) for path, test in zip(back, falls)):
                cut.variant = variant
                for path, witnesses in arrivals:
                    path.moves.append(Arrive(cut, witnesses))
                return [case for path in out for case in self.pinned(path, goes_on)]
        return None

    def differences(
        self, present: dict[Slot, Term], back: list[ProductPath]
    ) -> dict[Slot, list[Term]]:
        """x₀, Δ, Δ², … for each variable whose differences come to an end."""
        terms, following = self.terms, {}
        for slot, symbol in present.items():
            values = {path.runs.sides[self.side].values[slot] for path in back}
            # A flag that is only ever set to what it holds already stays as it is.
            start, known = self.start.values[slot], self.path.runs.known
            if len(values) > 1 and all(v is symbol or known.are_equal(v, start) for v in values):
                values = {symbol}
            following[symbol] = (
                values.pop() if len(values) == 1 else self.symbol((slot, "?"), symbol)
            )
        step = terms.substitution(following)
        first = terms.substitution({symbol: self.start.values[s] for s, symbol in present.items()})
        found = {}
        for slot, symbol in present.items():
            row = [symbol]
            while symbol.sort == INT and len(row) <= HIGHEST_DEGREE + 1:
                difference = terms.add(step(row[-1]), row[-1], -1)
                if difference is terms.zero:
                    found[slot] = [first(term) for term in row]
                    break
                if difference.newest > max(s.number for s in present.values()):
                    break
                row.append(difference)
        return found

    def closed_form(self, differences: list[Term]) -> Term:
        terms, k, h, r = self.terms, self.trips, self.periods, self.rest
        times, plus, number = terms.multiply, terms.add, terms.integer
        pairs = times(times(number(self.period // 2), h), plus(plus(k, r), terms.one, -1))
        triples = terms.zero
        if self.period == 6:
            # What r alone contributes is small, so that division is exact.
            twice = times(r, plus(r, terms.one, -1))
            squares = plus(times(k, plus(k, r)), times(r, r))
            factor = plus(plus(squares, plus(k, r), -3), number(2))
            pairs = plus(pairs, terms.divide(twice, number(2)))
            sixfold = times(twice, plus(r, number(-2)))
            triples = plus(times(h, factor), terms.divide(sixfold, number(6)))
        total = terms.zero
        for difference, binomial in zip(differences, (terms.one, k, pairs, triples)):
            total = terms.add(total, terms.multiply(difference, binomial))
        return total

    def after(self, trips: Term, term: Term) -> Term:
        """`term` after so many trips, as far as it depends on counters."""
        at = {
            s: self.terms.add(x, self.terms.multiply(d, trips)) for s, (x, d) in self.step.items()
        }
        return self.terms.substitution(at)(term)

    def counter(self, goes_on: Term) -> tuple[Term, int] | None:
        """What the test looks at that moves, and by how much."""
        terms = self.terms
        for operand in (goes_on.args[0] if goes_on.op == "not" else goes_on).args:
            if operand.sort == INT:
                step = terms.add(
                    self.after(terms.one, operand), self.after(terms.zero, operand), -1
                )
                if step.op == "constant" and step.data:
                    return operand, step.data
        return None

    def candidates(self, goes_on: Term) -> Iterator[Term]:
        terms, k = self.terms, self.trips
        last = terms.add(k, terms.one, -1)
        went_on = self.after(last, goes_on)
        yield from (went_on, terms.any([terms.is_zero(k), went_on]), terms.at_most(terms.zero, k))
        if self.is_split:
            yield terms.any([terms.equal(self.rest, terms.integer(r)) for r in range(self.period)])
            yield terms.at_most(terms.zero, self.periods)
            yield terms.at_most(self.periods, terms.integer(MAX // self.period))
        if not self.setting.is_related:
            for symbol, slot in self.unknown.items():
                if symbol.sort == INT and (start := self.start.values[slot]).op == "constant":
                    # One that grows by at most 1 in each trip cannot overflow.
                    yield terms.at_most(start, symbol)
                    yield terms.at_most(terms.add(symbol, start, -1), k)
        if counter := self.counter(goes_on):
            tested, step = counter
            for earlier, later in [(terms.zero, k), (last, k)]:
                ends = [self.after(earlier, tested), self.after(later, tested)]
                yield terms.at_most(*ends[:: 1 if step > 0 else -1])
            if abs(step) > 1:
                yield terms.at_most(k, terms.integer(MAX // abs(step) + 1))
            distance = self.after(terms.zero, tested)
            if goes_on.op == "not" and goes_on.args[0].op == "zero":
                yield terms.at_most(k, terms.divide(distance, terms.integer(-step)))

    def variants(self, goes_on: Term) -> Iterator[Term]:
        terms = self.terms

        def upside_down(term: Term) -> Term:
            return terms.add(terms.integer(-1), term, -1)

        if counter := self.counter(goes_on):
            tested, step = self.after(self.trips, counter[0]), counter[1]
            yield upside_down(tested) if step > 0 else tested
            # The distance to 0, as an unsigned number.
            yield terms.add(terms.integer(MIN), tested, -1 if step > 0 else 1)
        yield upside_down(self.trips)
        for symbol in self.unknown:
            yield from (symbol, upside_down(symbol)) if symbol.sort == INT else ()

    def remainders(self, path: ProductPath) -> list[ProductPath]:
        cases = []
        for r in range(self.period - 1):
            case, path = path.split(self.terms.equal(self.rest, self.terms.integer(r)))
            cases.append(case)
        return [*cases, path]

    def witnesses(self, path: ProductPath, is_first: bool = False) -> dict[Term, Term]:
        terms, values = self.terms, path.runs.sides[self.side].values
        periods, rest = terms.zero, terms.zero
        if not is_first and path.runs.known.rewritten(self.rest) is terms.integer(self.period - 1):
            periods = terms.add(self.periods, terms.one)
        elif not is_first:
            periods, rest = self.periods, terms.add(self.rest, terms.one)
        found = {symbol: values[slot] for symbol, slot in self.unknown.items()}
        return found | {self.periods: periods} | ({self.rest: rest} if self.is_split else {})

    def pinned(self, path: ProductPath, goes_on: Term) -> list[ProductPath]:
        """Learn what the number of trips is."""
        terms, k = self.terms, self.trips
        path.joined, path.looped, path.visits = True, False, {}
        went_on = self.after(terms.add(k, terms.one, -1), goes_on)
        cases = [path] if path.runs.known.holds(went_on) else path.split(terms.is_zero(k))
        comparison = goes_on.args[0] if goes_on.op == "not" else goes_on
        for case in (case for case in cases if not case.runs.known.is_infeasible):
            count = self.periods
            gaps = [count, *(terms.add(count, earlier, -1) for earlier in case.counts[-2:])]
            if comparison.op == "less":
                gap = self.after(k, terms.add(comparison.args[0], comparison.args[1], -1))
                has_met = not self.is_split and case.learn(terms.is_zero(gap))
                gaps = [] if has_met else [*gaps, gap]
            if (
                gaps
                and case.runs.known.rewritten(count).op != "constant"
                and case.learn(terms.false)
            ):
                continue
            for gap in gaps:
                _pin(case, gap)
            if case.runs.known.rewritten(count) is count or self.is_split:
                case.counts += (k, self.periods) if self.is_split else (k,)
            pin_quotients(case)
        return cases


def _pin(path: ProductPath, term: Term) -> bool:
    """Does `term` have only one value here? If so, that is learnt."""
    known, terms = path.runs.known, path.runs.terms
    if known.is_infeasible or (term := known.rewritten(term)).op == "constant":
        return True
    value = known.arithmetic.example(known.facts, term)
    return value is not None and path.learn(terms.equal(term, terms.integer(value)))


def pin_quotients(path: ProductPath) -> None:
    """A closed form divides to count trips. Learn how each such quotient differs from a count."""
    if not path.counts:
        return
    terms, oldest = path.runs.terms, min(count.newest for count in path.counts)
    quotients, seen = [], set()
    work = [term for side in SIDES for term in path.runs.sides[side].values.values()]
    while work:
        if (term := work.pop()) not in seen and term.op in ("sum", "product", "div", "whole"):
            seen.add(term)
            work += term.args
            quotients += [term] if term.op == "div" and term.args[1].op == "constant" else []
    for quotient in sorted(quotients, key=by_age)[-MAX_QUOTIENTS:]:
        known = path.runs.known
        rewritten = known.rewritten(quotient)
        if rewritten.op == "div" and (rewritten.newest >= oldest or abs(quotient.args[1].data) > 1):
            multiples, divisor = terms.polynomial(rewritten.args[0]), quotient.args[1].data
            exact = {n: multiples[n] // divisor for n in path.counts if n in multiples and divisor}
            guesses = exact or dict.fromkeys(reversed(path.counts), 1)
            for count, times in guesses.items():
                if _pin(path, terms.add(quotient, count, -times)):
                    break
