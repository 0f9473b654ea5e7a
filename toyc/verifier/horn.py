"""Invariants from z3's Spacer. Each loop is an unknown predicate, and each path a Horn clause.

The clauses know nothing of the heap. What Spacer answers is only a candidate.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import z3

from passes.analyses.values.polynomials import Polynomial
from passes.ir.expressions import FALSE, TRUE, Expr, Op, Var
from passes.ir.operators import ADD, AND, EQ, GE, GT, LE, LT, MOD, NOT, OPPOSITE, OR
from passes.ir.types import BOOL, MAX_INT, REF
from toyc.kernel.safety.conditions import Invariant, VerificationConditions
from toyc.kernel.safety.inlined_graph import Segment
from toyc.kernel.safety.semantics import HEAP, Check, SymbolicState
from toyc.verifier.budget import Budget
from toyc.verifier.equalities import equation
from toyc.verifier.houdini import Candidate, is_nonlinear
from toyc.verifier.loops import LoopAt

#: For each attempt: z3's steps, and Spacer's options.
ATTEMPTS: list[tuple[int, dict[str, Any]]] = [(600_000, {"spacer.global": True}), (1_500_000, {})]
_AS_THEY_ARE = {"xform.slice": False, "xform.inline_linear": False, "xform.inline_eager": False}


class _Paths(VerificationConditions):
    """A path starts afresh at each head."""

    def forget_changes(self, nodes: Collection[Segment], state: SymbolicState) -> None:
        state.reach, slots = self.semantics.truth(True), [s for s in state.values if s not in HEAP]
        del state.values["next"]
        for part in HEAP:
            self.semantics.forget(state, part)
        for depth, var in slots:
            state.values[depth, var] = self.semantics.unknown(var.type, state)


class Spacer:
    def __init__(self, loops: Sequence[LoopAt], known: Sequence[Candidate], budget: Budget) -> None:
        self._context, self._budget = z3.Context(), budget
        self._paths = paths = _Paths(loops[0].conditions.subject, self._context)
        self._arguments = {loop.head: _arguments(loop) for loop in loops}
        self._predicates, self._premises = {}, {}
        for number, (head, loop) in enumerate(paths.loops.items()):
            terms = self._terms(head, loop.state)
            truths = z3.BoolSort(self._context)
            self._predicates[head] = z3.Function(
                f"loop{number}", *(t.sort() for t in terms), truths
            )
            own = (i for at, i in known if at == head and not is_nonlinear(i.test))
            seeds = [paths.value(head, test, loop.state, wraps) for test, wraps in own]
            self._premises[head] = z3.And(self._predicates[head](*terms), *seeds)
        self._clauses = [
            clause
            for head, loop in paths.loops.items()
            for state in (*loop.entering, *loop.returning)
            for clause in self._implications(
                state.reach, self._predicates[head](*self._terms(head, state))
            )
        ]

    def _terms(self, head: Segment, state: SymbolicState) -> list[Any]:
        return [self._paths.value(head, argument, state) for argument in self._arguments[head]]

    def _implications(self, reach: Any, conclusion: Any) -> Iterator[Any]:
        """One for the start, and one for each head that the path may come from."""
        semantics, loops = self._paths.semantics, self._paths.loops
        for origin in None, *loops:
            choice = [
                (loop.assumed, semantics.truth(head == origin)) for head, loop in loops.items()
            ]
            path = z3.simplify(z3.substitute(reach, *choice))
            if not z3.is_false(path):
                premise = z3.And(path, self._premises[origin]) if origin else path
                yield _closed(z3.Implies(premise, z3.substitute(conclusion, *choice)))

    def candidates(self, check: Check, attempt: int) -> list[Candidate]:
        (work, options), false = ATTEMPTS[attempt], self._paths.semantics.truth(False)
        solver = z3.SolverFor("HORN", ctx=self._context)
        solver.set(rlimit=min(work, max(self._budget.left, 1)), ctrl_c=False, engine="spacer")
        for name, value in (_AS_THEY_ARE | options).items():
            solver.set(name, value)
        solver.add(*self._clauses)
        for reach, holds in self._paths.semantics.checks[check]:
            solver.add(*self._implications(z3.And(reach, z3.Not(holds)), false))
        if self._budget.check(solver) != z3.sat:
            return []
        found: list[Candidate] = []
        for head, predicate in self._predicates.items():
            symbols = [z3.Const(f"a{n}", predicate.domain(n)) for n in range(predicate.arity())]
            names = {symbol.get_id(): e for symbol, e in zip(symbols, self._arguments[head])}
            for part in _conjuncts(solver.model().eval(predicate(*symbols))):
                with suppress(ValueError):
                    found.append((head, Invariant(_test(part, names))))
        return found


def _arguments(loop: LoopAt) -> list[Expr]:
    sizes = [Var(f"|{var}|") for var in loop.variables if var.type is REF and not var.is_cell]
    return [*loop.integers, *(var for var in loop.variables if var.type is BOOL), *sizes]


def _closed(clause: Any) -> Any:
    """For all values of its symbols. What it reads from the heap becomes a symbol too."""
    symbols, work, seen = [], [clause], set()
    opaque: list[tuple[Any, Any]] = []
    while work:
        if (term := work.pop()).get_id() in seen:
            continue
        seen.add(term.get_id())
        is_free = (
            term.decl().kind() == z3.Z3_OP_UNINTERPRETED
            and not term.decl().name().startswith("loop")
        )
        if z3.is_select(term) or (is_free and term.num_args()):
            opaque.append((term, z3.Const(f"h{len(opaque)}", term.sort())))
            symbols.append(opaque[-1][1])
        elif is_free:
            symbols.append(term)
        else:
            work += term.children()
    return z3.ForAll(symbols, z3.substitute(clause, *opaque)) if symbols else clause


def _conjuncts(formula: Any) -> list[Any]:
    parts = formula.children() if z3.is_and(formula) else None
    return [formula] if parts is None else [c for part in parts for c in _conjuncts(part)]


_ORDERS = {z3.Z3_OP_LE: LE, z3.Z3_OP_GE: GE, z3.Z3_OP_LT: LT, z3.Z3_OP_GT: GT, z3.Z3_OP_EQ: EQ}


def _test(formula: Any, names: Mapping[int, Expr], holds: bool = True) -> Expr:
    """As a test of the IR, with its negations pushed in. Raises ValueError if it cannot be one."""
    if not z3.is_app(formula):
        raise ValueError(formula)
    kind, parts = formula.decl().kind(), formula.children()
    if z3.is_true(formula) or z3.is_false(formula):
        return TRUE if z3.is_true(formula) == holds else FALSE
    if z3.is_not(formula):
        return _test(parts[0], names, not holds)
    if z3.is_and(formula) or z3.is_or(formula):
        connective = AND if z3.is_and(formula) == holds else OR
        return reduce(partial(Op, connective), [_test(part, names, holds) for part in parts])
    if kind in _ORDERS and z3.is_int(parts[0]):
        difference = _polynomial(parts[0], names) - _polynomial(parts[1], names)
        return equation(
            difference.terms.items(), _ORDERS[kind] if holds else OPPOSITE[_ORDERS[kind]]
        )
    if formula.get_id() not in names:
        raise ValueError(formula)
    return names[formula.get_id()] if holds else Op(NOT, names[formula.get_id()])


def _polynomial(term: Any, names: Mapping[int, Expr]) -> Polynomial:
    if z3.is_int_value(term) and abs(term.as_long()) <= MAX_INT:
        return Polynomial.of(int(term.as_long()))
    if term.get_id() in names:
        return Polynomial.of(names[term.get_id()])
    if not (z3.is_add(term) or z3.is_sub(term) or z3.is_mul(term) or z3.is_mod(term)):
        raise ValueError(term)
    first, *others = (_polynomial(part, names) for part in term.children())
    if z3.is_mod(term):  # z3's remainder is never negative.
        modulus = others[0].expression()
        return Polynomial.of(
            Op(MOD, Op(ADD, Op(MOD, first.expression(), modulus), modulus), modulus)
        )
    return reduce(
        operator.add if z3.is_add(term) else operator.sub if z3.is_sub(term) else operator.mul,
        others,
        first,
    )
