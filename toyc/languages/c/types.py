"""C's types, as far as toyc has them, and the rules by which C converts between integers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from passes.ir.types import IntegerType, Type, c_pointer

#: By their signs, the names that the operator table has for C's operators.
BINARY_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "%": "mod"}
BINARY_OPERATORS |= {"&": "bitand", "|": "bitor", "^": "bitxor", "<<": "shl", ">>": "shr"}
RELATIONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
UNARY_OPERATORS = {"-": "neg", "~": "bitnot"}


@dataclass(frozen=True)
class VoidType:
    name = "void"


@dataclass(frozen=True)
class PointerType:
    target: CType
    is_to_const: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class ArrayType:
    element: CType
    #: A number; or the variable that holds it, if it is not constant; or None if it is left out.
    length: int | ast.Variable | None
    is_of_const: bool = field(default=False, compare=False)

    @property
    def decayed(self) -> PointerType:
        return PointerType(self.element, self.is_of_const)


CType = IntegerType | VoidType | PointerType | ArrayType
VOID = VoidType()


class FunctionType(NamedTuple):
    result: CType
    #: None for `f()`, which says nothing of them.
    params: Sequence[CType] | None


#: In the order of their rank. Each signed type stands before its unsigned twin.
_PROMOTED = (c.SIGNED, c.UNSIGNED, c.LONG, c.UNSIGNED_LONG, c.LONG_LONG, c.UNSIGNED_LONG_LONG)
_BY_WORDS = {
    type.name: type
    for type in (
        *_PROMOTED,
        c.BOOLEAN,
        c.CHAR,
        c.SIGNED_CHAR,
        c.UNSIGNED_CHAR,
        c.SHORT,
        c.UNSIGNED_SHORT,
    )
}

#: The names that `<stddef.h>` and `<stdint.h>` give.
STANDARD_TYPES = {"size_t": c.UNSIGNED_LONG, "ptrdiff_t": c.LONG}
STANDARD_TYPES |= {f"int{t.bits}_t": t for t in (c.SIGNED_CHAR, c.SHORT, c.SIGNED, c.LONG)}
STANDARD_TYPES |= {
    f"uint{t.bits}_t": t for t in (c.UNSIGNED_CHAR, c.UNSIGNED_SHORT, c.UNSIGNED, c.UNSIGNED_LONG)
}


def integer_type(words: Sequence[str]) -> IntegerType | None:
    """Of `long unsigned int` and the like."""
    if "char" not in words:
        words = [word for word in words if word not in ("signed", "int")] or ["int"]
    return _BY_WORDS.get(" ".join(sorted(words, key=lambda word: not word.endswith("signed"))))


def promoted(type: IntegerType) -> IntegerType:
    return c.SIGNED if type.bits < 32 else type


def common_type(a: IntegerType, b: IntegerType) -> IntegerType:
    """By the usual arithmetic conversions."""
    lower, higher = sorted((promoted(a), promoted(b)), key=_PROMOTED.index)
    # `long long` has the higher rank, but it cannot hold every `unsigned long`.
    return c.UNSIGNED_LONG_LONG if (lower, higher) == (c.UNSIGNED_LONG, c.LONG_LONG) else higher


def keeps_every_value(source: IntegerType, target: IntegerType) -> bool:
    """As the IR has the values. There a conversion to 64 bits never changes one."""
    return target.low <= source.low and source.high <= target.high


def cell_of(type: CType) -> CType:
    """An array of arrays is one object, with its rows one after the other."""
    while isinstance(type, ArrayType):
        type = type.element
    return type


def in_the_ir(type: CType) -> IntegerType | Type:
    """An array is known by a pointer to its first cell."""
    if isinstance(type, PointerType):
        return pointer_to(type.target)
    if isinstance(type, ArrayType):
        return pointer_to(type)
    return type if isinstance(type, IntegerType) else c.CHAR  # Only null is a `void *`.


def pointer_to(target: CType) -> Type:
    return c_pointer(in_the_ir(cell_of(target)), "")


def bytes_of_a_cell(type: CType) -> int:
    cell = cell_of(type)
    return max(cell.bits // 8, 1) if isinstance(cell, IntegerType) else 8


def type_text(type: CType, name: str = "") -> str:
    """As a declaration of the name."""
    while isinstance(type, PointerType | ArrayType):
        if isinstance(type, PointerType):
            type, name = type.target, f"*{name}"
        else:
            length = type.length if isinstance(type.length, int) else ""
            type, name = (
                type.element,
                f"({name})[{length}]" if name[:1] == "*" else f"{name}[{length}]",
            )
    return f"{type.name} {name}".rstrip()
