"""Choosing programs that differ, need a second round, and have about as many facts."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from statistics import median_low
from typing import Any

from passes.analyses.framework.monotone import Analysis
from toyc.analyzer import analyze
from toyc.analyzer.results import AnalysisResult
from toyc.grader.cells import written_facts
from toyc.grader.exercises.programs import small_program
from toyc.grader.forms import forms_of
from toyc.languages.program import parse
from toyc.support.errors import usage_error
from toyc.views.analyses import answer_tables

#: So many programs say what is usual. The others may differ from that by this share.
SAMPLE, TOLERANCE = 15, 0.12
#: In a row: programs that may fail to fit before toyc gives up.
PATIENCE = 600


def programs_for(analysis: str, seed: int, options: Mapping[str, Any]) -> Iterator[str]:
    """The first ones are the same however many are taken."""
    candidates = _candidates(analysis, random.Random(f"exercise {seed}"), options)
    sample = list(islice(candidates, SAMPLE))
    usual = median_low(size for _, size in sample)
    return (
        text for text, size in chain(sample, candidates) if abs(size - usual) <= TOLERANCE * usual
    )


def _candidates(
    analysis: str, choose: random.Random, options: Mapping[str, Any]
) -> Iterator[tuple[str, int]]:
    """Each with the number of facts in its answer."""
    seen, failures = set[str](), 0
    while failures < PATIENCE:
        text = "\n".join(small_program(choose)) + "\n"
        result = analyze(parse(text), analysis, solver="round-robin", rounds=True, **options)
        forms = forms_of(result, answer_tables(result))
        cells = [row[n] for form in forms for row in form.table.rows for n in form.asked]
        size, failures = sum(len(written_facts(cell)) for cell in cells), failures + 1
        if text not in seen and size and "{⊥}" not in cells and _needs_a_second_round(result):
            seen.add(text)
            failures = 0
            yield text, size
    raise usage_error(
        f"toyc makes small programs without pointers or calls, and none of them gives `{analysis}` "
        "facts that need a second round"
    )


def _needs_a_second_round(result: AnalysisResult) -> bool:
    solved = result.solved["main"]
    if not (solved.state and isinstance(solved.analysis, Analysis)):
        return True  # It is not found by iteration.
    return any(step.changed and (step.round or 0) > 1 for step in solved.state.steps)
