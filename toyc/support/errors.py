"""The one kind of error that bad input leads to."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

WIDEST_EXCERPT = 100


class Source(NamedTuple):
    name: str
    text: str
    #: For Bril JSON with `pos` fields: the file that its lines and columns refer to, if it says.
    compiled_from: str | None = None
    #: If it was read from a file, the folder in which C's `#include` may look.
    folder: str | None = None
    #: If a reader has marked the text up, what messages are to show of it.
    as_typed: str | None = None

    def message(self, kind: str, text: str, line: int = 0, column: int = 0) -> str:
        """`name:line:column: kind: text`, then the line with a caret, then any more of `text`."""
        text, _, more = text.partition("\n")
        return self._located(kind, text, line, column) + (more and f"\n{more}")

    def _located(self, kind: str, text: str, line: int, column: int) -> str:
        if not line:
            return f"{self.name}: {kind}: {text}"
        if self.compiled_from is not None:
            note = f"(the place is from a `pos` field of {self.name})"
            return f"{self.compiled_from or self.name}:{line}:{column}: {kind}: {text} {note}"
        lines = (self.as_typed or self.text).split("\n", line)
        shown = lines[line - 1] if line <= len(lines) else ""
        start = max(0, column - 1 - WIDEST_EXCERPT // 2) if len(shown) > WIDEST_EXCERPT else 0
        shown = "".join(c if c.isprintable() else " " for c in shown[start:][:WIDEST_EXCERPT])
        if not shown.strip():
            return f"{self.name}:{line}:{column}: {kind}: {text}"
        width = sum(map(_width, shown[: column - 1 - start]))
        return f"{self.name}:{line}:{column}: {kind}: {text}\n  {shown}\n  {' ' * width}^"

    def error(self, text: str, line: int = 0, column: int = 0) -> ToycError:
        return ToycError(self.message("error", text, line, column), line, column)


def _width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


class ToycError(Exception):
    """Bad input or usage. `line` and `column` count from 1, and are 0 where there is no place."""

    def __init__(self, message: str, line: int = 0, column: int = 0) -> None:
        super().__init__(message)
        self.line, self.column = line, column


class PassError(ToycError):
    """A pass raised an exception, left broken IR, or is a command that failed."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(f"toyc: error: the pass {name} {reason}")
        self.name, self.reason = name, reason


def first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0].removeprefix("toyc: error: ")


def usage_error(text: str) -> ToycError:
    return ToycError(f"toyc: error: {text}")


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """A message for a name that is not among the `known`, with the near matches."""
    from difflib import get_close_matches

    known = list(known)
    near = [other for other in known if other.lower() == name.lower()]
    near = near or get_close_matches(name[:200], known[:5000], cutoff=0.5)
    if near:
        return f"unknown {what} `{name}`; did you mean {either([f'`{n}`' for n in near])}?"
    listed = ", ".join(first_few(known, 40))
    return f"unknown {what} `{name}`; " + (f"choose from {listed}" if known else "there are none")


def either(words: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def first_few(words: Sequence[str], most: int, rest: str = "…") -> list[str]:
    """With one more word in the place of those that are left out."""
    return [*words[:most], rest] if len(words) > most else list(words)


def plural(count: int, noun: str) -> str:
    if count != 1:
        noun += "es" if noun.endswith(("ch", "s")) else "s"
    return f"{count:,} {noun}"
