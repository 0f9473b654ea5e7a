"""`printf`, `puts`, `putchar` and `scanf`. The input is a stream of integers that may end.

A format must be a literal, so it is taken apart here, and each conversion is matched with its
argument. `scanf("%d", &x)` becomes a test whether the stream has a next number, and a read of that
into x.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from lark import Token
from pycparser import c_ast

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from passes.ir.c_output import CONVERSION, WIDEST_FIELD, Format, literal
from passes.ir.operators import OPERATORS
from passes.ir.types import IntegerType
from toyc.languages.c import lacking
from toyc.languages.c.arithmetic import constant, decayed, integer_type_of
from toyc.languages.c.constants import string_bytes
from toyc.languages.c.expressions import (
    Expressions,
    after,
    evaluated_once,
    has_an_effect,
    require_assignable,
)
from toyc.languages.c.scope import FileScope, Operand
from toyc.languages.c.types import CType, FunctionType, PointerType, type_text
from toyc.languages.outline import Purpose
from toyc.languages.refusals import Refused, unsupported
from toyc.support.errors import plural

_SCANNED = re.compile(r"%(hh|h|ll|l|z|j|t)?[diu]")
_BITS = {"hh": 8, "h": 16, None: 32}


#: Each choice of strings doubles its `printf`.
MOST_CHOICES = 3


def any_value(type: IntegerType, at: Token, scope: FileScope) -> ast.Input:
    """The next number of the input, cut to the type as `scanf` does."""
    is_whole = type.bits == 64 or (type == c.SIGNED and scope.purpose is Purpose.ANALYZE)
    return ast.Input(at, () if is_whole else (ast.number(type.low, at), ast.number(type.high, at)))


def scanning(
    at: Token, places: list[Operand], count: ast.Variable | None, scope: FileScope
) -> list[ast.Statement]:
    """At the end of the input a place keeps its value. `count` gets the result of `scanf`."""
    statements: list[ast.Statement] = []
    if count:
        statements.append(ast.Assignment(at, ast.Name(at, count), ast.number(-1, at)))
    for number, place in enumerate(places, start=1):
        read = ast.Assignment(at, place.node, any_value(integer_type_of(place), at, scope))
        if scope.purpose is Purpose.ANALYZE and isinstance(place.node, ast.Name):
            read.caption = f"read {place.node.at}"
        # If nothing asks for the count, a value that stays is as good as one that is read again.
        if not count and scope.purpose in (Purpose.VERIFY, Purpose.ANALYZE):
            statements.append(read)
            continue
        counted = [ast.Assignment(at, ast.Name(at, count), ast.number(number, at))] if count else []
        test = ast.NonZero(at, ast.MoreInput(at))
        statements.append(ast.IfStatement(at, test, ast.series(at, read, *counted)))
    return statements


def _is_text(node: c_ast.Node) -> bool:
    """Is it a string literal, or a choice of those?"""
    while isinstance(node, c_ast.TernaryOp):
        node = node.iffalse
    return isinstance(node, c_ast.Constant) and node.type == "string"


class TextCalls(Expressions):
    def _string(self, at: Token, node: c_ast.Node) -> str:
        """A constant, up to its first NUL."""
        if not (
            isinstance(node, c_ast.Constant) and node.type == "string" and node.value[0] == '"'
        ):
            raise unsupported(
                self.at(node) if node else at, f"{lacking.STRINGS}; `{at}` needs a literal"
            )
        try:
            # pycparser has joined adjacent literals as text, which could join two escapes.
            tokens = self._scope.file.tokens
            start = self._scope.file.index(node)
            pieces = list[str]()
            while tokens[start + len(pieces)].startswith('"'):
                pieces.append(string_bytes(tokens[start + len(pieces)]))
        except ValueError as reason:
            raise Refused(self.at(node), f"this string {reason}") from None
        return "".join(pieces).partition("\0")[0]

    def putchar(self, at: Token, code: ast.Expression) -> ast.Statement:
        return ast.PrintStatement(at, [code], Format("%c", "putchar"))

    def _either_text(
        self,
        at: Token,
        arguments: list[c_ast.Node],
        print: Callable[[list[c_ast.Node]], ast.Statement],
    ) -> ast.Statement | None:
        """`puts(c ? "yes" : "no")` is `if (c) puts("yes"); else puts("no");`."""
        choices = [e for e in arguments if isinstance(e, c_ast.TernaryOp) and _is_text(e)]
        if not choices:
            return None
        if len(choices) > MOST_CHOICES:
            raise unsupported(at, f"more than {MOST_CHOICES} choices of strings in one call")
        choice = choices[0]
        test = self.condition(choice.cond)
        others = [self.operand(e).node for e in arguments if not _is_text(e)]
        if any(map(has_an_effect, [test, *others])):
            raise unsupported(at, "a choice of strings beside a call or an assignment; use `if`")
        arms = [
            [arm if e is choice else e for e in arguments]
            for arm in (choice.iftrue, choice.iffalse)
        ]
        return ast.IfStatement(at, test, *map(print, arms))

    def puts(self, at: Token, text: c_ast.Node) -> ast.Statement:
        if either := self._either_text(at, [text], lambda own: self.puts(at, own[0])):
            return either
        return ast.PrintStatement(
            at, (), Format(self._string(at, text).replace("%", "%%") + "\n", "puts")
        )

    def printf(self, at: Token, arguments: list[c_ast.Node]) -> ast.Statement:
        if either := self._either_text(at, arguments, partial(self.printf, at)):
            return either
        written = self._string(at, arguments[0] if arguments else None)
        place = self.at(arguments[0])
        waiting = arguments[:0:-1]
        values = list[ast.Expression]()

        def take() -> c_ast.Node:
            if not waiting:
                raise Refused(place, "this format needs more arguments than follow it")
            return waiting.pop()

        def conversion(found: re.Match[str]) -> str:
            flags, width, precision, length, letter = found.groups()
            if found[0] == "%%":
                return found[0]
            if any(
                len(size or "") > 5 or ((size or "").isdigit() and int(size) > WIDEST_FIELD)
                for size in (width, precision)
            ):
                raise unsupported(place, f"fields of more than {WIDEST_FIELD:,} characters")
            if letter == "s" and "*" not in found[0] and not length:
                text = self._string(at, take())[
                    : None if precision is None else int(precision or 0)
                ]
                padded = (
                    text.ljust(int(width or 0)) if "-" in flags else text.rjust(int(width or 0))
                )
                return padded.replace("%", "%%")
            if not letter or letter not in "diuoxXc" or length == "L" or (letter == "c" and length):
                raise unsupported(
                    place, f"{literal(found[0])} in `printf`; it prints integers and characters"
                )
            values.extend(
                self._printed(take(), bits, found[0]) for bits in Format(found[0]).operand_bits
            )
            return found[0]

        format = Format(CONVERSION.sub(conversion, written))
        if waiting:
            self._scope.doubts.setdefault("this format has no use for its last argument", place)
        surplus = [
            self.statement(argument)
            for argument in waiting
            if not isinstance(argument, c_ast.ID | c_ast.Constant)
        ]
        printing = ast.PrintStatement(at, values, format)
        return ast.series(at, *surplus, printing) if surplus else printing

    def _printed(self, argument: c_ast.Node, bits: int, conversion: str) -> ast.Expression:
        operand = self.operand(argument)
        type = integer_type_of(operand)
        if bits == 64 and type.bits < 64:
            text = f"`{conversion}` prints a `long`, but this has the type `{type.name}`"
            raise Refused(operand.node.first_token(), text)
        node = self.value(operand)
        # The conversion looks only at so many bits, so a cast that keeps them changes nothing.
        if not (isinstance(node, ast.Operation) and node.operator.startswith("cast")):
            return node
        cast_to = OPERATORS[node.operator].in_type
        is_needless = cast_to and cast_to.bits >= bits and self._scope.purpose is Purpose.OPTIMIZE
        return node.operand if is_needless else node

    def scanf(self, at: Token, arguments: list[c_ast.Node]) -> ast.Statement:
        if self._scope.purpose is Purpose.OPTIMIZE:
            return ast.Perform(at, self._call_of_scanf(at, arguments))
        first, places = self._targets(at, arguments)
        return ast.series(at, *first, *scanning(at, places, None, self._scope))

    def scanf_with_its_result(self, at: Token, arguments: list[c_ast.Node]) -> Operand:
        if self._scope.purpose is Purpose.OPTIMIZE:
            return Operand(self._call_of_scanf(at, arguments))
        (first, places) = self._targets(at, arguments)
        count = ast.temporary(at)
        first += scanning(at, places, count.variable, self._scope)
        return Operand(after([ast.series(at, *first)], count))

    def _call_of_scanf(self, at: Token, arguments: list[c_ast.Node]) -> ast.Expression:
        """For the optimiser it stays one call, of a function that is named after its format."""
        pointers = [decayed(self.operand(argument)) for argument in arguments[1:]]
        written = self._format_of_scanf(at, arguments, [pointer.type for pointer in pointers])
        types = ", ".join(type_text(pointer.type) for pointer in pointers)
        name = at.update(value=f"scanf({literal(written)}, {types})")
        self._scope.open.setdefault(
            name, (name, FunctionType(c.SIGNED, [p.type for p in pointers]))
        )
        return ast.FunctionCall(name, [self.value(pointer) for pointer in pointers])

    def _targets(
        self, at: Token, arguments: list[c_ast.Node]
    ) -> tuple[list[ast.Statement], list[Operand]]:
        """All addresses are taken before the first number is read."""
        first = list[ast.Statement]()
        places = list[Operand]()
        for argument in arguments[1:]:
            if isinstance(argument, c_ast.UnaryOp) and argument.op == "&":
                place = self.operand(argument.expr)
            elif isinstance((pointer := decayed(self.operand(argument))).type, PointerType):
                place = self.element(pointer, constant(0, at), pointer.node.at, False)
            else:
                raise Refused(self.at(argument), "`scanf` needs an address here, such as `&x`")
            require_assignable(place)
            own, place = evaluated_once(place, always=bool(places))
            first += own
            places.append(place)
        self._format_of_scanf(at, arguments, [PointerType(place.type) for place in places])
        return first, places

    def _format_of_scanf(self, at: Token, arguments: list[c_ast.Node], types: list[CType]) -> str:
        written = self._string(at, arguments[0] if arguments else None)
        place = self.at(arguments[0])
        conversions = list(_SCANNED.finditer(written))
        if rest := _SCANNED.sub(" ", written).split():
            raise unsupported(
                place, f"{literal(rest[0])} in `scanf`; it reads integers with blanks between them"
            )
        if len(conversions) != len(types) or not types:
            wanted = plural(len(conversions), "number")
            raise Refused(place, f"this format reads {wanted}, but {len(types)} follow it")
        for conversion, type, argument in zip(conversions, types, arguments[1:]):
            target = getattr(type, "target", None)
            if not isinstance(target, IntegerType) or target.bits != _BITS.get(conversion[1], 64):
                text = f"`{conversion[0]}` cannot read into a `{type_text(type)}`"
                raise Refused(self.at(argument), text)
        return written
