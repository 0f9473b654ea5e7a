"""What the search hands to the kernel. Nothing in it is trusted.

A function is proved by cut points. Each is a place in the source and one in the result, with an
invariant: what each side holds there, as terms, and facts about those. It is true of two runs if
there are values for its symbols that make it so. Its moves lead both sides on, along every path, to
their end or to a cut again.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from passes.ir.expressions import Const
from passes.ir.instructions import NOWHERE, Origin
from toyc.kernel.equivalence.terms import Term

SOURCE, RESULT = SIDES = (0, 1)
#: What holds a value: a variable, or a key such as ("cells", region).
Slot = Hashable


class Unproved(Exception):
    def __init__(self, reason: str, origin: Origin = NOWHERE, function: str = "") -> None:
        super().__init__(reason)
        self.reason, self.origin, self.function = reason, origin, function


class Place(NamedTuple):
    function: str
    block: str
    position: int = 0
    #: Have the operands of the instruction there been evaluated?
    is_ready: bool = False


@dataclass(eq=False, slots=True)
class Side:
    """One program, some way into a run."""

    #: The calls that have been entered, and last the present place.
    stack: tuple[Place, ...]
    #: A slot that is not here cannot be read.
    values: dict[Slot, Term]
    #: For each Bril variable that may have no value yet, the test that it has one.
    assigned: dict[Slot, Term] = field(default_factory=dict)
    #: The run has trapped unless these hold. They wait for the other side to test the same.
    guards: tuple[Term, ...] = ()

    def copy(self) -> Side:
        return Side(self.stack, self.values.copy(), self.assigned.copy(), self.guards)


@dataclass(eq=False)
class Cut:
    sides: tuple[Side, Side]
    facts: list[Term]
    moves: list[Move] = field(default_factory=list)
    #: An integer that falls each time that a loop on one side alone comes back here.
    variant: Term | None = None
    #: How hard to try from here on, if not as in the rest of the function.
    effort: int | None = None


class Advance(NamedTuple):
    """One side runs up to a print, a call or the end of its block; or it passes that."""

    side: int


class Enter(NamedTuple):
    """One side goes into the function that it calls. A tail call takes the place of its caller."""

    side: int
    is_tail: bool = False


class Together(NamedTuple):
    """Both print the same, or make the same call."""


class PassOver(NamedTuple):
    """Both run these blocks, which are the very same on both sides, until they come to `exit`."""

    blocks: tuple[str, ...]
    exit: str


class Learn(NamedTuple):
    """A fact that follows from those known."""

    fact: Term


class Split(NamedTuple):
    """Two cases, each with its own moves."""

    test: Term
    if_true: list[Move]
    if_false: list[Move]


@dataclass(eq=False)
class Arrive:
    """Both have come to a cut, whose invariant holds with these values for its symbols."""

    cut: Cut
    witnesses: dict[Term, Term]


#: A list of moves that ends in neither Split nor Arrive claims that both sides end alike.
Move = Advance | Enter | Together | PassOver | Learn | Split | Arrive


class Contract(NamedTuple):
    """How a function of the result stands for the source's function of the same name."""

    #: For each parameter in the result, its position in the source.
    kept: tuple[int, ...]
    #: By position, the parameters that every call gives one value.
    constants: Mapping[int, Const] = {}
    #: What the source's function always returns, if the result's returns nothing.
    returns: Const | None = None


@dataclass(eq=False)
class FunctionProof:
    #: None claims that both sides have the very same instructions.
    moves: list[Move] | None
    effort: int = 0
    #: The region for the blocks of each allocation site. Any other is in the region OUTSIDE.
    regions: Mapping[str, str] = field(default_factory=dict)


@dataclass(eq=False)
class Certificate:
    contracts: dict[str, Contract] = field(default_factory=dict)
    proofs: dict[str, FunctionProof] = field(default_factory=dict)
