"""Comparing two cells of an analysis of values by what they mean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from passes.analyses.framework.equations import shown
from passes.analyses.framework.monotone import Analysis
from passes.solvers.lattices import Environments
from toyc.grader.cells import plain

CONTRADICTION = "facts that contradict each other"
_ANYTHING = re.compile(r"=(⊤|T|top|NAC|\[min,max\]|\{\+,-,0\})$")


def in_normal_form(analysis: Analysis[Any], facts: Sequence[str]) -> list[str]:
    """The facts as toyc would write the state that they describe."""
    if facts and all(plain(fact).endswith("=⊥") for fact in facts):
        return ["⊥"]
    if not analysis.overrides("parse"):
        # To say that a variable may be anything is to say nothing.
        is_a_map = isinstance(analysis.lattice, Environments)
        return [fact for fact in facts if not (is_a_map and _ANYTHING.search(plain(fact)))]
    unread = [fact for fact in facts if not _can_parse(analysis, [fact])]
    read = [fact for fact in facts if fact not in unread]
    if not _can_parse(analysis, read):
        return [*facts, CONTRADICTION]
    return [*shown(analysis, analysis.parse(list(map(plain, read)))), *unread]


def _can_parse(analysis: Analysis[Any], facts: Sequence[str]) -> bool:
    try:
        analysis.parse(list(map(plain, facts)))
    except ValueError:
        return False
    return True
