"""The comments that the lexer cannot tell by itself."""

from __future__ import annotations

import re

from toyc.languages.tree import C
from toyc.languages.while_.parsing.lexer import COMMENT, STRING
from toyc.support.errors import Source

_PLAIN = f"{STRING}|{COMMENT}"
#: `(*p)` starts none, so without a space after it a `(*` must be the last before its `*)`.
_PASCAL = r"\(\*\s[\s\S]*?\*\)|\(\*(?:(?!\(\*)[\s\S])*?\*\)"


def without_percent_comments(text: str) -> str:
    return _blanked(text, r"%[^\n]*")


def without_pascal_comments(text: str, is_like_c: bool) -> str:
    """Outside a comment, `*)` can only be the end of a C type, as in `int f(int *);`."""
    closers = re.finditer(r"(\b(?:int|void|char)\s*\**)?\*\)", text) if "*)" in text else ()
    end = max([closer.end() for closer in closers if not closer[1]], default=0)
    if "(* " in text and not is_like_c:
        end = text.rfind("*)") + 2
    return _blanked(text[:end], _PASCAL) + text[end:]


def _blanked(text: str, comment: str) -> str:
    """All else keeps its line and column."""

    def blank(match: re.Match[str]) -> str:
        return re.sub(r"[^\n]", " ", match[0]) if match["ours"] else match[0]

    return re.sub(f"{_PLAIN}|(?P<ours>{comment})", blank, text)


def refuse_open_comment(source: Source) -> None:
    if "/*" in source.text:
        for match in re.finditer(_PLAIN, source.text):
            if match[0].startswith("/*") and not match[0][2:].endswith("*/"):
                before = source.text[: match.start()].split("\n")
                raise source.error("this comment is never closed", len(before), len(before[-1]) + 1)


def refuse_directives(source: Source, dialect: str) -> None:
    """`#define` would pass for a comment. Outside C, so does `# if so, …`, and rightly."""
    directive = r"#[ \t]*(define|undef|if|ifdef|ifndef|error)\b" if dialect == C else "#(define|if)"
    if "#" not in source.text:
        return
    for comment in re.finditer(_PLAIN, source.text):
        if re.match(directive, comment[0]):
            before = source.text[: comment.start()].split("\n")
            if not before[-1].strip():
                text = "toyc does not support C's preprocessor outside a whole program in C"
                raise source.error(text, len(before), len(before[-1]) + 1)
