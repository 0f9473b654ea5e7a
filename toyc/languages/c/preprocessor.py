"""C's preprocessor. Each token keeps its place; those of a macro get that of its use."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import pcpp
from lark import Token

from toyc.support.errors import Source, ToycError

#: `#include` reads no file. This is all that a header gives.
_HEADERS = {
    "limits.h": ["INT_MAX 2147483647", "INT_MIN (-2147483648)"],
    "stdbool.h": ["bool _Bool"],
    "stdlib.h": ["EXIT_SUCCESS 0", "EXIT_FAILURE 1"],
}
#: A macro may double the one before it, so this ends a file that would never fit in memory.
MAX_EXPANSIONS = 100_000
#: The types that the rest of the reader knows tokens by.
_TYPES = {
    "if": "IF",
    "else": "_ELSE",
    "while": "WHILE",
    "for": "FOR",
    "printf": "PRINTF",
    "*": "STAR",
}


class NotC(Exception):
    """It may still be a fragment, or in a language that looks like C."""

    def __init__(self, error: ToycError | None = None) -> None:
        self.error = error


class _Preprocessor(pcpp.Preprocessor):  # type: ignore[misc]
    def __init__(self, source: Source) -> None:
        self._source, self._expansions = source, 0
        super().__init__()
        self.define("__attribute__(x)")

    def on_error(self, file: str, line: int, message: str) -> None:
        raise self._source.error(f"in the preprocessor: {message}", line, 1)

    def on_directive_handle(self, directive: Any, tokens: list[Any], *others: Any) -> Any:
        if directive.value not in ("include", "pragma", "warning", "line"):
            return super().on_directive_handle(directive, tokens, *others)
        header = "".join(token.value for token in tokens).strip('<"> ')
        for definition in _HEADERS.get(header, ()):
            self.define(definition)
        raise pcpp.OutputDirective(pcpp.Action.IgnoreAndRemove)

    def on_directive_unknown(self, directive: Any, tokens: list[Any], *_: Any) -> None:
        if directive.value != "error":
            raise NotC
        text = "".join(token.value for token in tokens)
        raise self._source.error(f"the file says: #error {text}", directive.lineno, 1)

    def expand_macros(self, tokens: list[Any], expanding_from: Any = ()) -> Any:
        self._expansions += 1
        if self._expansions > MAX_EXPANSIONS:
            text = f"its macros are expanded more than {MAX_EXPANSIONS:,} times"
            raise self._source.error(text, self.linemacro or 1, 1)
        return super().expand_macros(tokens, list(expanding_from))


def preprocessed(source: Source) -> Iterator[Token]:
    lines = source.text.split("\n")
    # pcpp would trim the lines and replace trigraphs by itself, and so shift the places.
    trimmed = [re.sub(r"[\v\f\x1c-\x1e]|(?<=\?)\?", " ", line).rstrip() for line in lines]
    starts, own_starts = (
        [0, *accumulate(len(line) + 1 for line in own)] for own in (lines, trimmed)
    )
    preprocessor = _Preprocessor(source)
    preprocessor.parse(text := "\n".join(trimmed))
    position = 0
    for token in iter(preprocessor.token, None):
        if not token.value.strip() or token.type in preprocessor.t_COMMENT:
            continue
        at = token.lexpos
        if macros := getattr(token, "expanded_from", None):
            use = text.find(macros[-1], max(position, own_starts[token.lineno - 1]))
            position = use if use >= 0 else position
            at = at if at > position and text.startswith(token.value, at) else position
        else:
            position = at
        line = bisect_right(own_starts, at)
        column = at - own_starts[line - 1] + 1
        start = starts[line - 1] + column - 1
        yield Token(_TYPES.get(token.value, "NAME"), token.value, start, line, column)
