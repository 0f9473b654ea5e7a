"""Scalar evolution, by chains of recurrences. In iteration k, counted from 0, a value is

    c₀ + c₁·k + c₂·C(k,2) + c₃·C(k,3)

for polynomials cᵢ over the variables in front of the loop. A variable that grows by such a value
has its start as c₀, and that value's coefficients one place further on.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise, zip_longest
from math import comb

from passes.analyses.loops.induction import Induction
from passes.analyses.values.polynomials import Polynomial
from passes.analyses.values.symbolic import Value
from passes.ir import operators as op

HIGHEST_DEGREE, MAX_TERMS, DEEPEST = 3, 24, 24
Chain = list[Polynomial]
NOTHING = Polynomial()


class NoRecurrence(Exception):
    pass


class ScalarEvolution:
    def __init__(self, loop: Induction) -> None:
        self._loop = loop
        self._chains: dict[Value, Chain | None] = {}

    def invariant(self, value: Value) -> Polynomial:
        first, *others = self.of(value)
        if others:
            raise NoRecurrence
        return first

    def of(self, value: Value, depth: int = 0) -> Chain:
        if value not in self._chains and depth < DEEPEST:
            self._chains[value] = None  # Also for a value that depends on itself.
            chain = self._chain(value, depth + 1)
            while len(chain) > 1 and not chain[-1]:
                chain.pop()
            if len(chain) <= HIGHEST_DEGREE + 1 and all(len(c.terms) <= MAX_TERMS for c in chain):
                self._chains[value] = chain
        if (found := self._chains.get(value)) is None:
            raise NoRecurrence
        return found

    def _chain(self, value: Value, depth: int) -> Chain:
        loop = self._loop
        if held := loop.numbers.holder(value, loop.before):
            return [Polynomial.of(held)]
        if value.is_sum:
            total = [Polynomial.of(value.offset)]
            for term, factor in value.terms.items():
                total = _plus(total, self.of(term, depth), factor)
            return total
        if increment := loop.increment(value):
            return [self.of(loop.start(value), depth)[0], *self.of(increment, depth)]
        if value.operator not in (op.MUL, op.ADD, op.SUB, op.PTRADD):
            raise NoRecurrence
        a, b = (self.of(arg, depth) for arg in value.args)
        return (
            _times(a, b)
            if value.operator is op.MUL
            else _plus(a, b, -1 if value.operator is op.SUB else 1)
        )


def _plus(a: Chain, b: Chain, factor: int) -> Chain:
    return [x + y.times(factor) for x, y in zip_longest(a, b, fillvalue=NOTHING)]


def _times(a: Chain, b: Chain) -> Chain:
    """Multiply the first few values. Their differences are the coefficients."""
    row, chain = [at(a, k) * at(b, k) for k in range(len(a) + len(b) - 1)], []
    while row:
        chain.append(row[0])
        row = [later - earlier for earlier, later in pairwise(row)]
    return chain


def at(chain: Sequence[Polynomial], k: int) -> Polynomial:
    return sum((c.times(comb(k, position)) for position, c in enumerate(chain)), NOTHING)


def one_earlier(chain: Sequence[Polynomial]) -> Chain:
    """The chain whose value in iteration k is this one's in iteration k-1."""
    earlier = [NOTHING]
    for coefficient in reversed(chain):
        earlier.insert(0, coefficient - earlier[0])
    return earlier[:-1]
