"""The regression suite: each program must give what is expected, before and after optimisation.

A test is a program with comments, or files beside it, that say what it must print and what it may
cost at most. It is run as it is, and then optimised, checked and run again.
"""

from __future__ import annotations

import difflib
import os
import re
import time
from collections.abc import Generator, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import ClassVar, NamedTuple

from passes.transforms.framework import LATEST_DEFINED
from toyc.execution.arguments import bind
from toyc.execution.engines import prepared
from toyc.execution.outcome import Outcome
from toyc.languages.folders import program_files
from toyc.languages.program import Program, read
from toyc.languages.registry import LANGUAGES
from toyc.optimizer.optimization import optimize
from toyc.optimizer.pipelines import Pipeline, PipelineLike, as_pipeline
from toyc.support.errors import Source, ToycError, usage_error
from toyc.support.files import (
    PathLike,
    read_as_saved,
    read_output,
    read_source,
    tidy,
    write_atomically,
)
from toyc.support.limits import CHECK_LIMITS, Limits
from toyc.workbench.batch import Elsewhere, run_batch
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
    #: What was not tested, each with the reason.
    skipped: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not self.failures


class _Files(NamedTuple):
    """The texts of a test, as they were saved. The job that runs it touches no file."""

    program: Source
    #: By their endings, the `RECORDS` that it has.
    records: dict[str, Source]


@dataclass
class _Report:
    """What comes back from that job."""

    failures: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    #: For `update`: the new text of each file to change, by its ending or "" for the program.
    texts: dict[str, str] = field(default_factory=dict)
    seconds: float = 0
    proof: str = "skipped"


