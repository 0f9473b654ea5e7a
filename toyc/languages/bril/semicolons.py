"""An error in Bril's text form whose real cause is a missing `;`.

Without it the next instruction reads as more arguments, so what is noticed comes later.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from lark import Token

from toyc.support.errors import Source, ToycError

_ARGUMENTS = ("NAME", "FUNCTION", "LABEL", "NUMBER", "CHARACTER")
_TYPES = ("int", "bool", "float", "char")
_AFTER_A_NEW_NAME = ("_COLON", "_EQUALS")


def missing_semicolon(
    source: Source, lexed: Iterable[Token], opcodes: Collection[str], error: ToycError
) -> ToycError | None:
    tokens = list(lexed)
    following = [token.type for token in tokens[1:]] + [""]
    declared = {t.value for t, after in zip(tokens, following) if after in _AFTER_A_NEW_NAME}
    in_body, start = False, None
    for last, token, after in zip(tokens, tokens[1:], following[1:]):
        if last.type in ("_LBRACE", "_RBRACE"):
            in_body = last.type == "_LBRACE"
        if last.type in ("_LBRACE", "_SEMICOLON") or (start and start.type in ("LABEL", "_COLON")):
            start = token
        if not (in_body and start and last.type in _ARGUMENTS):
            continue
        is_opcode = token.value in opcodes and token.value not in declared
        starts_anew = token.type in _ARGUMENTS and (after in _AFTER_A_NEW_NAME or is_opcode)
        lacks_equals = is_opcode and last.line == token.line and last.value in _TYPES
        if (starts_anew and not lacks_equals) or token.type == "_RBRACE":
            if error.line < (start.line or 0):
                return None
            text = f"a `;` is missing after `{last[:40]}`"
            return source.error(text, last.end_line or 1, last.end_column or 1)
    return None
