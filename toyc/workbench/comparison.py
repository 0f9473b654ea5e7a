"""Pipelines side by side: what each makes of each program, measured on the written result.

Each program is run on the same inputs before and after each pipeline. A measure is the ratio of
after to before, and a pipeline's score is the geometric mean of its ratios.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from passes.driver.levels import LEVELS
from passes.ir.cost import static_size
from passes.transforms.framework import Transform
from toyc.checker.workload import Workload
from toyc.execution.arguments import Inputs
from toyc.execution.outcome import Outcome
from toyc.languages.folders import program_files
from toyc.languages.program import Program, read
from toyc.optimizer.optimization import optimize
from toyc.optimizer.pipelines import Pipeline, PipelineLike, as_pipeline
from toyc.support.display import Shown, plain_view, shown
from toyc.support.errors import Source, ToycError, first_line, unknown, usage_error
from toyc.support.files import PathLike, read_source
from toyc.support.formats.plots import Plot
from toyc.support.limits import CHECK_LIMITS, Limits
from toyc.workbench.batch import Elsewhere, run_batch
from toyc.workbench.jobs import Attempt

MEASURES = ("instructions", "operations", "size")
LLVM, NOT_RUN = "LLVM -O2", "not run"
#: By default no ratio counts as less, so that one program that folds away cannot carry a mean.
FLOOR = 0.1
#: How many inputs each check tries.
RUNS = 40
LLVM_SECONDS = 600

#: A program, a file, or a folder of them.
Subject = Program | PathLike
Subjects = Subject | Iterable[Subject] | Mapping[str, Subject]
Pipelines = Pipeline | str | Transform | Sequence[PipelineLike] | Mapping[str, PipelineLike]


@dataclass
class Measurement:
    """`verdict` is "same", or says what went wrong; then the figures mean nothing."""

    instructions: int = 0
    operations: int = 0
    size: int = 0
    seconds: float = 0
    verdict: str = "same"
    #: "proved", "unproved" or "skipped".
    proof: str = "skipped"

    @property
    def failed(self) -> bool:
        return self.verdict != "same"


@dataclass
class Row:
    program: str
    original: Measurement
    cells: dict[str, Measurement] = field(default_factory=dict)

    def ratio(self, pipeline: str, measure: str) -> float:
        """After over before. A failure counts as no gain."""
        cell: Measurement = self.cells[pipeline]
        before, after = getattr(self.original, measure), getattr(cell, measure)
        return 1.0 if cell.failed or before == after else float(after / max(before, 1))


@dataclass
class Comparison(Shown):
    pipelines: list[str]
    rows: list[Row]
    #: In a mean, no ratio counts as less.
    floor: float = FLOOR

    @property
    def failures(self) -> list[tuple[str, str, str]]:
        """The program, the pipeline, and what went wrong."""
        cells = [(row.program, *named) for row in self.rows for named in row.cells.items()]
        return [(program, name, cell.verdict) for program, name, cell in cells if cell.failed]

    def mean(self, pipeline: str, measure: str) -> float:
        """The geometric mean of after over before, for "instructions", "operations" or "size"."""
        if pipeline not in self.pipelines:
            raise usage_error(unknown("pipeline", str(pipeline), self.pipelines))
        if measure not in MEASURES:
            raise usage_error(unknown("measure", str(measure), MEASURES))
        ratios = [max(row.ratio(pipeline, measure), self.floor) for row in self.rows]
        return geometric_mean(ratios) if all(ratios) else 0.0

    @property
    def note(self) -> str:
        """How the means are taken. Every output says it."""
        means = "Geometric means of after/before."
        if not self.floor:
            return f"{means} A ratio counts as it is, a failure as 1."
        return f"{means} A ratio counts as at least {self.floor:g}, a failure as 1."

    @property
    def short_names(self) -> list[str]:
        """Those of the programs, without the folder that they all lie in."""
        paths = [Path(row.program).parts for row in self.rows]
        while all(len(parts) > 1 and parts[0] == paths[0][0] for parts in paths):
            paths = [parts[1:] for parts in paths]
        return ["/".join(parts) for parts in paths]

    def plot(self, *measures: str) -> Plot:
        """Each program under each pipeline, in these measures or else in all."""

        def ratios(pipeline: str, measure: str) -> list[float | None]:
            mean = self.mean(pipeline, measure)
            each = [
                None if r.cells[pipeline].failed else r.ratio(pipeline, measure) for r in self.rows
            ]
            return [*each, mean]

        panels = {
            measure: {pipeline: ratios(pipeline, measure) for pipeline in self.pipelines}
            for measure in measures or MEASURES
        }
        crosses = " A cross is a failure." if self.failures else ""
        return Plot([*self.short_names, "mean"], panels, f"Lower is better.{crosses} {self.note}")

    def __str__(self) -> str:
        return shown(self, plain_view)

    def to_json(self) -> dict[str, Any]:
        means = {name: {m: self.mean(name, m) for m in MEASURES} for name in self.pipelines}
        return {
            "pipelines": self.pipelines,
            "rows": [asdict(row) for row in self.rows],
            "means": means,
            "floor": self.floor,
            "note": self.note,
        }


def compare(
    paths: Subjects,
    pipelines: Pipelines | None = None,
    *,
    llvm: bool = False,
    floor: float = FLOOR,
    limits: Limits = CHECK_LIMITS,
    jobs: int = 1,
    executor: Elsewhere | None = None,
    progress: Callable[[int], None] = lambda done: None,
    prove: bool | None = None,
) -> Comparison:
    """Measure these programs, files and folders under each pipeline, or else under each level.

    Either may be a dict, whose keys are then the names that the results show.
    """
    chosen = _pipelines_by_name(pipelines or list(LEVELS))
    subjects = _subjects_by_name(paths)
    if not subjects:
        raise usage_error("there are no programs to compare")
    if not 0 <= floor <= 1:
        raise usage_error("the floor of a ratio lies between 0 and 1")
    if llvm and LLVM in chosen:
        raise usage_error(f"two pipelines are called `{LLVM}`")
    comparison = Comparison([*chosen, LLVM] if llvm else [*chosen], [], floor)

    def contents(name: str) -> tuple[str, Program | Source]:
        subject = subjects[name]
        return name, subject if isinstance(subject, Program) else read_source(subject)

    def failed(name: str, why: str) -> Row:
        cell = Measurement(verdict=f"error: {why}")
        return Row(name, cell, dict.fromkeys(comparison.pipelines, cell))

    measure = partial(_row, pipelines=chosen, llvm=llvm, limits=limits, prove=prove)
    with closing(run_batch(measure, subjects, failed, jobs, executor, contents)) as rows:
        for row in rows:
            comparison.rows.append(row)
            progress(len(comparison.rows))
    return comparison


def _pipelines_by_name(given: Pipelines) -> dict[str, Pipeline]:
    if isinstance(given, Mapping):
        chosen = {name: as_pipeline(pipeline) for name, pipeline in given.items()}
    else:
        chosen = {}
        several = [given] if isinstance(given, Pipeline | str | Transform) else given
        for one in several:
            pipeline = as_pipeline(one)
            if (name := ",".join(pipeline.names) or "O0") in chosen:
                raise usage_error(f"two pipelines are called `{name}`; name them in a dict")
            chosen[name] = pipeline
    for pipeline in chosen.values():
        pipeline.validate()
    return chosen


def _subjects_by_name(given: Subjects) -> dict[str, Subject]:
    found: dict[str, Subject] = {}
    if isinstance(given, Mapping):
        for name, subject in given.items():
            found |= _called(name, subject)
        return found
    subjects = [given] if isinstance(given, Program | str | os.PathLike) else given
    for number, subject in enumerate(subjects, start=1):
        if not isinstance(subject, Program):
            found |= {str(file): file for file in program_files([subject])}
        elif subject.source.name == "<text>" or subject.source.name in found:
            found[f"program {number}"] = subject
        else:
            found[subject.source.name] = subject
    return found


def _called(name: str, subject: Subject) -> dict[str, Subject]:
    """The programs of a folder are told apart by their paths within it."""
    if isinstance(subject, Program):
        return {name: subject}
    files = program_files([subject])
    if files == [Path(subject)]:
        return {name: subject}
    folder = subject if os.path.isdir(subject) else os.curdir
    return {f"{name}/{Path(os.path.relpath(file, folder)).as_posix()}": file for file in files}


def _row(
    subject: tuple[str, Program | Source],
    pipelines: dict[str, Pipeline],
    llvm: bool,
    limits: Limits,
    prove: bool | None,
) -> Row:
    title, given = subject
    program = given if isinstance(given, Program) else read(given)
    workload = Workload(program, None, limits)
    if not workload.inputs:
        raise usage_error("the original reaches a limit")
    inputs, expected = workload.inputs, workload.outcomes
    row = Row(title, _cell(expected, expected, static_size(program.module), 0))
    for name, pipeline in pipelines.items():
        try:
            result = optimize(program, pipeline, runs=RUNS, limits=limits, prove=prove)
        except ToycError as error:
            row.cells[name] = Measurement(verdict=f"error: {first_line(error)}")
            continue
        seconds = result.log.seconds_in_passes
        outcomes = workload.run(result.program)
        if pipeline.traps == "undefined":
            outcomes = [b if a.status == "ok" else a for a, b in zip(expected, outcomes)]
        row.cells[name] = _cell(outcomes, expected, static_size(result.program.module), seconds)
        assert result.verdict
        row.cells[name].proof = result.verdict.proof.status
        if result.verdict.mismatch:
            row.cells[name].verdict = f"mismatch: {result.verdict.mismatch.culprit}"
    if llvm:
        row.cells[LLVM] = _with_llvm(program, inputs, expected)
    return row


def _cell(
    outcomes: list[Outcome], expected: list[Outcome], size: int, seconds: float
) -> Measurement:
    cell = Measurement(size=size, seconds=seconds)
    for actual, wanted in zip(outcomes, expected):
        cell.instructions += actual.instructions
        cell.operations += actual.operations
        if not actual.is_like(wanted):
            cell.verdict = "limit" if actual.status == "limit" else "mismatch"
    return cell


def _with_llvm(program: Program, inputs: list[Inputs], expected: list[Outcome]) -> Measurement:
    """LLVM takes errors to be impossible, so its code runs in a process that may crash."""
    from toyc.support.processes import Died, ProcessPool
    from toyc.workbench.parcels import job_of, packed

    def keep_to_the_limit() -> None:
        if time.monotonic() > deadline:
            raise TimeoutError

    if program.is_c:
        return Measurement(verdict=f"{NOT_RUN}: the program is in C")
    if any(outcome.stop for outcome in expected):
        return Measurement(verdict=f"{NOT_RUN}: the program traps")
    job = job_of(packed(partial(_llvm_cell, inputs=inputs, expected=expected)), program)
    deadline = time.monotonic() + LLVM_SECONDS
    try:
        with closing(ProcessPool()) as process:
            done: Attempt = process.call(job, keep_to_the_limit)
    except TimeoutError:
        return Measurement(verdict="error: its code hung")
    except Died:
        return Measurement(verdict="error: its code crashed")
    if done.reason:
        return Measurement(verdict=f"error: toyc could not measure it: {done.reason}")
    cell: Measurement = done.result
    return cell


def _llvm_cell(program: Program, inputs: list[Inputs], expected: list[Outcome]) -> Measurement:
    from toyc.execution.llvm_optimizer import _measure

    outcomes, size, seconds = _measure(program.runnable().module, inputs)
    return _cell(outcomes, expected, size, seconds)
