"""Results go to standard output or a file; messages and progress go to standard error."""

from __future__ import annotations

import json
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from toyc.support.files import write_atomically

#: How long work goes on before it shows progress.
QUIET_SECONDS = 1.0


class _Streams:
    #: Standard output, while `sys.stdout` stands for standard error.
    results: TextIO | None = None
    #: Is a progress bar on the terminal? It can only keep clear of what goes through it.
    shows_progress = False


@contextmanager
def results_apart() -> Iterator[None]:
    """What a plugin prints goes to standard error, so that it cannot land in a result."""
    _Streams.results = sys.stdout
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _Streams.results = None


def _results() -> TextIO:
    stream = _Streams.results or sys.stdout
    return sys.stderr if _Streams.shows_progress and stream.isatty() else stream


def say(*lines: str) -> None:
    _results().flush()
    for line in lines:
        print(line, file=sys.stderr)


def deliver(text: str, output: str | None = None) -> None:
    if output not in (None, "-"):
        write_atomically(output or "", text)
        return
    # An unbuffered stream may take only part of a long text, and not say so.
    for start in range(0, len(text), 1024):
        _results().write(text[start : start + 1024])


def deliver_json(value: Any, output: str | None = None) -> None:
    deliver(json.dumps(value, ensure_ascii=False, indent=2) + "\n", output)


def has_colour(output: str | None = None) -> bool:
    return output is None and _results().isatty() and not os.environ.get("NO_COLOR")


class ProgressBar:
    """Shows on a terminal once the work has lasted a moment. Use it in a `with` block."""

    def __init__(self, text: str, total: float | None = None) -> None:
        self._state: dict[str, Any] = {"description": text, "total": total, "completed": 0}
        self._timer = threading.Timer(QUIET_SECONDS, self._show)
        self._timer.daemon = True  # Ctrl-C may leave it stuck, and the process must still end.
        self._bar: Any = None

    def __enter__(self) -> ProgressBar:
        if sys.stderr.isatty():
            self._timer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._timer.cancel()
        if self._timer.ident:
            self._timer.join()
        if self._bar:
            self._bar.stop()
            _Streams.shows_progress = False

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
        )
        bar.add_task(**self._state)
        bar.start()
        self._bar, _Streams.shows_progress = bar, True

    def describe(self, text: str) -> None:
        self._update(description=text)

    def advance_to(self, done: float) -> None:
        self._update(completed=done)

    def _update(self, **changes: Any) -> None:
        self._state |= changes
        if self._bar:
            self._bar.update(self._bar.task_ids[0], **self._state)
