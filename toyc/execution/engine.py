"""What the check needs of whatever runs a program. The JIT compiler and the interpreter give it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from passes.ir.expressions import Op
from passes.ir.functions import Module
from passes.ir.instructions import Instr
from passes.ir.types import CHAR, INT, MIN_INT
from toyc.execution.outcome import Outcome
from toyc.support.limits import Limits

#: The difference of a comparison that the run did not get to.
NOT_REACHED = MIN_INT + 1


class Reached(NamedTuple):
    """Each test has two branches."""

    branches: int
    branches_reached: int
    instructions: set[Instr]


def is_watched(node: Op) -> bool:
    """Is it a comparison of integers, or a division by what may be 0?"""
    if node.operator.holds_for:
        return node.args[0].type in (INT, CHAR)
    return node.operator.name in ("div", "mod") and bool(node.args[1].variables)


class Engine(ABC):
    """One module, ready to run on any number of inputs. Use it in a `with` block."""

    #: As `--engine` has it.
    name: str
    #: The most fuel that a check gives one run; and for a made-up input, a base and so much more
    #: for each instruction of the program.
    most_fuel: int
    brief_fuel: tuple[int, int]

    module: Module
    #: If it `logs`: each watched operation, by its place in `state`. After a run, that holds the
    #: last difference of its two sides, or the last divisor.
    comparisons: Mapping[int, Op]
    state: Sequence[int]

    @abstractmethod
    def __init__(self, module: Module, logs: bool = False) -> None: ...

    @abstractmethod
    def run(self, inputs: Mapping[str, Any], limits: Limits) -> Outcome: ...

    @abstractmethod
    def executions(self) -> Mapping[Instr, int]:
        """How often the last run reached each instruction."""

    @abstractmethod
    def cover(self) -> None:
        """Count the last run towards what has been `reached`."""

    @abstractmethod
    def reached(self) -> Reached: ...

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @classmethod
    def affordable(cls, limits: Limits) -> Limits:
        return limits._replace(fuel=min(limits.fuel, cls.most_fuel))
