"""`toyc exercise ANALYSIS -o DIR`"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from toyc.analyzer.catalogue import named
from toyc.cli import options
from toyc.cli.conventions import conventions
from toyc.cli.terminal import ProgressBar, say
from toyc.grader.exercises.sets import write_set
from toyc.grader.sheets import read_sheet
from toyc.support.errors import plural, usage_error

MAX_STUDENTS = 2000


@options.new_command("toyc exercise lv --count 3 --seed 1 -o week1")
@click.argument("name", metavar="ANALYSIS")
@options.number("--count", 1, None, "How many programs to write.")
@click.option("--names", metavar="FILE", help="Write one for each line of this file instead.")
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
    students = _names(names) if names else [f"student{n:02}" for n in numbers]
    if len(students) > MAX_STUDENTS:
        raise usage_error(f"that is over the limit of {MAX_STUDENTS:,} students")
    name, _ = named(name, plugins)
    with ProgressBar("writing"):
        write_set(Path(folder), name, students, seed, conventions, plugins)
    sheets, keys = (Path(folder, part) for part in ("sheets", "keys"))
    say(f"toyc: wrote {plural(len(students), 'exercise')} into {sheets}, and the keys into {keys}")


def _names(path: str) -> list[str]:
    source = read_sheet(Path(path))
    lines = (
        " ".join(line.replace('"', "").split()).strip(",;") for line in source.text.split("\n")
    )
    if not (names := list(filter(None, lines))):
        raise source.error("it holds no names", 1, 1)
    return names
