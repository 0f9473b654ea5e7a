"""Reading one fact with the grammar in `facts.lark`.

A condition on integers becomes comparisons of a linear sum with 0. So `0 <= i < n` gives
-i <= 0 and i - n + 1 <= 0. Each function here raises ValueError for a text that it cannot read.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, LarkError, Token, Tree

from toyc.grader.cells import in_symbols
from toyc.languages.parsing import load_grammar

_INFINITE = dict.fromkeys(["∞", "inf", "infty", "infinity", "oo", "max"], math.inf)
_INFINITE["min"] = -math.inf

#: Gives the variable of the program that a word names, if there is one.
Lookup = Callable[[str], str | None]


class Sum(NamedTuple):
    """Each variable with its factor, and a number, which may be infinite."""

    factors: dict[str, int]
    number: Any

    def minus(self, other: Sum) -> Sum:
        factors = Counter(self.factors)
        factors.subtract(other.factors)
        return Sum({name: n for name, n in factors.items() if n}, self.number - other.number)


class Comparison(NamedTuple):
    sum: Sum
    #: "<=" or "!=". The right side is 0.
    relation: str


class Edge(NamedTuple):
    #: Empty if only the target was written.
    source: str
    target: str
    kind: str


@cache
def _parser() -> Lark:
    starts = ["binding", "condition", "edges"]
    return load_grammar(Path(__file__).with_name("facts.lark"), start=starts)


def _parsed(text: str, start: str) -> Any:
    try:
        return _parser().parse(in_symbols(text), start)
    except LarkError:
        raise ValueError(text) from None


def binding_in(text: str) -> tuple[str, str]:
    """The variable and the text of its value."""
    name, value = _parsed(text, "binding").children
    return str(name), str(value)


def comparisons_in(text: str, variable: Lookup) -> list[Comparison]:
    tree = _parsed(text, "condition")
    if tree.data == "membership":
        return _within(_sum(tree.children[0], variable), tree.children[1])
    sums = [_sum(part, variable) for part in tree.children[::2]]
    relations = ["".join(part.children) or "=" for part in tree.children[1::2]]
    # `x = y = 0` speaks of each variable alone, which also a domain of values can do.
    is_all_equal = set(relations) == {"="}
    pairs = [(left, sums[-1]) for left in sums[:-1]] if is_all_equal else pairwise(sums)
    found = []
    for (left, right), relation in zip(pairs, relations):
        found += _compared(left, relation, right)
    return found


def _within(subject: Sum, interval: Tree[Any]) -> list[Comparison]:
    parts = interval.children
    opening, low, high, closing = parts if interval.data == "range" else ["[", *parts, "]"]
    # Between brackets, `max` is an end even in a program that has such a variable.
    low, high = (_sum(end, lambda word: None) for end in (low, high))
    return [
        *_compared(low, "<=" if opening == "[" else "<", subject),
        *_compared(subject, "<=" if closing == "]" else "<", high),
    ]


def _compared(left: Sum, relation: str, right: Sum) -> list[Comparison]:
    match relation:
        case "=":
            return _compared(left, "<=", right) + _compared(right, "<=", left)
        case ">" | ">=":
            return _compared(right, relation.replace(">", "<"), left)
        case "!=" | "<>":
            return [Comparison(left.minus(right), "!=")]
        case "<":
            left = left._replace(number=left.number + 1)
    return [Comparison(left.minus(right), "<=")]


def _sum(tree: Any, variable: Lookup) -> Sum:
    factors, number, sign = Counter[str](), 0, 1
    for token in tree.children:
        if token.type == "SIGN":
            sign = -1 if token == "-" else 1
        elif token.type == "NUMBER":
            number += sign * int(token)
        elif not variable(token) and token.casefold() in _INFINITE:
            number += sign * _INFINITE[token.casefold()]  # type: ignore[assignment]
        else:
            factors[variable(token) or str(token)] += sign
    return Sum(dict(factors), number)


def edges_in(text: str) -> list[Edge]:
    return [_edge(edge.children) for edge in _parsed(text, "edges").children]


def _edge(tokens: list[Token]) -> Edge:
    blocks = [str(token) for token in tokens if token.type == "BLOCK"]
    kind = "".join(token for token in tokens if token.type == "KIND")
    kind = kind.casefold().strip(":=() ").removesuffix(" edge")
    return Edge(blocks[0] if blocks[1:] else "", blocks[-1], kind)
