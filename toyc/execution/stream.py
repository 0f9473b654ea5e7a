"""The input stream. Its numbers stand among a run's inputs, under names that no variable can have.

So whatever makes up, moves or shrinks inputs does the same for the stream.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from passes.ir.expressions import Var
from passes.ir.functions import Module
from passes.ir.instructions import Read
from passes.ir.types import Scalar

OPTION = "--input"
#: How long a stream is that toyc makes up.
MADE_UP = 10


def place(position: int) -> str:
    return f"<{position}>"


def places_for(*modules: Module) -> tuple[Var, ...]:
    """Further inputs for programs that read."""
    instrs = (instr for module in modules for f in module for instr in f.instructions())
    reads = any(isinstance(instr, Read) for instr in instrs)
    return tuple(Var(place(position)) for position in range(MADE_UP if reads else 0))


def as_inputs(numbers: Iterable[int]) -> dict[str, Scalar]:
    return {place(position): number for position, number in enumerate(numbers)}


def is_place(name: str) -> bool:
    return name.startswith("<") and name[1:-1].isdigit()


def stream_in(inputs: Mapping[str, Scalar]) -> list[int]:
    numbers: list[int] = []
    while place(len(numbers)) in inputs:
        numbers.append(int(inputs[place(len(numbers))]))
    return numbers
