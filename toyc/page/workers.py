"""The processes that do the work, each under a limit of time and of memory."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from toyc.page.answers import Typed, answer, refusal
from toyc.support.processes import Died, ProcessPool

WORKERS = 2
SECONDS, SECONDS_IF_LONG, MEGABYTES = 10, 60, 1024
#: A worker that holds more than this after its job is replaced.
MEGABYTES_AT_REST = 400
#: A job that nobody waits for is ended after this long, which is what a new worker costs.
GRACE = 0.7
_WARM_UP = Typed("while n > 0 do (s := s + a*b; n := n - 1)")


_REPLACED = refusal("A newer question has replaced this one.", isReplaced=True)


class _Stopped(Exception):
    """With the answer that says why."""


class _Worker(ProcessPool):
    """A pool of one, since each process has its own limits and its own memory of programs."""

    def __init__(self, edition: int) -> None:
        super().__init__(prepare=partial(answer, _WARM_UP, ["outcome"], ()))
        self.edition = edition

    def ask(self, job: Callable[[], str], seconds: float, is_wanted: Callable[[], bool]) -> str:
        def keep_to_the_limits() -> None:
            spent = time.monotonic() - started
            if spent > GRACE and not is_wanted():
                raise _Stopped(_REPLACED)
            if spent > seconds or self.megabytes > MEGABYTES:
                limit = f"{seconds} seconds" if spent > seconds else f"{MEGABYTES:,} MB"
                message = f"This is over the page's limit of {limit}. The commands have none."
                raise _Stopped(refusal(message, isLimit=True))

        try:
            self.call(bool)  # The time that it takes to start does not count.
            started = time.monotonic()
            return self.call(job, keep_to_the_limits) if is_wanted() else _REPLACED
        except Died:
            raise _Stopped(refusal("The process that was working on this has died.")) from None


class Pool:
    def __init__(self, plugins: Sequence[str]) -> None:
        self._plugins, self._edition, self._is_closed = tuple(plugins), 0, False
        self._all = {_Worker(0) for _ in range(WORKERS)}
        # The latest worker comes first, as it remembers the program that it has just seen.
        self._idle: asyncio.LifoQueue[_Worker] = asyncio.LifoQueue()
        for worker in self._all:
            self._idle.put_nowait(worker)
        #: For each open page, its newest question.
        self._newest: dict[str, object] = {}

    def forget_plugins(self) -> None:
        """They have changed, and so may the files that they import."""
        self._edition += 1

    async def ask(self, typed: Typed, question: list[Any], visitor: str) -> str:
        ticket = self._newest[visitor] = object()

        def is_wanted() -> bool:
            return not visitor or self._newest.get(visitor) is ticket

        seconds = SECONDS_IF_LONG if question[:1] in (["report"], ["verify"]) else SECONDS
        worker = await self._idle.get()
        try:
            if worker.edition != self._edition:
                worker = self._replaced(worker)
            job = partial(answer, typed, question, self._plugins)
            return await asyncio.to_thread(worker.ask, job, seconds, is_wanted)
        except _Stopped as stopped:
            worker = self._replaced(worker)
            return str(stopped)
        finally:
            self._idle.put_nowait(
                self._replaced(worker) if worker.megabytes > MEGABYTES_AT_REST else worker
            )
            if self._newest.get(visitor) is ticket:
                del self._newest[visitor]

    def _replaced(self, worker: _Worker) -> _Worker:
        worker.close()
        if self._is_closed:
            return worker
        self._all.remove(worker)
        self._all.add(new := _Worker(self._edition))
        return new

    def close(self) -> None:
        self._is_closed = True
        for worker in self._all:
            worker.close()
