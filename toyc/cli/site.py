"""`toyc site DIR [EXAMPLES…]`"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import click

from toyc.cli import options
from toyc.cli.terminal import ProgressBar, say
from toyc.languages.folders import program_files
from toyc.languages.program import load
from toyc.support.errors import usage_error
from toyc.support.plugin_files import transforms_of


@options.new_command("toyc site public", "toyc site public programs/live.w programs/available.w")
@click.argument("folder", metavar="DIR")
@click.argument("examples", nargs=-1)
@click.option("--try", "tries", is_flag=True, help="Then serve it on this computer, until Ctrl+C.")
@options.plugins
def command(folder: str, examples: tuple[str, ...], tries: bool, plugins: tuple[str, ...]) -> None:
    """Write the page of `toyc serve` as static files, which run toyc in the visitor's browser.

    EXAMPLES are files or folders for its menu, in place of toyc's own. It needs Node.js and pip.
    """
    from toyc.page import followed
    from toyc.page.site.building import write_site

    paths = program_files(examples)
    if examples and not paths:
        raise usage_error("there are no programs among the examples")
    for path in paths:
        load(path)  # Whatever is wrong with it is said now, and not to a student.
    transforms_of(plugins)
    menu = [followed.document(path) for path in paths] or followed.examples()
    with ProgressBar("building") as bar:
        size = write_site(Path(folder), menu, bar.describe, plugins)
    hint = "" if tries else "; with --try, toyc also serves it"
    say(f"toyc: wrote {size / 1e6:.0f} MB{hint}")
    if tries:
        from toyc.page.site.trying import server_for

        with server_for(Path(folder)) as server, suppress(KeyboardInterrupt):
            say(f"toyc: it is at http://127.0.0.1:{server.server_port}/; Ctrl+C stops it")
            server.serve_forever()
