"""Counted loops, mostly without effects, as both generators spell them out.

Each loop may start from, run to, or step by what an earlier one left behind, its counter and its
scratch variable included. Nothing else reads those, so they die or not by chance.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import NamedTuple

#: dest, left, operator, right. An operand is a variable or a number.
Step = tuple[str, str, str, str]


class CountedLoop(NamedTuple):
    counter: str
    start: str
    #: It goes on while `counter compare bound`.
    compare: str
    bound: str
    body: list[Step]
    tests_first: bool
    #: The loop's own sum, which starts at 0, and the variable that it is added to afterwards.
    total: str
    result: str
    #: A variable that it prints in each iteration, if any.
    shown: str


def feeding_loops(
    chooser: random.Random, stem: str, inputs: Sequence[str], sums: Sequence[str]
) -> list[CountedLoop]:
    """They read the `inputs` and add to the `sums`. Their own variables start with `stem`."""
    pick, loops = chooser.choice, []
    earlier: list[str] = []
    # With one factor for all, a later loop's result may be what an earlier one left in a variable.
    factor = pick(["2", "3"])
    for number in range(pick([1, 2, 2, 3])):
        counter, scratch, total = (f"{stem}{letter}{number}" for letter in "its")
        start = pick([*["0"] * 6, "1", "2", pick([*inputs, *earlier])])
        bound = pick(["12", "21", "100", pick(inputs), *earlier * 3])
        operator, compare = "+", pick(["<", "<", "<", "<=", "!="])
        if chooser.random() < 0.15:
            start, bound, operator, compare = bound, start, "-", compare.replace("<", ">")
        times = pick([*[factor] * 4, counter, pick(inputs)])
        term = pick([scratch, counter, *[factor] * 4, pick([*inputs, *earlier])])
        body = [(scratch, counter, pick("***+"), times), (total, total, pick("++++-"), term)]
        shown = pick(["", "", "", scratch, counter, total])
        if chooser.random() < 0.3:
            body.insert(1, (scratch, scratch, pick("+*-"), pick([counter, factor, *inputs])))
        if chooser.random() < 0.3:
            follower = pick(sums)
            body.append((follower, follower, pick("++-"), pick("112")))
            shown = pick([shown, follower])
        body.insert(pick([0, 0, len(body)]), (counter, counter, operator, pick("1111111123")))
        tests_first, result = chooser.random() < 0.7, pick(sums)
        loops.append(
            CountedLoop(counter, start, compare, bound, body, tests_first, total, result, shown)
        )
        earlier += [counter] * 3
        if not tests_first:  # Otherwise it may never have been assigned.
            earlier.append(scratch)
    return loops
