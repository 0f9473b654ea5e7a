"""Parity: whether a number is even or odd. Wrapping adds a multiple of 2, so it changes nothing."""

from __future__ import annotations

from passes.analyses.values.domains.value_domain import Domain
from passes.ir.expressions import ZERO, Const, Op
from passes.ir.operators import ADD, EQ, MOD, MUL, NE, NEG, SUB

EVEN, ODD = "even", "odd"


class Parity(Domain[str]):
    """Whether each variable is even or odd."""

    name = "parity"
    bottom, atoms, top = "⊥", (EVEN, ODD), "⊤"

    def join(self, a: str, b: str) -> str:
        if a in (self.bottom, b):
            return b
        return a if b == self.bottom else self.top

    def contains(self, value: str, number: int) -> bool:
        return value in (self.top, self.abstract(number, number))

    def abstract(self, low: int, high: int) -> str:
        if low < high:
            return self.top
        return ODD if low % 2 else EVEN

    def forward(self, node: Op, args: list[str]) -> str:
        a, b = args[0], args[-1]
        if node.operator in (ADD, SUB):
            if self.top in args:
                return self.top
            return EVEN if a == b else ODD
        if node.operator is MUL:
            if EVEN in args:
                return EVEN
            return ODD if a == b == ODD else self.top
        if node.operator is NEG or (node.operator is MOD and b == EVEN):
            return a
        if tests_for_even(node) and a == EVEN:
            return ODD if node.operator is EQ else EVEN  # True is 1, and false is 0.
        return super().forward(node, args)


def tests_for_even(test: Op) -> bool:
    """Is it `e mod 2 = 0`, or its opposite? The only even remainder is 0."""
    remainder = test.args[0]
    is_by_two = isinstance(remainder, Op) and remainder.operator is MOD
    is_by_two = is_by_two and remainder.args[1] is Const(2)
    return is_by_two and test.operator in (EQ, NE) and test.args[1] is ZERO
