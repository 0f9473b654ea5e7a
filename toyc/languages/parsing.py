"""What the parsers share: cached LALR tables, and syntax errors in plain words."""

from __future__ import annotations

import os
import re
import sys
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import lark
from lark import Lark, Token

from toyc.support.errors import Source, ToycError, either
from toyc.support.files import cache_folder

STRAY = "STRAY"
#: The words that no variable or procedure of While can be called.
KEYWORDS = {"if", "then", "else", "while", "do", "repeat", "until", "begin", "skip", "print"}
KEYWORDS |= {"assert", "goto", "null", "true", "false", "and", "or", "not"}


def load_grammar(path: Path, *shared: Path, **options: Any) -> Lark:
    """Building the tables takes longer than optimising a small program, so they are cached."""
    grammar = "".join(part.read_text(encoding="utf-8") for part in (path, *shared))
    key = f"{zlib.crc32(grammar.encode()):08x}-{lark.__version__}-{sys.implementation.cache_tag}"
    with suppress(OSError, RuntimeError):
        folder = cache_folder()
        cached = folder / f"{path.parent.name}-{key}"
        if cached.exists():
            return Lark(grammar, parser="lalr", cache=str(cached), **options)
        folder.mkdir(parents=True, exist_ok=True)
        partial = folder / f"partial-{os.getpid()}"
        parser = Lark(grammar, parser="lalr", cache=str(partial), **options)
        partial.replace(cached)
        return parser
    return Lark(grammar, parser="lalr", **options)


def error_at(source: Source, token: Token, text: str) -> ToycError:
    return source.error(text, token.line or 1, token.column or 1)


def parse(
    parser: Lark,
    source: Source,
    words: Mapping[str, str],
    tokens: Iterable[Token] | None = None,
    whole: str = "file",
) -> Any:
    """Parse `tokens`, or else the text. `words` names terminals for error messages.

    A key such as "NAME INT" is used, in place of all that it lists, if the first is expected.
    """
    session: Any = None
    try:
        if tokens is None:
            return parser.parse(source.text)
        session, last = parser.parse_interactive(""), None
        feed = session.parser_state.feed_token
        for last in tokens:
            feed(last)
        return session.feed_eof(last)
    except lark.UnexpectedInput as error:
        raise syntax_error(source, error, session, words, whole) from None


def syntax_error(
    source: Source, error: Any, session: Any, words: Mapping[str, str], whole: str
) -> ToycError:
    if isinstance(error, lark.UnexpectedCharacters):
        return _stray(source, error.char, error.line, error.column)
    if (token := error.token).type == STRAY:
        return _stray(source, token.value, token.line, token.column)
    expected = (session or error.interactive_parser).accepts() or error.expected
    return _unexpected(source, token, set(expected), words, whole)


def _stray(source: Source, character: str, line: int, column: int) -> ToycError:
    shown = f"`{character}`" if character.isprintable() else f"U+{ord(character):04X}"
    return source.error(f"unexpected character {shown}", line, column)


def _unexpected(
    source: Source, token: Token, expected: set[str], words: Mapping[str, str], whole: str
) -> ToycError:
    wanted = []
    for terminals, word in words.items():
        if terminals.split()[0] in expected:
            wanted.append(word)
            expected -= set(terminals.split())
    if "$END" in expected:
        wanted.append(f"the end of the {whole}")
    text = f"expected {either(list(dict.fromkeys(wanted))) or 'something else'}, but found "
    if token.type == "$END":
        line = token.end_line or 1
        column = token.end_column or 1
        return source.error(text + f"the end of the {whole}", line, column)
    return error_at(source, token, text + (f"`{token[:40]}`" if token.strip() else "a new line"))


def is_word(name: str) -> bool:
    """Can it be written as a name?"""
    spelled = name.lower() if name.isupper() else name
    return spelled not in KEYWORDS and not re.search(r"^[0-9]|[^\w\x80-\U0010ffff]", name)
