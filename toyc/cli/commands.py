"""The commands by name. Each is loaded only when it is used."""

from importlib import import_module

import click

COMMANDS = ("run", "check", "analyze", "solve", "compare", "test", "fuzz", "reduce", "report",
            "list")  # fmt: skip
#: A file of one of these names wins over the command.
LATER_COMMANDS = ("optimize", "verify", "grade", "exercise", "serve", "site", "completion")


def command_named(name: str) -> click.Command:
    command: click.Command = import_module(f"toyc.cli.{name}").command
    command.name = name
    return command
