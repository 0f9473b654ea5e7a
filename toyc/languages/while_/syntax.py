"""The syntax tree of a While program, and the parser that builds it."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer

from passes.ir.types import Type
from toyc.errors import Source, ToycError
from toyc.languages.parsing import load_grammar, parse, tokens_of
from toyc.languages.while_.tokens import classify, without_percent_comments

_SPELLINGS = {
    "add": "+", "sub": "-", "mul": "* × ⋆ ∗ ·", "div": "/ div", "mod": "% mod",
    "eq": "= ==", "ne": "!= <> ≠", "lt": "<", "le": "<= ≤ ⩽", "gt": ">", "ge": ">= ≥ ⩾",
    "and": "and && ∧", "or": "or || ∨",
}  # fmt: skip
_BINARY = {symbol: name for name, symbols in _SPELLINGS.items() for symbol in symbols.split()}
_PREFIX = {"PLUS": "plus", "MINUS": "neg", "NOT": "not"}

_WORDS = {
    "SKIP NAME IF WHILE REPEAT PRINT ASSERT GOTO _BEGIN _LPAR _LSQB LBRACE STAR NEW NULL _PROC": (
        "a statement"
    ),
    "AMPERSAND NAME INT TRUE FALSE NULL NEW NOT PLUS MINUS STAR _LPAR _LSQB": "an expression",
    "_ASSIGN EQUALS _COLON _LSQB": "`:=`",
    "DIVIDE EQUALS _LSQB": "an operator",
    "MARK INT": "a label",
    "NAME": "a name",
    "_SEMICOLON": "`;`",
    **{f"_{word.upper()}": f"`{word}`" for word in ("then", "else", "do", "until", "fi", "od")},
    **{f"_{word.upper()}": f"`{word}`" for word in ("end", "val", "res", "is")},
    **{"_COMMA": "`,`", "_LPAR": "`(`", "_RPAR": "`)`", "_RSQB": "`]`", "_RBRACE": "`}`"},
}


@dataclass(eq=False, slots=True)
class Node:
    """An expression or a statement. A statement's `bodies` hold the statements in it."""

    kind: str
    at: Token
    args: Sequence[Node] = ()
    bodies: Sequence[Node] = ()
    #: The number in `[…]^1`.
    label: Token | None = None
    #: For a load: the kind of value that it must give, or the variable that has that kind.
    gives: Type | str | None = None

    def first_token(self) -> Token:
        node = self
        while node.args and (node.args[0].at.start_pos or 0) < (node.at.start_pos or 0):
            node = node.args[0]
        return node.at

    def walk(self) -> Iterator[Node]:
        """This node and all below it, each before its parts, from left to right."""
        stack = [self]
        while stack:
            yield (node := stack.pop())
            if node.kind == "repeat":
                stack += [*node.args, *node.bodies]
            elif node.args or node.bodies:
                stack += [*node.args, *node.bodies][::-1]


class Header(NamedTuple):
    name: Token
    inputs: list[Token]
    results: list[Token]


class Tree(NamedTuple):
    header: Header | None
    body: Node


class _Builder(Transformer[Token, Any]):
    """Called by the parser as it reduces, so depth costs no recursion."""

    def start(self, parts: list[Any]) -> Tree:
        return Tree(*parts)

    def header(self, parts: list[Any]) -> Header:
        return Header(parts[0], parts[1] or [], parts[2] or [])

    inputs = results = list

    def sequence(self, parts: list[Node]) -> Node:
        return Node("sequence", parts[0].at, bodies=parts)

    def braces(self, parts: list[Any]) -> Node:
        return Node("sequence", parts[0], bodies=parts[1].bodies if parts[1] else [])

    def if_(self, parts: list[Any]) -> Node:
        return Node("if", parts[0], parts[1:2], [body for body in parts[2:] if body])

    def while_(self, parts: list[Any]) -> Node:
        return Node("while", parts[0], parts[1:2], parts[2:])

    def repeat(self, parts: list[Any]) -> Node:
        return Node("repeat", parts[0], parts[2:], parts[1:2])

    def named(self, parts: list[Any]) -> Node:
        return Node("named", parts[0], bodies=parts[1:])

    def labelled(self, parts: list[Any]) -> Node:
        node: Node = parts[0]
        if parts[1]:
            digits = "".join(filter(str.isdigit, unicodedata.normalize("NFKC", parts[1])))
            node.label = parts[1].update(value=digits.lstrip("0") or "0")
        return node

    def assign(self, parts: list[Any]) -> Node:
        return Node("assign", parts[0].first_token(), (parts[0], parts[-1]))

    def simple(self, parts: list[Any]) -> Node:
        return Node(parts[0].lower(), parts[0], parts[1:])

    def goto(self, parts: list[Token]) -> Node:
        return Node("goto", parts[0], (Node("target", parts[1]),))

    def binary(self, parts: list[Any]) -> Node:
        return Node(_BINARY[parts[1].lower()], parts[1], (parts[0], parts[2]))

    def prefix(self, parts: list[Any]) -> Node:
        sign, operand = parts
        if sign.type == "MINUS" and operand.kind == "int" and operand.at[0] != "-":
            return Node("int", sign.update(value=f"-{operand.at}"))
        return Node(_PREFIX[sign.type], sign, (operand,))

    def dereference(self, parts: list[Any]) -> Node:
        return Node("load", parts[0], (parts[1], Node("int", parts[0].update(value="0"))))

    def address(self, parts: list[Token]) -> Node:
        return Node("address", parts[0], (Node("name", parts[1]),))

    def load(self, parts: list[Node]) -> Node:
        return Node("load", parts[0].at, parts)

    def leaf(self, parts: list[Token]) -> Node:
        return Node(parts[0].type.lower(), parts[0])

    def new(self, parts: list[Any]) -> Node:
        return Node("new", parts[0], (parts[1] or Node("int", parts[0].update(value="64")),))


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark")
    return load_grammar(grammar, lexer="basic", transformer=_Builder())


def parse_while(source: Source) -> Tree:
    if source.name.lower().endswith(".wh"):
        source = source._replace(text=without_percent_comments(source.text))
    tokens = classify(source, tokens_of(_parser(), source))
    try:
        tree: Tree = parse(_parser(), source, _WORDS, tokens)
    except ToycError as error:
        from toyc.languages.while_.misspellings import misspelt_keyword

        raise misspelt_keyword(source, tokens[1:], error) or error from None
    return tree
