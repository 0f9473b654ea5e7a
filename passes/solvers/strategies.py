"""The solvers. They differ only in the order in which they evaluate the constraints."""

from __future__ import annotations

import heapq
import random
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from passes.solvers.graph_algorithms import strong_components
from passes.solvers.iteration import Iteration
from passes.solvers.local_solver import local
from passes.solvers.system import System, Unknown

T = TypeVar("T")


def kleene(state: Iteration[T]) -> None:
    """All unknowns at once, from the last round's values."""
    unstable = True
    while unstable:
        unstable, last_round = False, dict(state.values)
        state.rounds += 1
        for index, constraint in enumerate(state.system.constraints):
            state.order.append(constraint.unknown)
            changed = state.update(index, state.term(index, last_round.__getitem__))
            state.record(index, changed)
            unstable |= changed


def chaotic(state: Iteration[T]) -> None:
    """Any unstable unknown, chosen by a seeded generator."""
    system, choice = state.system, random.Random(state.seed)
    suspects = list(system.graph)
    suspected = set(system.graph)
    while suspects:
        position = choice.randrange(len(suspects))
        suspects[position], suspects[-1] = suspects[-1], suspects[position]
        suspected.remove(index := suspects.pop())
        if state.evaluate(index):
            suspects += [i for i in system.graph[index] if i not in suspected]
            suspected.update(system.graph[index])
            state.record(index, True)
        else:
            state.order.pop()  # It was stable, so it was not one to choose from.


def lifo(state: Iteration[T]) -> None:
    """A stack; duplicates are kept."""
    graph = state.system.graph
    work = deque(graph)
    while work:
        if changed := state.evaluate(index := work.popleft()):
            work.extendleft(reversed(graph[index]))
        state.record(index, changed, worklist=work)


def fifo(state: Iteration[T]) -> None:
    """A queue; duplicates are kept."""
    graph = state.system.graph
    work = deque(graph)
    while work:
        if changed := state.evaluate(index := work.popleft()):
            work.extend(graph[index])
        state.record(index, changed, worklist=work)


def worklist(state: Iteration[T]) -> None:
    """A stack without duplicates."""
    graph = state.system.graph
    work = deque(graph)
    waiting = set(graph)
    while work:
        waiting.remove(index := work.popleft())
        if changed := state.evaluate(index):
            work.extendleft(i for i in reversed(graph[index]) if i not in waiting)
            waiting.update(graph[index])
        state.record(index, changed, worklist=work)


def round_robin(state: Iteration[T]) -> None:
    """Full rounds in reverse postorder, until one changes nothing."""
    unstable = True
    while unstable:
        unstable = False
        state.rounds += 1
        for index in state.system.forest.order:
            changed = state.evaluate(index)
            state.record(index, changed)
            unstable |= changed


def rpo(state: Iteration[T]) -> None:
    """A current list in reverse postorder, and a pending set for the next round."""
    _group_by_group(state, [state.system.forest.order])


def scc(state: Iteration[T]) -> None:
    """Strong components in topological order; reverse postorder within each."""
    system = state.system
    components = strong_components(system.graph, system.forest.order)
    if not system.lattice.widens:
        _group_by_group(state, components)
        return
    # A loop is narrowed before what follows it is solved, or a later loop would keep what it lost.
    for component in components:
        _group_by_group(state, [component])
        if system.narrows and not system.widening_points.isdisjoint(component):
            state.narrowing = True
            _group_by_group(state, [component])
            state.narrowing = False


def _group_by_group(state: Iteration[T], groups: list[list[int]]) -> None:
    """Each round takes the pending constraints of the first group that has any."""
    rank = {i: (g, n, i) for g, group in enumerate(groups) for n, i in enumerate(group)}
    pending = set(rank)
    queue = list(rank.values())
    while queue:
        state.rounds += 1
        group, current = queue[0][0], deque[int]()
        while queue and queue[0][0] == group:
            current.append(heapq.heappop(queue)[2])
        pending.difference_update(current)
        while current:
            index = current.popleft()
            changed = state.evaluate(index)
            influenced = state.system.graph[index] if changed else []
            for other in influenced:
                if other in rank and other not in pending:
                    pending.add(other)
                    heapq.heappush(queue, rank[other])
            in_order = (i for i in rank if i in pending)
            state.record(index, changed, current=current, pending=in_order)


SOLVERS: dict[str, Callable[[Iteration[Any]], None]] = {
    solver.__name__.replace("_", "-"): solver
    for solver in (kleene, chaotic, lifo, fifo, worklist, rpo, round_robin, scc, local)
}


def solve(
    system: System[T],
    solver: str = "scc",
    query: Sequence[Unknown] = (),
    seed: int = 0,
    trace: int = 0,
) -> Iteration[T]:
    """The least solution or, on a lattice that widens, a solution improved by narrowing."""
    state = Iteration(system, query, seed, trace)
    SOLVERS[solver](state)
    if system.lattice.widens and system.narrows and solver != "scc":
        state.narrowing = True
        SOLVERS[solver](state)
    if solver == "local":
        touched = set(state.order)
        state.values = {x: value for x, value in state.values.items() if x in touched}
    return state
