"""Processes that work for us and can be killed. Batches, clusters and the server all use them.

The pool is pebble's. What we add is that no process outlives its use: one that is killed takes its
own children with it, and one whose parent has gone ends itself.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any, TypeVar

import pebble
import psutil

import toyc.support.time_limit as time_limit

T = TypeVar("T")
#: Where a job's future is put when it is done.
Answer = SimpleQueue[Future[T]]
#: In seconds: how often a job that is under way is looked at.
_POLL = 0.05
_starting = threading.Lock()


class Died(Exception):
    """The process ended before it had answered."""


class Overdue(Died):
    """We killed it, because a user's code in it ran on past its time limit."""


class ProcessPool:
    """So many fresh processes, each of which first calls `prepare`. One that dies is replaced.

    Ctrl-C can leave a lock of pebble's held for ever if it strikes inside pebble. So a thread of
    ours, which Ctrl-C never strikes, does all the talking to it.
    """

    def __init__(self, size: int = 1, prepare: Callable[[], object] = bool) -> None:
        self._context = _Context()
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Answer[Any]]] = SimpleQueue()
        self._is_wanted = True
        self._thread = threading.Thread(target=self._serve, args=(size, prepare), daemon=True)
        self._thread.start()

    def call(self, job: Callable[[], T], meanwhile: Callable[[], object] = bool) -> T:
        return self.result(self.submit(job), meanwhile)

    def submit(self, job: Callable[[], T]) -> Answer[T]:
        answer: Answer[T] = SimpleQueue()
        self._jobs.put((job, answer))
        return answer

    def result(self, answer: Answer[T], meanwhile: Callable[[], object] = bool) -> T:
        """Wait for it. `meanwhile` may raise to give up, and then the pool must be closed."""
        while self._thread.is_alive():
            try:
                return answer.get(timeout=_POLL).result()
            except Empty:
                meanwhile()
            except BrokenExecutor:
                break  # The pool was closed with the job under way.
            except pebble.ProcessExpired as death:
                if death.pid in self._context.overdue:
                    raise Overdue(time_limit.KILLED) from None
                break
        raise Died("its process died")

    @property
    def megabytes(self) -> float:
        """The memory that the processes hold."""
        held = 0
        for process in self._context.made:
            with suppress(psutil.Error):
                held += psutil.Process(process.pid).memory_info().rss if process.pid else 0
        return held / 2**20

    def close(self) -> None:
        """Kill the processes, whatever they are doing."""
        self._is_wanted = False
        if not sys.is_finalizing():  # By then pebble has killed them, and threads stand still.
            self._thread.join()

    def _serve(self, size: int, prepare: Callable[[], object]) -> None:
        pool = pebble.ProcessPool(
            size, initializer=_settle_in, initargs=[prepare], context=self._context
        )
        # If the pool breaks, this thread ends, which is how `result` learns of it.
        with suppress(RuntimeError, OSError):
            while self._is_wanted and pool.active:
                self._context.kill_the_overdue()
                with suppress(Empty):
                    job, answer = self._jobs.get(timeout=_POLL)
                    pool.schedule(job).add_done_callback(answer.put)
        pool.stop()
        pool.join()


class _Process(SpawnProcess):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        #: In shared memory: the time by which a user's code in the process must have returned.
        self.deadline = multiprocessing.RawValue("d", time_limit.NEVER)

    def start(self) -> None:
        with _starting, _interrupts_held_back(), _as_a_plain_parent():
            super().start()

    def terminate(self) -> None:
        """At once, and with whatever it has started, such as an `--external` command."""
        if self.pid and self.is_alive():
            _kill_descendants(self.pid)
            self.kill()

    @property
    def exitcode(self) -> int | None:
        """pebble would wait for ever on a job that ends its process with the status 0."""
        return 1 if super().exitcode == 0 else super().exitcode


class _Context(SpawnContext):
    """Makes the processes of one pool, and keeps track of them."""

    def __init__(self) -> None:
        self.made: list[_Process] = []
        #: The ids of those that were killed for missing their deadline.
        self.overdue: set[int | None] = set()

    def Process(self, **options: Any) -> _Process:  # type: ignore[override]
        process = _Process(**options)
        self.made = [other for other in self.made if other.is_alive()] + [process]
        return process

    def kill_the_overdue(self) -> None:
        for process in self.made:
            if process.deadline.value < time.time():
                self.overdue.add(process.pid)
                process.terminate()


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


@contextmanager
def _as_a_plain_parent() -> Iterator[None]:
    """Hide two things from `multiprocessing` while it starts a process.

    It would run the user's script again in the child, although a job carries all that it needs.
    And it lets no daemon, such as a worker of Dask, have children, for fear of leaving them behind.
    """
    parent = multiprocessing.current_process()
    script, is_daemon = sys.modules["__main__"], parent.daemon
    sys.modules["__main__"], parent.daemon = ModuleType("__main__"), False
    try:
        yield
    finally:
        sys.modules["__main__"], parent.daemon = script, is_daemon


def _kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        if pid != os.getpid():
            root.suspend()  # So that it starts no further one.
        for child in root.children(recursive=True):
            with suppress(psutil.Error, OSError):
                if sys.platform != "win32" and os.getpgid(child.pid) == child.pid:
                    os.killpg(child.pid, signal.SIGKILL)
                child.kill()


def _settle_in(prepare: Callable[[], object]) -> None:
    """The first thing that a new process does. pebble has made it ignore Ctrl-C by now."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    sys.stdout = sys.stderr  # What a plugin prints is no result.
    process = multiprocessing.current_process()
    assert isinstance(process, _Process)
    time_limit.deadline = process.deadline
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    prepare()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _kill_descendants(os.getpid())
        os._exit(0)
