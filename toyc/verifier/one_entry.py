"""Verifying the runs that start at one function, and putting what was found into words.

An `Attempt` is the search for one kind of integers. Outside C there are two. The second starts from
the invariants that the first has used, since those mostly serve again.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from passes.analyses.values.domains.value_analysis import ValueAnalysis
from passes.analyses.values.safety import RELATIONAL
from passes.ir.annotations import INVARIANT, PRECONDITION
from passes.ir.expressions import Const, Expr, postorder
from toyc.execution.arguments import as_words
from toyc.execution.engines import run
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.checks import Check
from toyc.kernel.safety.conditions import EndOfCall, Subject
from toyc.languages.outline import Purpose
from toyc.languages.program import Program
from toyc.support.errors import ToycError
from toyc.support.limits import Limits
from toyc.verifier.annotated_runs import first_call
from toyc.verifier.domains import Abstraction
from toyc.verifier.failing_runs import LARGE_HEAP, LONG_FUEL, Failure, Runner
from toyc.verifier.rows import is_routine
from toyc.verifier.search import InvariantSearch, Justification
from toyc.verifier.simplifying import simplified
from toyc.verifier.spelling import Spelling
from toyc.verifier.stated import judged
from toyc.verifier.verification import (
    AS_VERIFIED,
    FAILS,
    HOLDS,
    KEPT,
    UNKNOWN,
    CheckResult,
    InvariantResult,
)


def subject_of(program: Program, unbounded: bool) -> Subject:
    first_values = program.outline.first_values.items()
    sizes = {name: len(cells) for name, cells in first_values if isinstance(cells, tuple)}
    runnable = program.runnable()
    return Subject(runnable.module, runnable.start, unbounded, sizes, first_call(runnable))


class Attempt:
    """The search for one kind of integers."""

    def __init__(
        self, program: Program, unbounded: bool, checks: Sequence[Check] | None = None
    ) -> None:
        self.subject = subject_of(program, unbounded)
        self.runner = Runner(program, unbounded) if self.subject.entry == "main" else None
        if self.runner:
            self.runner.try_seeded_inputs()
        try:
            self.search = InvariantSearch(self.subject, self.runner, checks)
        except Unproved as refusal:
            raise program.source.error(f"it cannot be verified: {refusal.reason}") from None

    @property
    def failures(self) -> dict[Check, Failure]:
        return self.runner.failures if self.runner else {}

    def status(self, check: Check) -> str:
        if check in self.failures:
            return FAILS
        return HOLDS if check in self.search.proofs else UNKNOWN

    def failure(self, check: Check) -> Failure:
        assert self.runner
        return self.runner.shrunk(check)


class FromOneEntry:
    def __init__(self, program: Program, unbounded: bool, entry: str | None) -> None:
        """`entry` names the function, unless the file starts there anyway."""
        self._program, self._entry = program.runnable(), entry
        self._names = Spelling(self._program)
        self._own = Attempt(self._program, unbounded)
        #: The same with unbounded integers, if both are asked for.
        self._other: Attempt | None = None
        self._abstraction: Abstraction | None = None

    def with_one_domain(self, name: str, analysis: type[ValueAnalysis[Any]]) -> None:
        self._abstraction = Abstraction(self._own.subject, analysis)
        self._own.search.with_one_domain(name, self._abstraction)

    def with_everything(self) -> None:
        self._own.search.with_everything()

    def also_with_unbounded_integers(self) -> None:
        """A failing run in which nothing wraps needs no second search."""
        own = self._own
        alike = [
            check
            for check, failure in own.failures.items()
            if not failure.has_wrapped and not failure.is_long
        ]
        self._other = Attempt(self._program, True, [c for c in own.search.checks if c not in alike])
        self._other.failures.update({check: own.failures[check] for check in alike})
        used = (candidate for proof in own.search.proofs.values() for candidate in proof.invariants)
        self._other.search.with_everything(hints=list(dict.fromkeys(used)))

    def checks(self) -> list[tuple[CheckResult, bool]]:
        """Each with whether it is routine."""
        subject = self._own.subject
        checks = [
            check
            for check in self._own.search.checks
            if check.kind != INVARIANT
            and not (check.kind == PRECONDITION and check.instr is subject.first_call)
        ]
        return [(self._result(check), self._is_routine(check)) for check in checks]

    def _is_routine(self, check: Check) -> bool:
        return is_routine(check) or self._names.is_about_a_globals_cell(check)

    def invariants(self) -> list[InvariantResult]:
        results = list(judged(self._own.search, self._own.runner, self._names))
        if other := self._other:
            for result, twin in zip(results, judged(other.search, other.runner, self._names)):
                result.unbounded = twin.status
        if self._doubt():
            for result in results:
                result.status = UNKNOWN if result.status == KEPT else result.status
        return results

    def _doubt(self) -> str:
        """Why no proof about the IR would be one about the source."""
        outline = self._program.outline
        if outline.open_orders:
            return f"C leaves open in which order line {outline.open_orders[0]} is evaluated"
        if outline.uncompared:
            return f"an earlier call may have changed `{outline.uncompared[0]}`"
        return ""

    def _result(self, check: Check) -> CheckResult:
        own, other, (_, line, column) = self._own, self._other, check.instr.origin
        result = CheckResult(
            line, check.kind, self._names.of_a_check(check), own.status(check), column
        )
        result.unbounded = other.status(check) if other else None
        if result.status != HOLDS and other and result.unbounded == FAILS:
            own, result.status = other, FAILS  # Nothing wraps in that run, so it serves for both.
        if result.status == FAILS:
            self._note_the_failure(result, own.failure(check))
        elif self._doubt():
            result.status, result.unbounded, result.doubt = UNKNOWN, None, self._doubt()
        elif result.status == HOLDS:
            self._note_the_proof(result, own.search.proofs[check], self._is_routine(check))
        else:
            result.known = self._known_at(check)
        return result

    def _note_the_proof(self, result: CheckResult, proof: Justification, is_hidden: bool) -> None:
        result.method, result.is_unreached = proof.method, proof.is_unreached
        if is_hidden:
            return
        for cut in sorted(self._own.search.cuts, key=lambda cut: cut.line):
            tests = simplified([own.test for place, own in proof.invariants if place == cut.place])
            texts = list(dict.fromkeys(map(self._names.text, tests)))
            if not isinstance(cut.place, EndOfCall):
                result.invariants += [
                    p for p in ((cut.line, t) for t in texts) if p not in result.invariants
                ]
            elif texts:
                word = "requires" if cut.place.is_the_start else "ensures"
                result.contracts.append(f"{cut.place.function} {word} {', '.join(texts)}")

    def _known_at(self, check: Check) -> list[str]:
        """Only of the variables that it mentions."""
        self._abstraction = self._abstraction or Abstraction(self._own.subject, RELATIONAL)
        subject = self._names.subject(check)
        own = {var.name for var in subject.variables} if subject else set()
        tests = (test for test in self._abstraction.known_at(check) if self._names.is_written(test))
        tests = (test for test in tests if not _is_about_a_types_range(test))
        if own:
            tests = (t for t in tests if any(var.name.strip("|") in own for var in t.variables))
        return list(dict.fromkeys(map(self._names.text, tests)))

    def _note_the_failure(self, result: CheckResult, failure: Failure) -> None:
        program, options = self._program, self._program.options
        result.message, result.entry = failure.message, self._entry
        result.inputs = as_words(failure.inputs, program.module.main.params, not program.is_bril)
        flags = {"--entry": options.entry, "--from": options.dialect, "--unset": options.unset}
        if failure.heap > Limits().heap:
            flags["--heap"] = str(failure.heap)
        result.args = [*result.inputs]
        result.args += [word for flag, value in flags.items() if value for word in (flag, value)]
        if not self._fails_without_annotations(result, failure):
            result.args.append(AS_VERIFIED)

    def _fails_without_annotations(self, result: CheckResult, failure: Failure) -> bool:
        """Does a plain `toyc run` stop at the same place, for the same reason?"""
        limits = Limits() if failure.is_long else Limits(fuel=LONG_FUEL, heap=LARGE_HEAP)
        with suppress(ToycError):
            plain = self._program.read_again(purpose=Purpose.RUN)
            engine = "jit" if failure.is_long else "interp"
            outcome = run(plain, result.inputs, engine=engine, limits=limits)
            return outcome.message == failure.message and outcome.origin.line in (0, result.line)
        return False


def _is_about_a_types_range(test: Expr) -> bool:
    return any(isinstance(node, Const) and abs(node.value) >= 2**30 - 1 for node in postorder(test))
