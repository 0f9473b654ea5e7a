"""Symbolic values. Two computations get the same Value only if they always agree.

Integers and pointers are kept as linear combinations, which are exact under wrapping; that makes
`(a+1)+b` and `b+a+1` one value. Comparisons are reduced to `<`, `=` and `not`.
"""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

from passes.ir import operators as op
from passes.ir.expressions import Const
from passes.ir.types import BOOL, INT, MAX_INT, Type, wrap

MAX_TERMS = 8


class Value:
    """A constant, `offset + Σ coefficient·term`, an operator on values, or just itself."""

    constant: Const | None = None
    #: For a sum, how it was first computed.
    operator: op.Operator | None = None
    args: tuple[Value, ...] = ()
    is_sum = False
    terms: Mapping[Value, int] = MappingProxyType({})
    offset = 0

    def __init__(self, number: int, type: Type) -> None:
        self.number, self.type = number, type

    @property
    def linear(self) -> Mapping[Value, int]:
        """The terms of any value, seen as a sum."""
        return self.terms if self.is_sum or self.constant else {self: 1}


class Values:
    """The table that hands out values."""

    def __init__(self) -> None:
        self.count = 0
        self._table: dict[object, Value] = {}
        self._applied: dict[object, Value] = {}

    def fresh(self, type: Type) -> Value:
        self.count += 1
        return Value(self.count, type)

    def constant(self, constant: Const) -> Value:
        value = self._table.get(constant)
        if value is None:
            value = self._table[constant] = self.fresh(constant.type)
            value.constant = constant
            value.offset = constant.value if constant.type is INT else 0
        return value

    def integer(self, number: int) -> Value:
        return self.constant(Const(wrap(number)))

    def opaque(self, operator: op.Operator | str, args: tuple[Value, ...], type: Type) -> Value:
        """A function of `args` about which nothing more is known."""
        value = self._table.get((operator, args))
        if value is None:
            value = self._table[operator, args] = self.fresh(type)
            if isinstance(operator, op.Operator):
                value.operator, value.args = operator, args
        return value

    def sum(self, terms: Mapping[Value, int], offset: int, type: Type = INT) -> Value:
        pairs = [(term.number, term, c) for term, k in terms.items() if (c := wrap(k))]
        offset = wrap(offset)
        if not pairs:
            return self.integer(offset)
        if len(pairs) == 1 and pairs[0][2] == 1 and not offset:
            return pairs[0][1]
        pairs.sort()
        key = (offset, *pairs)
        value = self._table.get(key)
        if value is None:
            value = self._table[key] = self.fresh(type)
            value.is_sum, value.offset = True, offset
            value.terms = {term: coefficient for _, term, coefficient in pairs}
        return value

    def plus(self, a: Value, b: Value, times: int = 1, type: Type = INT) -> Value:
        """a + times·b"""
        terms = {**a.linear}
        for term, coefficient in b.linear.items():
            terms[term] = terms.get(term, 0) + times * coefficient
        return self.sum(terms, a.offset + times * b.offset, type)

    def apply(self, operator: op.Operator, *args: Value, type: Type = INT) -> Value:
        """The value of a pure operator, provided that it does not trap."""
        value = self._applied.get((operator, args))
        if value is None:
            value = self._applied[operator, args] = self._simplified(operator, args, type)
        return value

    def _simplified(self, operator: op.Operator, args: tuple[Value, ...], type: Type) -> Value:
        a, b = args[0], args[-1]
        if a.constant and b.constant:
            folded = op.fold(operator, *[arg.constant.value for arg in args if arg.constant])
            if folded is not None:
                return self.constant(Const(folded, type))
        if operator.commutative and (a.constant or (a.number > b.number and not b.constant)):
            a, b = b, a
        if b.constant and len(args) == 2:
            if b.constant.value == operator.identity:
                return a
            if b.constant.value == operator.absorbing:
                return b
        value = self._by_algebra(operator, a, b, type)
        if value is None:
            return self.opaque(operator, (a, b)[: len(args)], type)
        if value.is_sum and value.operator is None:
            value.operator, value.args = operator, args
        return value

    def _by_algebra(self, operator: op.Operator, a: Value, b: Value, type: Type) -> Value | None:
        match operator:
            # Wrapping integers form a ring, so sums and their multiples are linear forms.
            case op.ADD | op.PTRADD | op.SUB if len(a.terms) + len(b.terms) < MAX_TERMS:
                return self.plus(a, b, -1 if operator is op.SUB else 1, type)
            case op.MUL if b.constant:
                return self.plus(self.integer(0), a, b.offset)
            case op.NEG:
                return self.plus(self.integer(0), a, -1)
            case op.DIV if b.constant and b.offset == -1:  # a / -1 = -a
                return self.plus(self.integer(0), a, -1)
            case op.DIV if both := _divisor_of_both(a, b):  # (x / j) / k = x / (j·k), for j, k > 0
                return self.apply(op.DIV, a.args[0], self.integer(both))
            case op.DIV | op.MOD if self._is_a_remainder(a, b):  # |x mod b| < |b|
                return self.integer(0) if operator is op.DIV else a
            case op.MOD if b.constant and b.offset in (1, -1):  # a mod ±1 = 0
                return self.integer(0)
            case op.NOT if a.operator is op.NOT:  # not not x = x
                return a.args[0]
            case op.AND | op.OR if a is b:  # a and a = a or a = a
                return a
            case op.CHAR2INT if a.operator is op.INT2CHAR:  # char2int(int2char(x)) = x
                return a.args[0]
            case op.GT:  # (a > b) = (b < a)
                return self.apply(op.LT, b, a, type=BOOL)
            case op.GE | op.LE | op.NE:  # (a >= b) = not (a < b), and so on
                opposite = self.apply(op.OPPOSITE[operator], a, b, type=BOOL)
                return self.apply(op.NOT, opposite, type=BOOL)
            case op.EQ if a.linear == b.linear:  # (x + j = x + k) = (j = k)
                return self.constant(Const(a.offset == b.offset, BOOL))
        if a is b and operator.holds_for:  # a <= a, but not a < a
            return self.constant(Const("=" in operator.holds_for, BOOL))
        return None

    def _is_a_remainder(self, value: Value, divisor: Value) -> bool:
        """Is it `x mod divisor`, or as Bril has it, `x - x/divisor * divisor`?"""
        if not value.is_sum:
            return value.operator is op.MOD and value.args[1] is divisor
        for term in value.terms:
            factors = term.args if term.operator is op.MUL else (term,)
            for factor in factors:
                if factor.operator is op.DIV and factor.args[1] is divisor:
                    multiple = self.apply(op.MUL, factor, divisor)
                    if self.plus(factor.args[0], multiple, -1) is value:
                        return True
        return False


def _divisor_of_both(a: Value, b: Value) -> int | None:
    if a.operator is not op.DIV or a.is_sum or not (b.constant and a.args[1].constant):
        return None
    j, k = a.args[1].offset, b.offset
    return j * k if min(j, k) > 0 and j * k <= MAX_INT else None
