"""The commands by name. Each is loaded only when it is used."""

from importlib import import_module

import click

COMMANDS = ("optimize", "run", "check", "analyze", "verify", "solve", "exercise", "grade",
            "grade-code", "compare", "test", "fuzz", "reduce", "serve", "site", "report", "list",
            "completion")  # fmt: skip


def command_named(name: str) -> click.Command:
    command: click.Command = import_module(f"toyc.cli.{name.replace('-', '_')}").command
    command.name = name
    return command
