"""`toyc exercise ANALYSIS -o DIR`"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from toyc.analyzer.catalogue import named
from toyc.cli import options
from toyc.cli.conventions import conventions
from toyc.cli.terminal import ProgressBar, say
from toyc.grader.exercises.lettering import can_letter
from toyc.grader.exercises.names import names_in
from toyc.grader.exercises.sets import write_set
from toyc.support.errors import plural, usage_error
from toyc.support.formats.tables import printable

MAX_STUDENTS = 2000


@options.new_command("toyc exercise lv --count 3 --seed 1 -o week1")
@click.argument("name", metavar="ANALYSIS")
@options.number("--count", 1, None, "How many programs to write.")
@click.option("--names", metavar="FILE", help="Write one for each name in this list instead.")
@options.number("--seed", 0, 0, "Another seed gives other programs.")
@click.option("-o", "folder", metavar="DIR", required=True, help="The folder to write into.")
@conventions
@options.plugins
def command(
    name: str,
    count: int | None,
    names: str | None,
    seed: int,
    folder: str,
    conventions: dict[str, Any],
    plugins: tuple[str, ...],
) -> None:
    """Write a different small program for each student, with sheets to fill in, and keys.

    `toyc grade ANALYSIS DIR ANSWER...` marks each answer against its own program.
    """
    if (count is None) == (names is None):
        raise usage_error("say for whom with either --count N or --names FILE")
    numbers = range(1, min(count or 0, MAX_STUDENTS + 1) + 1)
    students = names_in(Path(names)) if names else [f"student{n:02}" for n in numbers]
    if len(students) > MAX_STUDENTS:
        raise usage_error(f"that is over the limit of {MAX_STUDENTS:,} students")
    name, _ = named(name, plugins)
    with ProgressBar("writing"):
        written = write_set(Path(folder), name, students, seed, conventions, plugins)
    sheets, keys = (Path(folder, part) for part in ("sheets", "keys"))
    everyone = list(written.students.values())
    say(f"toyc: wrote {plural(len(everyone), 'exercise')} into {sheets}, and the keys into {keys}")
    if unlisted := sorted(set(everyone) - set(students)):
        say(printable(f"toyc: note: not in your list, but still in the set: {', '.join(unlisted)}"))
    if unlettered := [student for student in students if not can_letter(student)]:
        say(
            "toyc: warning: no font on this computer has the letters of "
            f"{printable(', '.join(unlettered))}, so the sheet for paper shows their codes; "
            "install one, delete those .tex files, and run this again"
        )
