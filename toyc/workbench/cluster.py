"""Running the jobs of a batch on a Dask cluster.

Each thread of a Dask worker hands its jobs to a process of ours, which serves one batch only. So a
plugin that kills its process takes no other job with it, and nothing is left over from an earlier
batch. If a worker itself dies, Dask gives its jobs to another.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any
from uuid import uuid4

from toyc.support.errors import usage_error
from toyc.support.processes import Died, ProcessPool
from toyc.workbench.jobs import Attempt, Wait, reason_for

#: In seconds: for the scheduler to answer, and for the first worker to join it.
TO_CONNECT, FOR_A_WORKER = 10, 600


@contextmanager
def on_a_cluster(address: str) -> Iterator[Callable[[Callable[[], Attempt]], Wait]]:
    batch = uuid4().hex
    under_way: set[Any] = set()

    def start(job: Callable[[], Attempt]) -> Wait:
        with _blaming_the_cluster(address):
            future = client.submit(_on_a_worker, batch, job, pure=False)
        under_way.add(future)
        return partial(wait, future)

    def wait(future: Any) -> Attempt:
        with _blaming_the_cluster(address):
            outcome: Attempt = future.result()
        under_way.remove(future)
        return outcome

    with _connected(address) as client:
        try:
            yield start
        finally:
            if client.status == "running":
                with suppress(Exception):  # The results are in, or an error is on its way.
                    client.cancel(list(under_way))
                    client.run(_end, batch, on_error="ignore")


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise usage_error(
            "a cluster needs Dask; install toyc with its extra, as in pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise usage_error(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=FOR_A_WORKER)
    except TimeoutError:
        client.close()
        raise usage_error(f"no worker has joined {address} in {FOR_A_WORKER} s") from None
    return client


@contextmanager
def _blaming_the_cluster(address: str) -> Iterator[None]:
    """A job reports its own failure as a result. So this is no failed test, and costs no marks."""
    try:
        yield
    except Exception as error:
        raise usage_error(
            f"the cluster at {address} has failed ({reason_for(error).splitlines()[0]}); "
            "its scheduler and its workers need the same toyc as you have"
        ) from error


#: On a worker, by thread: the batch that it last worked for, and its process.
_PROCESSES: dict[int, tuple[str, ProcessPool]] = {}


def _on_a_worker(batch: str, job: Callable[[], Attempt]) -> Attempt:
    thread = threading.get_ident()
    served, process = _PROCESSES.get(thread, ("", None))
    if process is None or served != batch:
        if process:
            process.close()
        process = ProcessPool()
        _PROCESSES[thread] = batch, process
    try:
        return process.call(job)
    except Died as death:
        _PROCESSES.pop(thread, None)
        process.close()
        return Attempt(reason=str(death))


def _end(batch: str) -> None:
    for thread, (served, process) in list(_PROCESSES.items()):
        if served == batch:
            _PROCESSES.pop(thread, None)
            process.close()
