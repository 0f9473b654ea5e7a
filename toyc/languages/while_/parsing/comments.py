"""The comments that the lexer cannot tell by itself."""

from __future__ import annotations

import re

from toyc.errors import Source

_PLAIN = r"/\*[\s\S]*?(\*/|\Z)|(?://|#)[^\n]*"
#: `(*p)` starts none, so without a space after it a `(*` must be the last before its `*)`.
_PASCAL = r"\(\*\s[\s\S]*?\*\)|\(\*(?:(?!\(\*)[\s\S])*?\*\)"


def without_percent_comments(text: str) -> str:
    return _blanked(text, r"%[^\n]*")


def without_pascal_comments(text: str) -> str:
    head, closer, tail = text.rpartition("*)")
    return _blanked(head + closer, _PASCAL) + tail


def _blanked(text: str, comment: str) -> str:
    """All else keeps its line and column."""

    def blank(match: re.Match[str]) -> str:
        return re.sub(r"[^\n]", " ", match[0]) if match["ours"] else match[0]

    return re.sub(f"{_PLAIN}|(?P<ours>{comment})", blank, text)


def refuse_open_comment(source: Source) -> None:
    for match in re.finditer(_PLAIN, source.text) if "/*" in source.text else ():
        if match[1] == "":
            before = source.text[: match.start()].split("\n")
            raise source.error("this comment is never closed", len(before), len(before[-1]) + 1)
