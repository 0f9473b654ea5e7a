"""The operators that C adds to the table, with the meaning that gcc gives them on x86-64 Linux.

Each works in one of the four types that are left after C's promotions, and is named after it:
`add.i32` adds two `int`s. A signed one traps where C leaves its result undefined, and an unsigned
one cuts its result to the range of its type. Where an operator of the table gives the right value
anyway, such as `lt` on `int`s or `add` on `unsigned long`s, C uses that one.
"""

from __future__ import annotations

import operator as python
from collections.abc import Callable
from typing import Any

import passes.ir.operators as op
from passes.ir.operators import OPERATORS, Operator
from passes.ir.types import BOOL, INT, IntegerType, wrap

BOOLEAN = IntegerType("_Bool", 1, False)
CHAR, SIGNED_CHAR = IntegerType("char", 8, True), IntegerType("signed char", 8, True)
UNSIGNED_CHAR = IntegerType("unsigned char", 8, False)
SHORT, UNSIGNED_SHORT = IntegerType("short", 16, True), IntegerType("unsigned short", 16, False)
SIGNED, UNSIGNED = IntegerType("int", 32, True), IntegerType("unsigned", 32, False)
LONG, UNSIGNED_LONG = IntegerType("long", 64, True), IntegerType("unsigned long", 64, False)
LONG_LONG = IntegerType("long long", 64, True)
UNSIGNED_LONG_LONG = IntegerType("unsigned long long", 64, False)

OVERFLOW, BAD_SHIFT, BY_ZERO = "signed overflow", "a bad shift", op.DIV.trap
#: In cells. `malloc` gives null for more, and a sanitizer stops there.
LARGEST_OBJECT = 2**37


def suffix(type: IntegerType) -> str:
    return f"{'i' if type.is_signed else 'u'}{type.bits}"


def in_type(name: str, type: IntegerType) -> Operator:
    """The operator that does this in a promoted type."""
    return OPERATORS.get(f"{name}.{suffix(type)}") or OPERATORS[name]


def conversion(type: IntegerType, is_written: bool = True) -> Operator:
    """To a type of less than 64 bits. Tables do not show one that the source does not write."""
    return OPERATORS[f"{'cast' if is_written else 'convert'}.{suffix(type)}"]


def is_unwritten(operator: Operator) -> bool:
    return not operator.symbol


def _unsigned(number: int) -> int:
    return number % 2**64


def _like(
    plain: Operator, type: IntegerType, meaning: Callable[..., int], **details: Any
) -> Operator:
    """It keeps the laws that cannot move an overflow, which leaves out associativity."""
    return Operator(
        f"{plain.name}.{suffix(type)}",
        plain.symbol.replace("mod", "%"),
        plain.precedence,
        plain.operands,
        INT,
        meaning,
        commutative=plain.commutative,
        identity=plain.identity if type.is_signed else None,
        absorbing=plain.absorbing,
        in_type=type,
        plain=plain,
        **details,
    )


def _signed_arithmetic(plain: Operator, exactly: Callable[..., int], type: IntegerType) -> None:
    def error_on(*operands: int) -> str:
        return "" if type.low <= exactly(*operands) <= type.high else OVERFLOW

    _like(plain, type, exactly, trap=OVERFLOW, error_on=error_on)


def _signed_division(plain: Operator, type: IntegerType) -> None:
    def error_on(a: int, b: int) -> str:
        if b == 0:
            return BY_ZERO
        return OVERFLOW if (a, b) == (type.low, -1) else ""

    def safe_for(low: int, high: int) -> bool:
        return low > 0 or high < -1

    assert plain.meaning
    _like(plain, type, plain.meaning, trap=BY_ZERO, safe_for=safe_for, error_on=error_on)


def _unsigned_arithmetic(plain: Operator, exactly: Callable[..., int]) -> None:
    _like(plain, UNSIGNED, lambda *operands: UNSIGNED.cut(exactly(*operands)))


def _shifts(type: IntegerType) -> None:
    """The count must be less than the width. A signed left shift must not overflow either, nor
    start from a negative number."""

    def is_a_count(low: int, high: int) -> bool:
        return 0 <= low <= high < type.bits

    def error_to_the_left(a: int, count: int) -> str:
        if not is_a_count(count, count) or a < 0:
            return BAD_SHIFT
        return BAD_SHIFT if a << count > type.high else ""

    def right(a: int, count: int) -> int:
        return a >> count if type.is_signed else wrap(_unsigned(a) >> count)

    def shift(name: str, symbol: str, meaning: Callable[..., int], **details: Any) -> None:
        name = f"{name}.{suffix(type)}"
        Operator(
            name,
            symbol,
            op.SHIFT,
            (INT, INT),
            INT,
            meaning,
            trap=BAD_SHIFT,
            in_type=type,
            **details,
        )

    if type.is_signed:
        shift("shl", "<<", python.lshift, error_on=error_to_the_left)
    else:
        shift("shl", "<<", lambda a, count: type.cut(a << count), safe_for=is_a_count)
    shift("shr", ">>", right, safe_for=is_a_count)


