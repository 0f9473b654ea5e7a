"""A limit on the time that a user's Python code may take.

The code runs in a thread of its own while we wait, which works on every system and from any thread.
A thread cannot be killed, so one that is late is sent an exception and left behind.
"""

from __future__ import annotations

import math
import sys
import threading
import time
import traceback
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

T = TypeVar("T")
NEVER = math.inf
#: Code that is stuck inside C, as `9**9**9` is, lets no other thread run, and so we cannot stop
#: waiting. A process of ours shares this deadline with its parent, which then kills it.
deadline: Any = SimpleNamespace(value=NEVER)
#: In seconds: how long after the limit that happens.
_GRACE = 2
KILLED = "it timed out, and its process was killed; --timeout raises the limit"


class TimedOut(Exception):
    def __init__(self, seconds: float, stack: traceback.StackSummary) -> None:
        super().__init__(f"timed out after {seconds:g} s")
        #: Where the code was at that moment.
        self.stack = stack


def within(seconds: float | None, job: Callable[[], T]) -> T:
    """The result of the job, or what it has raised, or else TimedOut."""
    if seconds is None or sys.platform == "emscripten":  # A browser has no threads.
        return job()
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(job())
        except BaseException as error:
            errors.append(error)
        finally:
            unfinished.release()

    unfinished = threading.Lock()
    unfinished.acquire()
    thread, end = threading.Thread(target=run, daemon=True), time.monotonic() + seconds
    outer, deadline.value = deadline.value, min(deadline.value, time.time() + seconds + _GRACE)
    try:
        thread.start()
        # In short waits, because Windows cannot interrupt one with Ctrl-C.
        while not unfinished.acquire(timeout=0.05):
            if time.monotonic() > end:
                raise TimedOut(seconds, _stack_of(thread))
    finally:
        deadline.value = outer
        if not (results or errors):
            _ask_to_end(thread)
    if errors:
        raise errors[0]
    return results[0]


def _stack_of(thread: threading.Thread) -> traceback.StackSummary:
    return traceback.extract_stack(sys._current_frames().get(thread.ident or 0))


def _ask_to_end(thread: threading.Thread) -> None:
    import ctypes

    send = ctypes.pythonapi.PyThreadState_SetAsyncExc
    send(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
