"""Guesses at the invariant of a loop, from the program's own text.

They are the comparisons that it makes, turned round and moved by one; the orders between the
variables; and for a check after a loop, that the loop goes on or the check holds.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations, product

from passes.ir.expressions import ONE, ZERO, Const, Expr, Op, operations
from passes.ir.operators import ADD, EQ, GE, GT, LE, LT, NE, OPPOSITE, OR, SUB
from passes.ir.types import INT, wrap
from toyc.kernel.safety.conditions import Invariant
from toyc.verifier.houdini import Candidate
from toyc.verifier.loops import LoopAt

MAX_COMPARISONS, MAX_ORDERED, MAX_CASES = 24, 8, 8


def conjuncts(loop: LoopAt) -> Iterator[Candidate]:
    tests: list[Expr] = [test for test in loop.asserted if loop.is_changed(test)]
    for comparison in (c for c in _comparisons(loop) if loop.is_changed(c)):
        a, b = comparison.args
        tests += [Op(order, a, b) for order in (LE, GE, LT, GT, EQ, NE)]
        if comparison.operator in (LE, GT, LT, GE):
            is_below = comparison.operator in (LE, GT)
            tests.append(Op(LE, a, _moved(b, 1)) if is_below else Op(GE, a, _moved(b, -1)))
    variables = loop.integers[:MAX_ORDERED]
    tests += [
        Op(order, var, end) for var in variables if loop.is_changed(var) for order, end in _SIGNS
    ]
    pairs = (
        (x, y) for x, y in permutations(variables, 2) if loop.is_changed(x) or loop.is_changed(y)
    )
    tests += [Op(order, x, y) for x, y in pairs for order in (LT, LE)]
    return ((loop.head, Invariant(test, wraps=True)) for test in tests)


_SIGNS = ((GE, ZERO), (GT, ZERO), (LE, ZERO), (LT, ZERO))


def disjunctions(loop: LoopAt) -> Iterator[Candidate]:
    """One of the program's comparisons decides whether another holds."""
    comparisons = _comparisons(loop)[:MAX_CASES]
    cases = [
        Op(operator, *c.args)
        for c in comparisons
        for operator in (c.operator, OPPOSITE[c.operator])
    ]
    facts = [test for test in (*loop.asserted, *cases) if loop.is_changed(test)]
    facts += [
        Op(order, *c.args) for c in comparisons if loop.is_changed(c) for order in (LE, GE, EQ)
    ]
    pairs = {
        frozenset(pair): pair for pair in product(cases, facts) if pair[0].args != pair[1].args
    }
    return ((loop.head, Invariant(Op(OR, *pair), wraps=True)) for pair in pairs.values())


def _comparisons(loop: LoopAt) -> list[Op]:
    """The loop's own first."""
    nodes = (node for instr in loop.instructions for e in instr.operands for node in operations(e))
    found = {node: None for node in nodes if node.operator in OPPOSITE and node.args[0].type is INT}
    return [node for node in found if loop.can_say(node)][:MAX_COMPARISONS]


def _moved(expr: Expr, by: int) -> Expr:
    if isinstance(expr, Const):
        return Const(wrap(expr.value + by))
    return Op(ADD if by > 0 else SUB, expr, ONE)
