"""The condition of an `#if`. It is computed in `long` and `unsigned long`, and a name in it is
0."""

from __future__ import annotations

from collections.abc import Sequence

from pycparser import c_ast, c_parser

import passes.ir.c_operators as c
from passes.ir.operators import fold
from toyc.languages.c.constants import integer_constant
from toyc.languages.c.types import BINARY_OPERATORS, RELATIONS, UNARY_OPERATORS

#: A value, and whether it is unsigned.
_Value = tuple[int, bool]


def holds(tokens: Sequence[str]) -> bool:
    """Raises ValueError with what is wrong with it."""
    text = " ".join("0" if token.isidentifier() else token for token in tokens)
    try:
        (declaration,) = c_parser.CParser().parse(f"int condition = ({text});").ext
    except (c_parser.ParseError, ValueError):
        raise ValueError("is no expression") from None
    return _value(declaration.init, is_needed=True)[0] != 0


def _value(node: c_ast.Node, is_needed: bool) -> _Value:
    """An operand that is skipped may divide by 0, but its type still counts."""
    match node:
        case c_ast.Constant():
            value, type = integer_constant(node.value)
            is_unsigned = "u" in node.value.lower() and node.value[0] != "'"
            return value, is_unsigned or (type.bits == 64 and not type.is_signed)
        case c_ast.UnaryOp(op="!"):
            return int(not _value(node.expr, is_needed)[0]), False
        case c_ast.UnaryOp(op="+"):
            return _value(node.expr, is_needed)
        case c_ast.UnaryOp(op="-" | "~"):
            value, is_unsigned = _value(node.expr, is_needed)
            return _applied(UNARY_OPERATORS[node.op], is_unsigned, is_needed, value), is_unsigned
        case c_ast.BinaryOp(op="&&" | "||"):
            first = _value(node.left, is_needed)[0] != 0
            is_decided = first == (node.op == "||")
            second = _value(node.right, is_needed and not is_decided)[0] != 0
            return int(first if is_decided else second), False
        case c_ast.BinaryOp():
            (left, is_unsigned), (right, other) = (
                _value(e, is_needed) for e in (node.left, node.right)
            )
            is_unsigned = is_unsigned or (other and node.op not in ("<<", ">>"))
            name = (BINARY_OPERATORS | RELATIONS)[node.op]
            value = _applied(name, is_unsigned, is_needed, left, right)
            return value, is_unsigned and node.op not in RELATIONS
        case c_ast.TernaryOp():
            is_true = _value(node.cond, is_needed)[0] != 0
            yes = _value(node.iftrue, is_needed and is_true)
            no = _value(node.iffalse, is_needed and not is_true)
            return (yes if is_true else no)[0], yes[1] or no[1]
    raise ValueError("is no constant")


def _applied(name: str, is_unsigned: bool, is_needed: bool, *operands: int) -> int:
    value = fold(c.in_type(name, c.UNSIGNED_LONG if is_unsigned else c.LONG), *operands)
    if value is None and is_needed:
        raise ValueError("overflows or divides by zero")
    return int(value or 0)
