"""`toyc grade-code DIR`"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

import click

from toyc.analyzer import ANALYSES
from toyc.analyzer.settings import INTEGERS
from toyc.cli import options
from toyc.cli.outputs import protect
from toyc.cli.terminal import ProgressBar
from toyc.cli.working import Working, only_tables
from toyc.grader.code.analyses import AnalysisTask
from toyc.grader.code.marking import Assignment, Result, row_of, unmarked
from toyc.grader.code.passes import PassTask
from toyc.grader.code.plugins import plugin_of
from toyc.grader.code.tasks import Task
from toyc.grader.gradebook import Row, as_json, as_table
from toyc.grader.students import Submission, submissions_in
from toyc.languages.folders import program_files
from toyc.languages.program import Program, load
from toyc.optimizer.pipelines import Pipeline
from toyc.support.errors import usage_error
from toyc.workbench.batch import run_batch
from toyc.workbench.fuzzer import GENERATORS


@options.new_command(
    "toyc grade-code docs/examples/submissions --passes mydce --reference dce "
    "--programs docs/examples/dead.w --count 10 --timeout 1",
    usual="--passes --analysis --reference --programs -o",
)
@click.argument("folder", metavar="DIR")
@click.option("--passes", metavar="NAME", help="The pass that each student is to define.")
@click.option("--analysis", metavar="NAME", help="Or else, the analysis or the domain.")
@click.option("--reference", metavar="PASSES", help="The passes or the analysis to be matched.")
@click.option(
    "--programs",
    "paths",
    metavar="PATH",
    multiple=True,
    help="A program or a folder of them, on which to match the reference.",
)
@options.number("--count", 0, 300, "How many random programs to try as well.")
@options.number("--seed", 0, 0, "The seed of the first of them.")
@options.seconds("--timeout", 10, "How long a plugin may take to load, and on one function.")
@click.option(
    "--integers",
    type=options.OneOf("kind of integers", INTEGERS),
    help="For --analysis, as in `toyc analyze`.",
)
@click.option("--plugin", "plugins", multiple=True, metavar="FILE", help="Load your reference.")
@options.jobs
@options.scheduler
@only_tables
def command(
    folder: str,
    passes: str | None,
    analysis: str | None,
    reference: str | None,
    paths: tuple[str, ...],
    count: int,
    seed: int,
    timeout: float,
    integers: str | None,
    plugins: tuple[str, ...],
    jobs: int,
    scheduler: str | None,
    working: Working,
) -> int:
    """Mark a folder of students' plugins, each in a process of its own.

    This runs their code with your rights. The status is 1 unless all of them are right.
    """
    if bool(passes) == bool(analysis):
        raise usage_error("say what the students define with either --passes or --analysis")
    if analysis in ANALYSES:
        reference = reference or analysis
    if not paths and (reference or not count):
        raise usage_error("name the programs to mark on with --programs PATH")
    files = program_files(paths)
    if paths and not files:
        raise usage_error(f"there are no programs in {', '.join(paths)}")
    if not os.path.exists(folder):
        raise usage_error(f"there is no file or folder {folder}")
    students = submissions_in([folder], but=[*plugins, *files])
    if not students:
        raise usage_error(f"there are no submissions in {folder}")
    handed_in = [file.on_disk for student in students for file in student.files]
    protect(working.output, [*plugins, *files, *handed_in])

    programs = {str(file): load(file) for file in files}
    setup = Pipeline("", plugins, timeout=timeout)
    languages = _languages_of(programs)
    task: Task
    if analysis:
        task = AnalysisTask(analysis, reference, setup, languages, integers)
    else:
        to_match = replace(setup, passes=reference) if reference else None
        task = PassTask(Pipeline(passes or "", timeout=timeout), to_match, languages)
    if not task.names:
        raise usage_error("--passes names the pass that the students define, and not a level")
    assignment = Assignment(task, programs, task.baselines(programs), range(seed, seed + count))

    rows = _rows(assignment, students, jobs, scheduler)
    table = as_table(rows, ["status", f"{task.gain} %", "smallest program"])
    working.print([table], as_json(rows), [])
    return int(not all(row.is_right for row in rows))


def _languages_of(programs: Mapping[str, Program]) -> list[str]:
    """The random programs are in the languages of the teacher's, so they ask for nothing new."""
    used = {"bril" if program.is_bril else program.language for program in programs.values()}
    return [language for language in GENERATORS if language in used] or ["while"]


def _rows(
    assignment: Assignment, students: Sequence[Submission], jobs: int, scheduler: str | None
) -> list[Row]:
    def failed(student: Submission, why: str) -> Result:
        return unmarked(why)

    rows, task = list[Row](), assignment.task
    find = partial(plugin_of, names=task.names)
    results = run_batch(assignment.mark, students, failed, jobs, scheduler, find)
    with ProgressBar("marking", len(students)) as bar, closing(results):
        for student, result in zip(students, results):
            rows.append(
                row_of(student.title, result, task.gain, ["late"] if student.is_late else [])
            )
            bar.advance_to(len(rows))
    return rows
