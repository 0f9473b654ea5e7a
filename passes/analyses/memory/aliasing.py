"""May two pointers lead into the same block? Answered at the precision that the user picked."""

from __future__ import annotations

from passes.analyses.framework.facts import Facts
from passes.analyses.memory.alias_classes import AliasClasses
from passes.analyses.memory.pointers import OUTSIDE, Sites, path_of
from passes.analyses.memory.points_to import PointsTo
from passes.analyses.memory.points_to_flow import PointsToFlow, pointees
from passes.ir.expressions import Expr
from passes.ir.instructions import Instr


def sites(facts: Facts, pointer: Expr, at: Instr) -> Sites:
    """Names for the blocks that `pointer` may lead into just before `at`."""
    match facts.precision:
        case "points-to-flow":
            return pointees(path_of(pointer), facts.solve(PointsToFlow).at.get(at))
        case "points-to":
            return facts.get(PointsTo).sites(pointer, at)
        case "alias":
            return facts.get(AliasClasses).sites(pointer, at)
    return frozenset([OUTSIDE])


def knows_sites(facts: Facts) -> bool:
    """Are the names that `sites` gives those of allocation sites?"""
    return facts.precision.startswith("points-to")


def may_alias(facts: Facts, at: Instr, p: Expr, q: Expr) -> bool:
    return p.type is q.type and not sites(facts, p, at).isdisjoint(sites(facts, q, at))