def _on_unsigned_longs(plain: Operator, meaning: Callable[[int, int], Any]) -> None:
    """A division or a comparison, which sees the sign bit as 2⁶³."""

    def on_the_bits(a: int, b: int) -> Any:
        value = meaning(_unsigned(a), _unsigned(b))
        return value if plain.result is BOOL else wrap(value)

    name, symbol = f"{plain.name}.u64", plain.symbol.replace("mod", "%")
    details: dict[str, Any] = {
        "trap": plain.trap,
        "safe_for": plain.safe_for,
        "in_type": UNSIGNED_LONG,
    }
    Operator(name, symbol, plain.precedence, (INT, INT), plain.result, on_the_bits, **details)


def _wrapping(plain: Operator) -> Operator:
    """Only tables have it. To them the plain operator never wraps, but an `unsigned long` does."""
    return Operator(
        f"wrapping-{plain.name}",
        plain.symbol,
        plain.precedence,
        plain.operands,
        INT,
        plain.meaning,
        commutative=plain.commutative,
        in_type=UNSIGNED_LONG,
        plain=plain,
    )


_EXACTLY: dict[Operator, Callable[..., int]] = {
    op.ADD: python.add,
    op.SUB: python.sub,
    op.MUL: python.mul,
    op.NEG: python.neg,
}

WRAPPING = {plain: _wrapping(plain) for plain in _EXACTLY}
for _plain, _exactly in _EXACTLY.items():
    _signed_arithmetic(_plain, _exactly, SIGNED)
    _signed_arithmetic(_plain, _exactly, LONG)
    _unsigned_arithmetic(_plain, _exactly)
for _type in (SIGNED, LONG):
    _signed_division(op.DIV, _type)
    _signed_division(op.MOD, _type)
for _type in (SIGNED, UNSIGNED, LONG, UNSIGNED_LONG):
    _shifts(_type)
_on_unsigned_longs(op.DIV, python.floordiv)
_on_unsigned_longs(op.MOD, python.mod)
for _plain in (op.LT, op.LE, op.GT, op.GE):
    _on_unsigned_longs(_plain, getattr(python, _plain.name))

for _type in (SIGNED_CHAR, UNSIGNED_CHAR, SHORT, UNSIGNED_SHORT, SIGNED, UNSIGNED):
    for _name, _symbol in (("cast", f"({_type.name})"), ("convert", "")):
        _name = f"{_name}.{suffix(_type)}"
        Operator(_name, _symbol, op.PREFIX, (INT,), INT, _type.cut, in_type=_type)

# fmt: off
# Each value is kept with its sign bit repeated, or with zeros above it, so these serve every type.
BIT_AND = Operator("bitand", "&", op.BITS_AND, (INT, INT), INT, python.and_,
                   commutative=True, identity=-1, absorbing=0)
BIT_OR = Operator("bitor", "|", op.BITS_OR, (INT, INT), INT, python.or_,
                  commutative=True, identity=0, absorbing=-1)
BIT_XOR = Operator("bitxor", "^", op.BITS_XOR, (INT, INT), INT, python.xor,
                   commutative=True, identity=0)
BIT_NOT = Operator("bitnot", "~", op.PREFIX, (INT,), INT, python.invert)
_unsigned_arithmetic(BIT_NOT, python.invert)

#: column(j, n) is j, which must lie in a row of n cells. An array of arrays is one object.
COLUMN = Operator("column", "", op.PREFIX, (INT, INT), INT, lambda j, n: j, trap="a bad index",
                  error_on=lambda j, n: "" if 0 <= j < n else "a bad index")
#: How many cells the first pointer lies past the second. Both must lead into one object.
DISTANCE = Operator("distance", "-", op.SUM, (), INT, trap="pointers into two objects")
# fmt: on


def _allocation(name: str, symbol: str) -> Operator:
    def safe_for(low: int, high: int) -> bool:
        return 0 <= low <= high <= LARGEST_OBJECT

    return Operator(
        name, symbol, op.PRIMARY, (INT,), None, trap="a bad size", safe_for=safe_for, allocates=True
    )


#: The object of a variable, which `free` must not be given; and the same with its cells set to 0.
DECLARED, DECLARED_ZEROS = _allocation("declared", "new"), _allocation("declared-zeros", "new")
MALLOC, CALLOC = _allocation("malloc", "malloc"), _allocation("calloc", "calloc")
ALLOCATIONS = (DECLARED, DECLARED_ZEROS, MALLOC, CALLOC)
OF_VARIABLES, WITH_ZEROS = (DECLARED, DECLARED_ZEROS), (DECLARED_ZEROS, CALLOC)
