"""What the grammars of listings build: lines, with a statement of While or a jump in each.

The parser calls a method of `ListingBuilder` for each rule that it reduces. A line such as `t = a +
b` becomes the same assignment as in While, so the later stages are shared. Jumps keep their targets
as they were written.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.refusals import Refused
from toyc.languages.while_.parsing.c_like import CBuilder
from toyc.languages.while_.parsing.tokens import retyped, spelling

_LISTED = re.compile(r"(\*?)\s*(T_\{[^{}]*\}|[^\s,*()\[\]]+)\s*(\[\s*\])?")


@dataclass(eq=False, slots=True)
class Param(ast.Statement):
    """`param e` passes an argument to a later call."""

    PARTS = ("value",)
    value: ast.Expression


@dataclass(eq=False, slots=True)
class CallOfParams(ast.Expression):
    """`call f, 2` takes so many of the `param` instructions before it, and `call f` all."""

    count: Token | None


class WrittenJump(NamedTuple):
    """Without a test it always goes to `yes`. A way that is None is not given in the
    instruction."""

    at: Token
    test: ast.Expression | None
    yes: Token | None
    no: Token | None = None


class ListingLine(NamedTuple):
    """Any part may be missing."""

    number: Token | None
    names: list[Token]
    instruction: ast.Statement | WrittenJump | None
    #: The first token of the instruction, or else of the line.
    at: Token
    #: The names that have no colon.
    bare: Sequence[Token] = ()


class Header(NamedTuple):
    at: Token
    name: Token
    params: list[ast.Name]


class Locals(NamedTuple):
    at: Token
    names: list[Token]


class EndOfFunction(NamedTuple):
    line: ListingLine


class WrittenEdge(NamedTuple):
    source: Token
    target: Token
    #: In a graph of blocks, the outcome of the test that it is marked with.
    outcome: bool | None = None
    code: Sequence[ast.Statement | WrittenJump] = ()


class Nodes(NamedTuple):
    names: list[Token]


#: A token among them is a remark.
Item = ListingLine | Header | Locals | EndOfFunction | WrittenEdge | Nodes | Token


def _node(token: Token) -> Token:
    """The name or number, without the signs around it and without leading zeros."""
    name = token.strip(" \t.:()[]").split()[-1]  # `LABEL l` has a word before it.
    return token.update("NAME", name.lstrip("0") or "0" if name.isdecimal() else name)


class ListingBuilder(CBuilder):
    def start(self, parts: list[Any]) -> list[Item]:  # type: ignore[override]
        return [item for part in parts for item in (part if type(part) is list else [part])]

    def code(self, parts: list[ListingLine]) -> list[ListingLine]:
        return parts

    def part(self, parts: list[Any]) -> ListingLine:
        marks = [part for part in parts if isinstance(part, Token)]
        numbers = [_node(mark) for mark in marks if mark.type == "NUMBER"]
        if numbers[1:]:
            raise Refused(numbers[1], f"this instruction has the number {numbers[0]} already")
        names = [_node(mark) for mark in marks if mark.type != "NUMBER"]
        instruction = None if isinstance(parts[-1], Token) else parts[-1]
        at = instruction.first_token() if isinstance(instruction, ast.Node) else None
        at = at or (instruction.at if instruction else marks[0])
        return ListingLine(
            next(iter(numbers), None),
            names,
            instruction,
            at,
            [_node(mark) for mark in marks if mark.type == "BARE_LABEL"],
        )

    # Instructions

    def update(self, parts: list[Any]) -> ast.Assignment:
        place, sign, *_, value = parts
        return super().update([place, sign.update(value=sign[0]), value])

    def use(self, parts: list[Any]) -> ast.Statement:
        return self.simple([parts[0].update(value="print"), *parts[1:]])

    def define(self, parts: list[Any]) -> ast.Statement:
        word, place, *others = parts
        if others:
            raise Refused(others[0].first_token(), f"write one `{word}` for each variable")
        if word.type == "READ":
            return self.read([word, place])
        return replace(self.assign([place, ast.Open(word)]), at=word)

    def simple(self, parts: list[Any]) -> ast.Statement:
        word = parts[0].update(value="return") if parts[0].type == "RETURN" else parts[0]
        return super().simple([word, *parts[1:]])

    def word(self, parts: list[Token]) -> ast.Statement:
        (word,) = parts
        return ast.HaltStatement(word) if word.type == "HALT" else ast.SkipStatement(word)

    def param(self, parts: list[Any]) -> Param:
        return Param(parts[0], self.value(parts[1]))

    def call_by_word(self, parts: list[Any]) -> ast.Expression:
        if isinstance(parts[1], ast.Expression):
            return parts[1]
        _, name, count = parts
        return CallOfParams(name, count)

    def bare_expression(self, parts: list[ast.Expression]) -> ast.Statement | WrittenJump:
        (node,) = parts
        if isinstance(node, ast.Open):
            return ast.Elided(node.at)
        if isinstance(node, ast.FunctionCall):
            return self.perform(parts)
        return WrittenJump(node.first_token(), self.test(node), None)

    def live_in(self, parts: list[Token]) -> ast.LiveIn:
        return ast.LiveIn(parts[0], _live_names(parts[0]))

    def live_out(self, parts: list[Token]) -> ast.ReturnStatement:
        word, listed = parts
        return ast.ReturnStatement(word, live_out=ast.LiveOut(word, _live_names(listed)))

    def jump(self, parts: list[Token]) -> WrittenJump:
        return WrittenJump(parts[0], None, _node(parts[1]))

    def conditional_jump(self, parts: list[Any]) -> WrittenJump:
        word, test, ways = parts
        return WrittenJump(
            word, self.test(test), *(ways[::-1] if word.type == "IF_FALSE" else ways)
        )

    def ways(self, parts: list[Token | None]) -> list[Token | None]:
        return [part and _node(part) for part in parts]

    def open_test(self, parts: list[Token]) -> ast.Open:
        return ast.Open(parts[0].update("OPEN", parts[0].strip("()")))

    # Expressions

    def name(self, parts: list[Token]) -> ast.Expression:
        word = spelling(parts[0])
        if word in ("true", "false"):
            return ast.Boolean(parts[0], word == "true")
        if word == "null":
            return ast.Null(parts[0])
        if word == "not":
            raise Refused(parts[0], f"`{parts[0]}` is an operator, so it cannot be a name")
        return ast.Name(retyped(parts[0], "NAME"))

    def binary(self, parts: list[Any]) -> ast.Binary:
        left, sign, right = parts
        return super().binary([left, sign.update(value="-") if sign == "minus" else sign, right])

    def prefix(self, parts: list[Any]) -> ast.Expression:
        sign = retyped(parts[0], "MINUS") if parts[0].type == "NEGATE" else parts[0]
        return super().prefix([sign, parts[1]])

    def dereference(self, parts: list[Any]) -> ast.Subscript:
        return super().dereference([retyped(parts[0], "STAR"), parts[1]])

    def call(self, parts: list[Any]) -> ast.Expression:
        is_new = parts[0] == "new" and not parts[2:]
        return self.new([*parts, None]) if is_new else super().call(parts)

    # Functions and graphs

    def function(self, parts: list[Any]) -> Header:  # type: ignore[override]
        return Header(parts[0], parts[1], parts[2:])

    def locals_(self, parts: list[Token]) -> Locals:
        return Locals(parts[0], parts[1:])

    def parameter(self, parts: list[Any]) -> ast.Name:
        star, name, brackets = parts
        return ast.Name(name, is_reference=bool(star or brackets))

    def end_of_function(self, parts: list[Token]) -> EndOfFunction:
        line = self.part(parts[:-1]) if parts[1:] else ListingLine(None, [], None, parts[0])
        return EndOfFunction(line._replace(at=parts[-1]))

    def nodes(self, parts: list[Token]) -> Nodes:
        return Nodes([*map(_node, parts)])

    def edges(self, parts: list[list[WrittenEdge]]) -> list[WrittenEdge]:
        return [edge for part in parts for edge in part]

    def pair(self, parts: list[Any]) -> list[WrittenEdge]:
        return [WrittenEdge(_node(parts[0]), *self.end(parts[1:]))]

    def end(self, parts: list[Any]) -> tuple[Token, bool | None]:
        name, mark = parts
        return _node(name), mark and mark.strip("[( ")[0] in "tTyY"

    def fan(self, parts: list[Any]) -> list[WrittenEdge]:
        """`A -> B, C` or `A -> B -> C`."""
        source = _node(parts[0])
        found = list[WrittenEdge]()
        for part in parts[2:]:
            if isinstance(part, Token):
                source = found[-1].target
            else:
                found.append(WrittenEdge(source, *part))
        return found

    def edge(self, parts: list[Any]) -> WrittenEdge:
        source, target = (_node(part) for part in parts if isinstance(part, Token))
        code = [part for part in parts if not isinstance(part, Token)]
        return WrittenEdge(source, target, None, code)

    def interface(self, parts: list[Token]) -> ListingLine:
        """`(a, b live in)` or `(x live out)`, on a line of its own among the edges."""
        (listed,) = parts
        line = self.live_in(parts) if listed.type == "LIVE_IN" else self.live_out([listed, listed])
        return ListingLine(None, [], line, listed)


def _live_names(listed: Token) -> list[ast.Name]:
    """The variables of `(x, a[], *p live out)`."""
    names = []
    for found in _LISTED.finditer(listed, 0, listed.lower().rindex("live")):
        star, name, brackets = found.groups()
        start, column = (
            (listed.start_pos or 0) + found.start(2),
            (listed.column or 0) + found.start(2),
        )
        at = Token("ARRAY" if brackets else "NAME", name, start, listed.line, column)
        names.append(ast.Name(at, is_reference=bool(star or brackets)))
    return names
