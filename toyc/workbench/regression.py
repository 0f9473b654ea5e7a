"""The regression suite: each program must give what is expected, before and after optimisation."""

from __future__ import annotations

import difflib
import re
import time
from collections.abc import Generator, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from toyc.execution.arguments import bind
from toyc.execution.engines import prepared
from toyc.execution.outcome import Outcome
from toyc.languages.folders import program_files
from toyc.languages.program import Program, load
from toyc.languages.registry import LANGUAGES
from toyc.optimizer.optimization import optimize
from toyc.optimizer.pipelines import Pipeline, PipelineLike, as_pipeline
from toyc.support.errors import ToycError, usage_error
from toyc.support.files import (
    PathLike,
    read_as_saved,
    read_output,
    read_source,
    write_atomically,
)
from toyc.support.limits import CHECK_LIMITS, Limits
from toyc.workbench.batch import run_batch
from toyc.workbench.expectations import Case, as_comments, read_expectations, restated, stating

LONGEST_DIFF = 60
#: The files beside a program: its output, its instruction count and its optimised text.
RECORDS = (".out", ".prof", ".expected")


@dataclass
class TestResult:
    __test__: ClassVar[bool] = False  # For pytest, which would take it for a test.

    path: Path
    #: What went wrong, each as a readable text. A test that passed has none.
    failures: list[str] = field(default_factory=list)
    #: The files that `update` rewrote.
    updated: list[Path] = field(default_factory=list)
    seconds: float = 0
    #: "proved", "unproved" or "skipped".
    proof: str = "skipped"

    @property
    def passed(self) -> bool:
        return not self.failures


def run_tests(
    paths: Iterable[PathLike],
    pipeline: PipelineLike = "O2",
    *,
    override: bool = False,
    update: bool = False,
    limits: Limits = CHECK_LIMITS,
    jobs: int = 1,
    executor: Executor | None = None,
    prove: bool | None = None,
) -> Generator[TestResult, None, None]:
    """Test each program in these files and folders. A folder that holds none is a failure.

    A program's PIPELINE comment wins over `pipeline`, unless `override` is set. Then the ceilings
    and the expected text, which belong to its own pipeline, are not checked. With `prove=True`, a
    program with a step that is not proved fails.
    """
    paths, pipeline = list(paths), as_pipeline(pipeline)
    if update and override:
        raise usage_error("--update records what each file's own pipeline gives; name no other")
    pipeline.validate()
    files = program_files(paths)
    for path in (path for path in paths if not program_files([path])):
        yield TestResult(Path(path), ["there are no tests in this folder"])
    test = partial(
        _test, pipeline=pipeline, override=override, update=update, limits=limits, prove=prove
    )
    yield from run_batch(test, files, lambda path, why: TestResult(path, [why]), jobs, executor)


def passes_stated_in(files: Iterable[Path]) -> list[str]:
    """What the PIPELINE comments name. A file that cannot be read fails later, as a test."""
    names: list[str] = []
    for file in files:
        with suppress(ToycError):
            names += Pipeline(read_expectations(read_source(file), None).pipeline or "").names
    return names


def _test(
    path: Path, pipeline: Pipeline, override: bool, update: bool, limits: Limits, prove: bool | None
) -> TestResult:
    result, started = TestResult(path), time.perf_counter()
    try:
        _Test(result, load(path), limits).run(pipeline, override, update, prove)
    except ToycError as error:
        result.failures.append(str(error))
    result.seconds = time.perf_counter() - started
    return result


