"""`toyc serve [FILE]`"""

from __future__ import annotations

import threading
import webbrowser
from contextlib import suppress

import click

from toyc.cli import options
from toyc.cli.terminal import deliver, say
from toyc.support.errors import usage_error
from toyc.support.plugin_files import transforms_of


@options.new_command("toyc serve", "toyc serve programs/invariant.w --no-browser")
@click.argument("file", required=False)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="By default 8642, or any that is free.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.plugins
def command(file: str | None, port: int | None, no_browser: bool, plugins: tuple[str, ...]) -> None:
    """Open a page on which tables, optimisation and proof follow your typing.

    FILE and the plugins are followed as they are saved elsewhere, and are never written.
    """
    from toyc.page.followed import document
    from toyc.page.server import serve

    if file == "-":
        raise usage_error("serve follows a file as it is saved, so it cannot take standard input")
    # Whatever is wrong with these is said now, and not on the page.
    transforms_of(plugins)
    if file:
        document(file)

    def ready(address: str) -> None:
        deliver(address + "\n")
        say("toyc: Ctrl-C stops the server")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with suppress(KeyboardInterrupt):
        serve(file, plugins, port, ready)
