"""Invariants from z3's Spacer. Each cut is an unknown predicate, and each path a Horn clause.

A path through recursive calls has one more premise for each, so Spacer also finds contracts. The
clauses know nothing of the heap. What Spacer answers is only a candidate.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from itertools import combinations
from typing import Any

import z3

from passes.analyses.values.polynomials import Polynomial
from passes.ir.expressions import FALSE, TRUE, Expr, Op
from passes.ir.operators import ADD, AND, EQ, GE, GT, LE, LT, MOD, NOT, OPPOSITE, OR
from passes.ir.types import BOOL, MAX_INT
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.checks import Check
from toyc.kernel.safety.conditions import EndOfCall, Invariant, Place, VerificationConditions
from toyc.kernel.safety.heap import HEAP, NEXT
from toyc.kernel.safety.inlined_graph import Segment
from toyc.kernel.safety.states import SymbolicState
from toyc.verifier.budget import Budget
from toyc.verifier.cuts import CutAt
from toyc.verifier.equalities import equation
from toyc.verifier.houdini import Candidate, is_hard

#: For each attempt: z3's steps, and Spacer's options.
ATTEMPTS: list[tuple[int, dict[str, Any]]] = [(600_000, {"spacer.global": True}), (1_500_000, {})]
#: A path knows nothing of its further calls.
MOST_CALLS = 5
_AS_THEY_ARE = {"xform.slice": False, "xform.inline_linear": False, "xform.inline_eager": False}


class _Paths(VerificationConditions):
    """A path starts afresh at each head."""

    def forget_changes(
        self, nodes: Collection[Segment], state: SymbolicState, head: Segment
    ) -> None:
        state.reach = self.symbols.truth(True)
        del state.values[NEXT]
        for part in HEAP:
            self.heap.forget(state, part)
        for depth, frame in enumerate(head.stack):
            function = self.graph.function(frame)
            for var in function.variables():
                c_type = function.integer_types.get(var)
                state.values[depth, var] = self.semantics.unknown(var.type, state, c_type)


class Spacer:
    def __init__(self, cuts: Sequence[CutAt], known: Sequence[Candidate], budget: Budget) -> None:
        self._context, self._budget = z3.Context(), budget
        self._paths = paths = _Paths(cuts[0].conditions.subject, self._context)
        self._arguments = {cut.place: _arguments(cut) for cut in cuts}
        self._predicates: dict[Place, z3.FuncDeclRef] = {}
        #: By the symbol that stands for it: what a path may start from, and what a call gives it.
        self._origins: list[tuple[z3.ExprRef, z3.ExprRef]] = []
        self._calls: list[tuple[z3.ExprRef, z3.ExprRef]] = []
        for number, (place, cut) in enumerate(paths.cuts.items()):
            sorts = (
                paths.symbols.truths if e.type is BOOL else paths.symbols.integers
                for e in self._arguments[place]
            )
            self._predicates[place] = z3.Function(f"cut{number}", *sorts, paths.symbols.truths)
            seeds = [own for at, own in known if at == place and not is_hard(own.test)]
            is_an_end = isinstance(place, EndOfCall) and not place.is_the_start
            for symbol, state in cut.assumptions:
                premise = z3.And(self._applied(place, state), *self._truths(place, state, seeds))
                (self._calls if is_an_end else self._origins).append((symbol, premise))
        self._clauses: list[z3.BoolRef] = []
        for place, cut in paths.cuts.items():
            for state in cut.arrivals:
                self._clauses += self._implications(state.reach, self._applied(place, state))

    def _applied(self, place: Place, state: SymbolicState) -> z3.BoolRef:
        formulas = self._paths.formulas(place, state)
        return self._predicates[place](*(formulas.term(e).value for e in self._arguments[place]))

    def _truths(
        self, place: Place, state: SymbolicState, seeds: list[Invariant]
    ) -> Iterator[z3.BoolRef]:
        for test, wraps in seeds:
            with suppress(Unproved):
                yield self._paths.formulas(place, state, wraps).is_so(test)

    def _implications(self, reach: z3.BoolRef, conclusion: z3.BoolRef) -> Iterator[z3.BoolRef]:
        """One for the start, and one for each cut that the path may come from."""
        truth = self._paths.symbols.truth
        for origin, premise in [(None, truth(True)), *self._origins]:
            choice = [(symbol, truth(symbol is origin)) for symbol, _ in self._origins]
            for passed, premises in self._through_calls(z3.substitute(reach, *choice)):
                clause = z3.Implies(z3.And(reach, premise, *premises), conclusion)
                path = z3.substitute(clause, *choice, *passed)
                yield _closed(z3.Implies(z3.simplify(path.arg(0)), path.arg(1)))

    def _through_calls(
        self, reach: z3.BoolRef
    ) -> Iterator[tuple[list[tuple[z3.BoolRef, z3.BoolRef]], list[z3.BoolRef]]]:
        """Each set of calls that a path may go through, with what those tell it."""
        truth = self._paths.symbols.truth
        on_the_way = {term.get_id() for term in _free_terms(z3.simplify(reach))}
        calls = [call for call in self._calls if call[0].get_id() in on_the_way][:MOST_CALLS]
        for size in range(len(calls) + 1):
            for some in combinations(range(len(calls)), size):
                passed = [(symbol, truth(n in some)) for n, (symbol, _) in enumerate(calls)]
                if not z3.is_false(z3.simplify(z3.substitute(reach, *passed))):
                    yield passed, [calls[n][1] for n in some]

    def candidates(self, check: Check, attempt: int) -> list[Candidate]:
        (work, options), false = ATTEMPTS[attempt], self._paths.symbols.truth(False)
        if self._calls:  # With two predicates among the premises, global guidance can crash z3.
            options = {}
        solver = z3.SolverFor("HORN", ctx=self._context)
        solver.set(rlimit=min(work, max(self._budget.left, 1)), ctrl_c=False, engine="spacer")
        for name, value in (_AS_THEY_ARE | options).items():
            solver.set(name, value)
        solver.add(*self._clauses)
        for obligation in self._paths.semantics.obligations[check]:
            solver.add(*self._implications(obligation.failure, false))
        if self._budget.check(solver) != z3.sat:
            return []
        found: list[Candidate] = []
        for place, predicate in self._predicates.items():
            symbols = [z3.Const(f"a{n}", predicate.domain(n)) for n in range(predicate.arity())]
            names = {symbol.get_id(): e for symbol, e in zip(symbols, self._arguments[place])}
            for part in _conjuncts(solver.model().eval(predicate(*symbols))):
                with suppress(ValueError):
                    found.append((place, Invariant(_test(part, names))))
        return found


def _arguments(cut: CutAt) -> list[Expr]:
    return [*cut.integers, *(var for var in cut.variables if var.type is BOOL), *cut.lengths]


def _free_terms(formula: z3.BoolRef) -> Iterator[z3.ExprRef]:
    """Its symbols, and what Spacer cannot reason about: cells, sizes and quantifiers."""
    work, seen = [formula], set()
    while work:
        if (term := work.pop()).get_id() in seen:
            continue
        seen.add(term.get_id())
        if (
            z3.is_quantifier(term)
            or z3.is_select(term)
            or (
                term.decl().kind() == z3.Z3_OP_UNINTERPRETED
                and not term.decl().name().startswith("cut")
            )
        ):
            yield term
        else:
            work += term.children()


def _closed(clause: z3.BoolRef) -> z3.BoolRef:
    """For all values of its free terms, each of which becomes a symbol."""
    pairs = [(term, z3.Const(f"h{n}", term.sort())) for n, term in enumerate(_free_terms(clause))]
    return z3.ForAll([new for _, new in pairs], z3.substitute(clause, *pairs)) if pairs else clause


def _conjuncts(formula: z3.BoolRef) -> list[z3.BoolRef]:
    parts = formula.children() if z3.is_and(formula) else None
    return [formula] if parts is None else [c for part in parts for c in _conjuncts(part)]


_ORDERS = {z3.Z3_OP_LE: LE, z3.Z3_OP_GE: GE, z3.Z3_OP_LT: LT, z3.Z3_OP_GT: GT, z3.Z3_OP_EQ: EQ}


def _test(formula: z3.BoolRef, names: Mapping[int, Expr], holds: bool = True) -> Expr:
    """As a test of the IR, with its negations pushed in. Raises ValueError if it cannot be one."""
    if not z3.is_app(formula):
        raise ValueError(formula)
    kind = formula.decl().kind()
    parts = formula.children()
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


def _polynomial(term: z3.ExprRef, names: Mapping[int, Expr]) -> Polynomial:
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
    if z3.is_mul(term):
        return reduce(operator.mul, others, first)
    return reduce(operator.add if z3.is_add(term) else operator.sub, others, first)
