"""What a program in C shows to the outside: the text of `printf`, and how it ends early."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

CONVERSION = re.compile(r"%([-+ #0]*)(\*|[0-9]*)(?:\.(\*|[0-9]*))?(hh|h|ll|l|z|j|t|L)?(.?)", re.S)
_BITS = {"hh": 8, "h": 16, "": 32}
#: In characters. No field is made wider, so that a run cannot fill the memory.
WIDEST_FIELD = 10_000


class Conversion(NamedTuple):
    """A `%-5ld`, in its parts. A width or a precision may be `*`."""

    flags: str
    width: str
    precision: str | None
    length: str
    letter: str

    @property
    def bits(self) -> int:
        """How many of its operand's bits it shows."""
        return 8 if self.letter == "c" else _BITS.get(self.length, 64)

    def text(self, values: Iterator[int]) -> str:
        flags, width = self.flags, next(values) if self.width == "*" else int(self.width or 0)
        if width < 0:
            flags, width = flags + "-", -width
        precision = -1
        if self.precision is not None:
            precision = next(values) if self.precision == "*" else int(self.precision or 0)
        width, precision = min(width, WIDEST_FIELD), min(precision, WIDEST_FIELD)
        number = next(values) % 2**self.bits
        sign, digits = ("", chr(number)) if self.letter == "c" else self._number(number, precision)
        if "-" in flags:
            return (sign + digits).ljust(width)
        if "0" in flags and precision < 0 and self.letter != "c":
            return sign + digits.rjust(width - len(sign), "0")
        return (sign + digits).rjust(width)

    def _number(self, number: int, precision: int) -> tuple[str, str]:
        """What stands before the digits, and the digits."""
        sign, is_signed = "", self.letter in "di"
        if is_signed and number >= 2 ** (self.bits - 1):
            sign, number = "-", 2**self.bits - number
        elif is_signed:
            sign = next((flag for flag in "+ " if flag in self.flags), "")
        digits = format(number, self.letter if self.letter in "oxX" else "d")
        digits = "" if number == precision == 0 else digits.rjust(precision, "0")
        if "#" in self.flags and self.letter == "o" and not digits.startswith("0"):
            digits = "0" + digits
        if "#" in self.flags and self.letter in "xX" and number:
            sign = "0" + self.letter
        return sign, digits


@dataclass(frozen=True)
class Format:
    """What a `Print` of C makes of its operands."""

    #: As `printf` takes it, with a character for each byte.
    text: str
    #: The function that the source calls: `printf`, `puts` or `putchar`.
    function: str = field(default="printf", compare=False)

    @cached_property
    def pieces(self) -> list[str | Conversion]:
        pieces: list[str | Conversion] = []
        start = 0
        for found in CONVERSION.finditer(self.text):
            flags, width, precision, length, letter = found.groups()
            conversion = Conversion(flags, width, precision, length or "", letter)
            pieces += [self.text[start : found.start()], "%" if found[0] == "%%" else conversion]
            start = found.end()
        return [*pieces, self.text[start:]]

    @cached_property
    def operand_bits(self) -> list[int]:
        """For each operand, how many of its bits count."""
        found: list[int] = []
        for piece in self.pieces:
            if isinstance(piece, Conversion):
                found += [32 for part in (piece.width, piece.precision) if part == "*"]
                found.append(piece.bits)
        return found

    def filled(self, values: Sequence[int]) -> str:
        remaining = iter(values)
        return "".join(p if isinstance(p, str) else p.text(remaining) for p in self.pieces)


class Ending(NamedTuple):
    """What a `Print` has in the place of a format if the run ends there.

    `exit`, `abort` and a failed `assert` are no errors: like a print, they must stay where they
    are.
    """

    #: "exit", "abort", "assert" or "fail"
    word: str
    #: The result that the operand of `exit` becomes.
    result: str = ""


def literal(text: str) -> str:
    """As a string in C, which shows what is UTF-8 as it is."""
    escapes = {"\n": "\\n", "\t": "\\t", "\r": "\\r", '"': '\\"', "\\": "\\\\"}
    shown = ""
    for character in text.encode("latin-1").decode("utf-8", "surrogateescape"):
        if character in escapes or character.isprintable():
            shown += escapes.get(character, character)
        else:
            shown += "".join(
                f"\\{byte:03o}" for byte in character.encode("utf-8", "surrogateescape")
            )
    return '"' + re.sub(r"(?<=\?)\?", r"\\?", shown) + '"'  # `??` could start a trigraph.
