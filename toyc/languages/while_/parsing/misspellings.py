"""A syntax error whose real cause is a misspelt keyword just before it."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches

from lark import Token

from toyc.languages.parsing import error_at
from toyc.languages.while_.parsing.tokens import RESERVED
from toyc.support.errors import Source, ToycError

_KEYWORDS = [*RESERVED, "proc", "end", "fi", "od", "mod", "call", "return", "output"]
#: What may follow a variable at the start of a statement.
_AFTER_A_VARIABLE = ("_ASSIGN", "EQUALS", "_COLON", "_LSQB")
_BEFORE_A_STATEMENT = ("_SEMICOLON", "_THEN", "_ELSE", "_DO", "_BEGIN", "IS", "REPEAT", "LBRACE")


def misspelt_keyword(source: Source, tokens: Sequence[Token], error: ToycError) -> ToycError | None:
    places = [(token.line, token.column) for token in tokens]
    if (error.line, error.column) not in places:
        return None
    at = places.index((error.line, error.column))
    suspects = [] if tokens[at + 1 :][:1] and tokens[at + 1].type in _AFTER_A_VARIABLE else [at]
    if at == 1 or (at > 1 and tokens[at - 2].type in (*_BEFORE_A_STATEMENT, "_LPAR", "_RBRACE")):
        suspects.insert(0, at - 1)
    for token in (tokens[position] for position in suspects if tokens[position].type == "NAME"):
        if (keyword := _nearest(token.value)) and keyword != token.value:
            return error_at(source, token, f"unknown word `{token}`; did you mean `{keyword}`?")
    return None


def _nearest(word: str) -> str | None:
    word = word[:40].lower()
    shuffled = [keyword for keyword in _KEYWORDS if sorted(keyword) == sorted(word)]
    near = get_close_matches(word, _KEYWORDS, cutoff=0.75) if len(word) > 2 else []
    return next(iter([word] if word in _KEYWORDS else shuffled + near), None)
