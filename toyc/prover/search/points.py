"""What the search keeps of each cut, and of the paths between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from toyc.kernel.equivalence.certificate import (
    Arrive,
    Cut,
    Unproved,
)
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import Term
from toyc.prover.search.borders import BorderValues
from toyc.prover.search.known_cells import WatchedCells
from toyc.prover.search.partitions import InvariantTerms
from toyc.prover.search.samples import Experience
from toyc.prover.search.setting import Setting


@dataclass(eq=False)
class Arrival:
    source: OpenCut
    target: OpenCut
    runs: Runs
    move: Arrive
    #: When it was found, and the version of the target's invariant that it is known to satisfy.
    time: int
    satisfies: int = -1


@dataclass(eq=False)
class CutGroup:
    """The cuts from the start or a border to the next borders; without borders, all of them."""

    #: The one that is being tried, and then the others.
    settings: Sequence[Setting]
    points: list[OpenCut] = field(default_factory=list)
    spent: float = 0
    first_failure: Unproved | None = None


@dataclass(eq=False)
class OpenCut:
    """A cut while it is being searched for."""

    stretch: CutGroup
    experience: Experience
    rank: tuple[tuple[int, int], ...]
    cut: Cut
    parent: OpenCut | None = None
    entering: list[Arrival] = field(default_factory=list)
    returning: list[Arrival] = field(default_factory=list)
    leaving: list[Arrival] = field(default_factory=list)
    values: InvariantTerms | BorderValues | None = None
    cells: WatchedCells | None = None
    fact_names: dict[Term, list[object]] = field(default_factory=dict)
    #: When its invariant last changed, and how often it has.
    version: int = 0
    changes: int = 0

    @property
    def setting(self) -> Setting:
        return self.stretch.settings[0]

    @property
    def is_first(self) -> bool:
        return self is self.stretch.points[0]

    @property
    def is_entered_otherwise(self) -> bool:
        """Than when its first sample was taken."""
        earlier = [sample.entering for sample in self.experience.samples[:1]]
        now = [side.values for side in self.entering[0].runs.sides]
        return any([side.values for side in runs.sides] != now for runs in earlier)