def run_tests(
    paths: PathLike | Iterable[PathLike],
    pipeline: PipelineLike = "O2",
    *,
    override: bool = False,
    update: bool = False,
    limits: Limits = CHECK_LIMITS,
    jobs: int = 1,
    executor: Elsewhere | None = None,
    prove: bool | None = None,
) -> Generator[TestResult, None, None]:
    """Test each program in these files and folders. A folder that holds none is a failure.

    A program's PIPELINE comment wins over `pipeline`, unless `override` is set. If that runs other
    passes than the file's own, its ceilings and its expected text are skipped. With `prove=True`, a
    program with a step that is not proved fails.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if update and override:
        raise usage_error("--update records what each file's own pipeline gives; name no other")
    pipeline = as_pipeline(pipeline)
    files = program_files(paths)
    pipeline.validate()
    if LATEST_DEFINED and not override:
        pipeline = pipeline.knowing(passes_stated_in(files))
    for path in paths:
        if not program_files([path]):
            yield TestResult(Path(path), ["there are no tests in this folder"])
    test = partial(
        _test, pipeline=pipeline, override=override, update=update, limits=limits, prove=prove
    )
    reports = run_batch(test, files, lambda _, why: _Report([why]), jobs, executor, _read)
    with closing(reports):
        for file, report in zip(files, reports):
            yield _concluded(file, report)


def passes_stated_in(files: Iterable[Path]) -> list[str]:
    """What the PIPELINE comments name. A file that cannot be read fails later, as a test."""
    names: list[str] = []
    for file in files:
        with suppress(ToycError):
            names += Pipeline(read_expectations(read_source(file), None).pipeline or "").names
    return names


def _read(path: Path) -> _Files:
    records = {}
    for record in filter(Path.exists, map(path.with_suffix, RECORDS)):
        is_output = record.suffix == ".out"
        text = read_output(record) if is_output else read_as_saved(record).text
        records[record.suffix] = Source(record.name, text)
    return _Files(read_as_saved(path), records)


def _concluded(path: Path, report: _Report) -> TestResult:
    result = TestResult(path, report.failures, [], report.seconds, report.proof, report.skipped)
    try:
        for ending, text in report.texts.items():
            file = path.with_suffix(ending) if ending else path
            write_atomically(file, text)
            result.updated.append(file)
    except ToycError as error:
        result.failures.append(str(error))
    return result


def _test(
    files: _Files,
    pipeline: Pipeline,
    override: bool,
    update: bool,
    limits: Limits,
    prove: bool | None,
) -> _Report:
    report = _Report()
    started = time.perf_counter()
    try:
        _Test(report, files, limits).run(pipeline, override, update, prove)
    except ToycError as error:
        report.failures.append(str(error))
    report.seconds = time.perf_counter() - started
    return report


class _Test:
    def __init__(self, report: _Report, files: _Files, limits: Limits) -> None:
        self.report, self.saved, self.limits = report, files.program, limits
        self.program = read(Source(self.saved.name, tidy(self.saved.text)))
        self.fail = report.failures.append
        self.out, self.prof, self.text = map(files.records.get, RECORDS)
        self.expected = read_expectations(self.program.source, self.program.default_args)
        self.cases = self.expected.cases

    def outcomes(self, program: Program) -> list[Outcome]:
        program = replace(program, default_args=None, default_input=None)
        # Stored tests count on this: an array that their ARGS leave out is null.
        inputs = [bind(program, case.args, missing_array=0) for case in self.cases]
        with prepared(program.runnable(self.program).module) as compiled:
            return [compiled.run(given, self.limits) for given in inputs]

    def chosen(self, given: Pipeline, override: bool) -> Pipeline:
        """The pipeline to run. What that leaves untested is noted, and taken out of the test."""
        stated = self.expected.pipeline
        own = replace(given, passes="O2" if stated is None else stated)
        if given.external and "external" in (stated or "") and given.names == ["external"]:
            return own  # The command only fills the place that the file has left for it.
        if not override:
            if stated is None:
                return given
            for name in given.named_passes:
                if name not in own.names:
                    self.report.skipped.append(f"the pass {name}, as the file's PIPELINE wins")
            return own
        own_names = replace(own, external=None).names
        if given.names != own_names:
            self.skip_what_belongs_to(",".join(own_names))
        return given

    def skip_what_belongs_to(self, pipeline: str) -> None:
        skipped = []
        if any(case.most_operations is not None for case in self.cases):
            skipped.append("MAX-OPS")
            self.cases = [replace(case, most_operations=None) for case in self.cases]
        if self.text:
            skipped.append(self.text.name)
            self.text = None
        self.report.skipped += [f"{what}, which is for the pipeline {pipeline}" for what in skipped]

    def run(self, pipeline: Pipeline, override: bool, update: bool, prove: bool | None) -> None:
        pipeline = self.chosen(pipeline, override)
        optimised = optimize(self.program, pipeline, limits=self.limits, prove=prove)
        assert optimised.verdict
        proof = optimised.verdict.proof
        self.report.proof = "unproved" if proof.left_out else proof.status
        if optimised.verdict.mismatch:
            self.fail(str(optimised.verdict))
            return
        if prove and self.report.proof != "proved":
            self.fail("\n".join(proof.lines()[: len(proof.left_out) or None]))
            return
        before, after = self.outcomes(self.program), self.outcomes(optimised.program)
        for case, a, b in zip(self.cases, before, after):
            is_open = a.status == "trap" and pipeline.traps == "undefined"
            if "limit" not in (a.status, b.status) and not (is_open or a.is_like(b)):
                old, new = ([*outcome.lines(), outcome.status] for outcome in (a, b))
                self.differs(f"{_named(case)}the outcome", old, new, ("before", "after"))
        if update and not self.report.failures:
            self.update(before, after, optimised.text)
            return
        for case, outcome, improved in zip(self.cases, before, after):
            self.compare(case, outcome)
            ceiling = case.most_operations
            if ceiling is not None and improved.operations > ceiling:
                excess = f"{improved.operations} operations, over the ceiling of {ceiling}"
                self.fail(_named(case) + excess)
        self.compare_files(before[0], optimised.text)
        stated = self.out or any(case.status for case in self.cases)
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

    def compare_files(self, outcome: Outcome, text: str) -> None:
        if self.out:
            recorded = self.out.text
            if recorded != (printed := _printed(self._as_recorded(outcome, recorded.splitlines()))):
                self.differs(self.out.name, recorded.splitlines(), printed.splitlines())
            if outcome.stop and not self.cases[0].status:
                self.fail(f"expected ok, but got {outcome.status}: {outcome.message}")
        if self.prof:
            recorded_count = re.findall(r"\d+", tidy(self.prof.text))
            self.differs(self.prof.name, recorded_count, [str(outcome.instructions)])
        if self.text:
            self.differs(self.text.name, tidy(self.text.text).splitlines(), text.splitlines())

    def differs(
        self, what: str, a: list[str], b: list[str], names: tuple[str, str] = ("expected", "actual")
    ) -> None:
        if a != b:
            diff = list(difflib.unified_diff(a[:2000], b[:2000], *names, lineterm="", n=2))
            more = [] if 0 < len(diff) <= LONGEST_DIFF else ["…"]
            self.fail("\n".join([f"{what} differs", *diff[:LONGEST_DIFF], *more]))

    def update(self, before: list[Outcome], after: list[Outcome], text: str) -> None:
        is_bare_bril = self.program.is_bril and not self.cases[0].status
        uses_files = bool(self.out) or is_bare_bril
        if uses_files:
            self.write(".out", self.out, _printed(before[0]))
        if self.prof:
            self.write(".prof", self.prof, f"total_dyn_inst: {before[0].instructions}\n")
        if self.text:
            self.write(".expected", self.text, text)
        comments = []
        for case, outcome, improved in zip(self.cases, before, after):
            in_file = uses_files and outcome is before[0] and not (outcome.stop or case.status)
            ceiling = None if case.most_operations is None else improved.operations
            comments.append(stating(case.args, None if in_file else outcome, ceiling))
        if self.program.language != "json" and (len(comments) > 1 or len(comments[0]) > 1):
            mark = LANGUAGES[self.program.language].comment
            self.write("", self.saved, restated(self.saved.text, comments, mark))

    def write(self, ending: str, old: Source | None, new: str) -> None:
        if old is None or new != old.text:
            self.report.texts[ending] = new


def _named(case: Case) -> str:
    return f"on {' '.join(case.args)}: " if case.args else ""


def _printed(outcome: Outcome) -> str:
    return "".join(line + "\n" for line in outcome.lines())
