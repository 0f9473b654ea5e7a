"""C's constants: the value and the type of a number or a character, and the bytes of a string."""

from __future__ import annotations

import re

import passes.ir.c_operators as c
from passes.ir.types import IntegerType

_NUMBER = re.compile(
    r"(0[xX][0-9a-fA-F]+|0[bB][01]+|0[0-7]*|[1-9][0-9]*)([uU]?(?:ll|LL|[lL])?[uU]?)"
)
_SIGNED_TYPES = (c.SIGNED, c.LONG, c.LONG_LONG)
_UNSIGNED_TYPES = (c.UNSIGNED, c.UNSIGNED_LONG, c.UNSIGNED_LONG_LONG)
_ESCAPE = re.compile(r"\\(?:([0-7]{1,3})|x([0-9a-fA-F]*)|(.))", re.DOTALL)
_ESCAPED = dict(zip("abefnrtv", "\a\b\x1b\f\n\r\t\v"))


def integer_constant(text: str) -> tuple[int, IntegerType]:
    """Raises ValueError with what is wrong with it."""
    if text.endswith("'"):
        letters = string_bytes(text) if text.startswith("'") else ""
        if len(letters) != 1:
            raise ValueError("is no character of one byte")
        return c.CHAR.cut(ord(letters)), c.SIGNED
    if not (found := _NUMBER.fullmatch(text)) or len(text) > 80:
        raise ValueError("is no integer")
    digits, suffix = found[1], found[2].lower()
    value = int(digits, 8 if digits.isdigit() and digits[0] == "0" else 0)
    # It has the first type that it fits. A decimal number is unsigned only if it says so.
    for signed, unsigned in zip(
        _SIGNED_TYPES[suffix.count("l") :], _UNSIGNED_TYPES[suffix.count("l") :]
    ):
        if "u" not in suffix and value <= signed.high:
            return value, signed
        if ("u" in suffix or digits[0] == "0") and value < 2**unsigned.bits:
            return unsigned.cut(value), unsigned
    raise ValueError("is too large for any type")


def string_bytes(literal: str) -> str:
    """What stands between its quotes, with a character for each byte."""

    def byte(escape: re.Match[str]) -> str:
        octal, hexadecimal, letter = escape.groups()
        if letter in ("u", "U"):
            raise ValueError("names a character by its number; write the character")
        if letter:
            return _ESCAPED.get(letter, letter)
        if hexadecimal == "" or (value := int(octal, 8) if octal else int(hexadecimal, 16)) > 255:
            raise ValueError(f"has the escape `{escape[0]}`, which stands for no byte")
        return chr(value)

    return _ESCAPE.sub(byte, literal[1:-1].encode("utf-8", "replace").decode("latin-1"))
