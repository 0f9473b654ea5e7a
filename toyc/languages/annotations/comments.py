"""Finding the annotations among the comments: `//@ …` and `/*@ … */`.

Their text must go through the lexer, and in C through the preprocessor, which expands its macros.
So the marks of such a comment become borders, and all keeps its line and column.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from lark import Token

from toyc.languages.annotations.clauses import ANNOTATION, Written
from toyc.support.errors import Source

BORDER = "`"
#: Stands for `*/`. That ends a behaviour, although the next comment belongs to the same annotation.
END_OF_A_COMMENT = "§"
#: `\true` becomes `trueǁ`, so that no macro `true` applies. And `0..n` must not look like a number.
_BACKSLASH, _DOTS = "ǁ", " …"
_CHARACTER = r"'(?:[^'\\\n]|\\.)'"
_QUOTED = rf""""(?:[^"\\\n]|\\.)*"|{_CHARACTER}"""
_COMMENT = r"/\*[\s\S]*?(?:\*/|\Z)|//[^\n]*|\(\*@[\s\S]*?\*\)"
#: `//@{` and `//@}` are Doxygen's.
_MARKS = re.compile(r"(//@|#@)(?![{}])(.*)()|(/\*@|\(\*@)(?![{}])([\s\S]*)(\*[/)])")


def uncovered(source: Source, is_c: bool) -> Source:
    """In C a `#` starts a directive, and elsewhere a comment."""

    def bordered(found: re.Match[str]) -> str:
        if not (marks := _MARKS.fullmatch(found[0])):
            return found[0]
        opener, inside, closer = marks.groups()[:3] if marks[1] else marks.groups()[3:]
        inside = re.sub(rf"({_CHARACTER})|//.*|@|\\\w+|\.\.", _disguised, inside)
        return (
            BORDER.ljust(len(opener)) + inside + (END_OF_A_COMMENT + BORDER if closer else BORDER)
        )

    pattern = f"{_QUOTED}|{_COMMENT}" + ("" if is_c else "|#[^\n]*")
    return source._replace(text=re.sub(pattern, bordered, source.text), as_typed=source.text)


def _disguised(found: re.Match[str]) -> str:
    text = found[0]
    if found[1]:  # A character in quotes stays as it is.
        return text
    if text.startswith("\\"):
        return text[1:] + _BACKSLASH
    return _DOTS if text == ".." else " " * len(text)


def as_written(text: str) -> str:
    """Of a piece of an annotation that has been `uncovered`."""
    text = re.sub(rf"(\w+){_BACKSLASH}", r"\\\1", text)
    return re.sub(f"(?<!'){BORDER}", " ", re.sub(" ?…", "..", text))


def separated(tokens: Sequence[Token], annotations: list[Written]) -> list[Token]:
    """The tokens, with just one for each annotation. That is added to the `annotations`.

    Comments that follow each other are one annotation, so a clause may go on in the next line.
    """
    outside: list[Token] = []
    is_inside = False
    for token, previous in zip(tokens, [None, *tokens]):
        if token != BORDER:
            (annotations[-1].tokens if is_inside else outside).append(token)
            continue
        is_inside = not is_inside
        if not is_inside:
            annotations[-1].tokens.append(token)
        elif previous == BORDER:
            annotations[-1].tokens.pop()
        else:
            outside.append(token.update(ANNOTATION, str(len(annotations))))
            annotations.append(Written([]))
    return outside
