"""Marking one plugin, in a process of its own.

It is loaded, and then tried on the teacher's programs and on random ones, until one shows a fault.
That program is made as small as it can be. A plugin without a fault is right if it gains as much as
the reference on each of the teacher's programs, and weaker otherwise.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from statistics import mean
from typing import Any, NamedTuple

from toyc.grader.code.tasks import CRASHED, RIGHT, WEAKER, Task, Trial, failure
from toyc.grader.gradebook import Row
from toyc.languages.program import Program
from toyc.support.errors import plural
from toyc.support.plugin_files import PluginFile
from toyc.workbench.batch import run_batch

#: The name of one of the teacher's programs, or the seed of a random one. None is for loading.
Subject = str | int | None


class Result(NamedTuple):
    status: str
    note: str = ""
    #: Of what the reference gains: the mean over the programs on which it gains anything.
    share: float | None = None
    #: The smallest that was found to show the fault.
    program: str | None = None


class Assignment(NamedTuple):
    task: Task
    programs: Mapping[str, Program]
    baselines: Mapping[str, Any]
    #: Of the random programs.
    seeds: Sequence[int]

    def mark(self, plugin: PluginFile) -> Result:
        subjects: list[Subject] = [None, *self.programs, *self.seeds]
        trials: dict[Subject, Trial] = {}
        work = partial(self._trial, plugin)
        with closing(run_batch(work, subjects, lambda _, why: failure(why), apart=True)) as done:
            for subject, trial in zip(subjects, done):
                trials[subject] = trial
                if trial.status:
                    break
        if trial.status:
            return self._of_a_fault(plugin, subject, trial)
        del trials[None]
        return _without_a_fault(trials)

    def _program(self, subject: str | int) -> Program:
        if isinstance(subject, str):
            return self.programs[subject]
        return self.task.random_program(subject)

    def _trial(self, plugin: PluginFile, subject: Subject) -> Trial:
        with _silence():
            if subject is None:
                self.task.load(plugin)
                return Trial()
            baseline = self.baselines[subject] if isinstance(subject, str) else None
            return self.task.trial(plugin, self._program(subject), baseline)

    def _of_a_fault(self, plugin: PluginFile, subject: Subject, trial: Trial) -> Result:
        if subject is None:
            return Result(trial.status, trial.why)
        text, why = str(self._program(subject)), trial.why
        if trial.fault is not None:
            # A smaller program may kill the process that the larger one spared.
            work = partial(self._reduced, plugin, subject)
            ((text, why),) = run_batch(work, [trial], lambda *_: (text, why), apart=True)
        where = subject if isinstance(subject, str) else f"the random program {subject}"
        return Result(trial.status, f"{why} (found on {where})", program=text)

    def _reduced(self, plugin: PluginFile, subject: str | int, trial: Trial) -> tuple[str, str]:
        with _silence():
            return self.task.reduced(plugin, self._program(subject), trial)


def _without_a_fault(trials: Mapping[Subject, Trial]) -> Result:
    shares = {name: trial.share for name, trial in trials.items() if trial.share is not None}
    share = mean(shares.values()) if shares else None
    if all(trial.is_idle for trial in trials.values()):
        return Result(WEAKER, f"it changed none of {plural(len(trials), 'program')}", share)
    if share is None or share == 1:
        return Result(RIGHT, "", share)
    worst = min(shares, key=shares.__getitem__)
    return Result(WEAKER, f"on {worst}, {trials[worst].shortfall}", share)


@contextmanager
def _silence() -> Iterator[None]:
    """What a class of students prints would bury the marks."""
    with (
        open(os.devnull, "w", encoding="utf-8") as sink,
        redirect_stdout(sink),
        redirect_stderr(sink),
    ):
        yield


def unmarked(why: str) -> Result:
    """For a student of whose work nothing could be run."""
    return Result(CRASHED, why)


def row_of(student: str, result: Result, gain: str, notes: Sequence[str] = ()) -> Row:
    cells: dict[str, str | int] = {"status": result.status}
    if result.share is not None:
        # Rounded down, so that only a right plugin has 100.
        cells[f"{gain} %"] = int(round(100 * result.share, 6))
    if result.program:
        lines = [line.strip() for line in result.program.splitlines()]
        code = [line for line in lines if not line.startswith(("//", "#"))]
        cells["smallest program"] = " ".join(code)
    details = {"status": result.status, gain: result.share, "program": result.program}
    return Row(student, cells, [*notes, result.note], details, result.status == RIGHT)
