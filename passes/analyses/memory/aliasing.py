"""May two pointers lead into the same object? Answered at the precision that the user picked."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.pointers import NO_SITES, OUTSIDE, Holder, Sites, path_of
from passes.analyses.memory.points_to_flow import NULL, PointsToFlow, pointees
from passes.analyses.memory.steensgaard import AliasClasses
from passes.ir.expressions import Expr
from passes.ir.instructions import Instr


def sites(facts: AnalysisManager, pointer: Expr, at: Instr) -> Sites:
    """Names for the objects that `pointer` may lead into just before `at`."""
    match facts.precision:
        case "points-to-flow":
            return pointees(path_of(pointer), facts.solve(PointsToFlow).at.get(at))
        case "points-to":
            return facts.get(PointsTo).sites(pointer, at)
        case "alias":
            return facts.get(AliasClasses).sites(pointer, at)
    return frozenset([OUTSIDE])


def knows_sites(facts: AnalysisManager) -> bool:
    """Are the names that `sites` gives those of allocation sites?"""
    return facts.precision.startswith("points-to")


def may_alias(facts: AnalysisManager, at: Instr, p: Expr, q: Expr) -> bool:
    return p.type is q.type and not sites(facts, p, at).isdisjoint(sites(facts, q, at))


def reachable_by(facts: AnalysisManager, call: Instr) -> Sites:
    """The objects that a callee can reach: those of its arguments, and all that these lead to."""
    pointers = [argument for argument in call.operands if argument.type.is_address]
    reached = NO_SITES.union(*[sites(facts, pointer, call) for pointer in pointers])
    if not knows_sites(facts):
        # Whatever has been passed to any call is in one class, with all that it leads to.
        return reached | facts.get(AliasClasses).outside if facts.precision == "alias" else reached
    if facts.precision == "points-to":
        held: Callable[[Holder], Sites] = facts.get(PointsTo).held
    else:
        graph = facts.solve(PointsToFlow).at.get(call) or {}
        held = partial(_held_in, graph)
    frontier = reached
    while frontier:
        frontier = NO_SITES.union(*map(held, sorted(frontier - NULL))) - reached
        reached |= frontier
    return reached - NULL


def _held_in(graph: Mapping[Holder, Sites], site: Holder) -> Sites:
    return graph.get(site, NO_SITES)
