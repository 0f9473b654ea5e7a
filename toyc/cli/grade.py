"""`toyc grade NAME FILE ANSWER…`"""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import click

from toyc.analyzer import analyze
from toyc.analyzer.catalogue import named
from toyc.cli import options
from toyc.cli.conventions import conventions
from toyc.cli.outputs import protect
from toyc.cli.terminal import deliver, say
from toyc.cli.working import Working, working
from toyc.grader.causes import FOLLOWS, SLIP
from toyc.grader.exercises.sets import read_set
from toyc.grader.marking import Exercise
from toyc.grader.marks import Marks
from toyc.grader.sheets import filled_in, read_sheet
from toyc.grader.students import ENDINGS, students_in
from toyc.support.errors import Source, ToycError, either, first_line, usage_error
from toyc.support.formats.tables import Table, printable


@options.new_command(
    "toyc grade lv programs/live.w docs/examples/answers/first.csv",
    "toyc grade lv programs/live.w docs/examples/answers --format csv",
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
    `toyc exercise` wrote. The status is 1 if anything is wrong.
    """
    if working.is_drawing or conventions["context"] == "all" or working.solver == "all":
        raise usage_error("grade marks the tables of one solution, so it cannot draw or take `all`")
    students, exercises = (
        students_in(answers),
        read_set(Path(file)) if os.path.isdir(file) else None,
    )
    protect(working.output, [file, *plugins, *students.values()])
    if exercises and exercises.analysis != named(name, plugins)[0]:
        raise usage_error(f"{file} is an exercise in `{exercises.analysis}`, not in `{name}`")
    conventions |= exercises.options if exercises else {}
    programs: dict[str, str] = {}

    @cache
    def exercise_on(path: str) -> Exercise:
        program = read(path, from_one_entry=conventions["context"] is not None)
        solving = conventions | working.solving(equations)
        result = analyze(program, name, alias=alias, plugins=plugins, **solving)
        exercise = Exercise(result, working.of_analysis(result, equations))
        if not exercise.forms:
            raise usage_error(f"the table of `{name}` has no cells to fill in")
        return exercise

    def marked(student: str, path: Path) -> Marks:
        if path.is_dir():
            raise Source(str(path), "").error(f"it holds no file that ends in {either([*ENDINGS])}")
        sheet = read_sheet(path)
        if exercises:
            programs[student] = exercises.program_for(student, sheet)
        exercise = exercise_on(str(exercises.program(programs[student])) if exercises else file)
        return exercise.mark(filled_in(sheet, exercise.forms))

    if not exercises:
        exercise_on(file)
    if len(answers) == 1 and not os.path.isdir(answers[0]) and working.format in ("table", "json"):
        marks = marked(*students.popitem())
        if working.format == "json":
            working.print([], marks.to_json(), [])
        else:
            deliver("".join(printable(line) + "\n" for line in marks.lines()), working.output)
        return int(bool(marks.wrong))
    found: dict[str, Marks | str] = {}
    for student, path in students.items():
        try:
            found[student] = marked(student, path)
        except ToycError as error:
            found[student] = first_line(error)
            say(printable(first_line(error)))
    rows = [
        {"student": student}
        | ({"error": marks} if isinstance(marks, str) else marks.to_json())
        | ({"program": programs.get(student)} if exercises else {})
        for student, marks in found.items()
    ]
    working.print([_one_row_each(found, programs)], {"students": rows}, [])
    return int(any(isinstance(marks, str) or marks.wrong for marks in found.values()))


def _one_row_each(found: dict[str, Marks | str], programs: Mapping[str, str]) -> Table:
    def row(marks: Marks | str) -> list[str]:
        if isinstance(marks, str):
            return [*[""] * 5, marks]
        wrong, causes = len(marks.wrong), marks.causes
        counts = marks.cells, marks.cells - wrong, wrong, causes[SLIP], causes[FOLLOWS]
        first = [cell.lines()[0] for cell in marks.wrong.values() if cell.cause != FOLLOWS][:1]
        worse = [f"solves the equations, but is not the {marks.best} solution"]
        return [*map(str, counts), "".join(worse if marks.is_a_worse_solution else first)]

    columns = [
        "student",
        *["program"] * bool(programs),
        "cells",
        "right",
        "wrong",
        "slips",
        "follow",
        "note",
    ]
    rows = [
        [student, *[programs.get(student, "")] * bool(programs), *row(marks)]
        for student, marks in found.items()
    ]
    return Table("Marks", columns, rows, is_mathematics=False)
