"""Refusing a program, in code that knows the token at fault but not the file."""

from __future__ import annotations

from lark import Token

from toyc.languages.parsing import error_at
from toyc.support.errors import Source, ToycError

FUNCTION_VALUES = "function values"


class Refused(Exception):
    """With the token and the message. Whoever knows the file turns it into an error."""

    def __init__(self, token: Token, text: str) -> None:
        super().__init__(text)
        self.token, self.text = token, text

    def error(self, source: Source) -> ToycError:
        return error_at(source, self.token, self.text)


def unsupported(token: Token, feature: str) -> Refused:
    return Refused(token, f"toyc does not support {feature}")
