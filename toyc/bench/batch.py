"""Running many independent jobs, so that one that fails or kills its process loses no other."""

from __future__ import annotations

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from toyc.errors import ToycError, first_line

Job = TypeVar("Job")
Result = TypeVar("Result")

#: Jobs kept under way for each worker, and in all on an executor of unknown size. Results come in
#: order, so with few the workers would idle behind one slow job.
_AHEAD, _AHEAD_ELSEWHERE = 32, 256
_MOST_ON_WINDOWS = 61


def run_batch(
    work: Callable[[Job], Result],
    items: Iterable[Job],
    failed: Callable[[Job, str], Result],
    jobs: int = 1,
    executor: Executor | None = None,
) -> Generator[Result, None, None]:
    """The results in the order of `items`. `failed` makes one for a job that raised."""
    if executor is None and jobs <= 1:
        for item in items:
            try:
                result = work(item)
            except Exception as error:
                result = failed(item, _reason(error))
            yield result
        return
    pool = executor or _Pool(jobs)
    ahead = max(_AHEAD * jobs, _AHEAD_ELSEWHERE if executor else 0)
    waiting: deque[tuple[Job, Future[Result]]] = deque()

    def oldest() -> Result:
        item, future = waiting.popleft()
        try:
            if isinstance(pool, _Pool) and isinstance(future.exception(), BrokenExecutor):
                # Any of the jobs under way may have killed the pool, so each is tried alone.
                with _Pool(1) as alone:
                    return alone.submit(work, item).result()
            return future.result()
        except Exception as error:
            return failed(item, _reason(error))

    try:
        for item in items:
            waiting.append((item, pool.submit(work, item)))
            if len(waiting) >= ahead:
                yield oldest()
        while waiting:
            yield oldest()
    finally:
        for _, future in waiting:
            future.cancel()
        if pool is not executor:
            pool.shutdown()


def _reason(error: Exception) -> str:
    if isinstance(error, BrokenExecutor):
        return "its process died"
    return first_line(error) if isinstance(error, ToycError) else f"{type(error).__name__}: {error}"


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # What a plugin prints is no result.


class _Pool(Executor):
    """A process pool that starts again when broken, and that kills its workers when shut down."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._others = jobs, set(multiprocessing.active_children())
        self._pool = self._start()

    def _start(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")
        jobs = min(self._jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else self._jobs
        return ProcessPoolExecutor(jobs, context, initializer=_start_worker)

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        with suppress(BrokenExecutor):
            return self._pool.submit(fn, *args, **kwargs)
        self._pool = self._start()
        return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for worker in set(multiprocessing.active_children()) - self._others:
            worker.kill()
        self._pool.shutdown(cancel_futures=True)
