"""The command line: one file for each command, each a thin layer over the Python API."""

from __future__ import annotations

import gc
import io
import os
import re
import sys
from importlib import import_module
from typing import NoReturn

import click

from toyc.errors import ToycError, unknown, usage_error

COMMANDS = ("run", "check", "analyze", "solve", "compare", "test", "fuzz", "reduce", "report",
            "list")  # fmt: skip
_NEGATIVE_NUMBER = re.compile(r"-(\d|\.\d|inf$|Infinity$)")


def _command(words: list[str]) -> tuple[click.Command, str, list[str]]:
    first = words[0] if words else "--help"
    if first in COMMANDS:
        return import_module(f"toyc.cli.{first}").command, f"toyc {first}", words[1:]
    if first.isalpha() and not os.path.exists(first):
        raise usage_error(unknown("command", first, COMMANDS))
    return import_module("toyc.cli.optimize").command, "toyc", words or [first]


def _with_numbers_as_values(command: click.Command, words: list[str]) -> list[str]:
    """click would take -5 for an option. With a minus sign for its hyphen, it is left alone."""
    options = [param for param in command.params if isinstance(param, click.Option)]
    take_values = {name for option in options if not option.is_flag for name in option.opts}
    return [
        f"−{word[1:]}" if _NEGATIVE_NUMBER.match(word) and previous not in take_values else word
        for previous, word in zip(["", *words], words)
    ]


def execute(words: list[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        command, name, words = _command(words)
        with command.make_context(name, _with_numbers_as_values(command, words)) as context:
            status: int = command.invoke(context) or 0
        sys.stdout.flush()
        return status
    except click.exceptions.Exit as ending:
        return ending.exit_code
    except click.ClickException as error:
        return _fail(f"toyc: error: {' '.join(error.format_message().split())} (see --help)", 2)
    except ToycError as error:
        return _fail(str(error), 2)
    except KeyboardInterrupt:
        return _fail("toyc: interrupted", 130)
    except MemoryError:
        return _fail("toyc: limit: out of memory", 4)
    except OSError as error:
        # Python would try to write what is left once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        closed = isinstance(error, BrokenPipeError)
        return _fail(f"toyc: error: {'the output pipe was closed' if closed else error}", 2)


def _fail(message: str, status: int) -> int:
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    return status


def main() -> NoReturn:
    # The IR is many small objects that live long, so frequent collections find nothing.
    gc.set_threshold(700_000, 30, 100)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.TextIOWrapper(io.FileIO(os.devnull, "w")))
        getattr(sys, name).reconfigure(encoding="utf-8", errors="replace")
    # Arguments are UTF-8 whatever the locale says, unless they are not.
    words = [os.fsencode(word).decode("utf-8", "surrogateescape") for word in sys.argv[1:]]
    status = execute([old if os.path.exists(old) else new for old, new in zip(sys.argv[1:], words)])
    gc.freeze()  # Spares a last walk over all of the IR.
    sys.exit(status)
