"""Two programs, each compiled once, run side by side on many inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice

from passes.ir.cost import Cost
from passes.ir.expressions import Var
from passes.ir.program import Module
from passes.ir.types import INT
from toyc.checking.testing.coverage import Coverage
from toyc.checking.testing.endless import never_ends
from toyc.checking.testing.inputs import InputSource
from toyc.checking.testing.search import Search
from toyc.checking.verdict import QUICK_RUNS, Mismatch, Verdict
from toyc.errors import plural
from toyc.execution.arguments import Inputs, as_words, parameters
from toyc.execution.jit import Compiled
from toyc.execution.outcome import Outcome, Stop
from toyc.execution.transcript import agree_so_far, extends
from toyc.limits import BRIEF_LIMITS, Limits
from toyc.program import Program

#: The second program is overdue after this many times the first one's steps, and at least so many.
PATIENCE, LEAST_PATIENCE = 100, 1_000_000
#: How often a brief run may visit each instruction, over and above its fuel.
BRIEF_VISITS = 100
#: Attempts to prove that a run never ends; runs with full limits if no brief run could be compared.
MOST_PROOFS, SECOND_CHANCES = 6, 2


def _brief_limits(module: Module, full: Limits) -> Limits:
    """A made-up input may well run for ever, so it gets less; but enough for a long program."""
    size = sum(function.size for function in module)
    return Limits(
        fuel=min(full.fuel, BRIEF_LIMITS.fuel + BRIEF_VISITS * size),
        heap=min(full.heap, BRIEF_LIMITS.heap),
        depth=min(full.depth, BRIEF_LIMITS.depth),
        output=min(full.output, BRIEF_LIMITS.output + size),
    )


class Reference:
    """The program that others are compared with. Use it in a `with` block."""

    def __init__(
        self, program: Program, limits: Limits, params: Sequence[Var] | None = None
    ) -> None:
        self.program, self.limits = program, limits
        self.params = parameters(program) if params is None else params
        self.compiled = Compiled(program.module, logs=True)
        self.brief = _brief_limits(program.module, limits)

    def __enter__(self) -> Reference:
        return self

    def __exit__(self, *exception: object) -> None:
        self.compiled.close()

    def compare(self, other: Program, given: Inputs | None, runs: int) -> Verdict:
        with Compiled(other.module, logs=runs > QUICK_RUNS) as compiled:
            return _Trial(self, other, compiled).run(given, runs)


class _Trial:
    def __init__(self, reference: Reference, other: Program, compiled: Compiled) -> None:
        self.reference, self.first, self.second = reference, reference.compiled, compiled
        self.by_name = reference.program.language == other.language == "while"
        self.verdict, self.proofs_left = Verdict(), MOST_PROOFS
        self.coverage, self.most_work = Coverage(self.first), -1

    def run(self, given: Inputs | None, runs: int) -> Verdict:
        reference, verdict = self.reference, self.verdict
        given = given if reference.params else {}
        if given is not None and self.count(given, reference.limits):
            words = " ".join(as_words(given, reference.params))
            verdict.cost_on, verdict.sample = f"on {words}" if words else "", given
        own = (verdict.before, verdict.after) if verdict.compared else None
        if reference.params and not verdict.mismatch:
            self.explore(given, runs - (given is not None))
        if own:
            verdict.before, verdict.after = own
        else:
            verdict.cost_on = f"over {plural(verdict.compared, 'input')}"
        self.coverage.report(verdict)
        return verdict

    def explore(self, given: Inputs | None, runs: int) -> None:
        reference, verdict, sides = self.reference, self.verdict, (self.first, self.second)
        source = InputSource(reference.params, [side.module for side in sides])
        search = Search(source, sides, runs)
        tried: dict[str, Inputs] = {repr(given): given} if given else {}
        # A small domain runs out of new inputs, so the attempts are bounded too.
        for inputs in islice(search.inputs(given), 10 * runs):
            if len(tried) >= runs + bool(given):
                break
            if tried.setdefault(repr(inputs), inputs) is inputs:
                self.count(inputs, reference.brief)
                if verdict.mismatch:
                    verdict.mismatch = self.shrunk(verdict.mismatch)
                    return
                search.observe(inputs)
            elif search.is_probing:
                self.attempt(inputs, reference.brief)
        for inputs in islice(tried.values(), 0 if given else SECOND_CHANCES):
            if verdict.compared or verdict.mismatch or not verdict.limited:
                return
            verdict.limited -= 1
            self.count(inputs, reference.limits)

    def count(self, inputs: Inputs, limits: Limits) -> bool:
        """Try one input. Could the outcomes be compared?"""
        verdict = self.verdict
        before, after, verdict.mismatch = self.attempt(inputs, limits)
        self.coverage.update()
        if before.stop is Stop.UNASSIGNED:
            verdict.ill_formed += 1
        elif "limit" in (before.status, after.status):
            verdict.limited += 1
        else:
            verdict.compared += 1
            if before.status == "trap":
                place = f" in line {before.origin.line}" if before.origin.line else ""
                verdict.trapped += 1
                verdict.first_trap = verdict.first_trap or before.message + place
            verdict.before = _plus(verdict.before, before)
            verdict.after = _plus(verdict.after, after)
            is_modest = not before.stop and all(abs(value) < 10 for value in inputs.values())
            if is_modest and not verdict.cost_on and before.operations > self.most_work:
                verdict.sample, self.most_work = inputs, before.operations
            return True
        return False

    def attempt(self, inputs: Inputs, limits: Limits) -> tuple[Outcome, Outcome, Mismatch | None]:
        before = self.first.run(inputs, limits)
        if before.stop is Stop.UNASSIGNED:
            return before, before, None
        overdue = max(PATIENCE * before.instructions, LEAST_PATIENCE)
        if before.status != "limit":
            limits = limits._replace(fuel=min(overdue, 10 * self.reference.limits.fuel))
        names = [param.name for param in self.second.module.main.params]
        renamed = inputs if self.by_name else dict(zip(names, inputs.values()))
        after = self.second.run(renamed, limits)
        reason = self.difference(inputs, before, after, is_overdue=limits.fuel >= overdue)
        words = as_words(inputs, self.reference.params) if reason else []
        return before, after, Mismatch(inputs, words, before, after, reason) if reason else None

    def difference(self, inputs: Inputs, before: Outcome, after: Outcome, is_overdue: bool) -> str:
        if after.stop is Stop.UNASSIGNED and before.status != "limit":
            return "only the second reads an unassigned variable"
        # One that reached a limit might have printed more, but not less.
        if not agree_so_far(before.output, after.output) or not all(
            a.status == "limit" or extends(a.output, b.output)
            for a, b in ((before, after), (after, before))
        ):
            return "they print different things"
        if before.status == "limit":
            if before.stop is Stop.FUEL and after.status != "limit" and self.proofs_left:
                self.proofs_left -= 1
                if never_ends(self.first.module, inputs):
                    return "the first repeats a state, so it never ends, but the second does"
            return ""
        if after.status == "limit":
            late = f"the second is still running after {PATIENCE} times the steps of the first"
            return late if after.stop is Stop.FUEL and is_overdue else ""
        if before.status != after.status:
            return "only one of them traps"
        return _difference_in_results(inputs, before.results, after.results)

    def shrunk(self, mismatch: Mismatch) -> Mismatch:
        """Move each integer towards 0 for as long as the programs still differ."""
        attempts, progress = 400, True
        while progress:
            progress = False
            for name in [param.name for param in self.reference.params if param.type is INT]:
                for value in _smaller(int(mismatch.inputs[name])):
                    if (attempts := attempts - 1) < 0:
                        return mismatch
                    self.proofs_left = 1
                    *_, found = self.attempt(mismatch.inputs | {name: value}, self.reference.brief)
                    if found:
                        mismatch, progress = found, True
                        break
        return mismatch


def _difference_in_results(inputs: Inputs, a: Mapping[str, int], b: Mapping[str, int]) -> str:
    """What a program does not give as a result still has the value that it started with."""
    for name in () if a == b else {**a, **b}:
        start = inputs.get(name, 0)
        if a.get(name, start) != b.get(name, start):
            is_shared = name in a and name in b
            return name + (" differs" if is_shared else " is a result of only one; see --live-out")
    return ""


def _smaller(value: int) -> list[int]:
    sign, size = -1 if value < 0 else 1, abs(value)
    halfway = [sign * (size - (size >> shift)) for shift in range(1, size.bit_length())]
    smaller = [n for n in (0, 1, -1, 2, 3, *halfway[:12], *halfway[-1:]) if abs(n) < size]
    return list(dict.fromkeys(smaller))


def _plus(total: Cost, outcome: Outcome) -> Cost:
    return Cost(total.instructions + outcome.instructions, total.operations + outcome.operations)
