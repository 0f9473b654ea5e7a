"""C's types, as far as toyc has them: `int`, `_Bool`, pointers and arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from lark import Token
from pycparser import c_ast

import toyc.languages.syntax as ast
from toyc.languages.refusals import FUNCTION_VALUES, Refused, unsupported


class CType(NamedTuple):
    kind: str
    #: What a pointer refers to, or an array holds.
    target: CType | None = None
    length: Any | None = None

    @property
    def is_reference(self) -> bool:
        return self.target is not None


INTEGER, BOOLEAN, VOID = CType("int"), CType("_Bool"), CType("void")
ANY_POINTER = CType("pointer", INTEGER)


class Function(NamedTuple):
    result: CType
    #: None for one of a type that toyc lacks.
    params: list[CType | None]


class Object(NamedTuple):
    variable: ast.Variable
    type: CType


#: What a name stands for: a variable, a function, a type, or the reason why it cannot be used.
Meaning = Object | Function | CType | Refused


def type_of(
    node: Any, at: Token, names: Callable[[str], Meaning | None], size: Callable[[Any], Any]
) -> CType:
    match node:
        case c_ast.TypeDecl() | c_ast.Typename():
            return type_of(node.type, at, names, size)
        case c_ast.PtrDecl():
            return CType("pointer", type_of(node.type, at, names, size))
        case c_ast.ArrayDecl():
            return CType("array", type_of(node.type, at, names, size), node.dim and size(node.dim))
        case c_ast.IdentifierType():
            return _named(node.names, at, names)
        case c_ast.FuncDecl():
            raise unsupported(at, FUNCTION_VALUES)
        case c_ast.Enum():
            raise unsupported(at, "`enum`; of C's types it has only `int`")
    raise unsupported(at, "records")


def _named(words: list[str], at: Token, names: Callable[[str], Meaning | None]) -> CType:
    word = next((word for word in words if word not in ("int", "signed")), "int")
    meaning = {"int": INTEGER, "_Bool": BOOLEAN, "void": VOID}.get(word) or names(word)
    if isinstance(meaning, CType):
        return meaning
    if isinstance(meaning, Refused):
        raise meaning
    is_real = not {"float", "double"}.isdisjoint(words)
    raise unsupported(at, "reals" if is_real else f"`{word}`; of C's types it has only `int`")
