"""What toyc does not read. The tokens of a file that does not parse may name the feature."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lark import Token

from toyc.errors import Source, ToycError
from toyc.languages.parsing import error_at

INDENTATION = "bodies that are marked by indentation alone"
FUNCTION_VALUES = "function values"

_NAME = r"[^\W\d]\w*"
_START = r"(?:(?<=^ )|(?<=[;{}()] )|(?<= do )|(?<= then )|(?<= else ))"
_NOT_ASSIGNED = r"(?! (?::=|=|:|\[) )"
#: Patterns over the tokens, with a space around each. The first feature that shows is named.
_SIGNS = {
    "Interproc's language": rf"{_NAME} : (?:int|real) [,;)]|returns \( {_NAME} :",
    "guarded commands": r"- > .* (?:fi|od)",
    "exceptions": rf"{_START}(?:try|throw|raise){_NOT_ASSIGNED}",
    "threads": r"(?<=[\w)\]}] )par|spawn \{|(?<=; )join \w+ ;",
    "strings": r"[\"'“”]",
    "reals": rf"\d+ \. \d+|(?:float|double|real) {_NAME}",
    "records": rf"\. {_NAME}|(?<=[=(,] )\{{ {_NAME} :|struct {_NAME}|- > {_NAME}"
    rf"|\{{ (?:int {_NAME} ;? ?)+\}} {_NAME} ;",
    FUNCTION_VALUES: r"\( (?:\* )?\w+ \) \((?<!if \( \w \) \()",
    "`let`": rf"let {_NAME} (?::=|=)",
    "variables that hold tests": rf"(?:bool|boolean) {_NAME}",
    "loop invariants": r"(?<=do )\{ [^{};:]*[<=>][^{};:]* \} (?!;|od|end|done)\w+|invariant \w+",
    "C's types other than `int`": rf"(?:char|long|short|unsigned|static|extern) "
    rf"(?:\* )?{_NAME}",
    "C's `switch`": r"switch \(",
    "C's `do … while`": rf"{_START}do \{{",
    "C's `?:`": r"\?",
    "C's operators on bits": r"[~|^]|< <|> >|(?<=[\w)] )&",
    "C's initialiser lists": r"(?<=\] = )\{",
    "`++` and `--` inside an expression": rf"(?<=[-+*/%=<>(,] )(\+ \+|- -) {_NAME}"
    r"|(\+ \+|- -) [-+*/%<>,\]]|(?<== )\w+ (\+ \+|- -) ;",
}


class Unsupported(Exception):
    """Raised with the token and the feature, by code that does not know the file."""

    def __init__(self, token: Token, feature: str) -> None:
        super().__init__(feature)
        self.token, self.feature = token, feature


def refusal(source: Source, token: Token, feature: str) -> ToycError:
    return error_at(source, token, f"toyc does not support {feature}")


def feature_in(source: Source, tokens: Sequence[Token], error: ToycError) -> ToycError | None:
    """Only what stands near the syntax error is searched, which bounds the time."""
    places = [(token.line or 0, token.column or 0) for token in tokens]
    at = sum(place < (error.line, error.column) for place in places)
    near = tokens[max(0, at - 40) : at + 200]
    text = " " + " ".join(token[:40] for token in near) + " "
    for feature, pattern in _SIGNS.items():
        if match := re.search(f"(?<= )(?:{pattern})(?= )", text):
            return refusal(source, near[text.count(" ", 1, match.start())], feature)
    return refusal(source, tokens[at], INDENTATION) if _dedents(tokens, at) else None


def _dedents(tokens: Sequence[Token], at: int) -> bool:
    """Does a statement start there, further left than the body of an `if` or a loop before it?"""
    if not 0 < at < len(tokens) or tokens[at].line == tokens[at - 1].line:
        return False
    if any(token in ("fi", "od", "end", "done", "{") for token in tokens):
        return False
    first = next(n for n, token in enumerate(tokens) if token.line == tokens[at - 1].line)
    is_body = any(token in ("then", "else", "do") for token in tokens[:first])
    is_left = (tokens[at].column or 0) < (tokens[first].column or 0)
    return is_body and is_left and tokens[at].type == "NAME"


def refuse_directives(source: Source) -> None:
    """In C these are no comments."""
    if match := re.search(r"^([ \t]*)#(define|if|ifdef|ifndef)\b", source.text, re.MULTILINE):
        line = source.text.count("\n", 0, match.start()) + 1
        raise source.error("toyc does not support C's preprocessor", line, len(match[1]) + 1)
