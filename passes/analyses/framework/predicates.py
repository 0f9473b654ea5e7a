"""Predicate abstraction: a fact is the set of those predicates that may hold.

A set s stands for the stores in which every predicate outside s is false. Then

    transfer(l, s) = (s ∖ affected(l)) ∪ { p ∈ affected(l) | p may hold after l, from a store in s }
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

from passes.analyses.framework.monotone import FORWARD, MAY, SetAnalysis
from passes.ir.instructions import Instr

P = TypeVar("P", bound=Hashable)


class PredicateAbstraction(SetAnalysis[P]):
    """The `universe` is the predicates. At the start, any may hold."""

    direction, join = FORWARD, MAY

    @abstractmethod
    def affected(self, instr: Instr) -> Sequence[P]:
        """The predicates whose truth `instr` may change."""

    @abstractmethod
    def may_hold_after(self, predicate: P, instr: Instr, may_hold: Callable[[P], bool]) -> bool: ...

    def boundary(self) -> int:
        return self.lattice.everything

    def transfer(self, instr: Instr, fact: int) -> int:
        def before(predicate: P) -> bool:
            return self.lattice.has(fact, predicate)

        affected = self.affected(instr)
        possible = [p for p in affected if self.may_hold_after(p, instr, before)]
        return fact & ~self.bits(affected) | self.bits(possible)
