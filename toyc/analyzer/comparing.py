"""What contexts cost and win, and what wrapping costs, against the plain table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from passes.ir.expressions import Var
from passes.ir.types import INT, MAX_INT
from toyc.analyzer.results import AnalysisResult, Solved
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


def loses_a_bound(wrapping: AnalysisResult, unbounded: AnalysisResult) -> bool:
    """Does a variable have a bound, somewhere, only if integers do not wrap?"""

    def ends(solved: Solved, state: Any, var: Var) -> set[int]:
        interval = solved.analysis.states.bounds(state, var)
        return {side for side, end in enumerate(interval) if abs(end) < MAX_INT // 2}

    for name, ours in wrapping.workings.items():
        books = unbounded.workings[name]
        assert ours.state and books.state
        states = {str(point): state for point, state in books.state.values.items()}
        variables = [var for var in ours.analysis.function.variables() if var.type is INT]
        for point, state in ours.state.values.items():
            exact = states.get(str(point)) if state is not None else None
            if exact and any(ends(books, exact, v) - ends(ours, state, v) for v in variables):
                return True
    return False
