"""What compiled code printed. It stays as raw words until someone looks at the text."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from passes.ir.c_output import Format
from passes.ir.types import FLOAT
from toyc.execution.codegen import PRINTABLE
from toyc.execution.outcome import Text, value_text


class Transcript(Sequence[str]):
    def __init__(self, raw: bytes) -> None:
        """`raw` holds a tag and a value for each thing printed, a word each."""
        self.raw = raw

    @cached_property
    def _lines(self) -> list[str]:
        words, floats = memoryview(self.raw).cast("q"), memoryview(self.raw).cast("d")
        lines, line = [], []
        for tag, integer, real in zip(words[::2], words[1::2], floats[1::2]):
            if type := PRINTABLE[tag >> 1]:
                line.append(value_text(real if type is FLOAT else integer, type))
            if tag & 1:
                lines.append(" ".join(line))
                line = []
        return lines

    def __getitem__(self, index: Any) -> Any:
        return self._lines[index]

    def __iter__(self) -> Any:
        return iter(self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._lines == list(other)

    def __repr__(self) -> str:
        return repr(self._lines)


def text_of_c(raw: bytes, formats: Sequence[Format]) -> Text:
    """Here a tag is twice the position of a format, plus 1 at its last operand."""
    words, pieces, operands = memoryview(raw).cast("q"), [], []
    for tag, value in zip(words[::2], words[1::2]):
        operands.append(value)
        if tag & 1:
            pieces.append(formats[tag >> 1].filled(operands))
            operands = []
    return Text("".join(pieces))


def extends(longer: Sequence[str], shorter: Sequence[str]) -> bool:
    """Does the one start with all of the other?"""
    if isinstance(longer, Text) and isinstance(shorter, Text):
        return longer.printed.startswith(shorter.printed)
    if isinstance(longer, Transcript) and isinstance(shorter, Transcript):
        if longer.raw.startswith(shorter.raw):
            return True
        if shorter.raw.startswith(longer.raw):
            return len(longer) == len(shorter)  # They may differ by an unfinished line.
    return list(longer[: len(shorter)]) == list(shorter)


def agree_so_far(a: Sequence[str], b: Sequence[str]) -> bool:
    if isinstance(a, Transcript) and isinstance(b, Transcript) and len(a.raw) < len(b.raw):
        a, b = b, a
    return extends(a, b) or extends(b, a)
