"""Terms: symbolic values in a normal form. Terms that are the same object have the same value.

Integers are polynomials modulo 2⁶⁴ over atoms. Tests are built from `<`, `= 0`, `not` and `and`.
Every operator is total here; whether a run traps is a test of its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from operator import attrgetter
from typing import Any

#: The sorts: of values, of the heap's parts, and of the several results of a call.
INT, BOOL, FLOAT, ADDRESS = "int", "bool", "float", "address"
CELL, CELLS, TOKEN, BUNDLE = "cell", "cells", "token", "bundle"
MIN, MAX = -(2**63), 2**63 - 1
#: A larger sum or product stays an atom, which is sound, and keeps the work linear.
LONGEST_SUM, LARGEST_PRODUCT, HIGHEST_DEGREE = 300, 48, 12
NOWHERE: frozenset[Any] = frozenset()
#: Unknown functions of a call. Like a symbol, each says for itself where it may point.
OUTCOMES_OF_CALLS = ("result", "after")
by_age = attrgetter("number")

_FLOAT_OPERATORS: dict[str, Callable[[float, float], float | bool]] = {
    "fadd": lambda a, b: a + b,
    "fsub": lambda a, b: a - b,
    "fmul": lambda a, b: a * b,
    "fdiv": lambda a, b: a / b if b else math.nan,
    "feq": lambda a, b: a == b,
    "flt": lambda a, b: a < b,
    "fle": lambda a, b: a <= b,
}


_ON_BITS: dict[str, Callable[[int, int], int]] = {
    "bitand": lambda a, b: a & b,
    "bitor": lambda a, b: a | b,
    "bitxor": lambda a, b: a ^ b,
    "power": lambda a, b: a << b % 64,
    "sar": lambda a, b: a >> b % 64,
    "shr": lambda a, b: a % 2**64 >> b % 64,
    "udiv": lambda a, b: (a % 2**64) // (b % 2**64) if b else 0,
}
_EXACTLY: dict[str, Callable[[int, int], int]] = {
    "sum fits": lambda a, b: a + b,
    "difference fits": lambda a, b: a - b,
    "product fits": lambda a, b: a * b,
}


def _cut(number: int, bits: int, is_signed: bool) -> int:
    low = -(1 << bits - 1) if is_signed else 0
    return (number - low) % (1 << bits) + low


def wrapped(number: int) -> int:
    return number if MIN <= number <= MAX else (number - MIN) % 2**64 + MIN


class Term:
    __slots__ = ("args", "data", "newest", "number", "op", "sort", "targets")
    op: str
    args: tuple[Term, ...]
    #: A constant's value, a symbol's name, or the coefficients of a sum.
    data: Any
    sort: str
    #: Where an address, or any address held in it, may point.
    targets: frozenset[Any]
    #: Terms are numbered as they are made. `newest` is the highest number of a symbol in it.
    number: int
    newest: int

    def __repr__(self) -> str:
        if not self.args:
            return f"{self.data}" if self.op == "constant" else f"{self.op}#{self.number}"
        return f"{self.op}#{self.number}({', '.join(f'#{arg.number}' for arg in self.args)})"


#: The coefficient of each monomial. The monomial 1 stands for the constant part.
Polynomial = dict[Term, int]


class Terms:
    """The table of one proof."""

    def __init__(self, spend: Callable[[int], None] = lambda steps: None) -> None:
        self._spend = spend
        self._table: dict[Hashable, Term] = {}
        self._results: dict[Hashable, Term] = {}
        self.zero, self.one = self.integer(0), self.integer(1)
        self.true, self.false = (self.node("constant", (), BOOL, truth) for truth in (True, False))

    def node(
        self,
        op: str,
        args: tuple[Term, ...],
        sort: str,
        data: Any = None,
        targets: frozenset[Any] = NOWHERE,
    ) -> Term:
        """A term as it stands. An `op` that has no rules is some unknown function of `args`."""
        key = (op, args, sort, data, targets)
        term = self._table.get(key)
        if term is None:
            term = self._table[key] = Term()
            term.op, term.args, term.sort, term.data, term.targets = key
            term.number = len(self._table)
            term.newest = term.number if op == "symbol" else max([0, *[a.newest for a in args]])
        return term

    def symbol(self, name: Hashable, sort: str, targets: frozenset[Any] = NOWHERE) -> Term:
        if sort == ADDRESS and not targets:
            raise ValueError("an address that can point nowhere stands for no value")
        return self.node("symbol", (), sort, name, targets)

    # Integers

    def integer(self, value: int) -> Term:
        return self.node("constant", (), INT, wrapped(value))

    def polynomial(self, term: Term) -> Polynomial:
        if term.op == "sum":
            return dict(zip(term.args, term.data))
        if term.op == "constant":
            return {self.one: term.data} if term.data else {}
        return {term: 1}

    def sum(self, polynomial: Polynomial) -> Term:
        parts = {m: c for m, k in polynomial.items() if (c := k if MIN <= k <= MAX else wrapped(k))}
        monomials = sorted(parts, key=by_age)
        if monomials in ([], [self.one]):
            return self.integer(parts.get(self.one, 0))
        if len(monomials) == 1 and parts[monomials[0]] == 1:
            return monomials[0]
        return self.node("sum", tuple(monomials), INT, tuple([parts[m] for m in monomials]))

    def add(self, a: Term, b: Term, times: int = 1) -> Term:
        """a + times·b"""
        if (result := self._results.get((a, b, times))) is None:
            total = self.polynomial(a if len(a.args) < LONGEST_SUM else self._whole(a))
            for monomial, coefficient in self.polynomial(b).items():
                total[monomial] = total.get(monomial, 0) + times * coefficient
            result = self._results[a, b, times] = (
                self.zero if (a, times) == (b, -1) else self.sum(total)
            )
        return result

    def multiply(self, a: Term, b: Term) -> Term:
        if (result := self._results.get((a, b))) is None:
            left, right = self.polynomial(a), self.polynomial(b)
            if len(left) * len(right) > LARGEST_PRODUCT and "constant" not in (a.op, b.op):
                left, right = self.polynomial(self._whole(a)), self.polynomial(self._whole(b))
            total: Polynomial = {}
            for x, j in left.items():
                for y, k in right.items():
                    monomial = self._monomial(x, y)
                    total[monomial] = total.get(monomial, 0) + j * k
            result = self._results[a, b] = self.sum(total)
        return result

    def _monomial(self, x: Term, y: Term) -> Term:
        if self.one in (x, y):
            return y if x is self.one else x
        factors = [f for m in (x, y) for f in (m.args if m.op == "product" else (m,))]
        if len(factors) > HIGHEST_DEGREE:
            factors = [self._whole(x), self._whole(y)]
        return self.node("product", tuple(sorted(factors, key=by_age)), INT)

    def _whole(self, term: Term) -> Term:
        """The same value, as an atom."""
        return self.node("whole", (term,), INT) if term.op in ("sum", "product") else term

    def divide(self, a: Term, b: Term) -> Term:
        """Rounds toward zero. A quotient by 0 is 0, but no rule needs to know."""
        if b.op == "constant" and b.data in (1, -1):
            return self.multiply(a, b)
        if a.op == b.op == "constant" and b.data:
            size = abs(a.data) // abs(b.data)
            return self.integer(size if (a.data < 0) == (b.data < 0) else -size)
        if a.op == "div" and a.args[1].op == b.op == "constant" and min(a.args[1].data, b.data) > 0:
            divisor = a.args[1].data * b.data
            if divisor <= MAX:
                return self.divide(a.args[0], self.integer(divisor))
        atoms = [f for m in a.args for f in (m.args if m.op == "product" else (m,))]
        for quotient in (f for f in atoms if f.op == "div" and f.args[1] is b):
            if self.add(quotient.args[0], self.multiply(quotient, b), -1) is a:
                return self.zero  # A remainder is smaller than its divisor.
        return self.node("div", (a, b), INT)

    def remainder(self, a: Term, b: Term) -> Term:
        return self.add(a, self.multiply(self.divide(a, b), b), -1)

    def cut(self, term: Term, bits: int, is_signed: bool) -> Term:
        """The integer of so many bits that has the same low bits."""
        if bits == 64:
            return term
        # The low bits of a polynomial depend only on the low bits of its parts.
        low_bits = self.zero
        for monomial, coefficient in self.polynomial(term).items():
            product = self.integer(_cut(coefficient, bits, True))
            factors = monomial.args if monomial.op == "product" else (monomial,)
            for factor in factors:
                is_wider = factor.op == "cut" and factor.data[0] >= bits
                product = self.multiply(product, factor.args[0] if is_wider else factor)
            low_bits = self.add(low_bits, product)
        if low_bits.op == "constant":
            return self.integer(_cut(low_bits.data, bits, is_signed))
        is_narrower = low_bits.op == "cut" and low_bits.data[0] < bits
        if (is_narrower and (is_signed or not low_bits.data[1])) or (
            low_bits.op == "number" and bits > 1
        ):
            return low_bits
        return self.node("cut", (low_bits,), INT, (bits, is_signed))

    def on_bits(self, op: str, a: Term, b: Term) -> Term:
        """One of the functions that C adds, each of which is total here."""
        if a.op == b.op == "constant":
            return self.integer(_ON_BITS[op](a.data, b.data))
        if op.startswith("bit"):
            neutral, absorbing = {"bitand": (-1, 0), "bitor": (0, -1), "bitxor": (0, None)}[op]
            for constant, other in ((a, b), (b, a)):
                if constant.op == "constant" and constant.data in (neutral, absorbing):
                    return other if constant.data == neutral else constant
            a, b = sorted((a, b), key=by_age)
        return self.node(op, (a, b), INT)

    def fitting(self, op: str, a: Term, b: Term) -> Term:
        """Does the exact sum, difference or product have room in 64 bits?"""
        if a.op == b.op == "constant":
            return self.truth(MIN <= _EXACTLY[op](a.data, b.data) <= MAX)
        a, b = (a, b) if op == "difference fits" else sorted((a, b), key=by_age)
        return self.node(op, (a, b), BOOL)

    def number(self, test: Term) -> Term:
        """1 if it holds, and otherwise 0."""
        return (
            self.integer(int(test.data))
            if test.op == "constant"
            else self.node("number", (test,), INT)
        )

    # Tests

    def truth(self, holds: bool) -> Term:
        return self.true if holds else self.false

    def less(self, a: Term, b: Term) -> Term:
        if a.op == b.op == "constant":
            return self.truth(a.data < b.data)
        is_past_an_end = (a.op, a.data) == ("constant", MAX) or (b.op, b.data) == ("constant", MIN)
        return self.false if a is b or is_past_an_end else self.node("less", (a, b), BOOL)

    def at_most(self, a: Term, b: Term) -> Term:
        return self.negation(self.less(b, a))

    def equal(self, a: Term, b: Term) -> Term:
        """Are they the same value? For floats that is not what `feq` asks."""
        if a is b:
            return self.true
        if a.sort == INT:
            return self.is_zero(self.add(a, b, -1))
        if a.sort == BOOL:
            return self.all([self.implies(a, b), self.implies(b, a)])
        return self.node("same", tuple(sorted((a, b), key=by_age)), BOOL)

    def is_zero(self, term: Term) -> Term:
        if term.op == "constant":
            return self.truth(term.data == 0)
        if term.op == "number":
            return self.negation(term.args[0])
        if term.op == "sum" and term.data[-1] < 0:
            term = self.add(self.zero, term, -1)
        return self.node("zero", (term,), BOOL)

    def negation(self, test: Term) -> Term:
        if test.op == "constant":
            return self.truth(not test.data)
        return test.args[0] if test.op == "not" else self.node("not", (test,), BOOL)

    def all(self, tests: Iterable[Term]) -> Term:
        parts = {part for test in tests for part in (test.args if test.op == "and" else (test,))}
        parts.discard(self.true)
        if self.false in parts or any(p.op == "not" and p.args[0] in parts for p in parts):
            return self.false
        if len(parts) < 2:
            return parts.pop() if parts else self.true
        return self.node("and", tuple(sorted(parts, key=by_age)), BOOL)

    def any(self, tests: Iterable[Term]) -> Term:
        return self.negation(self.all(map(self.negation, tests)))

    def implies(self, a: Term, b: Term) -> Term:
        return self.any([self.negation(a), b])

    # Floats: unknown functions, but for constants and the exact laws

    def real(self, value: float) -> Term:
        return self.node("constant", (), FLOAT, value.hex())  # As text, since 0.0 == -0.0.

    def float_operation(self, op: str, a: Term, b: Term) -> Term:
        if op in ("fgt", "fge"):
            return self.float_operation(op.replace("g", "l"), b, a)
        if a.op == b.op == "constant":
            value = _FLOAT_OPERATORS[op](float.fromhex(a.data), float.fromhex(b.data))
            if math.isfinite(value):
                return self.truth(value) if isinstance(value, bool) else self.real(value)
        unit = self.real(1.0)
        if op in ("fmul", "fdiv") and b is unit:
            return a
        if op == "fmul" and a is unit:
            return b
        args = sorted((a, b), key=by_age) if op in ("fadd", "fmul", "feq") else (a, b)
        return self.node(op, tuple(args), BOOL if op in ("feq", "flt", "fle") else FLOAT)

    # Substitution

    @staticmethod
    def blueprint(op: str, sort: str, data: Any) -> Term:
        """An operator without arguments, for `rebuilt`."""
        term = Term()
        term.op, term.sort, term.data, term.targets = op, sort, data, NOWHERE
        return term

    def rebuilt(self, term: Term, args: list[Term]) -> Term:
        """The same operator on other arguments, in normal form."""
        match term.op:
            case "sum":
                total: Polynomial = {}
                for arg, coefficient in zip(args, term.data):
                    for monomial, k in self.polynomial(arg).items():
                        total[monomial] = total.get(monomial, 0) + coefficient * k
                return self.sum(total)
            case "product":
                product = self.one
                for arg in args:
                    product = self.multiply(product, arg)
                return product
            case "whole":
                return self._whole(args[0])
            case "and":
                return self.all(args)
            case "cut":
                return self.cut(args[0], *term.data)
            case op if op in _ON_BITS:
                return self.on_bits(op, *args)
            case op if op in _EXACTLY:
                return self.fitting(op, *args)
            case op if op in _FLOAT_OPERATORS:
                return self.float_operation(op, *args)
            case op if op in _CONSTRUCTORS:
                rebuilt: Term = getattr(self, _CONSTRUCTORS[op])(*args)
                return rebuilt
        return self.node(term.op, tuple(args), term.sort, term.data, term.targets)

    def substitution(self, replacements: Mapping[Term, Term]) -> Callable[[Term], Term]:
        """Replaces all of them at once, in any term that it is given."""
        done = dict(replacements)
        # A term that is older than all of them, or has only older symbols, holds none.
        oldest = min([term.number for term in done], default=math.inf)
        oldest_symbol = min([term.newest for term in done], default=math.inf)

        def substitute(root: Term) -> Term:
            if root.newest < oldest_symbol:
                return root
            stack, known = [root], len(done)
            while stack:
                term = stack.pop()
                if term in done:
                    continue
                if term.number < oldest or term.newest < oldest_symbol:
                    done[term] = term
                elif waiting := [arg for arg in term.args if arg not in done]:
                    stack += [term, *waiting]
                else:
                    args = [done[arg] for arg in term.args]
                    done[term] = term if tuple(args) == term.args else self.rebuilt(term, args)
            self._spend((len(done) - known) // 3)
            return done[root]

        return substitute


_CONSTRUCTORS = {"div": "divide", "less": "less", "zero": "is_zero", "not": "negation"}
_CONSTRUCTORS |= {"same": "equal", "number": "number"}
