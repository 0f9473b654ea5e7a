"""Pipelines side by side: what each makes of each program, measured on the written result."""

from __future__ import annotations

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from passes.driver.levels import LEVELS
from passes.ir.cost import static_size
from toyc.checker.workload import Workload
from toyc.execution.arguments import Inputs
from toyc.execution.outcome import Outcome
from toyc.languages.folders import program_files
from toyc.languages.program import load
from toyc.optimizer.optimization import optimize
from toyc.optimizer.pipelines import Pipeline, PipelineLike, as_pipeline
from toyc.support.display import Shown
from toyc.support.errors import ToycError, first_line, usage_error
from toyc.support.files import PathLike
from toyc.support.limits import CHECK_LIMITS, Limits
from toyc.support.middle_end import HOME
from toyc.workbench.batch import run_batch

MEASURES = ("instructions", "operations", "size")
LLVM, NOT_RUN = "LLVM -O2", "not run: the program traps"
#: No ratio counts as less, so that one program that folds away cannot carry a mean.
LEAST_RATIO = 0.1
#: How many inputs each check tries.
RUNS = 40
LLVM_SECONDS = 600
_LLVM_PROCESS = """import sys
sys.path.append(sys.argv[1])
from toyc.execution.llvm_optimizer import main
main()"""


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

    @property
    def failures(self) -> list[tuple[str, str, str]]:
        """The program, the pipeline, and what went wrong."""
        cells = [(row.program, *named) for row in self.rows for named in row.cells.items()]
        return [(program, name, cell.verdict) for program, name, cell in cells if cell.failed]

    def mean(self, pipeline: str, measure: str) -> float:
        """The geometric mean of after over before, for "instructions", "operations" or "size"."""
        return geometric_mean(max(row.ratio(pipeline, measure), LEAST_RATIO) for row in self.rows)

    def to_json(self) -> dict[str, Any]:
        means = {name: {m: self.mean(name, m) for m in MEASURES} for name in self.pipelines}
        return {
            "pipelines": self.pipelines,
            "rows": [asdict(row) for row in self.rows],
            "means": means,
        }


def compare(
    paths: Iterable[PathLike],
    pipelines: Mapping[str, PipelineLike] | None = None,
    *,
    llvm: bool = False,
    limits: Limits = CHECK_LIMITS,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Callable[[int], None] = lambda done: None,
    prove: bool | None = None,
) -> Comparison:
    """Measure the programs in these files and folders under each pipeline, or each level."""
    chosen = {name: as_pipeline(p) for name, p in (pipelines or {n: n for n in LEVELS}).items()}
    for pipeline in chosen.values():
        pipeline.validate()
    if not (files := program_files(paths)):
        raise usage_error("there are no programs to compare")
    comparison = Comparison([*chosen, LLVM] if llvm else [*chosen], [])

    def failed(path: Path, why: str) -> Row:
        cell = Measurement(verdict=f"error: {why}")
        return Row(str(path), cell, dict.fromkeys(comparison.pipelines, cell))

    measure = partial(_row, pipelines=chosen, llvm=llvm, limits=limits, prove=prove)
    for row in run_batch(measure, files, failed, jobs, executor):
        comparison.rows.append(row)
        progress(len(comparison.rows))
    return comparison


def _row(
    path: Path, pipelines: dict[str, Pipeline], llvm: bool, limits: Limits, prove: bool | None
) -> Row:
    program = load(path)
    workload = Workload(program, None, limits)
    if not workload.inputs:
        raise usage_error("the original reaches a limit")
    inputs, expected = workload.inputs, workload.outcomes
    row = Row(str(path), _cell(expected, expected, static_size(program.module), 0))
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
        row.cells[LLVM] = _with_llvm(path, inputs, expected)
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


def _with_llvm(path: Path, inputs: list[Inputs], expected: list[Outcome]) -> Measurement:
    """LLVM takes errors to be impossible, so its code runs in a process that may crash."""
    if any(outcome.stop for outcome in expected):
        return Measurement(verdict=NOT_RUN)
    # -P keeps the files of the working folder from hiding ours.
    command = [sys.executable, "-P", "-c", _LLVM_PROCESS, str(HOME)]
    try:
        job = pickle.dumps((path, inputs))
        done = subprocess.run(command, input=job, capture_output=True, timeout=LLVM_SECONDS)
    except subprocess.TimeoutExpired:
        return Measurement(verdict="error: its code hung")
    if b"Traceback" in done.stderr:
        said = done.stderr.decode(errors="replace").strip().splitlines()[-1]
        return Measurement(verdict=f"error: toyc could not measure it: {said}")
    if done.returncode:
        return Measurement(verdict="error: its code crashed")
    outcomes, size, seconds = pickle.loads(done.stdout)
    return _cell(outcomes, expected, size, seconds)
