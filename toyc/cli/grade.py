"""`toyc grade NAME FILE ANSWER…`"""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from toyc.analysis import analyze
from toyc.cli import options
from toyc.cli.conventions import conventions
from toyc.cli.outputs import protect
from toyc.cli.terminal import deliver, say
from toyc.cli.working import Working, working
from toyc.errors import ToycError, first_line, usage_error
from toyc.files import read_source
from toyc.formats.tables import Table, printable
from toyc.grading.causes import FOLLOWS, SLIP
from toyc.grading.marking import Exercise, Marks
from toyc.grading.sheets import filled_in

_ENDINGS = (".csv", ".tsv", ".md", ".markdown", ".txt")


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
    """Mark filled-in tables, in CSV or Markdown. A folder gives one row for each file in it.

    Give it the options that `toyc analyze --blank` had. The status is 1 if anything is wrong.
    """
    if working.is_drawing or conventions["context"] == "all" or working.solver == "all":
        raise usage_error("grade marks the tables of one solution, so it cannot draw or take `all`")
    students = _students(answers, working.output)
    protect(working.output, [file, *plugins, *students.values()])
    program = read(file, from_one_entry=conventions["context"] is not None)
    result = analyze(
        program, name, alias=alias, plugins=plugins, **conventions, **working.solving(equations)
    )
    exercise = Exercise(result, working.of_analysis(result, equations))
    if not exercise.tables:
        raise usage_error(f"the table of `{name}` has no cells to fill in")

    def marked(path: Path) -> Marks:
        return exercise.mark(filled_in(read_source(path), exercise.tables))

    if len(answers) == 1 and not os.path.isdir(answers[0]) and working.format in ("table", "json"):
        marks = marked(*students.values())
        if working.format == "json":
            working.print([], marks.to_json(), [])
        else:
            deliver("".join(printable(line) + "\n" for line in marks.lines()), working.output)
        return int(bool(marks.wrong))
    found: dict[str, Marks | str] = {}
    for student, path in students.items():
        try:
            found[student] = marked(path)
        except ToycError as error:
            found[student] = first_line(error)
            say(printable(first_line(error)))
    rows = [
        {"student": student} | ({"error": marks} if isinstance(marks, str) else marks.to_json())
        for student, marks in found.items()
    ]
    working.print([_one_row_each(found)], {"students": rows}, [])
    return int(any(isinstance(marks, str) or marks.wrong for marks in found.values()))


def _students(answers: Sequence[str], output: str | None) -> dict[str, Path]:
    """A student's name is the file's, within its folder. Our own marks there are no answer."""
    found: dict[str, Path] = {}
    for answer in map(Path, answers):
        inside = (
            sorted(path for path in answer.rglob("*") if path.is_file()) if answer.is_dir() else []
        )
        paths = [
            p for p in inside if not any(part[0] == "." for part in p.relative_to(answer).parts)
        ]
        paths = [
            p
            for p in paths
            if not (output and p.resolve() == Path(output).resolve() and _is_ours(p))
        ]
        if answer.is_dir() and not any(path.suffix.lower() in _ENDINGS for path in paths):
            raise usage_error(f"{answer} has no answers; they end in {', '.join(_ENDINGS)}")
        for path in paths if answer.is_dir() else [answer]:
            name = path.relative_to(answer if answer.is_dir() else path.parent).with_suffix("")
            found[str(path) if name.as_posix() in found else name.as_posix()] = path
    return found


def _is_ours(path: Path) -> bool:
    return path.read_bytes().startswith((b"student,cells,", b"**Marks**"))


def _one_row_each(found: dict[str, Marks | str]) -> Table:
    def row(marks: Marks | str) -> list[str]:
        if isinstance(marks, str):
            return [*[""] * 5, marks]
        wrong, causes = len(marks.wrong), marks.causes
        counts = marks.cells, marks.cells - wrong, wrong, causes[SLIP], causes[FOLLOWS]
        first = [cell.lines()[0] for cell in marks.wrong.values() if cell.cause != FOLLOWS][:1]
        worse = [f"solves the equations, but is not the {marks.best} solution"]
        return [*map(str, counts), "".join(worse if marks.is_a_worse_solution else first)]

    columns = ["student", "cells", "right", "wrong", "slips", "follow", "note"]
    rows = [[student, *row(marks)] for student, marks in found.items()]
    return Table("Marks", columns, rows, is_mathematics=False)
