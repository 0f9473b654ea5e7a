"""The symbolic runs from which an invariant is guessed, and what is seen in them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from toyc.kernel.equivalence.certificate import Slot
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import Term


class Key(NamedTuple):
    """What an invariant gives a value: a slot, whether that is assigned, or a watched cell."""

    side: int
    slot: Slot
    is_flag: bool = False


class Sample(NamedTuple):
    """A run that came round a loop, and the one that had entered it."""

    runs: Runs
    entering: Runs


@dataclass(eq=False)
class Experience:
    """What is remembered of a cut from one guess to the next."""

    number: int
    samples: list[Sample] = field(default_factory=list)
    #: The slots that must have a symbol, and the facts that did not hold.
    demoted: set[Key] = field(default_factory=set)
    refuted: set[object] = field(default_factory=set)
    #: Has the search stopped asking which of the loop's variables stay as they are, or equal?
    is_coarse: bool = False


#: A key's value in each run; None where the variable is unassigned, so that any will do.
Signature = tuple[Term | None, ...]


@dataclass(eq=False)
class Congruent:
    """A class of keys that are equal in each run."""

    signature: Signature
    members: list[Key]
    term: Term | None = None
    is_being_explained: bool = False
