"""The cells of an analysis of values, read as conditions on the variables.

All that a cell says is met into one state of the domain, which is then written as toyc would write
it. So `0 <= i <= 10`, `i >= 0, i <= 10` and `i in [0,10]` all come out as `i=[0,10]`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from passes.analyses.framework.equations import shown
from passes.analyses.framework.monotone import Analysis
from passes.analyses.values.domains.value_analysis import ValueAnalysis
from passes.analyses.values.interval_arithmetic import Interval
from passes.ir.expressions import Var
from passes.ir.types import INT, REF
from passes.solvers.lattices import Environments
from toyc.grader.cells import (
    Reading,
    Vocabulary,
    apart,
    in_symbols,
    plain,
    shape,
    typed_items,
    with_round_brackets,
)
from toyc.grader.conditions import Comparison, binding_in, comparisons_in

CONTRADICTION = "facts that contradict each other"
_TOP = {"⊤", "t", "top", "nac", "any", "anything", "unknown", "z"}
_BOTTOM = {"⊥", "bot", "bottom", "unreachable", "∅"}
_ANYTHING = re.compile(r"=(⊤|T|top|NAC|\[min,max\]|\{\+,-,0\})$", re.IGNORECASE)
_AND = re.compile(r"\band\b|&&|∧|\\land\b|\\wedge\b")
#: `i = (0,9)` is an open interval to some, and to others the pair of its ends, as TIP prints it.
_PAIR = re.compile(r"\w+\s*(?:[=:↦→]|\|?->)\s*\((?=[^()]*\d)[^(),;]+[,;][^(),;]+\)")


@dataclass
class _Said:
    """What some facts say."""

    #: Facts in the spelling that the analysis reads.
    spelled: list[str] = field(default_factory=list)
    #: A variable, and an interval that it lies in.
    bounds: list[tuple[str, Interval]] = field(default_factory=list)
    #: Facts that the analysis writes but cannot read back. They are compared as text.
    literal: list[str] = field(default_factory=list)
    is_unreachable: bool = False

    def add(self, other: _Said) -> None:
        self.spelled += other.spelled
        self.bounds += other.bounds
        self.literal += other.literal
        self.is_unreachable |= other.is_unreachable


class StateReader:
    """For one table, whose right cells hold the `known` facts."""

    def __init__(
        self, analysis: ValueAnalysis[Any], variables: Iterable[str], known: Sequence[str]
    ) -> None:
        self._analysis, self._states = analysis, analysis.states
        names = {*variables, *(re.split("[-+<>=]", fact)[0] for fact in known)}
        self._variable = Vocabulary(names).known
        literal = [fact for fact in set(known) if not can_parse(analysis, [fact])]
        self._literal = Vocabulary(literal)
        self._literal_shapes = set(map(shape, literal))
        self._shapes = set(map(shape, known))

    def read(self, cell: str) -> Reading:
        # A user's domain may write its own values as pairs.
        if ambiguous := [pair for pair in _PAIR.findall(cell) if shape(pair) not in self._shapes]:
            return Reading([], ambiguous)
        said, unread = _Said(), []
        speaking_of: dict[str, list[str]] = {}
        for item in typed_items(_AND.sub(",", with_round_brackets(cell))):
            try:
                own = self._of_item(item)
            except ValueError:
                unread.append(item)
                continue
            said.add(own)
            for name, _ in own.bounds:
                speaking_of.setdefault(name, []).append(item)
        intervals = self._intervals(said.bounds)
        for name, interval in intervals.items():
            if not self._can_say(name, interval):
                unread += speaking_of[name]
        if unread:
            return Reading([], list(dict.fromkeys(unread)))
        return Reading(self._in_normal_form(said, intervals))

    def _of_item(self, item: str) -> _Said:
        """It may be several facts with only spaces between them."""
        with suppress(ValueError):
            return self._of_fact(item)
        said = _Said()
        for fact in apart(in_symbols(item)):
            said.add(self._of_fact(fact))
        return said

    def _of_fact(self, fact: str) -> _Said:
        word = plain(fact).casefold()
        if word in _TOP | _BOTTOM:
            return _Said(is_unreachable=word in _BOTTOM)
        if known := self._literal.known(fact):
            return _Said(literal=[known])
        with suppress(ValueError):
            return self._of_binding(*binding_in(fact))
        with suppress(ValueError):
            said = _Said()
            for comparison in comparisons_in(fact, self._variable):
                said.add(self._of_comparison(comparison))
            return said
        if shape(fact) in self._literal_shapes:
            return _Said(literal=[fact])
        if not (self._analysis.is_relational and shape(fact) in self._shapes):
            raise ValueError(fact)
        return self._spelled(plain(fact))  # A user's relational domain has facts of its own.

    def _of_binding(self, name: str, value: str) -> _Said:
        name = self._variable(name) or name
        word = plain(value).casefold()
        if word in _BOTTOM:
            return _Said(is_unreachable=True)
        if word in _TOP and not self._variable(value):
            return _Said([f"{name}=⊤"] if can_parse(self._analysis, [f"{name}=⊤"]) else [])
        if re.search(r"\d \d", value):
            raise ValueError(value)  # Without the space it would be another number.
        return self._spelled(f"{name}={plain(value)}")

    def _of_comparison(self, comparison: Comparison) -> _Said:
        (factors, number), relation = comparison
        if math.isnan(number) or not factors or any(abs(n) != 1 for n in factors.values()):
            raise ValueError(comparison)
        (name, factor), *others = factors.items()
        if relation == "!=":
            if others or number:
                raise ValueError(comparison)
            return self._spelled(f"{name}={{-,+}}")
        if not others:
            interval = (-math.inf, -number) if factor > 0 else (number, math.inf)
            return _Said(bounds=[(name, interval)])
        if not (self._analysis.is_relational and all(map(self._variable, factors))):
            raise ValueError(comparison)
        if number == -math.inf:
            return _Said()
        terms = "".join(f"{'+' if n > 0 else '-'}{name}" for name, n in factors.items())
        return self._spelled(f"{terms.removeprefix('+')}<={-number}")

    def _spelled(self, fact: str) -> _Said:
        self._analysis.parse([fact])
        return _Said([fact])

    def _intervals(self, bounds: Iterable[tuple[str, Interval]]) -> dict[str, Interval]:
        intervals: dict[str, Interval] = {}
        for name, (low, high) in bounds:
            least, greatest = intervals.get(name, self._analysis.integers.full)
            intervals[name] = max(low, least), min(high, greatest)
        return intervals

    def _can_say(self, name: str, interval: Interval) -> bool:
        """Has the domain a value for just these numbers? `sign` has none for x > 5."""
        if _is_empty(interval) or interval == self._analysis.integers.full:
            return True
        state = self._states.within(self._states.anything, _as_variable(name), interval)
        return state is not None and self._states.bounds(state, _as_variable(name)) == interval

    def _in_normal_form(self, said: _Said, intervals: dict[str, Interval]) -> list[str]:
        if said.is_unreachable:
            return ["⊥"]
        state = None
        with suppress(ValueError):
            state = self._analysis.parse(said.spelled) if said.spelled else self._states.anything
        for name, interval in intervals.items():
            if state is None or _is_empty(interval):
                return [CONTRADICTION]
            state = self._states.within(state, _as_variable(name), interval)
        return [CONTRADICTION] if state is None else [*shown(self._analysis, state), *said.literal]


def _is_empty(interval: Interval) -> bool:
    low, high = interval
    return bool(low > high or low == math.inf or high == -math.inf)


def _as_variable(name: str) -> Var:
    """`|p|` is the size of the object that the reference p points to."""
    return Var(name.strip("|"), REF if name.startswith("|") else INT)


def in_normal_form(analysis: Analysis[Any], facts: Sequence[str]) -> list[str]:
    """For an analysis that has no domain: the facts as it would write them."""
    if facts and all(plain(fact).endswith("=⊥") for fact in facts):
        return ["⊥"]
    if not analysis.overrides("parse"):
        # To say that a variable may be anything is to say nothing.
        is_a_map = isinstance(analysis.lattice, Environments)
        return [fact for fact in facts if not (is_a_map and _ANYTHING.search(plain(fact)))]
    unread = [fact for fact in facts if not can_parse(analysis, [fact])]
    read = [fact for fact in facts if fact not in unread]
    if not can_parse(analysis, read):
        return [*facts, CONTRADICTION]
    return [*shown(analysis, analysis.parse(list(map(plain, read)))), *unread]


def can_parse(analysis: Analysis[Any], facts: Sequence[str]) -> bool:
    try:
        analysis.parse(list(map(plain, facts)))
    except ValueError:
        return False
    return True
