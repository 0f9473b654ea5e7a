"""Andersen's analysis: points-to sets by inclusion constraints, one solution for all points.

    x := y       P[x] ⊇ P[y]
    x := new()   P[x] ⊇ {site}
    x := y[e]    P[x] ⊇ ⋃ { P[f] | f ∈ P[y] }
    y[e] := x    P[f] ⊇ P[x]   for each f ∈ P[y]

Which P[f] a term reads shows only while the system is solved, so the local solver suits it best.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.pointers import (
    ESCAPED,
    NO_SITES,
    OUTSIDE,
    AccessPath,
    Holder,
    Move,
    Pointers,
    Sites,
    follow,
    path_of,
)
from passes.analyses.memory.steensgaard import AliasClasses
from passes.ir.expressions import Expr, Var
from passes.ir.instructions import Instr
from passes.solvers.lattices import Powerset
from passes.solvers.strategies import solve
from passes.solvers.system import Constraint, System


class PointsTo:
    """Andersen's points-to sets, by allocation site, for the whole program at once."""

    name = "points-to"

    def __init__(self, facts: AnalysisManager) -> None:
        self._pointers = pointers = facts.get(Pointers)
        # A path can only lead to sites of its own alias class. That keeps the system small.
        self._classes = facts.get(AliasClasses)
        self._in_class: dict[AccessPath, list[str]] = {}
        for site in pointers.sites:
            self._in_class.setdefault(self._classes.class_of(AccessPath(site)), []).append(site)
        moves = list(pointers.moves)
        if pointers.has_outside:
            escaped_contents = AccessPath(OUTSIDE, 2)
            moves += [Move(ESCAPED, AccessPath(OUTSIDE)), Move(ESCAPED, escaped_contents)]
            moves += [Move(escaped_contents, ESCAPED)]
        constraints = [c for move in dict.fromkeys(moves) for c in self._constraints(move)]
        bounded = {constraint.unknown for constraint in constraints}
        holders: list[Holder] = [*pointers.variables, *pointers.sites]
        constraints += [
            Constraint(holder, lambda held: NO_SITES, [], "∅")
            for holder in holders
            if holder not in bounded
        ]
        self.system = System(Powerset[str](), constraints)

    def _candidates(self, path: AccessPath) -> Sequence[str]:
        return self._in_class.get(self._classes.class_of(path), ())

    def _read_by(self, path: AccessPath) -> list[Holder]:
        read: list[Holder] = [path.base] if isinstance(path.base, Var) else []
        return read + [
            f for n in range(path.loads) for f in self._candidates(AccessPath(path.base, n))
        ]

    def _constraints(self, move: Move) -> list[Constraint[Sites]]:
        target, source = move
        reads = self._read_by(source)
        text = _spelled(source)
        if not target.loads:
            return [Constraint(target.base, lambda held: follow(source, held), reads, text)]
        pointer = AccessPath(target.base, target.loads - 1)

        def into(site: str) -> Constraint[Sites]:
            def term(held: Callable[[Holder], Sites]) -> Sites:
                return follow(source, held) if site in follow(pointer, held) else NO_SITES

            guarded = f"({site} ∈ {_spelled(pointer)}) ? {text} : ∅"
            return Constraint(site, term, self._read_by(pointer) + reads, guarded)

        return [into(site) for site in self._candidates(pointer)]

    @cached_property
    def held(self) -> Callable[[Holder], Sites]:
        return solve(self.system, "local").values.__getitem__

    def sites(self, pointer: Expr, at: Instr) -> Sites:
        return follow(path_of(pointer), self.held)


def _spelled(path: AccessPath) -> str:
    text = f"P[{path.base}]" if isinstance(path.base, Var) else f"{{{path.base or ''}}}"
    for _ in range(path.loads):
        text = f"⋃{{P[f] | f ∈ {text}}}"
    return text
