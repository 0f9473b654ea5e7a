"""Running many independent jobs, so that one that fails or kills its process loses no other."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from typing import Any, TypeVar

from toyc.support.errors import ToycError, first_line
from toyc.support.processes import Died, Worker, finished

Job = TypeVar("Job")
Result = TypeVar("Result")

#: Jobs kept under way for each worker, and in all on an executor of unknown size. Results come in
#: order, so with few the workers would idle behind one slow job.
_AHEAD, _AHEAD_ELSEWHERE = 32, 256
#: Windows cannot wait on more pipes at once.
_MOST_ON_WINDOWS = 60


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


class _Workers(Executor):
    """Processes that are handed their jobs while we wait for a result. One that dies is replaced.

    No thread helps, as Ctrl-C can leave the lock of a `Future` held, and that thread stuck on it.
    """

    def __init__(self, count: int) -> None:
        self._count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._queue: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._workers: list[Worker] = []
        self._busy: dict[Worker, Future[Any]] = {}

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        future: Future[Result] = _Awaited(self)
        self._queue.append((partial(fn, *args, **kwargs), future))
        return future

    def work_until_done(self, future: Future[Any]) -> None:
        while True:
            self._hand_out()
            if future.done():
                return
            for worker in finished(self._busy):
                self._collect(worker)

    def _hand_out(self) -> None:
        while self._queue and len(self._busy) < self._count:
            job, future = self._queue.popleft()
            try:
                worker = self._idle_worker()
                worker.start(job)
                self._busy[worker] = future
            except Exception as error:
                future.set_exception(error)

    def _idle_worker(self) -> Worker:
        if len(self._workers) == len(self._busy):
            self._workers.append(Worker())
        return next(worker for worker in self._workers if worker not in self._busy)

    def _collect(self, worker: Worker) -> None:
        future = self._busy.pop(worker)
        try:
            future.set_result(worker.result())
        except Exception as error:
            future.set_exception(error)
            worker.kill()
            self._workers.remove(worker)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for worker in self._workers:
            worker.kill()


class _Awaited(Future[Result]):
    """Waiting for its result is what keeps the workers going."""

    def __init__(self, workers: _Workers) -> None:
        super().__init__()
        self._workers = workers

    def result(self, timeout: float | None = None) -> Result:
        self._workers.work_until_done(self)
        return super().result()
