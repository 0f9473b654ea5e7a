"""The local solver. It starts from the query and finds dependencies as it goes.

    solve x  = if x ∉ Stable: add it; evaluate x's term with `eval x`; if D[x] grew, take
               W = I[x], empty I[x], remove W from Stable, and solve each of W
    eval x y = solve y; add x to I[y]; D[y]

The two call each other, as deeply as the longest chain of unknowns. So `solve` is a generator run
on a stack of our own, and a term that meets an unstable unknown is interrupted and later replayed.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Generic, TypeVar

from passes.solvers.iteration import Iteration
from passes.solvers.system import Unknown

T = TypeVar("T")


class _SolveFirst(BaseException):
    """Interrupts a term that looks up an unstable unknown."""


class _LocalSolver(Generic[T]):
    def __init__(self, state: Iteration[T]) -> None:
        self.state = state
        self.stable: set[int] = set()
        self.influenced: dict[Unknown, dict[int, None]] = {}
        self.open: list[int] = []

    def record_stable(self, unknown: Unknown, depth: int) -> None:
        self.state.record_call(depth, "solve", unknown)
        self.state.record_call(depth + 1, "stable!")

    def solve(self, index: int, depth: int) -> Iterator[tuple[int, int]]:
        """Yields the constraints to be solved before it goes on, each with the depth of its
        call."""
        state, defining = self.state, self.state.system.defining
        unknown = state.system.constraints[index].unknown
        seen: dict[Unknown, T] = {}

        def read(other: Unknown) -> None:
            self.influenced.setdefault(other, {})[index] = None
            seen[other] = state.values[other]
            if state.records_calls:
                readers = ", ".join(map(state.system.name, self.influenced[other]))
                state.record_call(depth + 2, f"I[{other}] = {{{readers}}}")
                state.record_value(depth + 2, "⇒", other)

        def look_up(other: Unknown) -> T:
            if other not in seen:
                state.record_call(depth + 1, "eval", unknown, other)
                if not self.stable.issuperset(defining[other]):
                    raise _SolveFirst(other)
                self.record_stable(other, depth + 2)
                read(other)
            return seen[other]

        state.record_call(depth, "solve", unknown)
        self.stable.add(index)
        self.open.append(index)
        state.order.append(unknown)
        while True:
            try:
                value = state.term(index, look_up)
                break
            except _SolveFirst as interruption:
                needed = interruption.args[0]
            yield from ((constraint, depth + 2) for constraint in defining[needed])
            read(needed)
        changed = state.update(index, value)
        self.open.pop()
        work = self.influenced.pop(unknown, {}) if changed else {}
        state.record(index, changed, waiting=self.open, destabilised=work)
        if not changed:
            state.record_call(depth + 1, "ok")
        elif state.records_calls:
            state.record_value(depth + 1, f"D[{unknown}] =", unknown)
        if work:
            state.record_call(depth + 1, f"I[{unknown}] = ∅")
        self.stable.difference_update(work)
        yield from ((constraint, depth + 1) for constraint in work)


def local(state: Iteration[T]) -> None:
    """Demand-driven from the query; finds dependencies as it goes."""
    solver, defining = _LocalSolver(state), state.system.defining
    stack: list[Iterator[tuple[int, int]]] = [
        ((i, 0) for x in state.query or defining for i in defining[x])
    ]
    while stack:
        call = next(stack[-1], None)
        if call is None:
            stack.pop()
        elif call[0] not in solver.stable:
            stack.append(solver.solve(*call))
        elif call[1]:  # The query is no call of its own.
            solver.record_stable(state.system.constraints[call[0]].unknown, call[1])