class _Test:
    def __init__(self, result: TestResult, program: Program, limits: Limits) -> None:
        self.result, self.program, self.limits = result, program, limits
        self.fail = result.failures.append
        self.out, self.prof, self.text = map(result.path.with_suffix, RECORDS)
        self.expected = read_expectations(program.source, program.default_args)
        self.cases = self.expected.cases

    def outcomes(self, program: Program) -> list[Outcome]:
        program = replace(program, default_args=None, default_input=None)
        # Stored tests count on this: an array that their ARGS leave out is null.
        inputs = [bind(program, case.args, missing_array=0) for case in self.cases]
        with prepared(program.runnable(self.program).module) as compiled:
            return [compiled.run(given, self.limits) for given in inputs]

    def run(self, pipeline: Pipeline, override: bool, update: bool, prove: bool | None) -> None:
        stated_names = replace(pipeline, passes=self.expected.pipeline or "").names
        if pipeline.external and "external" in (self.expected.pipeline or ""):
            # The command only fills the place that the file has left for it.
            override &= pipeline.names not in (["external"], stated_names)
        if self.expected.pipeline is not None and not override:
            pipeline = replace(pipeline, passes=self.expected.pipeline)
        optimised = optimize(self.program, pipeline, limits=self.limits, prove=prove)
        assert optimised.verdict
        proof = optimised.verdict.proof
        self.result.proof = "unproved" if proof.left_out else proof.status
        if optimised.verdict.mismatch:
            self.fail(str(optimised.verdict))
            return
        if prove and self.result.proof != "proved":
            self.fail("\n".join(proof.lines()[: len(proof.left_out) or None]))
            return
        before, after = self.outcomes(self.program), self.outcomes(optimised.program)
        for case, a, b in zip(self.cases, before, after):
            is_open = a.status == "trap" and pipeline.traps == "undefined"
            if "limit" not in (a.status, b.status) and not (is_open or a.is_like(b)):
                old, new = ([*outcome.lines(), outcome.status] for outcome in (a, b))
                self.differs(f"{_named(case)}the outcome", old, new, ("before", "after"))
        if update and not self.result.failures:
            self.update(before, after, optimised.text)
            return
        for case, outcome, improved in zip(self.cases, before, after):
            self.compare(case, outcome)
            ceiling = None if override else case.most_operations
            if ceiling is not None and improved.operations > ceiling:
                excess = f"{improved.operations} operations, over the ceiling of {ceiling}"
                self.fail(_named(case) + excess)
        self.compare_files(before[0], None if override else optimised.text)
        stated = self.out.exists() or any(case.status for case in self.cases)
        if not stated and optimised.verdict.status == "unknown":
            self.fail(f"it states no outcome, and {optimised.verdict}")

    def compare(self, case: Case, outcome: Outcome) -> None:
        if case.status not in (None, outcome.status):
            ending = f"{outcome.status}: {outcome.message}".removesuffix(": ")
            self.fail(f"{_named(case)}expected {case.status}, but got {ending}")
        elif case.output is not None and (case.output or case.status != "limit"):
            lines = as_comments(self._as_recorded(outcome, case.output).lines())
            self.differs(f"{_named(case)}the output", case.output, lines)

    def _as_recorded(self, outcome: Outcome, recorded: list[str]) -> Outcome:
        """A test of a function may leave out the globals that it changes."""
        outline = self.program.outline
        shared = {var.name for var in outline.globals.values()} if outline.shares_globals else set()
        unstated = shared - {line.partition(" = ")[0] for line in recorded}
        results = {name: value for name, value in outcome.results.items() if name not in unstated}
        return replace(outcome, results=results)

    def compare_files(self, outcome: Outcome, text: str | None) -> None:
        if self.out.exists():
            recorded = read_output(self.out)
            if recorded != (printed := _printed(self._as_recorded(outcome, recorded.splitlines()))):
                self.differs(self.out.name, recorded.splitlines(), printed.splitlines())
            if outcome.stop and not self.cases[0].status:
                self.fail(f"expected ok, but got {outcome.status}: {outcome.message}")
        if self.prof.exists():
            recorded_count = re.findall(r"\d+", read_source(self.prof).text)
            self.differs(self.prof.name, recorded_count, [str(outcome.instructions)])
        if self.text.exists() and text is not None:
            recorded_lines = read_source(self.text).text.splitlines()
            self.differs(self.text.name, recorded_lines, text.splitlines())

    def differs(
        self, what: str, a: list[str], b: list[str], names: tuple[str, str] = ("expected", "actual")
    ) -> None:
        if a != b:
            diff = list(difflib.unified_diff(a[:2000], b[:2000], *names, lineterm="", n=2))
            more = [] if 0 < len(diff) <= LONGEST_DIFF else ["…"]
            self.fail("\n".join([f"{what} differs", *diff[:LONGEST_DIFF], *more]))

    def update(self, before: list[Outcome], after: list[Outcome], text: str) -> None:
        is_bare_bril = self.program.is_bril and not self.cases[0].status
        uses_files = self.out.exists() or is_bare_bril
        if uses_files:
            recorded = read_output(self.out) if self.out.exists() else None
            self.write(self.out, recorded, _printed(before[0]))
        if self.prof.exists():
            count = f"total_dyn_inst: {before[0].instructions}\n"
            self.write(self.prof, read_as_saved(self.prof).text, count)
        if self.text.exists():
            self.write(self.text, read_as_saved(self.text).text, text)
        comments = []
        for case, outcome, improved in zip(self.cases, before, after):
            in_file = uses_files and outcome is before[0] and not (outcome.stop or case.status)
            ceiling = None if case.most_operations is None else improved.operations
            comments.append(stating(case.args, None if in_file else outcome, ceiling))
        if self.program.language != "json" and (len(comments) > 1 or len(comments[0]) > 1):
            mark = LANGUAGES[self.program.language].comment
            saved = read_as_saved(self.result.path).text
            self.write(self.result.path, saved, restated(saved, comments, mark))

    def write(self, path: Path, old: str | None, new: str) -> None:
        if new != old:
            write_atomically(path, new)
            self.result.updated.append(path)


def _named(case: Case) -> str:
    return f"on {' '.join(case.args)}: " if case.args else ""


def _printed(outcome: Outcome) -> str:
    return "".join(line + "\n" for line in outcome.lines())
