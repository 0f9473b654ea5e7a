"""`toyc grade NAME FILE ANSWER…`"""

from __future__ import annotations

import os
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import click
from click.core import ParameterSource

from toyc.analyzer import analyze
from toyc.analyzer.catalogue import named
from toyc.cli import options
from toyc.cli.conventions import conventions
from toyc.cli.outputs import protect
from toyc.cli.terminal import deliver, say
from toyc.cli.working import Working, working
from toyc.grader.answers import COLUMNS, NOTHING, Answer, Setter, marked, opened, row_for
from toyc.grader.exercises.sets import ExerciseSet, read_set
from toyc.grader.gradebook import Row, as_json, as_table
from toyc.grader.marking import Exercise
from toyc.grader.record import Record, as_flags
from toyc.grader.roll import Roll
from toyc.grader.students import is_one_answer, submissions_in
from toyc.support.errors import Source, usage_error
from toyc.support.formats.tables import printable


@options.new_command(
    "toyc grade lv programs/live.w docs/examples/answers/first.csv",
    "toyc grade lv programs/live.w docs/examples/answers --format csv",
    usual="-o --format --by --integers",
)
@click.argument("name")
@click.argument("file")
@click.argument("answers", metavar="ANSWER...", nargs=-1, required=True)
@click.option("--equations", is_flag=True, help="Mark the table of kill and gen too.")
@conventions
@working
@options.alias
@options.plugins
@options.reading
def command(
    name: str,
    file: str,
    answers: tuple[str, ...],
    equations: bool,
    conventions: dict[str, Any],
    working: Working,
    alias: str,
    plugins: tuple[str, ...],
    read: options.Loader,
) -> int:
    """Mark filled-in tables: workbooks, CSV or Markdown. A folder gives a row for each student.

    Give it the options that `toyc analyze --blank` had. FILE may also be a folder that
    `toyc exercise` wrote. The status is 1 if anything is wrong or missing.
    """
    if working.is_drawing or conventions["context"] == "all" or working.solver == "all":
        raise usage_error("grade marks the tables of one solution, so it cannot draw or take `all`")
    exercises = read_set(Path(file)) if os.path.isdir(file) else None
    analysis, _ = named(name, plugins)
    if exercises and exercises.analysis != analysis:
        raise usage_error(f"{file} is an exercise in `{exercises.analysis}`, not in `{name}`")
    students = submissions_in(answers, but=[file, *plugins])
    handed_in = [upload.on_disk for student in students for upload in student.files]
    protect(working.output, [file, *plugins, *handed_in, *(exercises.files if exercises else [])])
    if not (students or exercises):
        raise usage_error(f"there are no answers in {', '.join(answers)}")

    decided = exercises.options if exercises else _given_options(conventions)
    solving = conventions | working.solving(equations) | {"alias": alias, "plugins": plugins}
    question = _Question(analysis, decided, solving, working, equations, read)
    is_alone = is_one_answer(answers)
    found = [opened(student, is_named=is_alone) for student in students]
    if is_alone and working.format in ("table", "json"):
        return _mark_one(found[0], question, file, exercises)
    if exercises:
        rows = _roll_of(exercises, question).rows(found)
        rows = [row for row in rows if row.details.get("error") != NOTHING or not is_alone]
    else:
        setter = question.on(file)
        setter(Record(), Source(file, ""))  # A fault in the question is not a student's.
        rows = [row_for(answer.student.title, answer, setter) for answer in found]
    return _print_rows(rows, ["program", *COLUMNS] if exercises else [*COLUMNS], working)


def _given_options(conventions: dict[str, Any]) -> dict[str, Any]:
    """Those that the teacher has typed."""
    source_of = click.get_current_context().get_parameter_source
    return {k: v for k, v in conventions.items() if source_of(k) is ParameterSource.COMMANDLINE}


class _Question(NamedTuple):
    analysis: str
    #: The options that the teacher has decided. A saved table may not have others.
    decided: dict[str, Any]
    #: The arguments of `analyze`.
    solving: dict[str, Any]
    working: Working
    equations: bool
    read: options.Loader

    def on(self, path: str) -> Setter:
        """Sets it on this program, with the options that a table has recorded."""

        @cache
        def exercise(function: str, recorded: tuple[tuple[str, Any], ...]) -> Exercise:
            solving = self.solving | dict(recorded) | self.decided
            result = analyze(program(solving["context"] is not None), self.analysis, **solving)
            if function and function not in result.solved:
                raise usage_error(f"the table is for `{function}`, and {path} has no such function")
            found = Exercise(result, self.working.of_analysis(result, self.equations), function)
            if not found.forms:
                raise usage_error(f"the table of `{self.analysis}` has no cells to fill in")
            return found

        def setter(record: Record, sheet: Source) -> Exercise:
            self._admit(record, sheet)
            return exercise(record.function, tuple(record.options.items()))

        program = cache(partial(self.read, path))
        return setter

    def _admit(self, record: Record, sheet: Source) -> None:
        if record.analysis not in ("", self.analysis):
            raise sheet.error(f"this is a table of `{record.analysis}`, not of `{self.analysis}`")
        for option, value in record.options.items():
            if (wanted := self.decided.get(option, value)) != value:
                asked = f"has {as_flags({option: wanted})}" if wanted else "is without it"
                saved = as_flags({option: value})
                raise sheet.error(f"this table was saved with {saved}, but the exercise {asked}")


def _roll_of(exercises: ExerciseSet, question: _Question) -> Roll:
    return Roll(exercises, cache(lambda program: question.on(str(exercises.program(program)))))


def _mark_one(answer: Answer, question: _Question, file: str, exercises: ExerciseSet | None) -> int:
    """Says all that is wrong in it."""
    if exercises:
        roll = _roll_of(exercises, question)
        program = roll.program_of(answer)
        answer = roll.own_part(answer, program)
        file = str(exercises.program(program))
    found, working = marked(answer, question.on(file)), question.working
    say(*(printable(f"toyc: note: {note}") for note in found.notes))
    if working.format == "json":
        working.print([], found.marks.to_json(), [])
    else:
        deliver("".join(printable(line) + "\n" for line in found.marks.lines()), working.output)
    return int(bool(found.marks.wrong))


def _print_rows(rows: list[Row], columns: list[str], working: Working) -> int:
    for row in rows:
        if "error" in row.details:
            say(printable(f"{row.student}: {row.details['error']}"))
    working.print([as_table(rows, columns)], as_json(rows), [])
    return int(not all(row.is_right for row in rows))
