"""The fuzzer: random programs through a pipeline, and each fault reduced to a regression test."""

from __future__ import annotations

import itertools
import random
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from passes.driver.levels import LEVELS
from toyc.languages.program import parse
from toyc.optimizer.pipelines import Pipeline, PipelineLike, as_pipeline
from toyc.support.errors import unknown, usage_error
from toyc.support.limits import BRIEF_LIMITS
from toyc.support.plugin_files import transforms_of
from toyc.workbench.batch import run_batch
from toyc.workbench.expectations import commented
from toyc.workbench.faults import examine
from toyc.workbench.random_programs.bril import random_bril
from toyc.workbench.random_programs.listings import random_listing
from toyc.workbench.random_programs.procedures import random_procedures
from toyc.workbench.random_programs.while_ import random_while
from toyc.workbench.reducer import Finding, Reduction

GENERATORS = {"while": random_while, "bril": random_bril, "tac": random_listing}
#: Inputs tried on each program, and the seconds that reducing one may take.
RUNS, REDUCING = 50, 20


def random_program(
    seed: int, languages: Sequence[str], passes: Sequence[str] = ()
) -> tuple[str, str]:
    """Its text and its language. It favours what these passes work on."""
    language, turn = languages[seed % len(languages)], seed // len(languages)
    size = random.Random(seed).choice([5, 9, 14, 22])
    if language == "while" and turn % 3 == 2:
        return random_procedures(seed, size), language
    return GENERATORS[language](seed, size, passes), language


class Campaign(NamedTuple):
    pipeline: Pipeline
    shuffles: bool
    languages: Sequence[str]
    proves: bool = False
    wants_gaps: bool = False

    def program(self, seed: int) -> tuple[str, str]:
        return random_program(seed, self.languages, self.pipeline_for(seed).names)

    def pipeline_for(self, seed: int) -> Pipeline:
        if not self.shuffles:
            return self.pipeline
        choose, own = random.Random(f"passes {seed}"), list(transforms_of(self.pipeline.plugins))
        names = choose.choices([*self.pipeline.transforms()], k=choose.randint(1, 8))
        if choose.random() < 0.4:
            names = [*names[: choose.randint(0, 1)], choose.choice([*LEVELS, "O2", "O2"])]
        if own:
            names.insert(choose.randint(0, len(names)), choose.choice(own))
        if choose.random() < 0.15:
            names.insert(0, "small-regions")
        return replace(self.pipeline, passes=names)

    def examine(self, seed: int) -> tuple[Finding | None, bool]:
        """A finding, and whether a step of our own passes was not proved."""
        text, language = self.program(seed)
        program, pipeline = parse(text, language=language), self.pipeline_for(seed)
        options = {"proves": self.proves, "wants_gaps": self.wants_gaps}
        fault, is_unproved = examine(program, pipeline, None, RUNS, BRIEF_LIMITS, **options)
        return fault and Reduction(program, pipeline, fault).run(REDUCING, seed), is_unproved

    def crashed(self, seed: int, why: str) -> tuple[Finding | None, bool]:
        (text, language), names = self.program(seed), self.pipeline_for(seed).names
        why = " ".join(why.split())
        comments = [f"Seed {seed} could not be run: {why}.", f"PIPELINE: {','.join(names)}"]
        text = commented(comments, text, language)
        return Finding(text, language, ",".join(names), why, text.count(";"), seed), False


def fuzz(
    pipeline: PipelineLike = "O2",
    *,
    shuffle: bool = False,
    count: int | None = 1000,
    seconds: float | None = None,
    seed: int = 0,
    languages: Sequence[str] = tuple(GENERATORS),
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Callable[[int], None] = lambda done: None,
    prove: bool | None = None,
    unproved: Callable[[int], None] = lambda seed: None,
) -> Generator[Finding, None, None]:
    """Yield a finding for each program that goes wrong, until `count` or `seconds` is spent.

    The programs are made from `seed`, `seed + 1` and so on. With `shuffle`, each gets a random
    order of the passes that the pipeline can name.

    `unproved` is told the seed of each program on which a step of our own passes is not proved.
    With `prove=True` that is also a finding, and with `prove=False` no proof is tried.
    """
    for language in (language for language in languages if language not in GENERATORS):
        raise usage_error(unknown("language", language, GENERATORS))
    campaign = Campaign(
        as_pipeline(pipeline), shuffle, tuple(languages), prove is None, bool(prove)
    )
    campaign.pipeline.validate()
    yield from findings_of(campaign, count, seconds, seed, jobs, executor, progress, unproved)


def findings_of(
    campaign: Any,
    count: int | None,
    seconds: float | None,
    seed: int,
    jobs: int,
    executor: Executor | None = None,
    progress: Callable[[int], None] = lambda done: None,
    unproved: Callable[[int], None] = lambda seed: None,
) -> Generator[Finding, None, None]:
    deadline = time.monotonic() + (float("inf") if seconds is None else seconds)
    seeds = itertools.islice(itertools.count(seed), count)
    with closing(run_batch(campaign.examine, seeds, campaign.crashed, jobs, executor)) as results:
        for done, (finding, is_unproved) in enumerate(results, start=1):
            if is_unproved:
                unproved(seed + done - 1)
            progress(done)
            if finding:
                yield finding
            if time.monotonic() > deadline:
                return
