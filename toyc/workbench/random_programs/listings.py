"""Seeded listings of three-address code, with input arrays, pointers and jumps to anywhere."""

from __future__ import annotations

import random
from collections.abc import Sequence

_INTEGERS = ("n", "x", "y", "i", "t", "to", "end")
_ARRAYS = ("a", "b")


def random_listing(seed: int, statements: int = 12, passes: Sequence[str] = ()) -> str:
    choose = random.Random(seed)
    pick, integers = choose.choice, _INTEGERS[: choose.choice([5, 5, 7])]

    def atom() -> str:
        return pick([*integers, *integers, "0", "1", "2", "4"])

    def cell() -> str:
        return f"{pick(_ARRAYS)}[{pick(['0', '2', 'i', 'i', 'n'])}]"

    def operation() -> str:
        return f"{atom()} {pick('++--**/')} {atom()}"

    has_pointer = choose.random() < 0.3
    favourites = [operation(), operation(), cell(), cell()]
    if has_pointer:
        favourites.append("*p")
    lines: list[str] = []
    while len(lines) < statements:
        here, target = len(lines) + 1, choose.randint(len(lines) + 2, statements + 1)
        test = f"{atom()} {pick(['<', '<=', '>', '==', '!='])} {atom()}"
        lines += pick(
            [
                *[[f"{pick(integers)} = {pick(favourites)}"]] * 5,
                *[[f"{pick(integers)} = {pick([atom, operation, cell])()}"]] * 3,
                *[[f"if {test} goto ({target})"]] * 2,
                [f"{pick([cell(), *favourites[2:]])} = {atom()}"],
                [f"print {atom()}"],
                ["i = i + 1", f"if i < n goto ({choose.randint(1, here)})"],
            ]
        )
    results = ", ".join(choose.sample(integers, 2))
    ending = pick([[], [f"return {atom()}"], [f"return ({results} live out)"]])
    return "".join(f"({number}) {line}\n" for number, line in enumerate(lines + ending, start=1))
