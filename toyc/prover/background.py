"""Proving steps on other cores, while the passes go on.

A forked process reports only that all of its steps are proved. On any other ending they are tried
again in this one, so the same runs are proved with or without it.
"""

from __future__ import annotations

import importlib
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import NamedTuple

from toyc.kernel.equivalence.theorem import Theorem

#: More processes than this would take too much memory.
MOST_AT_ONCE = 4

Wait = Callable[[], Theorem | None]


class _Job(NamedTuple):
    wait: Wait
    settle: Callable[[Theorem | None], None]


class Background(ExitStack):
    """Leaving it ends the processes that still run."""

    def __init__(self) -> None:
        super().__init__()
        self._jobs: deque[_Job] = deque()

    def start(
        self, process: AbstractContextManager[Wait], settle: Callable[[Theorem | None], None]
    ) -> None:
        # A child must not import it: the progress bar's thread may hold the lock of a module.
        importlib.import_module("z3")
        self.finish(all_but=MOST_AT_ONCE - 1)
        self._jobs.append(_Job(self.enter_context(process), settle))

    def finish(self, all_but: int = 0) -> None:
        """Settle the jobs in the order in which they began."""
        while len(self._jobs) > all_but:
            job = self._jobs.popleft()
            job.settle(job.wait())
