"""Expressions as text.

C converts both operands of an operator to one type and computes in that. So each operator is
written in three steps: say which type gives the IR's value, leave out the conversions that C would
make anyway, and cast an operand if C would still choose another type.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import passes.ir.c_operators as c
import passes.ir.operators as op
from passes.ir.c_output import literal
from passes.ir.expressions import Const, Expr, Op, Var, evaluate
from passes.ir.instructions import Call
from passes.ir.types import BOOL, IntegerType, Type
from toyc.languages.c.linkage import Linkage
from toyc.languages.c.types import (
    BINARY_OPERATORS,
    RELATIONS,
    UNARY_OPERATORS,
    common_type,
    keeps_every_value,
    promoted,
)
from toyc.languages.c.writing.preparing import Prepared

_SIGNS = {
    name: sign
    for sign, name in (*BINARY_OPERATORS.items(), *RELATIONS.items(), *UNARY_OPERATORS.items())
}
_SUFFIXES = {c.SIGNED: "", c.UNSIGNED: "U", c.LONG: "L", c.UNSIGNED_LONG: "UL"}
_SUFFIXES |= {c.LONG_LONG: "LL", c.UNSIGNED_LONG_LONG: "ULL"}
#: Few people know the precedence of these, so an operation within them gets parentheses.
_ON_BITS = (op.BITS_OR, op.BITS_XOR, op.BITS_AND, op.SHIFT)


class Written(NamedTuple):
    text: str
    #: The type that C gives the text. It means nothing for a pointer.
    type: IntegerType = c.LONG
    precedence: int = op.PRIMARY
    #: A narrower type that is sure to hold its value.
    fits: IntegerType | None = None
    #: Its value, if it is a number.
    constant: int | None = None
    #: If it is a cast, its operand.
    uncast: Written | None = None
    #: If it is a binary operation, the texts of its left side, its sign and its right side.
    parts: tuple[str, str, str] | None = None

    def within(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"

    def is_held_by(self, type: IntegerType) -> bool:
        if self.constant is not None:
            return type.low <= self.constant <= type.high
        own = self.fits or self.type
        return type.low <= own.low and own.high <= type.high


def _are_alike(a: IntegerType, b: IntegerType) -> bool:
    """As `long` and `long long` are."""
    return (a.bits, a.is_signed) == (b.bits, b.is_signed)


def number(value: int, type: IntegerType | None = None) -> Written:
    """Without a `type`, it has no suffix."""
    suffix = _SUFFIXES[type] if type else ""
    type = type or (c.SIGNED if c.SIGNED.low <= value <= c.SIGNED.high else c.LONG)
    if not type.is_signed:
        return Written(f"{value % 2**type.bits}{suffix}", type, constant=value)
    if value == type.low:  # Its digits alone would not fit the type.
        return Written(f"({value + 1}{suffix} - 1)", type, constant=value)
    return Written(f"{value}{suffix}", type, op.PREFIX if value < 0 else op.PRIMARY, constant=value)


def character(value: Written) -> Written:
    """A number as a character, if it is a plain one."""
    if value.constant is None or not (value.constant in (9, 10) or 32 <= value.constant < 127):
        return value
    text = literal(chr(value.constant))[1:-1].replace('\\"', '"').replace("'", "\\'")
    return value._replace(text=f"'{text}'")


def cast(value: Written, type: IntegerType) -> Written:
    if value.constant is not None and type in _SUFFIXES:
        return number(type.cut(value.constant), type)
    return Written(f"({type.name}){value.within(op.PREFIX)}", type, op.PREFIX, uncast=value)


def converted_anyway(value: Written, type: IntegerType | Type | None) -> Written:
    """For a place where C converts it to this type."""
    if not isinstance(type, IntegerType):
        return value
    if value.uncast and _are_alike(value.type, type):
        # A cast that changes no value stays, as the proof could not tell that it changes none.
        is_idle = (
            type.bits < 64 and keeps_every_value(value.uncast.type, type) and not value.uncast.fits
        )
        return value if is_idle else value.uncast
    is_large = value.constant is not None and value.constant < c.SIGNED.low
    if is_large and type.bits == 64 and not type.is_signed:
        return cast(value, type)
    return character(value) if type == c.CHAR else value


def exactly(value: Written, type: IntegerType) -> Written:
    """For a place where C only promotes it."""
    return value if _are_alike(promoted(value.type), type) else cast(value, type)


def _balanced(left: Written, right: Written, type: IntegerType) -> tuple[Written, Written]:
    """So that C converts both to this type."""

    def no_wider(side: Written) -> Written:
        side = converted_anyway(side, type)
        return side if _are_alike(common_type(side.type, type), type) else cast(side, type)

    left, right = no_wider(left), no_wider(right)
    if _are_alike(common_type(left.type, right.type), type):
        return left, right
    if right.constant is not None:
        return left, cast(right, type)
    return cast(left, type), right


def _working_type(operator: op.Operator, operands: Sequence[Written]) -> IntegerType:
    """The type in which C's operator gives the value of the IR's."""
    usual = common_type(operands[0].type, operands[-1].type)
    if operator in (op.ADD, op.SUB, op.MUL, op.NEG):
        return c.UNSIGNED_LONG  # They wrap, and no signed type may.
    if type := operator.in_type:
        is_too_narrow = type.is_signed and not all(own.is_held_by(type) for own in operands)
        return c.LONG if is_too_narrow else type
    sees_the_sign = operator in (op.LT, op.LE, op.GT, op.GE, op.DIV, op.MOD)
    if usual.bits == 64:
        return c.LONG if sees_the_sign else usual
    # `INT_MIN / -1` overflows, and `~u` has no bits above those of an `unsigned`.
    may_overflow = (
        operator in (op.DIV, op.MOD) and usual.is_signed and operands[1].constant in (None, -1)
    )
    is_cut = operator is c.BIT_NOT and not usual.is_signed
    holds_all = all(own.is_held_by(usual) for own in operands)
    return usual if holds_all and not (may_overflow or is_cut) else c.LONG


def _infix(left: Written, sign: str, right: Written, precedence: int, type: IntegerType) -> Written:
    first, second = precedence, precedence + 1
    if precedence in _ON_BITS:
        first, second = precedence if left.precedence == precedence else op.PREFIX, op.PREFIX
    elif precedence == op.COMPARISON:
        first = second = op.SUM
    elif precedence == op.DISJUNCTION:
        first, second = precedence if left.precedence == precedence else op.NEGATION, op.NEGATION
    text = f"{left.within(first)} {sign} {right.within(second)}"
    return Written(text, type, precedence, parts=(left.text, sign, right.text))


def _prefix(sign: str, operand: Written, type: IntegerType = c.LONG) -> Written:
    text = (
        f"({operand.text})"
        if operand.text.startswith(sign) and sign == "-"
        else operand.within(op.PREFIX)
    )
    return Written(sign + text, type, op.PREFIX)


def _without_a_negative_number(sign: str, right: Written) -> tuple[str, Written]:
    """`x + -1` reads better as `x - 1`."""
    if sign in ("+", "-") and right.constant is not None and c.SIGNED.low < right.constant < 0:
        return "-" if sign == "+" else "+", number(-right.constant)
    return sign, right


def _on_integers(operator: op.Operator, operands: Sequence[Written]) -> Written:
    name, left, right = operator.name.partition(".")[0], operands[0], operands[-1]
    if name in ("cast", "convert") and operator.in_type:
        return cast(left, operator.in_type)
    if name in ("shl", "shr") and operator.in_type:
        left = exactly(left, operator.in_type)
        return _infix(left, _SIGNS[name], right, op.SHIFT, promoted(left.type))
    type = _working_type(operator, operands)
    if len(operands) == 1:
        return _prefix(_SIGNS[name], exactly(left, type), type)._replace(fits=operator.in_type)
    sign, right = _without_a_negative_number(_SIGNS[name], right)
    if operator.result is BOOL and left.type == c.CHAR:
        right = character(right)
    left, right = _balanced(left, right, type)
    written = _infix(left, sign, right, operator.precedence, common_type(left.type, right.type))
    if operator.result is BOOL:
        return written._replace(type=c.SIGNED, fits=c.BOOLEAN)
    return written._replace(fits=operator.in_type)


def type_name(type: IntegerType | Type) -> str:
    """Such as `int **`."""
    stars = ""
    while isinstance(type, Type) and type.c_target:
        type, stars = type.c_target, stars + "*"
    return f"{type.name} {stars}".rstrip()


class ExpressionWriter:
    def __init__(
        self,
        prepared: Prepared,
        linkage: Linkage,
        names: Mapping[Var, str],
        types: Mapping[Var, IntegerType],
        indexed: set[Expr],
    ) -> None:
        """A pointer that is never `indexed` is written `*p`, and not `p[0]`."""
        self._prepared, self._linkage, self._indexed = prepared, linkage, indexed
        self._names, self._types = names, types
        self._scalars = prepared.scalars | {
            pointer for pointer, own in prepared.globals.items() if own.length is None
        }

    def __call__(self, expr: Expr) -> Written:
        return evaluate(expr, self._leaf, self._operation)

    def call(self, call: Call) -> Written:
        prototype = self._linkage.of(call.callee)
        arguments = [
            converted_anyway(self(argument), param.integer_type).text
            for argument, param in zip(call.operands, prototype.params)
        ]
        arguments[:0] = [prototype.format] if prototype.format else []
        text = f"{prototype.result.name}({', '.join(arguments)})"
        return Written(text, prototype.result.integer_type or c.LONG)

    def cell(self, pointer: Expr, index: Expr) -> Written:
        return self._cell(pointer, self(pointer), self(index))

    def _leaf(self, leaf: Expr) -> Written:
        if isinstance(leaf, Const):
            return Written("NULL") if leaf.type.is_address else number(int(leaf.value))
        assert isinstance(leaf, Var)
        if leaf in self._prepared.calls:
            return self.call(self._prepared.calls[leaf])
        if leaf in self._scalars:
            return _prefix("&", Written(self._names[leaf]))
        return Written(self._names[leaf], self._types.get(leaf, c.SIGNED))

    def _operation(self, node: Op, operands: list[Written]) -> Written:
        operator, left, right = node.operator, operands[0], operands[-1]
        if operator is op.BOOL2INT:
            return left
        if operator is op.NOT:
            return _prefix("!", left, c.SIGNED)._replace(fits=c.BOOLEAN)
        if operator in op.DUAL:
            sign = "&&" if operator.precedence == op.CONJUNCTION else "||"
            return _infix(left, sign, right, operator.precedence, c.SIGNED)._replace(fits=c.BOOLEAN)
        if operator.allocates:
            return _allocation(node, left)
        if node.args[0].type.is_address:
            return self._on_pointers(node, left, right)
        is_a_distance = isinstance(node.args[0], Op) and node.args[0].operator is c.DISTANCE
        is_an_order = operator in (op.LT, op.LE, op.GT, op.GE)
        if is_a_distance and is_an_order and left.parts and right.constant == 0:
            text = f"{left.parts[0]} {operator.symbol} {left.parts[2]}"  # `p - q < 0` is `p < q`.
            return Written(text, c.SIGNED, op.COMPARISON, c.BOOLEAN)
        return _on_integers(operator, operands)

    def _on_pointers(self, node: Op, left: Written, right: Written) -> Written:
        operator, pointer = node.operator, node.args[0]
        if operator is op.LOAD:
            return self._cell(pointer, left, right)
        if operator in (op.EQ, op.NE):
            test = _infix(left, _SIGNS[operator.name], right, op.COMPARISON, c.SIGNED)
            return test._replace(fits=c.BOOLEAN)
        left = _with_its_type(pointer, left)
        if operator is c.DISTANCE:
            return _infix(left, "-", _with_its_type(node.args[1], right), op.SUM, c.LONG)
        if pointer in self._prepared.objects or pointer in self._prepared.globals:
            return _prefix("&", self._cell(pointer, left, right))
        sign, right = _without_a_negative_number("+", right)
        return _infix(left, sign, right, op.SUM, c.LONG)

    def _cell(self, pointer: Expr, base: Written, index: Written) -> Written:
        target, base = pointer.type.c_target, _with_its_type(pointer, base)
        type = target if isinstance(target, IntegerType) else c.LONG
        if index.constant == 0 and isinstance(pointer, Var) and pointer in self._scalars:
            return Written(self._names[pointer], type)
        if index.constant == 0 and pointer not in self._indexed:
            return _prefix("*", base, type)
        return Written(f"{base.within(op.PRIMARY)}[{index.text}]", type)


def _with_its_type(pointer: Expr, written: Written) -> Written:
    """`NULL` and `malloc` have the type `void *`, which has no cells."""
    if isinstance(pointer, Const) or (isinstance(pointer, Op) and pointer.operator.allocates):
        return _prefix(f"({type_name(pointer.type)})", written)
    return written


def _allocation(node: Op, cells: Written) -> Written:
    assert node.type.c_target
    size = f"sizeof({type_name(node.type.c_target)})"
    if node.operator is c.CALLOC:
        return Written(f"calloc({cells.text}, {size})")
    if node.operator not in (c.MALLOC, c.DECLARED):
        raise ValueError(f"C cannot say `{node}` here")
    size = size if cells.constant == 1 else f"{cells.within(op.PRODUCT)} * {size}"
    return Written(f"{'malloc' if node.operator is c.MALLOC else 'alloca'}({size})")
