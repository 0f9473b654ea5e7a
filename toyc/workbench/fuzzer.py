"""The fuzzer: random programs through a pipeline, and each fault reduced to a regression test."""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from passes.driver.levels import LEVELS
from toyc.languages.program import parse
from toyc.optimizer.pipelines import Pipeline, PipelineLike, as_pipeline
from toyc.support.errors import unknown, usage_error
from toyc.workbench.batch import Elsewhere
from toyc.workbench.campaigns import Fuzzing, Probe
from toyc.workbench.expectations import commented
from toyc.workbench.faults import Fault, examine
from toyc.workbench.random_programs.bril import random_bril
from toyc.workbench.random_programs.c import random_c
from toyc.workbench.random_programs.listings import random_listing
from toyc.workbench.random_programs.procedures import random_procedures
from toyc.workbench.random_programs.while_ import random_while
from toyc.workbench.reducer import Finding, Reduction

GENERATORS = {"while": random_while, "bril": random_bril, "tac": random_listing, "c": random_c}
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


class PassCampaign(NamedTuple):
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
        choose = random.Random(f"passes {seed}")
        own = list(self.pipeline.own_transforms())
        names = choose.choices([*self.pipeline.transforms()], k=choose.randint(1, 8))
        if choose.random() < 0.4:
            names = [*names[: choose.randint(0, 1)], choose.choice([*LEVELS, "O2", "O2"])]
        if own:
            names.insert(choose.randint(0, len(names)), choose.choice(own))
        if choose.random() < 0.15:
            names.insert(0, "small-regions")
        return replace(self.pipeline, passes=names)

    def probe(self, seed: int) -> Probe:
        text, language = self.program(seed)
        program = parse(text, language=language)
        pipeline = self.pipeline_for(seed)
        fault, is_unproved, changed = examine(
            program, pipeline, None, RUNS, proves=self.proves, wants_gaps=self.wants_gaps
        )
        if fault is None:
            return Probe(is_unproved=is_unproved, changed=changed)
        return Probe(fault.kind, fault, fault.is_a_hang, is_unproved, changed)

    def reduced(self, seed: int, fault: Fault) -> Finding:
        text, language = self.program(seed)
        program = parse(text, language=language)
        return Reduction(program, self.pipeline_for(seed), fault).run(REDUCING, seed)

    def unreduced(self, seed: int, why: str) -> Finding:
        (text, language), names = self.program(seed), self.pipeline_for(seed).names
        comments = [f"Seed {seed} could not be run: {why}.", f"PIPELINE: {','.join(names)}"]
        text = commented(comments, text, language)
        return Finding(text, language, ",".join(names), why, text.count(";"), seed)

    @property
    def passes_under_test(self) -> list[str]:
        if self.shuffles:
            return list(self.pipeline.own_transforms())
        return self.pipeline.named_passes


def fuzz(
    pipeline: PipelineLike = "O2",
    *,
    shuffle: bool = False,
    count: int | None = 1000,
    seconds: float | None = None,
    seed: int = 0,
    languages: Sequence[str] = tuple(GENERATORS),
    jobs: int = 1,
    executor: Elsewhere | None = None,
    prove: bool | None = None,
) -> Fuzzing:
    """Yield a finding for each fault, until `count` or `seconds` is spent.

    The programs are made from `seed`, `seed + 1` and so on. With `shuffle`, each gets a random
    order of the passes that the pipeline can name. With `prove=True`, a step of our own passes that
    is not proved is a fault too, and with `prove=False` no proof is tried.
    """
    if not (languages := tuple(languages)):
        raise usage_error("name at least one language")
    for language in languages:
        if language not in GENERATORS:
            raise usage_error(unknown("language", language, GENERATORS))
    if count is not None and count < 0:
        raise usage_error("the count of programs cannot be negative")
    campaign = PassCampaign(as_pipeline(pipeline), shuffle, languages, prove is None, bool(prove))
    campaign.pipeline.validate()
    return Fuzzing(campaign, count, seconds, seed, jobs, executor, campaign.passes_under_test)
