"""Intervals: bounds for each integer variable, sound under 64-bit wrapping.

For a reference, the interval bounds the size of its block, and null has size 0.
"""

from __future__ import annotations

from passes.analyses.values.domains.pointwise import Pointwise
from passes.analyses.values.domains.value_analysis import PointwiseAnalysis
from passes.analyses.values.domains.value_domain import Domain
from passes.analyses.values.interval_arithmetic import (
    EITHER,
    UNBOUNDED,
    WRAPPING,
    Interval,
    IntervalLattice,
    may_wrap,
    restrict,
)
from passes.ir.expressions import Const, Expr, Op, Var, evaluate
from passes.ir.operators import ADD, DIV, MIRRORED, MOD, NEG, OPPOSITE, SUB
from passes.ir.types import BOOL, FLOAT, INT, Type

State = dict[Var, Interval] | None


def leaf_bounds(
    leaf: Var | Const, state: dict[Var, Interval], integers: IntervalLattice = WRAPPING
) -> Interval:
    if isinstance(leaf, Const):
        return integers.full if leaf.type is FLOAT else (int(leaf.value), int(leaf.value))
    low, high = known = state.get(leaf, integers.full)
    return (max(low, 0), min(high, 1)) if leaf.type is BOOL else known


def node_bounds(node: Op, args: list[Interval], integers: IntervalLattice = WRAPPING) -> Interval:
    if node.type is BOOL and node.args[0].type.is_address:
        return EITHER  # Sizes say nothing about identity.
    result = integers.apply(node.operator, args[0], args[-1])
    return EITHER if node.type is BOOL and result == integers.full else result


def bounds(
    expr: Expr, state: dict[Var, Interval], integers: IntervalLattice = WRAPPING
) -> Interval:
    return evaluate(
        expr,
        lambda leaf: leaf_bounds(leaf, state, integers),
        lambda node, args: node_bounds(node, args, integers),
    )


class IntervalDomain(Domain[Interval]):
    name = "interval"

    def __init__(self, integers: IntervalLattice = WRAPPING) -> None:
        super().__init__(integers)
        self.bottom, self.top = integers.bottom, integers.full

    def join(self, a: Interval, b: Interval) -> Interval:
        return min(a[0], b[0]), max(a[1], b[1])

    def meet(self, a: Interval, b: Interval) -> Interval:
        low = max(a[0], b[0])
        high = min(a[1], b[1])
        return (low, high) if low <= high else self.bottom

    def widen(self, old: Interval, new: Interval) -> Interval:
        return self.integers.widen(old, new)

    def narrow(self, old: Interval, new: Interval) -> Interval:
        return self.integers.narrow(old, new)

    def contains(self, value: Interval, number: int) -> bool:
        return bool(value[0] <= number <= value[1])

    def abstract(self, low: int, high: int) -> Interval:
        return low, high

    def bounds(self, value: Interval) -> Interval:
        return value

    def knows(self, type: Type) -> bool:
        return type is not FLOAT

    def forward(self, node: Op, args: list[Interval]) -> Interval:
        if args[-1] == (0, 0) and node.operator in (DIV, MOD):
            return self.bottom
        return node_bounds(node, args, self.integers)

    def backward(self, node: Op, args: list[Interval], result: Interval) -> list[Interval]:
        a, b, exactly = args[0], args[-1], UNBOUNDED.apply
        if node.operator in OPPOSITE and node.args[0].type is INT and result != EITHER:
            holding = node.operator if result[0] else OPPOSITE[node.operator]
            a = restrict(a, holding.holds_for, b)
            return [a, restrict(b, MIRRORED[holding].holds_for, a)]
        if node.operator not in (ADD, SUB, NEG):
            return args
        if not self.unbounded and may_wrap(node.operator, a, b):
            return args
        if node.operator is ADD:
            return [exactly(SUB, result, b), exactly(SUB, result, a)]
        if node.operator is SUB:
            return [exactly(ADD, result, b), exactly(SUB, a, result)]
        return [exactly(NEG, result, result)]

    def text(self, value: Interval) -> str:
        return self.integers.text(value)

    def parse(self, text: str) -> Interval:
        return self.meet(self.integers.parse(text), self.top)


class Intervals(PointwiseAnalysis):
    """Value ranges, by widening and narrowing."""

    name, domains = "interval", (IntervalDomain,)
    lattice: Pointwise[Interval] = Pointwise(IntervalDomain())
