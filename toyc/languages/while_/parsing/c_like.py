"""The languages that look like C: their tokens, and tests that are integers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from lark import Token

from toyc.languages.while_.parsing.building import Builder
from toyc.languages.while_.parsing.refusals import Unsupported
from toyc.languages.while_.parsing.tokens import (
    ENDS_OPERAND,
    RESERVED,
    Cursor,
    retyped,
    statement_word,
)
from toyc.languages.while_.syntax import COMPARISONS, TESTS, Node, group, number

_KEYWORDS = {
    word: RESERVED[word] for word in ["if", "else", "while", "goto", "null", "true", "false"]
}
_KEYWORDS["NULL"] = "NULL"
_BEFORE_A_STATEMENT = ("", "_SEMICOLON", "EMPTY", "LBRACE", "_RBRACE", "_RPAR", "_ELSE", "_COLON")


def c_tokens(raw: Sequence[Token], is_tip: bool) -> list[Token]:
    tokens: list[Token] = []
    cursor, previous, parentheses = Cursor(raw), "", 0
    while token := cursor.take():
        if token == "const" and cursor.peek() == "int":
            continue  # It changes nothing in a valid program.
        kind = token.type
        starts = previous in _BEFORE_A_STATEMENT or (
            previous == "_LPAR" and tokens[-2:-1] == ["for"]
        )
        if kind == "NAME" and token in _KEYWORDS:
            kind = _KEYWORDS[token]
        elif kind == "NAME" and starts and (header := cursor.function_header(token, True)):
            tokens += header
            previous = tokens[-1].type
            continue
        elif kind == "NAME":
            kind = (starts and statement_word(token, cursor)) or _operand_word(
                token, cursor, is_tip
            )
        elif kind == "COMPARE" and token in ("==", "!=") and not is_tip:
            kind = "EQUALITY"
        elif kind in ("PLUS", "MINUS") and cursor.is_doubled(token):
            # `x--x` is a difference, and in TIP `--x` may be an operand.
            is_between = previous in ENDS_OPERAND and cursor.peek(1).type in ("NAME", "INT")
            if starts or cursor.peek(1) in (";", ")") or not (is_between or is_tip):
                kind = "STEP"
                cursor.take()
        elif kind == "INT" and not is_tip and re.match("0+([89]|[1-7][0-9])", token):
            raise Unsupported(token, "an octal number")
        elif kind == "_SEMICOLON" and not parentheses and starts and previous != "_RPAR":
            kind = "EMPTY"
        elif kind == "_RBRACE" and previous not in ("_SEMICOLON", "EMPTY", "LBRACE", "_RBRACE"):
            tokens.append(retyped(token, "_SEMICOLON"))
        parentheses += (kind == "_LPAR") - (kind == "_RPAR")
        tokens.append(retyped(token, kind))
        previous = kind
    return tokens


def _operand_word(token: Token, cursor: Cursor, is_tip: bool) -> str:
    following = cursor.peek().type
    if token == "alloc" and (is_tip or following in ("NAME", "INT")):
        return "ALLOC"
    return "NEW" if token == "new" and following == "_LPAR" and not is_tip else "NAME"


class CBuilder(Builder):
    def test(self, node: Node) -> Node:
        if node.kind in TESTS:
            return node
        return Node("ne", node.first_token(), (node, number(0, node.at)))

    def value(self, node: Node) -> Node:
        return Node("truth", node.first_token(), (node,)) if node.kind in TESTS else node

    def binary(self, parts: list[Any]) -> Node:
        node = super().binary(parts)
        if node.kind in COMPARISONS and parts[0].at.type == "NOT":
            # C negates the operand, and IMP the comparison.
            raise Unsupported(parts[0].at, "`!` in front of a comparison without parentheses")
        return node

    def parenthesised(self, parts: list[Node]) -> Node:
        (node,) = parts
        if node.at.type in ("NOT", "STAR"):
            node.at = retyped(node.at, "_LPAR")
        return node

    def alloc(self, parts: list[Any]) -> Node:
        return Node("alloc", parts[0], (self.value(parts[1]),))

    def empty(self, parts: list[Token]) -> Node:
        return group(parts[0])
