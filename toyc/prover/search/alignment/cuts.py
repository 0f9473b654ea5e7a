"""Ending a path at a cut point: a pair of places at which the product has an invariant."""

from __future__ import annotations

from toyc.kernel.equivalence.knowledge import SOLVE
from toyc.prover.search.alignment.summaries import pin_quotients
from toyc.prover.search.setting import ProductPath


def may_cut(path: ProductPath) -> bool:
    """Not while one side waits for the other to test for a trap."""
    if path.tactic.effort == SOLVE:
        for side in path.runs.sides:
            for guard in side.guards:
                path.learn(guard)
    return not any(side.guards for side in path.runs.sides)


def cut(path: ProductPath) -> list[ProductPath]:
    pin_quotients(path)
    path.is_cut = True
    return []
