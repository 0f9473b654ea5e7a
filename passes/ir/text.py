"""The text of any part of the IR. `printer.py` says what that is for each kind."""

from functools import singledispatch


@singledispatch
def text_of(part: object) -> str:
    raise NotImplementedError
