"""Constraint systems: constraints `x ⊒ t` over one lattice, any number of them for each x."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

from passes.solvers.graph_algorithms import SpanningForest
from passes.solvers.lattices import Lattice

T = TypeVar("T")

Unknown = Hashable
#: A right-hand side. It is given the function by which to look unknowns up.
Term = Callable[[Callable[[Any], T]], T]


class Constraint(Generic[T]):
    """unknown ⊒ term. `depends_on` lists all that the term may ever look up."""

    __slots__ = ("depends_on", "term", "text", "unknown")

    def __init__(
        self, unknown: Unknown, term: Term[T], depends_on: Sequence[Unknown], text: str = ""
    ) -> None:
        self.unknown = unknown
        self.term = term
        self.depends_on = depends_on
        self.text = text


class System(Generic[T]):
    """Solvers refer to a constraint by its position in `constraints`."""

    #: How often a value may grow by a plain join at a widening point.
    widening_delay = 0
    #: Is a widened solution improved by narrowing?
    narrows = True

    def __init__(self, lattice: Lattice[T], constraints: Sequence[Constraint[T]]) -> None:
        self.lattice = lattice
        self.constraints = constraints
        #: The constraints on each unknown.
        self.defining: dict[Unknown, list[int]] = {}
        for index, constraint in enumerate(constraints):
            self.defining.setdefault(constraint.unknown, []).append(index)

    def name(self, index: int) -> str:
        """That of its unknown. Several constraints on one unknown are told apart by a number."""
        unknown = self.constraints[index].unknown
        bounds = self.defining[unknown]
        return f"{unknown}#{bisect(bounds, index)}" if len(bounds) > 1 else str(unknown)

    @cached_property
    def influenced(self) -> dict[Unknown, list[int]]:
        """infl[x]: the constraints whose term mentions x."""
        influenced: dict[Unknown, list[int]] = {unknown: [] for unknown in self.defining}
        for index, constraint in enumerate(self.constraints):
            for unknown in dict.fromkeys(constraint.depends_on):
                influenced[unknown].append(index)
        return influenced

    @cached_property
    def graph(self) -> dict[int, list[int]]:
        """An edge leads from each constraint to those that it influences."""
        return {i: self.influenced[c.unknown] for i, c in enumerate(self.constraints)}

    @cached_property
    def forest(self) -> SpanningForest[int]:
        return SpanningForest(self.graph)

    @cached_property
    def widening_points(self) -> set[int]:
        """The constraints that back edges leave. Every cycle passes through one."""
        return {
            source
            for source, targets in self.graph.items()
            if any(self.forest.edge_kind(source, target) == "back" for target in targets)
        }


def violations(system: System[T], values: Mapping[Unknown, T]) -> list[Constraint[T]]:
    """The constraints on the unknowns in `values` that do not hold. A solution has none."""

    def holds(constraint: Constraint[T]) -> bool:
        try:
            needed = constraint.term(values.__getitem__)
        except KeyError:
            return False
        return system.lattice.leq(needed, values[constraint.unknown])

    return [c for c in system.constraints if c.unknown in values and not holds(c)]
