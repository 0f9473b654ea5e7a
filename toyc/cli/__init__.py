"""The command line: one file for each command, each a thin layer over the Python API."""

from __future__ import annotations

import gc
import io
import os
import re
import signal
import sys
from typing import NoReturn

import click

from toyc.cli.commands import COMMANDS, command_named
from toyc.cli.interrupts import never_lost
from toyc.cli.terminal import results_apart
from toyc.support.errors import ToycError, unknown, usage_error
from toyc.support.files import expanded

_NEGATIVE_NUMBER = re.compile(r"-(\d|\.\d|inf$|Infinity$)")


def _command(words: list[str]) -> tuple[click.Command, str, list[str]]:
    first, *others = words or ["--help"]
    if first == "help":
        return _command([*others[:1], "--help"])
    if first == "optimise":
        first = "optimize"
    if first in COMMANDS:
        return command_named(first), f"toyc {first}", others
    if first.isalpha() and not os.path.exists(first):
        raise usage_error(unknown("command", first, COMMANDS))
    return command_named("optimize"), "toyc", [first, *others]


def _prepared(command: click.Command, words: list[str]) -> list[str]:
    """The words as click should see them. An option's value stays as it is."""
    options = [param for param in command.params if isinstance(param, click.Option)]
    take_values = {name for option in options if not option.is_flag for name in option.opts}
    prepared, has_argument = [], False
    for previous, word in zip(["", *words], words):
        if previous in take_values:
            prepared.append(word)
        elif _NEGATIVE_NUMBER.match(word):
            prepared.append(f"−{word[1:]}")  # With a hyphen, click would take it for an option.
        elif word.startswith("-") and word != "-":
            _refuse_unknown_level(word)
            prepared.append(word)
        else:
            if not has_argument and command.name == "optimize":
                _refuse_late_command(word, words)
            prepared += expanded(word) if len(word) > 1 else [word]
            has_argument = True
    return prepared


def _refuse_unknown_level(word: str) -> None:
    if re.fullmatch(r"-O\w+", word) and word not in ("-O0", "-O1", "-O2", "-Os"):
        raise usage_error(
            f"there is no level {word}; use -O0, -O1, or -O2, which is the highest; -Os is for size"
        )


def _refuse_late_command(word: str, words: list[str]) -> None:
    if word in COMMANDS and not os.path.exists(word):
        others = [other for other in words if other != word]
        raise usage_error(f"the command comes first: toyc {' '.join([word, *others])}")


def execute(words: list[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        command, name, words = _command(words)
        with (
            command.make_context(name, _prepared(command, words)) as context,
            results_apart(),
            never_lost(),
        ):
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


def _report_of(error: Exception) -> str:
    return (
        f"toyc: internal error: {type(error).__name__}: {error}\n"
        "This is a fault in toyc, not in your input. Please report it, with TOYC_TRACEBACK=1."
    )


def main() -> NoReturn:
    # The IR is many small objects that live long, so frequent collections find nothing.
    gc.set_threshold(700_000, 30, 100)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.TextIOWrapper(io.FileIO(os.devnull, "w")))
        getattr(sys, name).reconfigure(encoding="utf-8", errors="replace")
    if sys.platform != "win32":
        # If our parent ignores it, we would never learn how a process of ours has ended.
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if os.environ.get("_TOYC_COMPLETE"):
        from toyc.cli.completion import complete

        sys.exit(complete(os.environ["_TOYC_COMPLETE"]))
    # Arguments are UTF-8 whatever the locale says, unless they are not.
    words = [os.fsencode(word).decode("utf-8", "surrogateescape") for word in sys.argv[1:]]
    words = [old if os.path.exists(old) else new for old, new in zip(sys.argv[1:], words)]
    try:
        status = execute(words)
    except Exception as error:
        if os.environ.get("TOYC_TRACEBACK"):
            raise
        status = _fail(_report_of(error), 2)
    gc.freeze()  # Spares a last walk over all of the IR.
    sys.exit(status)
