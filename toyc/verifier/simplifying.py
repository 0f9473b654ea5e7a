"""Saying the invariants of one loop more simply. Together they mean just what they meant."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from itertools import combinations

from passes.ir.annotations import is_plain
from passes.ir.expressions import Expr, Op, negation
from passes.ir.operators import EQ, GE, LE, MIRRORED, OR

#: A disjunction, by its cases.
_Clause = tuple[Expr, ...]


def simplified(tests: Sequence[Expr]) -> list[Expr]:
    """`a or b` with `not a or b` is `b`; `b` makes `a or b` needless; `x <= y` with `x >= y` is
    `x = y`."""
    clauses = list(dict.fromkeys(map(_cases, tests)))
    while found := next(filter(None, (_merged(*pair) for pair in combinations(clauses, 2))), None):
        first, second, both = found
        clauses = [both if clause == first else clause for clause in clauses if clause != second]
    originals = {_cases(test): test for test in tests}
    return [originals.get(clause) or reduce(partial(Op, OR), clause) for clause in clauses]


def _cases(test: Expr) -> _Clause:
    if isinstance(test, Op) and test.operator is OR and is_plain(test):
        return *_cases(test.args[0]), *_cases(test.args[1])
    return (test,)


def _merged(first: _Clause, second: _Clause) -> tuple[_Clause, _Clause, _Clause] | None:
    """The two, and one clause that says the same as both."""
    only_first = [case for case in first if case not in second]
    only_second = [case for case in second if case not in first]
    common = tuple(case for case in first if case in second)
    if not (only_first and only_second):
        return first, second, common
    if only_first[1:] or only_second[1:]:
        return None
    a, b = only_first[0], only_second[0]
    if common and is_plain(a) and negation(a) is b:
        return first, second, common
    if not (isinstance(a, Op) and a.operator in (LE, GE)):
        return None
    converses = Op(MIRRORED[a.operator], *a.args), Op(a.operator, *a.args[::-1])
    return (first, second, (*common, Op(EQ, *a.args))) if b in converses else None
