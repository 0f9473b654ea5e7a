"""What the normal form cannot settle goes to z3, as arithmetic on unbounded integers.

A 64-bit value is an integer within its range, and a sum is the true sum less some multiple of 2⁶⁴.
Whatever is not spelled out below is an unknown function. That can only lose proofs.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

from toyc.kernel.equivalence.terms import BOOL, INT, MAX, MIN, OUTCOMES_OF_CALLS, Term, Terms

#: In z3's own steps, which do not depend on the machine's speed; and in the kernel's.
MAX_WORK, PRICE, PRICE_OF_GIVING_UP = 120_000, 150, 15_000
#: A term that lies deeper than this below a fact or the goal is just an unknown.
DEEPEST = 10
MAX_FACTS, LARGEST_FACTOR = 60, 2**20
#: The solver loses itself in the numbers of a longer product.
MOST_FACTORS = 3
ANSWERS_KEPT = 4096
_MODULUS = 2**64


class Arithmetic:
    def __init__(self, terms: Terms, spend: Callable[[int], None]) -> None:
        self._terms, self._spend = terms, spend
        #: A second question, with the products spelled out, is slow and seldom helps.
        self.tries_products = True
        self._answers: dict[tuple[tuple[Term, ...], bool], str] = {}
        self._parts: dict[Term, dict[Term, bool]] = {}

    def implies(self, facts: Sequence[Term], goal: Term) -> bool:
        tests = (*self._relevant(facts, goal), self._terms.negation(goal))
        if self._cannot_hold(tests, exact_products=False):
            return True
        has_products = any(part.op == "product" for part in self._parts_of(goal))
        return has_products and self.tries_products and self._cannot_hold(tests, True)

    def _cannot_hold(self, tests: tuple[Term, ...], exact_products: bool) -> bool:
        if (tests, exact_products) not in self._answers:
            self._answers[tests, exact_products] = self._ask(tests, exact_products).status
        return self._answers[tests, exact_products] == "unsat"

    def example(self, facts: Sequence[Term], term: Term) -> int | None:
        """A value that `term` might have. This is a guess for the search, and no proof uses it."""
        mention = self._terms.node("asked", (term,), BOOL)
        return self._ask((*self._relevant(facts, mention), mention), False, term).value

    def _parts_of(self, root: Term) -> dict[Term, bool]:
        """The terms in it, and for each whether it is near enough to be spelled out."""
        if root not in self._parts:
            parts, level = {root: True}, [root]
            for depth in range(1, DEEPEST + 1):
                level = [arg for term in level for arg in self._needs(term) if arg not in parts]
                parts |= dict.fromkeys(level, depth < DEEPEST and len(parts) < 40 * DEEPEST)
                level = [term for term in dict.fromkeys(level) if parts[term]]
            self._parts[root] = {
                term: near for term, near in parts.items() if term.op != "constant"
            }
        return self._parts[root]

    def _needs(self, term: Term) -> Sequence[Term]:
        if term.op == "div" and term.args[1].op != "constant":
            return (*term.args, self._terms.remainder(*term.args))
        return term.args

    def _relevant(self, facts: Sequence[Term], goal: Term) -> list[Term]:
        """The facts that are linked with the goal by the terms that they share, nearest first."""
        others = facts[::-1]
        linked = set(self._parts_of(goal))
        found = list[Term]()
        if not linked:
            return list(others[:MAX_FACTS])
        while len(found) < MAX_FACTS:
            near = [fact for fact in others if not linked.isdisjoint(self._parts_of(fact))]
            if not near:
                break
            found += near
            others = [fact for fact in others if fact not in near]
            linked.update(*map(self._parts_of, near))
        return found[:MAX_FACTS]

    def _ask(
        self, tests: Sequence[Term], exact_products: bool, wanted: Term | None = None
    ) -> _Answer:
        parts: dict[Term, bool] = {}
        for test in tests:
            parts |= {
                term: near or parts.get(term, False) for term, near in self._parts_of(test).items()
            }
        query = _Query(self._terms, exact_products)
        for term, is_near in parts.items():
            query.add(term, is_near)
        assertions = [*query.assertions, *map(query.name, tests)]
        text = "".join([*query.declarations, *[f"(assert {a})" for a in assertions]])
        self._spend(PRICE + len(parts) ** 2 // 5)
        answer = _solved(text, query.name(wanted) if wanted else "", exact_products)
        self._spend(PRICE_OF_GIVING_UP if answer.status == "unknown" else 0)
        return answer


class _Answer(NamedTuple):
    status: str
    value: int | None = None


@cache
def _context(thread: int) -> Any:
    import z3

    return z3.Context()


@lru_cache(maxsize=ANSWERS_KEPT)
def _solved(question: str, wanted: str, exact_products: bool) -> _Answer:
    """Loops of one shape ask the same questions, and the kernel asks what the search did."""
    import z3

    # A new context is slow to make, but in a used one the work on products varies with its past.
    context = z3.Context() if exact_products else _context(threading.get_ident())
    solver = z3.SimpleSolver(ctx=context)
    # These options are this solver's alone. With `ctrl_c`, z3 would swallow the interrupt.
    solver.set(rlimit=MAX_WORK, ctrl_c=False)
    # Its procedures for real polynomials and for Gröbner bases can take any time for a single step.
    solver.set("arith.nl.nra", False, "arith.nl.grobner", False)
    try:
        solver.from_string(question)
        status = str(solver.check())
    except z3.Z3Exception:
        _context.cache_clear()
        return _Answer("unknown")
    values = solver.model() if wanted and status == "sat" else ()
    return _Answer(status, next((values[x].as_long() for x in values if x.name() == wanted), None))


def _number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def _sort(term: Term) -> str:
    return "Bool" if term.sort == BOOL else "Int"


class _Query:
    def __init__(self, terms: Terms, exact_products: bool) -> None:
        self._terms, self._exact_products = terms, exact_products
        self.declarations: list[str] = []
        self.assertions: list[str] = []
        self._functions: dict[object, str] = {}
        self._numbers: dict[Term, int] = {}

    def name(self, term: Term) -> str:
        """Terms are numbered as they come, so that questions of one shape have one text."""
        if term.op == "constant" and term.sort in (INT, BOOL):
            return _number(term.data) if term.sort == INT else str(term.data).lower()
        number = self._numbers.setdefault(term, len(self._numbers))
        # The other constants are all different, and so are their numbers.
        return str(number) if term.op == "constant" else f"t{number}"

    def add(self, term: Term, is_near: bool) -> None:
        name = self.name(term)
        self.declarations.append(f"(declare-const {name} {_sort(term)})")
        if term.sort == INT:
            self.assertions.append(f"(<= {_number(MIN)} {name} {MAX})")
        if is_near and term.args:
            self.assertions.append(f"(= {name} {self._meaning(term)})")

    def _meaning(self, term: Term) -> str:
        args = [self.name(arg) for arg in term.args]
        match term.op:
            case "sum":
                products = map(self._multiple, term.data, term.args)
                return self._wrapped(term, f"(+ 0 {' '.join(products)})")
            case "product" if self._exact_products and len(args) <= MOST_FACTORS:
                return self._wrapped(term, f"(* {' '.join(args)})")
            case "whole":
                return args[0]
            case "cut":
                bits, is_signed = term.data
                half = 2 ** (bits - 1) if is_signed else 0
                return f"(- (mod (+ {args[0]} {half}) {2**bits}) {half})"
            case "sum fits" | "difference fits":
                sign = "+" if term.op == "sum fits" else "-"
                return f"(<= {_number(MIN)} ({sign} {args[0]} {args[1]}) {MAX})"
            case "product fits" if "constant" in (arg.op for arg in term.args):
                return f"(<= {_number(MIN)} (* {args[0]} {args[1]}) {MAX})"
            case "product fits":
                small = [f"(<= {_number(-(2**31))} {arg} {2**31})" for arg in args]
                self.assertions.append(f"(=> {small[0]} {small[1]} {self.name(term)})")
            case "sar" if term.args[1].op == "constant":
                return f"(div {args[0]} {2 ** (term.args[1].data % 64)})"
            case "number":
                return f"(ite {args[0]} 1 0)"
            case "less":
                return f"(< {args[0]} {args[1]})"
            case "zero":
                return f"(= {args[0]} 0)"
            case "same":
                return f"(= {args[0]} {args[1]})"
            case "not" | "and":
                return f"({term.op} {' '.join(args)})"
            case "div" if term.args[1].op != "constant":
                self._bound_quotient(term)
            case "div" if term.args[1].data:
                a, size = args[0], abs(term.args[1].data)
                quotient = f"(ite (>= {a} 0) (div {a} {size}) (- (div (- {a}) {size})))"
                return quotient if term.args[1].data > 0 else f"(- {quotient})"
        targets = term.targets if term.op in OUTCOMES_OF_CALLS else None
        meaning = (term.op, term.data, term.sort, targets, *[arg.sort for arg in term.args])
        function = self._function(meaning, " ".join(map(_sort, term.args)), _sort(term))
        return f"({function} {' '.join(args)})"

    def _multiple(self, factor: int, term: Term) -> str:
        """A large one wraps so often that the solver would get lost, so it is left unknown."""
        if abs(factor) < LARGEST_FACTOR or term.op == "constant":
            return f"(* {_number(factor)} {self.name(term)})"
        unknown = f"({self._function(('times', abs(factor)), 'Int', 'Int')} {self.name(term)})"
        self.assertions.append(f"(<= {_number(MIN)} {unknown} {MAX})")
        return unknown if factor > 0 else f"(- {unknown})"

    def _wrapped(self, term: Term, exact: str) -> str:
        self.declarations.append(f"(declare-const w{self.name(term)} Int)")
        return f"(- {exact} (* {_MODULUS} w{self.name(term)}))"

    def _bound_quotient(self, quotient: Term) -> None:
        """What holds of q = a / b and r = a mod b."""
        remainder = self._terms.remainder(*quotient.args)
        q, a, b, r = map(self.name, (quotient, *quotient.args, remainder))

        def is_between_0_and(end: str, value: str) -> str:
            return f"(or (<= 0 {value} {end}) (<= {end} {value} 0))"

        self.assertions += [
            f"(=> (distinct {b} 0) (and (< (abs {r}) (abs {b})) {is_between_0_and(a, r)}))",
            f"(=> (> {b} 0) {is_between_0_and(a, q)})",
            f"(=> (< {b} 0) (> {a} {_number(MIN)}) {is_between_0_and(f'(- {a})', q)})",
        ]

    def _function(self, meaning: object, takes: str, gives: str) -> str:
        if meaning not in self._functions:
            self._functions[meaning] = name = f"f{len(self._functions)}"
            self.declarations.append(f"(declare-fun {name} ({takes}) {gives})")
        return self._functions[meaning]
