"""As much of C's preprocessor as names constants and types: `#define N 5` and `typedef int T`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from lark import Token

from toyc.languages.while_.parsing.lexer import COMMENT, STRING, tokens_of
from toyc.languages.while_.parsing.refusals import Refused, unsupported

_DIRECTIVES = "define|undef|if|ifdef|ifndef|elif|else|endif|error"
_FROM_LIMITS_H = {"INT_MAX": "2147483647", "INT_MIN": "(-2147483648)"}
#: A macro may double the one before it, so this ends a file that would never fit in memory.
MAX_EXPANSION = 100_000


def directives(text: str, spaced: bool = True) -> Iterator[tuple[Token, str]]:
    """Each one's word and the rest of its line. Unless `spaced`, `# if so` is a remark."""
    for comment in re.finditer(f"{STRING}|{COMMENT}", text) if "#" in text else ():
        start = text.rfind("\n", 0, comment.start()) + 1
        found = re.match(rf"#[ \t]{'*' if spaced else '{0}'}({_DIRECTIVES})\b(.*)", comment[0])
        if found and not text[start : comment.start()].strip():
            line, column = text.count("\n", 0, start) + 1, comment.start() - start + 1
            yield Token("NAME", found[1], comment.start(), line, column), found[2]


def preprocessed(text: str, raw: Sequence[Token]) -> list[Token]:
    macros: dict[str, list[Token]] = {}
    if re.search(r"#\s*include\s*<limits\.h>", text):
        macros = {name: tokens_of(value) for name, value in _FROM_LIMITS_H.items()}
    waiting, tokens, position = list(directives(text))[::-1], list[Token](), 0
    while position < len(raw) or waiting:
        if waiting and (
            position == len(raw) or (waiting[-1][0].start_pos or 0) < (raw[position].start_pos or 0)
        ):
            _obey(*waiting.pop(), macros)
        elif raw[position] == "typedef" and raw[position + 1 :][:1] != ["="]:
            end = next((n for n in range(position, len(raw)) if raw[n] == ";"), len(raw))
            _name_a_type(raw[position], raw[position + 1 : end], macros)
            position = min(end + 1, len(raw))
        else:
            token, position = raw[position], position + 1
            tokens += _expanded(token, macros) if token in macros else [token]
    return tokens


def _obey(word: Token, rest: str, macros: dict[str, list[Token]]) -> None:
    definition = re.fullmatch(r"\s+(\w+)(.*)", rest)
    if word not in ("define", "undef") or not definition:
        raise unsupported(
            word, f"`#{word}`; of C's preprocessor it reads only `#define NAME value`"
        )
    if definition[2].startswith("(") or definition[2].rstrip().endswith("\\"):
        raise unsupported(word, "macros with parameters or on several lines")
    macros.pop(definition[1], None)
    if word == "define":
        macros[definition[1]] = tokens_of(definition[2])


def _name_a_type(word: Token, rest: Sequence[Token], macros: dict[str, list[Token]]) -> None:
    meaning = [part for token in rest[:-1] for part in _expanded(token, macros) if part != "const"]
    if not re.fullmatch(r"int\**", "".join(meaning)) or rest[-1].type != "NAME":
        feature = "records" if "struct" in rest else "a `typedef` of anything but `int` or `int *`"
        raise unsupported(word, feature)
    macros[rest[-1]] = meaning


def _expanded(use: Token, macros: dict[str, list[Token]]) -> list[Token]:
    """The parts stand where the name does. A macro is not expanded within itself."""
    found, work = list[Token](), [(use, frozenset[str]())]
    for _ in range(MAX_EXPANSION):
        if not work:
            return found
        token, around = work.pop()
        if token in macros and token not in around:
            work += [(part, around | {token}) for part in reversed(macros[token])]
        else:
            found.append(use.update(token.type, token.value))
    raise Refused(use, f"this macro stands for more than {MAX_EXPANSION:,} tokens")
