"""What the parts of the C reader share: the file, the names in sight, and typed expressions."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

from lark import Token

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from toyc.languages.c.parser import ParsedFile
from toyc.languages.c.types import STANDARD_TYPES, ArrayType, CType, FunctionType, PointerType
from toyc.languages.outline import Options, Purpose
from toyc.languages.refusals import Refused


class NotC(Exception):
    """It may be a fragment, or in a teaching language that looks like C."""

    def __init__(self, refusal: Refused) -> None:
        #: What to say if it is neither.
        self.refusal = refusal


class AlreadyRefused(Exception):
    """It uses a name whose declaration was refused, so there is nothing more to say."""


class Operand(NamedTuple):
    """An expression with its type. A test has the type `int`."""

    node: ast.Expression
    type: CType = c.SIGNED
    #: Its value, if it is an integer constant expression.
    constant: int | None = None
    #: Is it a variable or a cell? May it be assigned?
    is_place: bool = False
    is_const: bool = False


class Object(NamedTuple):
    variable: ast.Variable
    type: CType
    is_const: bool = False


#: What a name stands for: a variable, a function, a type, the value of an enumerator, or the reason
#: why it cannot be used.
Meaning = Object | FunctionType | CType | int | Refused | AlreadyRefused


class FileScope:
    def __init__(self, file: ParsedFile, options: Options, has_a_header: bool) -> None:
        self.has_a_header = has_a_header
        self.file, self.at, self.options, self.purpose = file, file.at, options, options.purpose
        #: What each name stands for, the innermost block first. The tag of an enum is `enum NAME`.
        self.names = ChainMap[str, Meaning]()
        #: The functions that the file defines.
        self.defined: set[str] = set()
        #: Those that it calls without defining them, each with its first call.
        self.open: dict[str, tuple[Token, FunctionType]] = {}
        self.doubts: dict[str, Token] = {}
        self.refusals: list[Refused] = []
        #: The variables that are arrays, and those that some function mentions.
        self.arrays: set[ast.Variable] = set()
        self.mentioned: set[ast.Variable] = set()
        #: Each name that stands after an `&`, and so may be a variable whose address is taken.
        words = [token.value for token in file.tokens if token.value != "("]
        self.addressed = {word for before, word in pairwise(words) if before == "&"}

    @contextmanager
    def block(self) -> Iterator[None]:
        self.names.maps.insert(0, {})
        try:
            yield
        finally:
            del self.names.maps[0]

    @contextmanager
    def going_on_after_a_refusal(self) -> Iterator[None]:
        try:
            yield
        except Refused as refusal:
            self.refusals.append(refusal)
        except AlreadyRefused:
            pass

    def meaning(self, name: str) -> Meaning | None:
        meaning = self.names.get(name)
        if isinstance(meaning, Exception):
            raise meaning
        return meaning

    def spelling(self, declaration: Any, type: CType) -> str:
        """Of the integer type that a declaration starts with. A standard name such as `size_t`
        stays."""
        while isinstance(type, PointerType | ArrayType):
            type = type.target if isinstance(type, PointerType) else type.element
        while hasattr(declaration, "type"):
            declaration = declaration.type
        written = " ".join(getattr(declaration, "names", ()))
        return written if STANDARD_TYPES.get(written) == type else type.name

    @property
    def finds_errors(self) -> bool:
        """The optimiser may assume that there are none, and a table does not show their tests."""
        return self.purpose in (Purpose.RUN, Purpose.VERIFY)
