"""The input stream. Its numbers stand among a run's inputs, under names that no variable can have.

So whatever makes up, moves or shrinks inputs does the same for the stream.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from passes.ir.expressions import Var
from passes.ir.functions import Module
from passes.ir.instructions import HasInput, Read
from passes.ir.types import Scalar

OPTION = "--input"
#: A stream without numbers, as the option takes it in any shell.
EMPTY = "none"
#: How long a stream is that toyc makes up.
MADE_UP = 10
#: For a program that can tell where the stream ends: how many of its last numbers are missing.
MISSING = "<missing>"


def place(position: int) -> str:
    return f"<{position}>"


def places_for(*modules: Module) -> tuple[Var, ...]:
    """Further inputs for programs that read."""
    reads = [i for module in modules for i in module.instructions() if isinstance(i, Read)]
    places = [Var(place(position)) for position in range(MADE_UP if reads else 0)]
    return (*places, Var(MISSING)) if any(isinstance(i, HasInput) for i in reads) else tuple(places)


def padded(inputs: Mapping[str, Any], places: Sequence[Var]) -> dict[str, Any]:
    """The same inputs, with a value for each of these places."""
    added = {place.name: 0 for place in places if place.name not in inputs}
    if MISSING in added:
        added[MISSING] = len(added) - 1
    return {**inputs, **added}


def as_inputs(numbers: Iterable[int]) -> dict[str, Scalar]:
    return {place(position): number for position, number in enumerate(numbers)}


def is_place(name: str) -> bool:
    return name == MISSING or (name.startswith("<") and name[1:-1].isdigit())


def stream_in(inputs: Mapping[str, Scalar]) -> list[int]:
    numbers: list[int] = []
    while place(len(numbers)) in inputs:
        numbers.append(int(inputs[place(len(numbers))]))
    missing = max(int(inputs.get(MISSING, 0)), 0)
    return numbers[: max(len(numbers) - missing, 0)]
