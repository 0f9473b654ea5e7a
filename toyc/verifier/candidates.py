"""Guesses at the invariant of a loop, from the program's own text.

They are the comparisons that it makes, turned round and moved by one; the orders between the
variables; and for a check after a loop, that the loop goes on or the check holds.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations, product

from passes.ir.annotations import ASSERTION, Annotation, is_plain
from passes.ir.expressions import ONE, ZERO, Const, Expr, Op
from passes.ir.instructions import operations_in
from passes.ir.operators import ADD, AND, EQ, GE, GT, LE, LT, NE, OPPOSITE, OR, SUB
from passes.ir.types import INT, wrap
from toyc.kernel.safety.conditions import Invariant
from toyc.verifier.cuts import CutAt, LoopAt
from toyc.verifier.houdini import Candidate

MAX_COMPARISONS, MAX_ORDERED, MAX_CASES = 24, 8, 8


def from_annotations(loop: CutAt) -> Iterator[Candidate]:
    """A proof outline has the invariant among the assertions around its loop."""
    claims = (i for i in loop.instructions if isinstance(i, Annotation) and i.kind == ASSERTION)
    if not isinstance(loop, LoopAt):
        return
    for claim in claims:
        parts = [claim.formula]
        for part in parts:
            if isinstance(part, Op) and part.operator is AND:
                parts += part.args
            if loop.is_changed(part) and (part is claim.formula or is_plain(part)):
                yield loop.place, Invariant(part, wraps=not claim.is_exact)


def conjuncts(loop: CutAt) -> Iterator[Candidate]:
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
    return ((loop.place, Invariant(test, wraps=True)) for test in tests)


_SIGNS = ((GE, ZERO), (GT, ZERO), (LE, ZERO), (LT, ZERO))


def disjunctions(loop: CutAt) -> Iterator[Candidate]:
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
    return ((loop.place, Invariant(Op(OR, *pair), wraps=True)) for pair in pairs.values())


def _comparisons(loop: CutAt) -> list[Op]:
    """The loop's own first."""
    nodes = operations_in(loop.instructions)
    found = {node: None for node in nodes if node.operator in OPPOSITE and node.args[0].type is INT}
    return [node for node in found if loop.can_say(node) and is_plain(node)][:MAX_COMPARISONS]


def _moved(expr: Expr, by: int) -> Expr:
    if isinstance(expr, Const):
        return Const(wrap(expr.value + by))
    return Op(ADD if by > 0 else SUB, expr, ONE)
