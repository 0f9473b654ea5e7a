"""A process that works for us and can be killed. Batches and the server both use it."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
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
        with _interrupts_held_back():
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
        """With whatever it has started, such as an `--external` command."""
        if self.process.is_alive() and self.process.pid:
            _kill_descendants(self.process.pid)
        self.process.kill()
        self.process.join()


def finished(workers: Collection[Worker]) -> list[Worker]:
    """Those that have answered or died. It waits a moment if there is none."""
    ready = wait([worker._pipe for worker in workers], _POLL)
    return [worker for worker in workers if worker._pipe in ready]


@contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """A process that is started meanwhile inherits this, so Ctrl-C cannot strike it as it loads."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # As it starts, it would let the signal through again.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _kill_descendants(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        root = psutil.Process(pid)
        if pid != os.getpid():
            root.suspend()  # So that it starts no further one.
        for child in root.children(recursive=True):
            with suppress(psutil.Error, OSError):
                if sys.platform != "win32" and os.getpgid(child.pid) == child.pid:
                    os.killpg(child.pid, signal.SIGKILL)
                child.kill()


def _work(pipe: Any, prepare: Callable[[], object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    sys.stdout = sys.stderr  # What a plugin prints is no result.
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    prepare()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(pipe.recv()())


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        _kill_descendants(os.getpid())
        os._exit(0)
