"""Ending a path at a cut point: a pair of places at which the product has an invariant."""

from __future__ import annotations

from toyc.checking.proof.kernel.knowledge import SOLVE
from toyc.checking.proof.search.setting import Path
from toyc.checking.proof.search.summaries import pin_quotients


def may_cut(path: Path) -> bool:
    """Not while one side waits for the other to test for a trap."""
    for side in path.runs.sides if path.tactic.effort == SOLVE else ():
        for guard in side.guards:
            path.learn(guard)
    return not any(side.guards for side in path.runs.sides)


def cut(path: Path) -> list[Path]:
    pin_quotients(path)
    path.is_cut = True
    return []
