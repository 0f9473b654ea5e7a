"""`--from indented`: a line ends a statement, and the lines that stand further right are a body."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise

from lark import Token

from toyc.languages.parsing import error_at
from toyc.languages.while_.parsing.lexer import tokens_of
from toyc.languages.while_.parsing.tokens import ENDS_OPERAND
from toyc.support.errors import Source

_HEADS = ("if", "elif", "else", "while", "for", "repeat", "do", "fun", "function")
_NO_OPERANDS = {
    *_HEADS,
    "then",
    "and",
    "or",
    "not",
    "div",
    "mod",
    "to",
    "skip",
    "break",
    "continue",
}


def with_braces(source: Source, raw: Sequence[Token]) -> list[Token]:
    """As Python's lexer does, it gives the parser a token for each step right and left."""
    texts = source.text.split("\n")
    tokens = list[Token]()
    margins = list[int]()
    open_brackets = 0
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


def with_divisions(source: Source) -> tuple[Source, list[Token]]:
    """After an operand `//` divides, as in Python, unless prose follows it. Gives the text with `/`
    in its place, and those places."""
    code = tokens_of(source.text)
    names = {token.value for token in code if token.type == "NAME"}
    last_of_line = {token.line or 1: token for token in code}
    lines = source.text.split("\n")
    divisions = list[Token]()
    for number, last in last_of_line.items():
        line = lines[number - 1]
        before, rest = line[: (last.end_column or 1) - 1], line[(last.end_column or 1) - 1 :]
        ends_an_operand = last.type in ENDS_OPERAND and last.lower() not in _NO_OPERANDS
        if not (ends_an_operand and rest.lstrip().startswith("//")):
            continue
        sign = Token("DIVIDE", "//", None, number, len(before) + rest.index("//") + 1)
        rest, hash_sign, comment = rest.replace("//", "/ ").partition("#")
        if _is_prose(following := tokens_of(rest)[1:]):
            continue
        if [token.type for token in following] == ["NAME"] and following[0] not in names:
            text = "this `//` may divide or start a comment; write `/` or `#`"
            raise error_at(source, sign, text)
        lines[number - 1] = before + rest + hash_sign + comment
        divisions.append(sign)
    return source._replace(text="\n".join(lines)), divisions


def _is_prose(tokens: Sequence[Token]) -> bool:
    """No expression is empty, or has two operands with nothing between them."""
    are_operands = [t.type in ("NAME", "INT") and t.lower() not in _NO_OPERANDS for t in tokens]
    return not tokens or any(first and second for first, second in pairwise(are_operands))
