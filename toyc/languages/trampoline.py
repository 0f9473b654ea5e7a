"""Recursion without Python's stack, for trees that nest thousands deep."""

from __future__ import annotations

from collections.abc import Iterator

#: A generator that makes a recursive call by yielding the generator for it.
Calls = Iterator["Calls"]


def run(root: Calls) -> None:
    stack = [root]
    while stack:
        if (call := next(stack[-1], None)) is None:
            stack.pop()
        else:
            stack.append(call)
