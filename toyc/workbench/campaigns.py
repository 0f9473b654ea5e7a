"""Running a fuzzing campaign: probe many programs, and reduce the first that shows each fault."""

from __future__ import annotations

import itertools
import math
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple, Protocol

from toyc.support.errors import plural
from toyc.support.time_limit import KILLED
from toyc.workbench.batch import Elsewhere, run_batch
from toyc.workbench.reducer import Finding


class Probe(NamedTuple):
    """What one program has shown."""

    #: Programs with the same kind are taken to show one fault. It is empty if all is well.
    kind: tuple[str, ...] = ()
    #: What the campaign needs to know of the fault to reduce it. None if the job itself failed.
    fault: Any = None
    is_a_hang: bool = False
    #: Is there a step of our own passes that was not proved?
    is_unproved: bool = False
    #: The named passes that changed the program.
    changed: frozenset[str] = frozenset()


class Campaign(Protocol):
    """What is put to the test, and how. Each program is made from its seed."""

    def probe(self, seed: int) -> Probe: ...

    def reduced(self, seed: int, fault: Any) -> Finding: ...

    def unreduced(self, seed: int, why: str) -> Finding:
        """For a program whose job has failed."""


class Fuzzing(Generator[Finding, None, None]):
    """The findings of a campaign as they are made, and the counts so far."""

    def __init__(
        self,
        campaign: Campaign,
        count: int | None,
        seconds: float | None,
        seed: int,
        jobs: int,
        executor: Elsewhere | None,
        passes: Sequence[str] = (),
    ) -> None:
        self._campaign, self._jobs, self._executor = campaign, jobs, executor
        self.programs = 0
        #: For each of the `passes`, how many programs it has changed.
        self.changed = dict.fromkeys(passes, 0)
        #: The seeds of the programs on which a step of our own passes was not proved.
        self.unproved: list[int] = []
        #: How many programs have shown a fault that had been reported before.
        self.repeats = 0
        #: Did it end early, because each further program might cost the whole timeout again?
        self.ended_at_a_hang = False
        #: Is called after each program.
        self.on_progress: Callable[[], object] = bool
        #: At the end, is given a sentence about each pass that changed no program.
        self.on_idle_pass: Callable[[str], object] = partial(warnings.warn, stacklevel=4)
        self._kinds: set[tuple[str, ...]] = set()
        self._findings = self._run(count, math.inf if seconds is None else seconds, seed)

    def send(self, value: None) -> Finding:
        return self._findings.send(value)

    def throw(self, *exception: Any) -> Finding:
        return self._findings.throw(*exception)

    def _run(self, count: int | None, seconds: float, first: int) -> Generator[Finding, None, None]:
        deadline, known = time.monotonic() + seconds, self._kinds
        seeds = itertools.islice(itertools.count(first), count)
        probes = run_batch(self._campaign.probe, seeds, _failed, self._jobs, self._executor)
        with closing(probes):
            for seed, probe in enumerate(probes, start=first):
                self._count(seed, probe)
                if probe.is_a_hang:
                    self.ended_at_a_hang = True
                    probes.close()
                if probe.kind in known:
                    self.repeats += 1
                elif probe.kind:
                    known.add(probe.kind)
                    yield self._finding(seed, probe)
                if time.monotonic() > deadline:
                    break
        for name in self.idle_passes:
            self.on_idle_pass(self.what_it_changed(name))

    def _count(self, seed: int, probe: Probe) -> None:
        self.programs += 1
        for name in probe.changed & self.changed.keys():
            self.changed[name] += 1
        if probe.is_unproved:
            self.unproved.append(seed)
        self.on_progress()

    def _finding(self, seed: int, probe: Probe) -> Finding:
        campaign = self._campaign
        if probe.fault is None:
            return campaign.unreduced(seed, *probe.kind)
        # A job of its own, since a smaller program may kill the process that the larger one spared.
        (finding,) = run_batch(
            partial(campaign.reduced, seed),
            [probe.fault],
            lambda _, why: campaign.unreduced(seed, " ".join(why.split())),
            self._jobs,
            self._executor,
        )
        return finding

    @property
    def idle_passes(self) -> list[str]:
        """Those that changed no program, unless they have failed on one."""
        culprits = {kind[0] for kind in self._kinds}
        return [name for name, count in self.changed.items() if not count and name not in culprits]

    def what_it_changed(self, name: str) -> str:
        text = f"{name} changed {self.changed[name]:,} of {plural(self.programs, 'program')}"
        return f"{text}, so this run has not tested it" if name in self.idle_passes else text


def _failed(seed: int, why: str) -> Probe:
    return Probe((" ".join(why.split()),), is_a_hang=why == KILLED)
