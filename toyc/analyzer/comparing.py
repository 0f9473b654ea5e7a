"""What contexts cost and win, against the plain table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from toyc.analyzer.results import AnalysisResult
from toyc.support.errors import ToycError

COMPARED = ("call-string:0", "call-string:1", "call-string:2", "functional")


class Gain(NamedTuple):
    context: str
    #: None where there are too many.
    contexts: int | None
    evaluations: int = 0
    facts_won: int = 0


def gains(solve: Callable[[str | None], AnalysisResult]) -> list[Gain]:
    plain = solve(None)
    found = [Gain("none", len(plain.solved), plain.evaluations)]
    for context in COMPARED:
        try:
            result = solve(context)
        except ToycError as error:
            if "past the limit" not in str(error):
                raise
            found.append(Gain(context, None))
        else:
            found.append(
                Gain(context, result.extras["contexts"], result.evaluations, _won(plain, result))
            )
    return found


def _cells(a: AnalysisResult, b: AnalysisResult) -> Iterator[tuple[set[str], set[str]]]:
    for name, rows in a.functions.items():
        others = b.solved[name].answer
        for label in rows.keys() & others.keys():
            for column in rows[label].keys() & others[label].keys():
                yield set(rows[label][column]), set(others[label][column])


def _won(plain: AnalysisResult, better: AnalysisResult) -> int:
    """What may hold is won by ruling it out, and anything else by finding it."""
    analysis = next(iter(plain.solved.values())).analysis
    is_may = analysis.lattice.join_symbol == "∪"
    return sum(
        len(old - new if is_may else new - old - {"⊥"}) for old, new in _cells(plain, better)
    )
