"""`--from indented`: a line ends a statement, and the lines that stand further right are a body."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from lark import Token

from toyc.languages.parsing import error_at
from toyc.support.errors import Source

_HEADS = ("if", "elif", "else", "while", "for", "repeat", "do", "fun", "function")


def with_braces(source: Source, raw: Sequence[Token]) -> list[Token]:
    """As Python's lexer does, it gives the parser a token for each step right and left."""
    texts, tokens, margins, open_brackets = source.text.split("\n"), list[Token](), list[int](), 0
    head = None
    for line, group in groupby(raw, lambda token: token.line or 1):
        row = list(group)
        margin = len(texts[line - 1][: (row[0].column or 1) - 1].expandtabs())
        margins = margins or [margin]
        if tokens and not open_brackets:
            tokens += _between(source, tokens, head, row[0], margin, margins)
        head = head if open_brackets else row[0]
        open_brackets += sum((token in ("(", "[")) - (token in (")", "]")) for token in row)
        tokens += row
    return tokens + [tokens[-1].update("_RBRACE", "}") for _ in margins[1:]]


def _between(
    source: Source,
    tokens: list[Token],
    head: Token | None,
    first: Token,
    margin: int,
    margins: list[int],
) -> list[Token]:
    if margin > margins[-1]:
        if not head or head.lower() not in _HEADS:
            raise error_at(source, first, "this is indented, but the line above starts no body")
        margins.append(margin)
        if tokens[-1] == ":":
            tokens.pop()
        return [first.update("LBRACE", "{")]
    closers = []
    while margin < margins[-1] and margins[1:]:
        margins.pop()
        closers.append(tokens[-1].update("_RBRACE", "}"))
    if margin != margins[-1]:
        raise error_at(source, first, "this is indented like none of the lines around it")
    return closers or ([] if tokens[-1] == ";" else [tokens[-1].update("_SEMICOLON", ";")])
