"""`toyc site DIR [EXAMPLES…]`"""

from __future__ import annotations

from pathlib import Path

import click

from toyc.cli import options
from toyc.cli.terminal import ProgressBar, say
from toyc.errors import usage_error
from toyc.languages.folders import program_files
from toyc.program import load


@options.new_command("toyc site public", "toyc site public programs/live.w programs/available.w")
@click.argument("folder", metavar="DIR")
@click.argument("examples", nargs=-1)
def command(folder: str, examples: tuple[str, ...]) -> None:
    """Write the page of `toyc serve` as static files, which run toyc in the visitor's browser.

    EXAMPLES are files or folders for its menu, in place of toyc's own. It needs Node.js and pip.
    """
    from toyc.web import followed
    from toyc.web.site.building import write_site

    paths = program_files(examples)
    if examples and not paths:
        raise usage_error("there are no programs among the examples")
    for path in paths:
        load(path)  # Whatever is wrong with it is said now, and not to a student.
    menu = [followed.document(path) for path in paths] or followed.examples()
    with ProgressBar("building") as bar:
        size = write_site(Path(folder), menu, bar.describe)
    say(f"toyc: wrote {size / 1e6:.0f} MB; to try it, run `python -m http.server -d {folder}`")
