"""A process that works for us and can be killed. Batches and the server both use it."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

T = TypeVar("T")
#: In seconds: how often a job that is under way is looked at.
_POLL = 0.05


class Died(Exception):
    """The process ended before it had answered."""


class Worker:
    def __init__(self, prepare: Callable[[], object] = bool) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs, prepare), daemon=True)
        self.process.start()
        theirs.close()

    def call(self, job: Callable[[], T], meanwhile: Callable[[], object] = bool) -> T:
        """The job must not raise. `meanwhile` may, and then the worker must be killed."""
        self.start(job)
        while not finished([self]):
            meanwhile()
        result: T = self.result()
        return result

    def start(self, job: Callable[[], object]) -> None:
        with suppress(OSError):  # If it has died, `result` says so.
            self._pipe.send(job)

    def result(self) -> Any:
        try:
            return self._pipe.recv()
        except (EOFError, OSError):
            raise Died from None

    def kill(self) -> None:
        self.process.kill()
        self.process.join()


def finished(workers: Collection[Worker]) -> list[Worker]:
    """Those that have answered or died. It waits a moment if there is none."""
    ready = wait([worker._pipe for worker in workers], _POLL)
    return [worker for worker in workers if worker._pipe in ready]


def _work(pipe: Any, prepare: Callable[[], object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # What a plugin prints is no result.
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    prepare()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(pipe.recv()())


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(0)
