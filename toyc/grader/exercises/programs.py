"""Small While programs of one size: two assignments, a loop with a test in it, and an ending."""

from __future__ import annotations

import random

_NAMES = ("abc", "xyz", "pqr", "uvw")
_LOOPS = (
    ("{i} := 0", "{i} < {n}", "{i} := {i} + {step}"),
    ("{i} := 1", "{i} <= {limit}", "{i} := {i} + {step}"),
    ("{i} := {n}", "{i} > 0", "{i} := {i} - {step}"),
    ("{i} := {limit}", "{i} >= 1", "{i} := {i} - {step}"),
)


def small_program(choose: random.Random) -> list[str]:
    """Its lines. Each block has its label, and the loop always ends."""
    names = choose.sample(choose.choice(_NAMES), 3)
    numbers = {"limit": choose.choice([5, 8, 10, 12]), "step": choose.choice([1, 1, 2])}
    counting = {"i": choose.choice("ijk"), "n": choose.choice("nm"), **numbers}
    start, test, step = (text.format(**counting) for text in choose.choice(_LOOPS))
    operands = [*names, *names, str(counting["i"])]

    def expression() -> str:
        left = choose.choice(names)
        right = choose.choice([*(x for x in operands if x != left), "2", "3"])
        return f"{left} {choose.choice('++-*')} {right}"

    # Expressions recur, so that some are available or very busy.
    pool = [expression() for _ in range(3)]

    def assignment(target: str) -> str:
        simple = [str(choose.randint(0, 6)), choose.choice([x for x in operands if x != target])]
        return f"{target} := {choose.choice([*pool, *pool, *simple])}"

    first, second, third = (assignment(target) for target in choose.sample(names, 3))
    tested, other = choose.sample(names, 2)
    return [
        f"[{names[0]} := {choose.randint(1, 6)}]^1;",
        f"[{assignment(names[1])}]^2;",
        f"[{start}]^3;",
        f"while [{test}]^4 do (",
        f"  if [{tested} {choose.choice('<>')} {other}]^5 then [{first}]^6 else [{second}]^7;",
        f"  [{third}]^8;",
        f"  [{step}]^9",
        ");",
        f"[print {choose.choice(pool)}]^10",
    ]
