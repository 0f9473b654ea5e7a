"""Flow-sensitive points-to sets: what each variable and object may point to at each point.

An assignment replaces a variable's set. A store replaces an object's set only if the pointer must
point to one object of one cell, and adds to it otherwise. A variable must point to a site if that
is all it may point to, it cannot be null, and the site allocates once.
"""

from __future__ import annotations

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.monotone import FORWARD, MapAnalysis
from passes.analyses.memory.pointers import (
    NO_SITES,
    OUTSIDE,
    AccessPath,
    Holder,
    Pointers,
    Sites,
    follow,
    moves,
)
from passes.ir.expressions import ONE, Var
from passes.ir.instructions import Call, Instr
from passes.solvers.lattices import Lattice, natural_order

#: None for a point that no run reaches.
Graph = dict[Holder, Sites] | None

NULL = frozenset(["null"])


class Graphs(Lattice[Graph]):
    bottom, join_symbol = None, "∪"

    def join(self, a: Graph, b: Graph) -> Graph:
        if a is None or b is None or a is b:
            return b if a is None else a
        return a | {holder: a.get(holder, NO_SITES) | sites for holder, sites in b.items()}


def pointees(path: AccessPath, graph: Graph) -> Sites:
    return follow(path, lambda holder: (graph or {}).get(holder, NO_SITES)) - NULL


class PointsToFlow(MapAnalysis[Holder, Sites]):
    """Points-to sets at each program point, with must-point-to."""

    name, direction, lattice = "points-to-flow", FORWARD, Graphs()

    def __init__(self, facts: AnalysisManager) -> None:
        super().__init__(facts)
        self._pointers = facts.get(Pointers)
        self._once = self._pointers.allocated_once()

    def boundary(self) -> Graph:
        pointers = self._pointers
        graph: dict[Holder, Sites] = {p: NULL.union(pointers.given[p]) for p in pointers.params}
        # Until it is assigned, a variable is null or has no value. So it must not point anywhere.
        variables = self.facts.function.variables()
        graph |= {var: NULL for var in variables if var.type.is_address and var not in graph}
        return graph | {OUTSIDE: NULL.union(pointers.anywhere)} if pointers.has_outside else graph

    def transfer(self, instr: Instr, fact: Graph) -> Graph:
        for target, source in moves(instr):
            if fact is not None:
                fact = self._move(target, source, fact)
            if fact is not None and isinstance(instr, Call):
                fact = _shuffled(fact)
        if fact is not None and isinstance(instr, Call) and OUTSIDE in fact:
            return _shuffled(fact)
        return fact

    def _move(self, target: AccessPath, source: AccessPath, graph: dict[Holder, Sites]) -> Graph:
        value = follow(source, lambda holder: graph.get(holder, NO_SITES))
        if source.loads or not source.base:
            value |= NULL  # A cell may still hold its first 0.
        if isinstance(target.base, Var) and not target.loads:
            return graph | {target.base: value}
        sites = sorted(pointees(AccessPath(target.base, target.loads - 1), graph))
        if not sites:
            return None  # The store traps.
        if len(sites) == 1 and sites[0] in self._once and self._once[sites[0]].args[0] is ONE:
            return graph | {sites[0]: value}
        return graph | {site: graph.get(site, NO_SITES) | value for site in sites}

    def must_point_to(self, var: Holder, graph: Graph) -> str | None:
        site, *others = (graph or {}).get(var) or NULL
        return site if isinstance(var, Var) and not others and site in self._once else None

    def show(self, fact: Graph) -> list[str]:
        if fact is None:
            return ["⊥"]
        facts = []
        for holder, sites in fact.items():
            if not (isinstance(holder, Var) and holder.is_cell):
                arrow = "=>" if self.must_point_to(holder, fact) else "->"
                facts += [f"{holder}{arrow}{site}" for site in sites - NULL]
        return sorted(facts, key=natural_order)


def _shuffled(graph: dict[Holder, Sites]) -> dict[Holder, Sites]:
    """A callee may store any address that it can reach into any object that it can reach."""
    reached, frontier = NO_SITES, NULL | {OUTSIDE}
    while frontier:
        reached |= frontier
        frontier = NO_SITES.union(*[graph.get(site, NO_SITES) for site in frontier]) - reached
    return graph | dict.fromkeys(sorted(reached - NULL), reached)
