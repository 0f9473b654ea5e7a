"""`toyc verify`: does each assertion, division and access hold?"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from passes.analyses.values.domains.value_analysis import ValueAnalysis
from passes.analyses.values.safety import RELATIONAL
from toyc.analyzer import blaming
from toyc.analyzer.catalogue import named
from toyc.analyzer.settings import INTEGERS
from toyc.execution.arguments import as_words, bind
from toyc.execution.interpreter import interpret
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.conditions import Subject
from toyc.kernel.safety.semantics import Check
from toyc.languages.outline import Purpose
from toyc.languages.program import Program
from toyc.languages.tree import LISTINGS
from toyc.support.errors import ToycError, unknown, usage_error
from toyc.support.files import PathLike
from toyc.support.limits import BRIEF_LIMITS
from toyc.verifier.budget import Budget
from toyc.verifier.checks import checks_in
from toyc.verifier.domains import Abstraction
from toyc.verifier.failing_runs import LONG_FUEL, Failure, Runner
from toyc.verifier.houdini import Houdini
from toyc.verifier.search import STEPS_FOR_RUNS, InvariantSearch
from toyc.verifier.spelling import Spelling
from toyc.verifier.stated import judged
from toyc.verifier.verification import (
    AS_VERIFIED,
    FAILS,
    HOLDS,
    CheckResult,
    InvariantResult,
    Verification,
)

#: In instructions.
LARGEST = 3000


def verify(
    program: Program,
    *,
    integers: str = INTEGERS[0],
    domain: str | None = None,
    plugins: Sequence[PathLike] = (),
) -> Verification:
    """Say of each assertion, division and access that it holds, that it fails, or neither.

    With a `domain`, a check holds only if that domain alone shows it.
    """
    if integers not in INTEGERS:
        raise usage_error(unknown("kind of integers", integers, INTEGERS))
    if sum(function.size for function in program.module) > LARGEST:
        raise program.source.error(
            f"it is over the limit of {LARGEST:,} instructions for verifying"
        )
    if program.dialect in LISTINGS and (comment := re.search(r"/[/*]@", program.source.text)):
        before = program.source.text[: comment.start()].split("\n")
        text = "a listing has no annotations; write `assert e` as an instruction"
        raise program.source.error(text, len(before), len(before[-1]) + 1)
    analysis = _domain(domain, plugins) if domain else RELATIONAL
    program = program.to_verify()
    subject, checks = subject_of(program, integers), checks_in(program.module)
    runner = (
        Runner(program, subject.unbounded)
        if "main" in program.runnable().module.functions
        else None
    )
    if runner:
        runner.try_seeded_inputs()
    try:
        search = InvariantSearch(subject, checks, runner)
    except Unproved as refusal:
        raise program.source.error(f"it cannot be verified: {refusal.reason}") from None
    with blaming(domain or "", plugins):
        abstraction = Abstraction(subject, analysis)
        if domain:
            search.with_one_domain(domain, abstraction)
            search.look_for_runs(4)
        else:
            search.with_everything()
        failures, names = runner.failures if runner else {}, Spelling(program)
        exact = set() if domain else _holding_without_wrapping(search, program, failures)
        results = [
            CheckResult(c.instr.origin.line, kind, names.of_a_check(c))
            for c, kind in checks.items()
        ]
        for check, result in zip(checks, results):
            result.holds_without_wrapping = check in exact
            if check in failures:
                _note_the_failure(result, failures[check], program)
            elif check in search.proofs:
                _note_the_proof(result, check, search, names)
            else:
                result.known = _known_at(check, abstraction, names)
    return Verification(program.source.name, integers, results, _stated_invariants(search, names))


def subject_of(program: Program, integers: str) -> Subject:
    if program.start not in program.module.functions:
        raise program.source.error("there is no @main to start at")
    sizes = {
        name: len(v) for name, v in program.outline.first_values.items() if isinstance(v, tuple)
    }
    entry = "main" if "main" in program.module.functions else program.start
    return Subject(program.module, entry, integers == "unbounded", sizes)


def _domain(name: str, plugins: Sequence[PathLike]) -> Any:
    _, analysis = named(name, plugins)
    if not issubclass(analysis, ValueAnalysis):
        raise usage_error(f"--domain takes a domain, such as `interval`, and `{name}` is none")
    return analysis


def _holding_without_wrapping(
    search: InvariantSearch, program: Program, failures: dict[Check, Failure]
) -> set[Check]:
    """A failing run in which nothing wraps takes the place of one in which something does."""
    doubtful = [
        *search.open,
        *(check for check, failure in failures.items() if failure.has_wrapped),
    ]
    doubtful = [check for check in doubtful if check in checks_in(program.module)]
    if search.subject.unbounded or not doubtful:
        return set()
    runner = (
        Runner(program, unbounded=True) if "main" in program.runnable().module.functions else None
    )
    exact = InvariantSearch(search.subject._replace(unbounded=True), doubtful, runner)
    exact.with_everything()
    failures |= (
        {check: run for check, run in runner.failures.items() if check in doubtful}
        if runner
        else {}
    )
    return set(exact.proofs)


def _note_the_proof(
    result: CheckResult, check: Check, search: InvariantSearch, names: Spelling
) -> None:
    proof, lines = search.proofs[check], {loop.head: loop.line for loop in search.loops}
    result.status, result.method, result.is_unreached = HOLDS, proof.method, proof.is_unreached
    texts = {(lines[head], names.text(test)): None for head, (test, _) in proof.invariants}
    result.invariants = sorted(texts, key=lambda pair: pair[0])


def _known_at(check: Check, abstraction: Abstraction, names: Spelling) -> list[str]:
    """Only of the variables that it mentions."""
    subject = names.subject(check)
    own = {var.name for var in subject.variables} if subject else set()
    tests = (test for test in abstraction.known_at(check) if names.is_written(test))
    if own:
        tests = (t for t in tests if any(var.name.strip("|") in own for var in t.variables))
    return list(dict.fromkeys(map(names.text, tests)))


def _note_the_failure(result: CheckResult, failure: Failure, program: Program) -> None:
    params = program.runnable().module.main.params
    result.status, result.message = FAILS, failure.message
    result.args = as_words(failure.inputs, params, named=not program.is_bril)
    with suppress(ToycError):
        plain = program.read_again(purpose=Purpose.RUN)
        limits = BRIEF_LIMITS._replace(fuel=LONG_FUEL, output=LONG_FUEL, heap=10**8)
        outcome = interpret(plain.runnable().module, bind(plain, result.args), limits)
        if (outcome.message, outcome.origin.line) == (failure.message, result.line):
            return
    result.args.append(AS_VERIFIED)


def _stated_invariants(search: InvariantSearch, names: Spelling) -> list[InvariantResult]:
    if not any(loop.stated for loop in search.loops):
        return []
    houdini = Houdini(search.conditions, Budget(STEPS_FOR_RUNS))
    others = [loop.head for loop in search.loops if not loop.stated]
    found = Abstraction(search.subject, RELATIONAL, thresholds=True).candidates(others)
    houdini.add([*found, *(candidate for candidate in search.known if candidate[0] in others)])
    return judged(houdini, search.loops, names)
