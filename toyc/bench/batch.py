"""Running many independent jobs, so that one that fails or kills its process loses no other."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from toyc.errors import ToycError, first_line
from toyc.processes import Died, Worker

Job = TypeVar("Job")
Result = TypeVar("Result")

#: Jobs kept under way for each worker, and in all on an executor of unknown size. Results come in
#: order, so with few the workers would idle behind one slow job.
_AHEAD, _AHEAD_ELSEWHERE = 32, 256


def run_batch(
    work: Callable[[Job], Result],
    items: Iterable[Job],
    failed: Callable[[Job, str], Result],
    jobs: int = 1,
    executor: Executor | None = None,
) -> Generator[Result, None, None]:
    """The results in the order of `items`. `failed` makes one for a job that raised."""

    def settled(item: Job, get: Callable[[], tuple[Any, str]]) -> Result:
        try:
            result, reason = get()
        except Exception as error:
            result, reason = None, _reason(error)
        return failed(item, reason) if reason else result

    if executor is None and jobs <= 1:
        yield from (settled(item, partial(_attempt, work, item)) for item in items)
        return
    pool = executor or _Workers(jobs)
    ahead = max(_AHEAD * jobs, _AHEAD_ELSEWHERE if executor else 0)
    waiting: deque[tuple[Job, Future[tuple[Any, str]]]] = deque()
    try:
        for item in items:
            waiting.append((item, pool.submit(_attempt, work, item)))
            if len(waiting) >= ahead:
                yield settled(waiting[0][0], waiting.popleft()[1].result)
        while waiting:
            yield settled(waiting[0][0], waiting.popleft()[1].result)
    finally:
        for _, future in waiting:
            future.cancel()
        if pool is not executor:
            pool.shutdown()


def _attempt(work: Callable[[Job], Result], item: Job) -> tuple[Result | None, str]:
    try:
        return work(item), ""
    except Exception as error:
        return None, _reason(error)


def _reason(error: Exception) -> str:
    if isinstance(error, Died | BrokenExecutor):
        return "its process died"
    return first_line(error) if isinstance(error, ToycError) else f"{type(error).__name__}: {error}"


class _Workers(ThreadPoolExecutor):
    """Each thread hands its jobs to a process of its own, and replaces that if it dies."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._workers: dict[int, Worker] = {}

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        return super().submit(self._call, partial(fn, *args, **kwargs))

    def _call(self, job: Callable[[], Result]) -> Result:
        thread = threading.get_ident()
        worker = self._workers[thread] = self._workers.get(thread) or Worker()
        try:
            return worker.call(job)
        except Died:
            self._workers.pop(thread).kill()
            raise

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        super().shutdown(wait=False, cancel_futures=True)
        for worker in list(self._workers.values()):
            worker.kill()
