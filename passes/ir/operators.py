"""The operator table: types, meaning, algebraic laws and traps.

Constant folding and the reference interpreter both read it. The LLVM code generator does not, so
that the two can catch each other's mistakes.
"""

from __future__ import annotations

import math
import operator as python
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from passes.ir.types import BOOL, CHAR, FLOAT, INT, IntegerType, Type, wrap

#: The levels of precedence, from loose to tight.
DISJUNCTION, CONJUNCTION, NEGATION, BITS_OR, BITS_XOR, BITS_AND = range(6)
COMPARISON, SHIFT, SUM, PRODUCT, PREFIX, PRIMARY = range(6, 12)

OPERATORS: dict[str, Operator] = {}


@dataclass(eq=False, repr=False, frozen=True, slots=True)
class Operator:
    name: str
    symbol: str
    precedence: int
    operands: tuple[Type, ...]
    #: None where the type depends on the pointer, as for all operators without a `meaning`.
    result: Type | None
    meaning: Callable[..., Any] | None = None
    commutative: bool = False
    associative: bool = False
    #: x op identity = x
    identity: int | None = None
    #: x op absorbing = absorbing
    absorbing: int | None = None
    #: For an exact comparison, the orderings of its operands ("<", "=", ">") that satisfy it.
    holds_for: str = ""
    #: The value of the left operand at which the right one is skipped.
    skips_at: bool | None = None
    #: What goes wrong if it traps.
    trap: str = ""
    #: Is it sure not to trap while its last operand lies in low..high?
    safe_for: Callable[[int, int], bool] = lambda low, high: False
    #: Where more than the last operand decides: what goes wrong on these operands, or "".
    error_on: Callable[..., str] | None = None
    #: Does it make an object, of as many cells as its operand says?
    allocates: bool = False
    #: For an operator of C: the type that it works in, and the operator that gives the same value
    #: for as long as that lies in the type's range.
    in_type: IntegerType | None = None
    plain: Operator | None = None

    def __post_init__(self) -> None:
        OPERATORS[self.name] = self

    def __repr__(self) -> str:
        return self.name


