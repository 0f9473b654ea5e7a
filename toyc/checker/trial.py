"""Two programs, each compiled once, run side by side on many inputs.

`explore` gives each input brief limits. Where there is no proof, `pursue` goes further: it asks the
solver for inputs, and gives those that reached a limit more time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from passes.ir.cost import Cost
from passes.ir.expressions import Var
from passes.ir.functions import Module
from passes.ir.types import INT
from toyc.checker.differences import difference
from toyc.checker.guided_inputs import GuidedInputs
from toyc.checker.non_termination import never_ends
from toyc.checker.parting import where_runs_part
from toyc.checker.seeded_inputs import InputSource, simpler_values
from toyc.checker.verdict import QUICK_RUNS, Mismatch, Verdict
from toyc.execution import stream
from toyc.execution.arguments import Inputs, as_words, fitted, parameters
from toyc.execution.engine import Engine
from toyc.execution.engines import best_engine, prepared
from toyc.execution.outcome import Outcome, Stop
from toyc.languages.program import Program
from toyc.support.errors import plural
from toyc.support.limits import BRIEF_LIMITS, CHECK_LIMITS, Limits

#: Attempts to show that a run never ends; runs with full limits if no brief run could be compared.
MAX_PROOFS, SECOND_CHANCES = 6, 2
#: Of the inputs that reached the brief limits, so many get a share of the fuel, and so many all.
LONGER_RUNS, LONGER_SHARE, FULL_RUNS = 24, 20, 3
#: The search for deep iterations has the fuel for so many of the longer runs.
CLIMBING_RUNS = 20
#: A side that runs alone may take this many times the steps of the other, and at least so many.
MAX_SLOWDOWN, MIN_LONE_STEPS = 100, 1_000_000
#: On larger numbers that are made up, it says little that a program does not finish.
SMALL = 100
#: How many smaller inputs are tried in the place of one that shows a mismatch: brief, and longer.
BRIEF_SHRINKS, LONG_SHRINKS = 400, 60


def brief_limits(size: int, full: Limits) -> Limits:
    """A made-up input may well run for ever, so it gets less; but enough for a long program."""
    base, visits = best_engine().brief_fuel
    return Limits(
        fuel=min(full.fuel, base + visits * size),
        heap=min(full.heap, BRIEF_LIMITS.heap),
        depth=min(full.depth, BRIEF_LIMITS.depth),
        output=min(full.output, BRIEF_LIMITS.output + size),
    )


def _magnitude(inputs: Inputs) -> int:
    return max([abs(value) for value in inputs.values() if isinstance(value, int)], default=0)


class Reference:
    """The program that others are compared with. Use it in a `with` block."""

    def __init__(
        self, program: Program, limits: Limits, params: Sequence[Var] | None = None
    ) -> None:
        self.program, self.limits = program, best_engine().affordable(limits)
        self.params = parameters(program) if params is None else params
        self.compiled = prepared(program.runnable().module, logs=True)

    def __enter__(self) -> Reference:
        return self

    def __exit__(self, *exception: object) -> None:
        self.compiled.close()

    @contextmanager
    def trial(self, other: Program, runs: int, is_optimised: bool) -> Iterator[Trial]:
        other = other.runnable(like=self.program)
        with prepared(other.module, logs=runs > QUICK_RUNS or not is_optimised) as compiled:
            trial = Trial(self, other, compiled, is_optimised)
            yield trial
            trial.conclude()


class Trial:
    def __init__(
        self, reference: Reference, other: Program, compiled: Engine, is_optimised: bool
    ) -> None:
        """If the second program `is_optimised` from the first, it may well be the faster one."""
        self.first, self.second, self.is_optimised = reference.compiled, compiled, is_optimised
        self.places = stream.places_for(reference.program.module, other.module)
        self.params, self.limits = (*reference.params, *self.places), reference.limits
        self._program = reference.program
        self.by_name = not (reference.program.is_bril or other.is_bril)
        self.verdict, self.proofs_left = Verdict(engine=compiled.name), MAX_PROOFS
        self.most_work = -1
        self.sides, params = [self.first, self.second], list(self.params)
        if not is_optimised:
            # Which inputs are tried must not depend on which program was named first.
            self.sides.sort(key=lambda side: str(side.module))
            params.sort(key=lambda param: param.name if self.by_name else "")
        self.source = InputSource(params, [side.module for side in self.sides])
        self.brief = brief_limits(
            max(sum(f.size for f in s.module) for s in self.sides), self.limits
        )
        self.tried: dict[str, Inputs] = {}
        #: The inputs that reached a limit, and for each the limits and both outcomes.
        self.unfinished: dict[str, tuple[Limits, Outcome, Outcome]] = {}
        #: Without a proof, the user's own input gets as much as it would from `toyc run`.
        self._limits_of_a_run = compiled.affordable(self.limits._replace(fuel=Limits().fuel))
        self._has_the_usual_fuel = self.limits.fuel == CHECK_LIMITS.fuel
        self.given_key, self.last_work = "", 0
        self.own_cost: tuple[Cost, Cost] | None = None

    def explore(self, given: Inputs | None, runs: int) -> None:
        verdict = self.verdict
        given = given if self.params else {}
        if given is not None:
            given = stream.padded(given, self.places)
            self.given_key = self.key(given)
            self._try_the_given(given, self.limits)
        self.search = search = GuidedInputs(self.source, self.sides, runs - (given is not None))
        # A small domain runs out of new inputs, so the attempts are bounded too.
        for inputs in islice(search.inputs(given), 10 * runs if self.params else 0):
            if len(self.tried) >= runs or verdict.mismatch:
                break
            if self.key(inputs) not in self.tried:
                self.count(inputs, self.brief)
                search.observe(inputs, self.key(inputs) not in self.unfinished)
            elif search.is_probing:
                self.attempt(inputs, self.brief)
        for key in list(self.unfinished)[: 0 if given is not None else SECOND_CHANCES]:
            if not (verdict.compared or verdict.mismatch):
                self.count(self.tried[key], self.limits)

    def _try_the_given(self, given: Inputs, limits: Limits) -> None:
        verdict = self.verdict
        so_far = verdict.before, verdict.after
        if self.count(given, limits):
            words = " ".join(as_words(given, self.params))
            verdict.cost_on, verdict.sample = f"on {words}" if words else "", given
            before, after = map(_minus, (verdict.before, verdict.after), so_far)
            self.own_cost = before, after

    def pursue(self, unproved_pairs: Sequence[tuple[Module, Module]]) -> None:
        """`unproved_pairs` holds the two sides of each step that was not proved."""
        if (
            self.given_key in self.unfinished
            and self._has_the_usual_fuel
            and not self.verdict.mismatch
        ):
            self._try_the_given(self.tried[self.given_key], self._limits_of_a_run)
        for inputs, limits in self._further_inputs(unproved_pairs):
            if self.verdict.mismatch:
                return
            self.count(inputs, limits)
        self._climb()
        for key in sorted(self.unfinished, key=lambda key: _magnitude(self.tried[key])):
            is_telling = _magnitude(self.tried[key]) <= SMALL or key == self.given_key
            if is_telling and not (self.verdict.mismatch or self.verdict.unfinished):
                self._judge_a_lone_run(key)

    def _further_inputs(
        self, unproved_pairs: Sequence[tuple[Module, Module]]
    ) -> Iterator[tuple[Inputs, Limits]]:
        if self.params:
            for modules in unproved_pairs[:2]:
                from toyc.checker.refutation import Refuter

                if (
                    "main" not in modules[0].functions
                ):  # The passes get C in a form that cannot run.
                    modules = self.first.module, self.second.module
                seeds = [self.source.small() for _ in range(3)]
                refuter = Refuter(sorted(modules, key=str), self.source.params, self.by_name)
                with self.verdict.proof.surviving_faults():
                    found = (i for i in refuter.inputs(seeds) if self.key(i) not in self.tried)
                    yield from ((inputs, self.brief) for inputs in found)
        longer = self.limits._replace(fuel=self.limits.fuel // LONGER_SHARE)
        if not self.is_optimised:  # It is people who cap loops, and these are hundreds of runs.
            yield from ((inputs, self.brief) for inputs in self.source.squares_past_the_constants())
        if self.unfinished and longer.fuel > self.brief.fuel:
            yield from ((inputs, longer) for inputs in self._fair_share(LONGER_RUNS))
            yield from ((inputs, longer) for inputs in self.source.ladder())
        waiting = sorted(self._waiting(), key=self._urgency)
        yield from ((inputs, self.limits) for inputs in waiting[:FULL_RUNS])

    def _climb(self) -> None:
        """Follow the comparisons that change only after many iterations, with more fuel."""
        longer = self.limits._replace(fuel=self.limits.fuel // LONGER_SHARE)
        fuel = CLIMBING_RUNS * longer.fuel if longer.fuel > self.brief.fuel else 0
        if not self.unfinished:
            return
        for inputs in self.search.climbing():
            if self.verdict.mismatch or fuel <= 0:
                return
            key = self.key(inputs)
            if key in self.tried and key not in self.unfinished:
                self.attempt(inputs, longer)
            else:
                self.count(inputs, longer)
            self.search.observe(inputs, key not in self.unfinished)
            fuel -= self.last_work

    def _waiting(self) -> list[Inputs]:
        """The inputs that reached a limit, and that have not had the full ones."""
        return [self.tried[key] for key, run in self.unfinished.items() if self._is_short(run[0])]

    def _is_short(self, limits: Limits) -> bool:
        return any(given < full for given, full in zip(limits, self.limits))

    def _urgency(self, inputs: Inputs) -> tuple[bool, int]:
        """First the small inputs on which only one side finished."""
        _, before, after = self.unfinished[self.key(inputs)]
        is_telling = before.status != "limit" or not (after.status == "limit" or self.is_optimised)
        return not (is_telling and _magnitude(inputs) <= SMALL), _magnitude(inputs)

    def _fair_share(self, count: int) -> list[Inputs]:
        """Spread over the magnitudes that might finish."""
        hopeful = [inputs for inputs in self._waiting() if _magnitude(inputs) < self.limits.fuel]
        hopeful.sort(key=_magnitude)
        return hopeful[:: len(hopeful) // count + 1]

    def _judge_a_lone_run(self, key: str) -> None:
        """One side finishes, and the other does not within the full limits."""
        limits, before, after = self.unfinished[key]
        finished = after if before.status == "limit" else before
        if self._is_short(limits) or finished.status == "limit":
            return
        if finished is after and self.is_optimised:
            return
        # Limits that the user has set low must not part two programs of about one speed.
        allowed = max(
            MAX_SLOWDOWN * finished.instructions, min(MIN_LONE_STEPS, self.first.most_fuel)
        )
        if allowed > limits.fuel:
            if allowed > min(10 * max(limits.fuel, MIN_LONE_STEPS), self.first.most_fuel):
                return
            if self.count(self.tried[key], limits._replace(fuel=allowed)) or self.verdict.mismatch:
                return
        inputs, slow = self.tried[key], "second" if finished is before else "first"
        if self.is_optimised:
            reason = "the result is still running at the limit, long after its source has finished"
            self.verdict.mismatch = self._mismatch(inputs, before, after, reason)
        else:
            reason = (
                f"the {slow} has not finished within the limits; it may be endless or only slow"
            )
            self.verdict.unfinished = self._mismatch(inputs, before, after, reason)

    def conclude(self) -> None:
        verdict = self.verdict
        if self.own_cost:
            verdict.before, verdict.after = self.own_cost
        else:
            verdict.cost_on = f"over {plural(verdict.compared, 'input')}"
        verdict.limited = len(self.unfinished)
        verdict.branches, verdict.branches_reached, reached = self.first.reached()
        instrs = self.first.module.instructions()
        missed = [instr for instr in instrs if instr.label and instr not in reached]
        verdict.unreached_lines = sorted({instr.origin.line for instr in missed})
        if found := verdict.mismatch:
            inputs = found.inputs, self._for_the_second(found.inputs)
            found.parting = where_runs_part((self.first.module, self.second.module), inputs)

    def key(self, inputs: Inputs) -> str:
        return repr(sorted(fitted(inputs, self._program).items()))

    def count(self, inputs: Inputs, limits: Limits) -> bool:
        """Try one input. Could the outcomes be compared?"""
        verdict, key = self.verdict, self.key(inputs)
        if key in self.tried and key not in self.unfinished:
            return False
        self.tried[key] = inputs = {
            param.name: inputs[param.name] for param in self.params
        } | inputs
        self.unfinished.pop(key, None)
        before, after, mismatch = self.attempt(inputs, limits)
        self.first.cover()
        if mismatch:
            is_given = len(self.tried) == 1 and limits == self.limits
            verdict.mismatch = mismatch if is_given else self.shrunk(mismatch, limits)
        if before.stop is Stop.UNASSIGNED:
            verdict.ill_formed += 1
        elif self._is_undefined(before):
            verdict.undefined += 1
        elif "limit" in (before.status, after.status):
            self.unfinished[key] = limits, before, after
        else:
            self._note(inputs, before, after)
            return True
        return False

    def _is_undefined(self, outcome: Outcome) -> bool:
        if self._program.is_c:
            return outcome.is_an_error_of_c
        return outcome.status == "trap" and self.first.module.dialect.traps_are_undefined

    def _for_the_second(self, inputs: Inputs) -> Inputs:
        names = [param.name for param in self.second.module.main.params]
        values = [inputs[param.name] for param in self.params]
        return inputs if self.by_name else dict(zip(names, values))

    def _note(self, inputs: Inputs, before: Outcome, after: Outcome) -> None:
        verdict = self.verdict
        verdict.compared += 1
        if before.status == "trap":
            place = f" in line {before.origin.line}" if before.origin.line else ""
            verdict.trapped += 1
            verdict.first_trap = verdict.first_trap or before.message + place
        verdict.before = _plus(verdict.before, before)
        verdict.after = _plus(verdict.after, after)
        is_modest = not before.stop and _magnitude(inputs) < 10
        if is_modest and not verdict.cost_on and before.operations > self.most_work:
            verdict.sample, self.most_work = inputs, before.operations

    def attempt(self, inputs: Inputs, limits: Limits) -> tuple[Outcome, Outcome, Mismatch | None]:
        inputs = fitted(inputs, self._program)
        before = self.first.run(inputs, limits)
        self.last_work = before.instructions + self.brief.fuel
        if before.stop is Stop.UNASSIGNED or self._is_undefined(before):
            return before, before, None
        renamed = self._for_the_second(inputs)
        after = self.second.run(renamed, limits)
        reason = difference(inputs, before, after)
        if self._program.is_c and after.is_an_error_of_c and before.status != "limit":
            reason = "only the second has an error"
        for run, other, side, given in ((before, after, 0, inputs), (after, before, 1, renamed)):
            is_alone = run.stop in (Stop.FUEL, Stop.DEPTH, Stop.STACK) and other.status != "limit"
            if is_alone and self.proofs_left and not reason:
                self.proofs_left -= 1
                if never_ends((self.first, self.second)[side].module, given):
                    which = ("first", "second")[side]
                    reason = f"the {which} is still running, and never ends, as it repeats a state"
        return before, after, self._mismatch(inputs, before, after, reason) if reason else None

    def _mismatch(self, inputs: Inputs, before: Outcome, after: Outcome, reason: str) -> Mismatch:
        return Mismatch(inputs, as_words(inputs, self.params), before, after, reason)

    def shrunk(self, mismatch: Mismatch, limits: Limits) -> Mismatch:
        """Move each integer towards 0, and shorten each array, for as long as the programs still
        differ."""
        attempts, progress = BRIEF_SHRINKS, True
        if limits != self.brief:
            steps = max(mismatch.before.instructions, mismatch.after.instructions)
            attempts, limits = LONG_SHRINKS, limits._replace(fuel=min(limits.fuel, 2 * steps + 100))
        while progress:
            progress = False
            for name in [
                param.name
                for param in self.source.params
                if param.type is INT or param.type.is_address
            ]:
                old = mismatch.inputs[name]
                simpler = _more_missing if name == stream.MISSING else simpler_values
                for value in simpler(old):
                    if (attempts := attempts - 1) < 0:
                        return mismatch
                    self.proofs_left = 1
                    *_, found = self.attempt(mismatch.inputs | {name: value}, limits)
                    if found:
                        mismatch, progress = found, True
                        break
        return mismatch


def _more_missing(count: Any) -> list[Any]:
    """Each makes the input stream shorter."""
    return list(range(stream.MADE_UP, count, -1))


def _minus(total: Cost, part: Cost) -> Cost:
    return Cost(total.instructions - part.instructions, total.operations - part.operations)


def _plus(total: Cost, outcome: Outcome) -> Cost:
    return Cost(total.instructions + outcome.instructions, total.operations + outcome.operations)
