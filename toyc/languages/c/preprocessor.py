"""C's preprocessor, which is pcpp. Each token keeps its place in the file. The tokens of a macro
get the place of its use, and those of a header that of its `#include`.

So an error inside `SQUARE(x)` points at `SQUARE`, where the user can see it. The standard headers
are our own short ones, in `headers/`.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import pcpp
from lark import Token

from toyc.languages.annotations.comments import uncovered
from toyc.languages.c.conditions import holds
from toyc.support.errors import Source, ToycError
from toyc.support.files import read_source

#: What toyc has of the standard headers. Any other gives nothing.
_HEADERS = Path(__file__).with_name("headers")
_PREDEFINED = (
    "__STDC__ 1",
    "__STDC_HOSTED__ 1",
    "__STDC_VERSION__ 201710L",
    "__GNUC__ 12",
    "__linux__ 1",
    "__unix__ 1",
    "__x86_64__ 1",
    "__LP64__ 1",
    "__extension__",
    "__inline inline",
    "__restrict restrict",
)
#: A macro may double the one before it, so this ends a file that would never fit in memory.
MOST_TOKENS_FROM_MACROS = 200_000
DEEPEST_INCLUDE = 50
_TOKEN = re.compile(
    r"""(?:[LuU]|u8)?(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|\.?[0-9](?:[eEpP][-+]|[\w.])*|[\w$]+"""
    r"|<?==>|\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||[-+*/%&|^<>=!]=|\S"
)
#: The types that the warnings about layout know tokens by.
_TYPES = {"if": "IF", "else": "_ELSE", "while": "WHILE", "for": "FOR", "*": "STAR"}
_WITH_AN_OPERAND = ("if", "elif", "ifdef", "ifndef", "define", "undef", "include")


#: pcpp would end a line at these, also within quotes. So other characters stand in for them.
_HIDING = {ord(character): 0xF700 + ord(character) for character in "\v\f\x1c\x1d\x1e"}
_SHOWING = {hidden: shown for shown, hidden in _HIDING.items()}


class _Text:
    """The source as pcpp gets it, with each line that ends in a backslash joined to the next."""

    def __init__(self, source: Source) -> None:
        self._line_starts = [0, *(end.end() for end in re.finditer("\n", source.text))]
        # pcpp would trim the lines by itself, and so shift the places.
        gaps = re.finditer(r"\\[ \t]*\n|[ \t]+(?=\n|\Z)", source.text)
        #: Where each piece that is kept starts, in the joined text and in the source.
        self._starts, self._source_starts, pieces = [0], [0], []
        for gap in gaps:
            pieces.append(source.text[self._source_starts[-1] : gap.start()])
            self._starts.append(self._starts[-1] + len(pieces[-1]))
            self._source_starts.append(gap.end())
        pieces.append(source.text[self._source_starts[-1] :])
        self.joined = "".join(pieces).translate(_HIDING)
        self.joined_line_starts = [0, *(end.end() for end in re.finditer("\n", self.joined))]

    def token(self, text: str, position: int) -> Token:
        piece, text = bisect_right(self._starts, position) - 1, text.translate(_SHOWING)
        start = self._source_starts[piece] + position - self._starts[piece]
        line = bisect_right(self._line_starts, start)
        column = start - self._line_starts[line - 1] + 1
        return Token(_TYPES.get(text, "NAME"), text, start, line, column)


class _Preprocessor(pcpp.Preprocessor):  # type: ignore[misc]
    def __init__(self, source: Source, text: _Text, keeps_annotations: bool) -> None:
        self._source, self._text, self._expanded = source, text, 0
        self._keeps_annotations = keeps_annotations
        #: Where in the file itself the latest directive stands.
        self.position = 0
        super().__init__()
        for definition in _PREDEFINED:
            self.define(definition)

    def error(self, text: str) -> ToycError:
        at = self._text.token("", self.position)
        return self._source.error(text, at.line or 1, at.column or 1)

    def on_error(self, file: str, line: int, message: str) -> None:
        raise self.error(f"in the preprocessor: {message}")

    def on_directive_handle(self, directive: Any, tokens: list[Any], *others: Any) -> Any:
        if not directive.source:
            self.position = directive.lexpos
        if directive.value in _WITH_AN_OPERAND and not tokens:
            raise self.error(f"something must follow `#{directive.value}`")
        if directive.value in ("elifdef", "elifndef"):
            raise self.error(f"toyc does not support `#{directive.value}`; write `#elif defined`")
        is_once = directive.value == "pragma" and [token.value for token in tokens] == ["once"]
        if directive.value in ("pragma", "warning", "line") and not is_once:
            raise pcpp.OutputDirective(pcpp.Action.IgnoreAndRemove)
        return super().on_directive_handle(directive, tokens, *others)

    def on_directive_unknown(self, directive: Any, tokens: list[Any], *_: Any) -> None:
        if directive.value != "error":
            raise self.error(f"C has no directive `#{directive.value}`")
        raise self.error(f"the file says: #error {''.join(token.value for token in tokens)}")

    def evalexpr(self, tokens: list[Any]) -> tuple[int, None]:
        """pcpp's own arithmetic is Python's, in which -7 % 2 is 1."""

        def is_defined(found: re.Match[str]) -> str:
            return str(int((found[1] or found[2]) in self.macros))

        written = "".join(t.value for t in tokens if t.type not in self.t_COMMENT)
        written = re.sub(r"\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))", is_defined, written)
        expanded = "".join(token.value for token in self.expand_macros(self.tokenize(written)))
        try:
            return int(holds(_TOKEN.findall(expanded))), None
        except ValueError as reason:
            raise self.error(f"this condition {reason}") from None

    def include(self, tokens: list[Any], _: Any) -> Iterator[Any]:
        written = "".join(t.value for t in self.expand_macros(tokens) if t.value.strip())
        if not (named := re.match(r'<([^>]+)>|"([^"]+)"', written)):
            raise self.error("`#include` needs a name, such as <stdio.h>")
        if self.include_depth > DEEPEST_INCLUDE:
            raise self.error(f"its headers include each other more than {DEEPEST_INCLUDE} deep")
        path = self._header(named[1] or named[2], is_beside=bool(named[2]))
        if path and str(path) not in self.include_once:
            header = read_source(path)
            text = _Text(uncovered(header, is_c=True) if self._keeps_annotations else header).joined
            yield from self.parsegen(text, str(path), str(path))

    def _header(self, name: str, is_beside: bool) -> Path | None:
        folder = self._source.folder
        if is_beside and folder and (Path(folder) / name).is_file():
            return Path(folder) / name
        if PurePath(name).name == name and (_HEADERS / name).is_file():
            return _HEADERS / name
        if is_beside and name not in _OTHER_STANDARD_HEADERS:
            why = "is not beside this file" if folder else "cannot be read here; paste its text in"
            raise self.error(f"the header {name} {why}")
        return None

    def expand_macros(self, tokens: list[Any], expanding_from: Any = ()) -> Any:
        expanded = super().expand_macros(tokens, list(expanding_from))
        self._expanded += len(expanded) if expanding_from else 0
        if self._expanded > MOST_TOKENS_FROM_MACROS:
            self.position = self._text.joined_line_starts[: self.linemacro or 1][-1]
            raise self.error(f"its macros expand to more than {MOST_TOKENS_FROM_MACROS:,} tokens")
        return expanded

    def macro_expand_args(self, macro: Any, args: Any) -> Any:
        expanded = super().macro_expand_args(macro, args)
        self._expanded += len(expanded)
        return expanded


_OTHER_STANDARD_HEADERS = ("math.h", "time.h", "ctype.h", "errno.h", "float.h", "stdarg.h")


def preprocessed(source: Source, keeps_annotations: bool = False) -> list[Token]:
    text = _Text(source)
    tokens = list[Token]()
    for run, position, is_in_place in _runs(_Preprocessor(source, text, keeps_annotations), text):
        for found in _TOKEN.finditer(run):
            tokens.append(text.token(found[0], position + (found.start() if is_in_place else 0)))
    return [token for token in tokens if not token.isspace()]


def _runs(preprocessor: _Preprocessor, text: _Text) -> Iterator[tuple[str, int, bool]]:
    """pcpp cuts some tokens in two, such as `1.5f`. So this gives each run of its tokens that
    have no gap between them, with its place and whether it stands there as it is."""
    preprocessor.parse(text.joined)
    run, position, is_in_place, end = "", 0, False, None
    for token in iter(preprocessor.token, None):
        if not token.value.strip() or token.type in preprocessor.t_COMMENT:
            end = None
            continue
        if end != (token.source, token.lexpos):
            yield run, position, is_in_place
            run, position = "", _place_of(token, text, position, preprocessor.position)
            is_in_place = text.joined.startswith(token.value, position) and position == token.lexpos
        run, end = run + token.value, (token.source, token.lexpos + len(token.value))
    yield run, position, is_in_place


def _place_of(token: Any, text: _Text, previous: int, directive: int) -> int:
    if token.source:
        return directive
    macros = getattr(token, "expanded_from", None)
    if not macros:
        return int(token.lexpos)
    line_start = text.joined_line_starts[: token.lineno][-1]
    use = text.joined.find(macros[-1], max(previous, line_start))
    use = use if use >= 0 else previous
    is_an_argument = token.lexpos > use and text.joined.startswith(token.value, token.lexpos)
    return int(token.lexpos) if is_an_argument else use
