"""Comparing a student's analysis with the reference, cell by cell, although their lattices differ.

A domain says what its values mean, so it is compared by the numbers that it rules out. The facts of
any other analysis are read as a table that a student has filled in. That gives values of the
reference's lattice, which can be held against runs and ordered.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import Any

from passes.analyses.framework.monotone import MUST, SetAnalysis
from passes.analyses.values.domains.value_analysis import ValueAnalysis
from passes.ir.expressions import Var
from passes.ir.types import INT, MAX_INT, MIN_INT
from toyc.analyzer import Solved
from toyc.grader.causes import value_of
from toyc.grader.cells import Vocabulary, shape
from toyc.grader.values import StateReader, can_parse

#: The numbers that are tried for one variable, and for each of two.
_NUMBERS = [*range(-24, 25), *(sign * 10**n + n for sign in (1, -1) for n in (2, 3, 6, 9))]
_SMALL_NUMBERS = range(-3, 11)


class NotUnderstood(Exception):
    """Its argument is a fact that the reference has no way to say."""


class Translator:
    """From the facts of a cell to a value of the reference's lattice."""

    def __init__(self, reference: Solved) -> None:
        assert reference.state
        self._reference, analysis = reference, reference.analysis
        known = [
            fact for value in reference.state.values.values() for fact in reference.show(value)
        ]
        known = reference.universe if isinstance(analysis, SetAnalysis) else sorted(set(known))
        self._vocabulary = Vocabulary(known)
        self._shapes = set(map(shape, known))
        self._states = None
        if isinstance(analysis, ValueAnalysis):
            variables = [var.name for var in reference.flow.function.variables()]
            self._states = StateReader(analysis, variables, known)

    def value(self, facts: Sequence[str], right: Any) -> Any:
        if self._states:
            # A map to sets writes them without braces, as in x=+,-.
            facts = [re.sub(r"=([^\[({]*,.*)", r"={\1}", fact) for fact in facts]
            reading = self._states.read(", ".join(facts))
            unread = reading.unread
            read = [fact for fact in reading.facts if can_parse(self._reference.analysis, [fact])]
        else:
            read = [self._vocabulary.known(fact) or fact for fact in facts]
            unread = [fact for fact in read if self._shapes and shape(fact) not in self._shapes]
        if unread:
            raise NotUnderstood(unread[0])
        try:
            return value_of(self._reference, read, right)
        except ValueError:
            raise NotUnderstood(", ".join(facts)) from None


def says_something(reference: Solved, value: Any) -> bool:
    """Is it more than what an analysis that knows nothing would say?"""
    analysis = reference.analysis
    if isinstance(analysis, SetAnalysis):
        is_must = getattr(analysis, "join", None) == MUST
        return reference.show(value) != reference.show(
            0 if is_must else analysis.lattice.everything
        )
    return bool(reference.show(value))


def rules_out_as_much(student: Solved, fact: Any, reference: Solved, right: Any) -> bool:
    if fact is None:
        return True  # It says that no run gets here.
    return not any(
        student.analysis.holds(fact, values)
        for values in _samples(reference, right)
        if not reference.analysis.holds(right, values)
    )


def _samples(reference: Solved, right: Any) -> Iterator[dict[Var, int]]:
    analysis, variables = reference.analysis, reference.flow.function.variables()
    variables = [v for v in variables if v.type is INT and not (v.is_hidden or v.is_cell)]
    for var in variables:
        numbers = list(_NUMBERS)
        if isinstance(analysis, ValueAnalysis) and right is not None:
            low, high = analysis.states.bounds(right, var)
            numbers += [n for n in (low - 1, high + 1) if MIN_INT <= n <= MAX_INT]
        yield from ({var: number} for number in numbers)
    if getattr(analysis, "is_relational", False):
        for pair, both in product(combinations(variables, 2), product(_SMALL_NUMBERS, repeat=2)):
            yield dict(zip(pair, both))