def _quotient(a: int, b: int) -> int:
    return wrap(a // b if (a < 0) == (b < 0) else -(-a // b))


def _remainder(a: int, b: int) -> int:
    return wrap(a - b * _quotient(a, b))


def _float_quotient(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(math.inf, b)


def _excludes_zero(low: int, high: int) -> bool:
    return not low <= 0 <= high


def _all_code_points(low: int, high: int) -> bool:
    return 0 <= low <= high < 0xD800 or 0xDFFF < low <= high <= 0x10FFFF


def _comparison(name: str, symbol: str, holds_for: str, of: Type) -> Operator:
    meaning = getattr(python, name[-2:])
    symmetric = holds_for in ("=", "<>")
    # NaN stands in no ordering, so float comparisons obey none of these laws.
    laws = "" if of is FLOAT else holds_for
    return Operator(name, symbol, COMPARISON, (of, of), BOOL, meaning, symmetric, holds_for=laws)


_INTS, _BOOLS, _FLOATS = (INT, INT), (BOOL, BOOL), (FLOAT, FLOAT)
_MONOID: dict[str, Any] = {"commutative": True, "associative": True}
_DIVIDES: dict[str, Any] = {"trap": "division by zero", "safe_for": _excludes_zero}
_AND: dict[str, Any] = {"identity": True, "absorbing": False}
_OR: dict[str, Any] = {"identity": False, "absorbing": True}

# fmt: off
ADD = Operator("add", "+", SUM, _INTS, INT, lambda a, b: wrap(a + b), **_MONOID, identity=0)
SUB = Operator("sub", "-", SUM, _INTS, INT, lambda a, b: wrap(a - b), identity=0)
MUL = Operator("mul", "*", PRODUCT, _INTS, INT, lambda a, b: wrap(a * b), **_MONOID,
               identity=1, absorbing=0)
DIV = Operator("div", "/", PRODUCT, _INTS, INT, _quotient, **_DIVIDES, identity=1)
MOD = Operator("mod", "mod", PRODUCT, _INTS, INT, _remainder, **_DIVIDES)
NEG = Operator("neg", "-", PREFIX, (INT,), INT, lambda a: wrap(-a))

# EQ and NE also compare references.
EQ = _comparison("eq", "=", "=", INT)
NE = _comparison("ne", "!=", "<>", INT)
LT = _comparison("lt", "<", "<", INT)
LE = _comparison("le", "<=", "<=", INT)
GT = _comparison("gt", ">", ">", INT)
GE = _comparison("ge", ">=", "=>", INT)

NOT = Operator("not", "not", NEGATION, (BOOL,), BOOL, python.not_)
AND = Operator("and", "and", CONJUNCTION, _BOOLS, BOOL, python.and_, **_MONOID, **_AND)
OR = Operator("or", "or", DISJUNCTION, _BOOLS, BOOL, python.or_, **_MONOID, **_OR)
AND_THEN = Operator("and-then", "and", CONJUNCTION, _BOOLS, BOOL, python.and_, **_AND,
                    skips_at=False)
OR_ELSE = Operator("or-else", "or", DISJUNCTION, _BOOLS, BOOL, python.or_, **_OR, skips_at=True)

FADD = Operator("fadd", "+", SUM, _FLOATS, FLOAT, python.add, commutative=True)
FSUB = Operator("fsub", "-", SUM, _FLOATS, FLOAT, python.sub)
FMUL = Operator("fmul", "*", PRODUCT, _FLOATS, FLOAT, python.mul, commutative=True, identity=1)
FDIV = Operator("fdiv", "/", PRODUCT, _FLOATS, FLOAT, _float_quotient, identity=1)

for _order in (EQ, LT, LE, GT, GE):
    _comparison("f" + _order.name, _order.symbol, _order.holds_for, FLOAT)
    _comparison("c" + _order.name, _order.symbol, _order.holds_for, CHAR)

CHAR2INT = Operator("char2int", "char2int", PRIMARY, (CHAR,), INT, int)
INT2CHAR = Operator("int2char", "int2char", PRIMARY, (INT,), CHAR, int,
                    trap="not a code point", safe_for=_all_code_points)

#: A test as 0 or 1, as in `t = x > 0`. No operand that can trap is skipped within it.
BOOL2INT = Operator("bool2int", "bool2int", PRIMARY, (BOOL,), INT, int)

#: load(p, i) is p[i].
LOAD = Operator("load", "load", PRIMARY, (), None, trap="a bad access")
PTRADD = Operator("ptradd", "+", SUM, (), None, identity=0)
#: field(t, k) is result number k of the call that gave t.
FIELD = Operator("field", "field", PRIMARY, (), None)
#: While's allocation: the cells start at 0.
NEW = Operator("new", "new", PRIMARY, (INT,), None, allocates=True,
               trap="negative size", safe_for=lambda low, high: low >= 0)
#: Bril's allocation. Never safe, because an object that is not freed is an error.
ALLOC = Operator("alloc", "alloc", PRIMARY, (INT,), None, allocates=True,
                 trap="a size below 1, or a leak")
# fmt: on

#: a op b = not (a OPPOSITE[op] b)
OPPOSITE = {EQ: NE, NE: EQ, LT: GE, GE: LT, GT: LE, LE: GT}
#: a op b = b MIRRORED[op] a
MIRRORED = {EQ: EQ, NE: NE, LT: GT, GT: LT, LE: GE, GE: LE}
#: not (a op b) = (not a) DUAL[op] (not b)
DUAL = {AND: OR, OR: AND, AND_THEN: OR_ELSE, OR_ELSE: AND_THEN}


def error_of(operator: Operator, *arguments: Any) -> str:
    """Why the operator traps on these values; "" if it does not."""
    if operator.error_on:
        return operator.error_on(*arguments)
    return "" if operator.safe_for(arguments[-1], arguments[-1]) else operator.trap


def fold(operator: Operator, *arguments: Any) -> Any:
    """The operator's value on constants; None if it traps or no literal could spell it."""
    if operator.meaning is None:
        return None
    if error_of(operator, *arguments):
        return None
    value = operator.meaning(*arguments)
    return None if operator.result is FLOAT and not math.isfinite(value) else value
