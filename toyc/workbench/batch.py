"""Running many independent jobs, so that one that fails or kills its process loses no other.

The jobs run in this process, in several of ours, on a Dask cluster, or on a user's executor.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from typing import Any, TypeVar

from toyc.workbench.jobs import Attempt, Start, Wait, attempt, reason_for

Item = TypeVar("Item")
Result = TypeVar("Result")
#: An executor, or the address of a Dask scheduler.
Elsewhere = Executor | str

#: Jobs kept under way for each process, and in all on an executor of unknown size. Results come in
#: order, so with few the processes would idle behind one slow job.
_AHEAD, _AHEAD_ELSEWHERE = 32, 256


def run_batch(
    work: Callable[[Any], Result],
    items: Iterable[Item],
    failed: Callable[[Item, str], Result],
    jobs: int = 1,
    executor: Elsewhere | None = None,
    read: Callable[[Item], object] = lambda item: item,
    apart: bool = False,
) -> Generator[Result, None, None]:
    """The results in the order of `items`. `failed` makes one for a job that raised or died.

    `read` runs in this process, and gives `work` all that it needs of an item's files.
    With `apart`, even one job at a time runs in a fresh process, which serves only this batch.
    """

    def do_here(item: Item) -> Result:
        return work(read(item))

    def settled(item: Item, outcome: Attempt) -> Result:
        result: Result = failed(item, outcome.reason) if outcome.reason else outcome.result
        return result

    if executor is None and jobs <= 1 and not apart:
        for item in items:
            yield settled(item, attempt(partial(do_here, item)))
        return

    from toyc.workbench.parcels import job_of, packed

    def pack(item: Item) -> Callable[[], Attempt]:
        return job_of(packed_work, read(item))

    packed_work = packed(work, is_going_far=executor is not None)
    ahead = max(_AHEAD * jobs, _AHEAD_ELSEWHERE if executor else 0)
    waiting: deque[tuple[Item, Wait]] = deque()
    with _starter(min(jobs, len(items)) if isinstance(items, Sized) else jobs, executor) as start:
        for item in items:
            job = attempt(partial(pack, item))
            waiting.append((item, partial(Attempt, *job) if job.reason else start(job.result)))
            if len(waiting) >= ahead:
                oldest, wait = waiting.popleft()
                yield settled(oldest, wait())
        for oldest, wait in waiting:
            yield settled(oldest, wait())


def _starter(jobs: int, executor: Elsewhere | None) -> AbstractContextManager[Start]:
    """Leaving it gives up the jobs that are still under way."""
    if isinstance(executor, str):
        from toyc.workbench.cluster import on_a_cluster

        return on_a_cluster(executor)
    return _on_an_executor(executor) if executor else _in_our_processes(jobs)


@contextmanager
def _in_our_processes(count: int) -> Iterator[Start]:
    from toyc.support.processes import Answer, Died, ProcessPool

    def wait(answer: Answer[Attempt]) -> Attempt:
        try:
            return pool.result(answer)
        except Died as death:
            return Attempt(reason=str(death))

    with closing(ProcessPool(count)) as pool:
        yield lambda job: partial(wait, pool.submit(job))


@contextmanager
def _on_an_executor(executor: Executor) -> Iterator[Start]:
    under_way: set[Future[Attempt]] = set()

    def start(job: Callable[[], Attempt]) -> Wait:
        future = executor.submit(job)
        under_way.add(future)
        return partial(wait, future)

    def wait(future: Future[Attempt]) -> Attempt:
        under_way.remove(future)
        try:
            return future.result()
        except BrokenExecutor:
            return Attempt(reason="its process died")
        except Exception as error:
            return Attempt(reason=reason_for(error))

    try:
        yield start
    finally:
        for future in under_way:
            future.cancel()
