"""The comments that `toyc verify` reads: `//@ assert e;` and `//@ loop invariant e;`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from lark import Token

from toyc.errors import Source
from toyc.languages.parsing import error_at
from toyc.languages.while_.parsing.lexer import COMMENT, STRING

ANNOTATION = "ANNOTATION"
_BORDER = "`"


class Annotation(NamedTuple):
    #: `assert` or `invariant`
    word: Token
    condition: list[Token]


def uncovered(source: Source) -> Source:
    """With a border in the place of the comment marks of each annotation, so that it is lexed."""

    def bordered(comment: re.Match[str]) -> str:
        text = comment[0]
        if not re.match(r"/[/*]@[\s@]*(assert|loop)\b", text):
            return text
        inside = text[3 : -2 if text[1] == "*" else None].replace("@", " ")
        return f"{_BORDER}  {re.sub('//.*', '', inside)} {_BORDER}"

    return source._replace(text=re.sub(f"{STRING}|{COMMENT}", bordered, source.text))


def separated(source: Source, tokens: Sequence[Token]) -> tuple[list[Token], list[Annotation]]:
    """The tokens, with just one for each annotation, which holds its number."""
    outside, annotations = list[Token](), list[Annotation]()
    clause: list[Token] | None = None
    for token in tokens:
        if clause is not None and token in (";", _BORDER):
            if annotation := _annotation(source, clause):
                outside.append(annotation.word.update(ANNOTATION, str(len(annotations))))
                annotations.append(annotation)
            clause = [] if token == ";" else None
        elif token == _BORDER:
            clause = []
        else:
            (outside if clause is None else clause).append(token)
    return outside, annotations


def _annotation(source: Source, clause: list[Token]) -> Annotation | None:
    """`loop assigns` and `loop variant` claim nothing that a check depends on."""
    if not clause or clause[:2] in (["loop", "assigns"], ["loop", "variant"]):
        return None
    word, *condition = clause[clause[:2] == ["loop", "invariant"] :]
    if word not in ("assert", "invariant") or not condition:
        raise error_at(source, word, "an annotation reads `assert e;` or `loop invariant e;`")
    for token, following in zip(condition, [*condition[1:], word]):
        if token == "\\" or (token, following) == ("==", ">"):
            raise error_at(source, token, "an annotation has only the program's own operators")
    return Annotation(word, condition)
