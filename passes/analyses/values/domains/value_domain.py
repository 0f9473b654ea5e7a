"""A domain: abstract values that each stand for a set of integers.

A domain says how its values are joined, what they mean, and what the operators do to them. It knows
nothing of instructions, tests or calls. A truth value counts as 0 or 1.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from itertools import product
from typing import TypeVar

from passes.analyses.values.domains.formulas import between, has_remainder
from passes.analyses.values.interval_arithmetic import (
    EITHER,
    UNBOUNDED,
    WRAPPING,
    Interval,
    IntervalLattice,
)
from passes.ir.expressions import Const, Expr, Op
from passes.ir.operators import DIV, EQ, MOD, NE, NOT
from passes.ir.types import BOOL, INT, Type
from passes.solvers.lattices import Lattice

V = TypeVar("V")

#: How far `tightened` moves an end of an interval, one number at a time.
MAX_STEPS = 64
#: How far from 0 `formulas` tries numbers.
SAMPLED = 60


class Domain(Lattice[V]):
    #: What `toyc analyze` calls it.
    name: str = ""
    top: V
    #: In a finite domain, the values just above `bottom`. Operators and tests try each in turn.
    atoms: Sequence[V] = ()

    def __init__(self, integers: IntervalLattice = WRAPPING) -> None:
        self.integers = integers
        #: Are integers to be taken as the books take them, so that they never wrap?
        self.unbounded = integers.full == UNBOUNDED.full

    @abstractmethod
    def contains(self, value: V, number: int) -> bool:
        """Is the number among those that the value stands for?"""

    @abstractmethod
    def abstract(self, low: int, high: int) -> V:
        """A value that contains every number from low to high. An end may be infinite."""

    def bounds(self, value: V) -> Interval:
        """An interval around all that the value contains."""
        return self.integers.full

    def meet(self, a: V, b: V) -> V:
        """A value that contains all that both contain."""
        if self.atoms:
            return self.join_all(atom for atom in self.cases(a) if self.leq(atom, b))
        return b if self.leq(b, a) else a

    def forward(self, node: Op, args: list[V]) -> V:
        """The value of an operation, if it does not trap. Here it is found through intervals."""
        if node.operator in (EQ, NE) and self.meet(args[0], args[1]) == self.bottom:
            return self.constant(Const(node.operator is NE, BOOL))
        results = []
        for case in product(*map(self.cases, args)):
            operands = [self._interval(v, arg.type) for v, arg in zip(case, node.args)]
            if not (node.operator in (DIV, MOD) and operands[1] == (0, 0)):
                interval = self.integers.apply(node.operator, operands[0], operands[-1])
                results.append(self.abstract(*interval))
        return self.join_all(results)

    def exact(self, node: Op, args: list[V]) -> V:
        """`forward`, where another domain of a product has shown that the result does not wrap."""
        return self.forward(node, args)

    def backward(self, node: Op, args: list[V], result: V) -> list[V]:
        """What is left of the arguments if the operation gives this result."""
        may_differ = self.contains(result, int(node.operator is NE))
        if node.operator in (EQ, NE) and not may_differ:
            return [self.meet(args[0], args[1])] * 2
        return args

    def text(self, value: V) -> str:
        return str(value)

    def parse(self, text: str) -> V:
        """The inverse of `text`. It raises ValueError if the text names no value."""
        pairs = [self.join(a, b) for a in self.atoms for b in self.atoms]
        for value in (*pairs, self.top):
            if self.text(value).replace(" ", "").casefold() == text.casefold():
                return value
        raise ValueError(text)

    def show(self, value: V) -> list[str]:
        return [self.text(value)]

    def knows(self, type: Type) -> bool:
        """Do its values speak of variables of this type?"""
        return type is INT or type is BOOL

    def constant(self, constant: Const) -> V:
        number = constant.value
        return self.abstract(int(number), int(number)) if self.knows(constant.type) else self.top

    def formulas(self, value: V, var: Expr) -> list[Expr]:
        """For `toyc verify`: tests that say what the value does. Here they are found by trying."""
        low, high = self.bounds(value)
        near = range(max(low, -SAMPLED), min(high, SAMPLED) + 1)
        members = [number for number in near if self.contains(value, number)]
        tests = between(var, (low, high))
        if not members or len(members) == len(near):
            return tests
        for modulus in range(2, SAMPLED // 4):
            rests = {number % modulus for number in members}
            if len(members) > modulus and members == [n for n in near if n % modulus in rests]:
                others = (rest for rest in range(modulus) if rest not in rests)
                return tests + [Op(NOT, has_remainder(var, modulus, rest)) for rest in others]
        is_whole = [end in members for end in (near[0], near[-1])]
        tests += between(
            var, (low if is_whole[0] else members[0], high if is_whole[1] else members[-1])
        )
        return (
            tests
            + [Op(NE, var, Const(n)) for n in range(members[0], members[-1]) if n not in members][
                :4
            ]
        )

    def cases(self, value: V) -> list[V]:
        return [atom for atom in self.atoms if self.leq(atom, value)] if self.atoms else [value]

    def tightened(self, value: V, interval: Interval) -> Interval:
        """The interval without the numbers at its ends that the value does not contain."""
        low, high = interval
        least, greatest = self.integers.full
        for _ in range(MAX_STEPS):
            low += least < low <= high and not self.contains(value, low)
            high -= low <= high < greatest and not self.contains(value, high)
        return low, high

    def _interval(self, value: V, type: Type) -> Interval:
        if type is not BOOL:
            return self.bounds(value)
        truths = [truth for truth in EITHER if self.contains(value, truth)] or EITHER
        return min(truths), max(truths)
