"""A listing as lines of tokens, each with the numbers and names that stand before its
instruction."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from lark import Token

from toyc.errors import Source
from toyc.languages.while_.parsing.comments import refuse_open_comment
from toyc.languages.while_.parsing.fragments import number_length
from toyc.languages.while_.parsing.lexer import are_adjacent, lex
from toyc.languages.while_.parsing.refusals import Refused
from toyc.languages.while_.parsing.tokens import retyped

#: The names of basic blocks, and those that number an instruction, such as a definition.
BLOCK_NAME = re.compile(r"(?i)(bb?|block)_?[0-9]+")
NUMBERING_NAME = re.compile(r"[dsSI][0-9]+")
_ARROWS = {"←": "_ASSIGN", "⟵": "_ASSIGN", "→": "ARROW", "⟶": "ARROW"}


class Line(NamedTuple):
    """Any part may be missing."""

    number: Token | None
    names: list[Token]
    instruction: list[Token]


def token_lines(source: Source) -> list[list[Token]]:
    refuse_open_comment(source)
    return [_with_arrows(list(line)) for _, line in groupby(lex(source), lambda token: token.line)]


def _with_arrows(tokens: list[Token]) -> list[Token]:
    joined: list[Token] = []
    for token in tokens:
        if token == ">" and joined[-1:] == ["-"] and are_adjacent(joined[-1], token):
            token = retyped(joined.pop().update(value="->"), "ARROW")
        joined.append(retyped(token, _ARROWS[token]) if token in _ARROWS else token)
    return joined


def parted(tokens: Sequence[Token], is_a_name: Callable[[Token], bool]) -> Iterator[Line]:
    """A `;` ends an instruction too. `is_a_name` tells the labels that need no colon."""
    for is_a_gap, part in groupby(tokens, lambda token: token == ";"):
        if not is_a_gap:
            yield _line(list(part), is_a_name)


def _line(tokens: list[Token], is_a_name: Callable[[Token], bool]) -> Line:
    number, names = None, list[Token]()
    while tokens:
        if tokens[0] == "." and tokens[1:] and tokens[1].type == "NAME":
            tokens = tokens[1:]
        first, following = tokens[0], tokens[1:4]
        is_bracketed = [token.type for token in tokens[:3]] == ["_LSQB", "INT", "_RSQB"]
        length = 3 if is_bracketed else number_length(tokens)
        if length and (length > 1 or _may_start(following)):
            if number is not None:
                raise Refused(first, f"this instruction has the number {number} already")
            number, length = as_number(tokens[length // 3]), length + (tokens[length:][:1] == [":"])
        elif first.type == "NAME" and following[:1] == [":"]:
            names, length = [*names, first], 2
        elif first.type == "NAME" and is_a_name(first) and _may_start(following):
            names, length = [*names, first], 1
        else:
            break
        tokens = tokens[length:]
    return Line(number, names, tokens)


def as_number(token: Token) -> Token:
    return token.update(value=token.lstrip("0") or "0")


def _may_start(tokens: Sequence[Token]) -> bool:
    """Can they follow a label, rather than go on an expression?"""
    kinds = [token.type for token in tokens]
    if kinds[:1] == ["STAR"]:
        return kinds[1:2] == ["NAME"] and kinds[2:] in (["EQUALS"], ["_ASSIGN"])
    if kinds[:1] == ["NAME"]:
        return tokens[0].lower() not in ("and", "or", "div", "mod")
    return not tokens or kinds[0] == "OPEN" or number_length(tokens) > 0
