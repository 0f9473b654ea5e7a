"""From text to a constraint system over sets. A term is kept as postfix code."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer

from passes.fixpoint.lattices import Powerset
from passes.fixpoint.system import Constraint, System
from toyc.errors import Source, unknown
from toyc.languages.parsing import error_at, load_grammar, parse

Set = frozenset[str]
#: Unknowns as tokens, constant sets, and the operators that combine the last two values.
Code = list[Any]

_WORDS = {
    "_LBRACE NAME _EMPTY _LPAR": "an unknown or a set",
    "NAME _NEWLINE $END": "a constraint such as `x >= {a} | y`",
    "ELEMENT": "an element",
    "_CONTAINS": "`>=`",
    "_UNION": "an operator",
    **{"_COMMA": "`,`", "_RPAR": "`)`", "_RBRACE": "`}`", "_NEWLINE": "the end of the line"},
}


class _NotMonotone(Exception):
    """Holds the unknown that is subtracted."""


def _binary(operator: Callable[[Set, Set], Set], left: Code, right: Code) -> Code:
    left += [*right, operator]
    return left


class _Builder(Transformer[Token, Any]):
    start = constraint = list

    def unknown(self, parts: list[Token]) -> Code:
        return parts

    def element(self, parts: list[Token]) -> str:
        return "".join(parts[0].split())

    def literal(self, elements: list[str]) -> Code:
        return [frozenset(elements)]

    def union(self, parts: list[Code]) -> Code:
        return _binary(frozenset.union, *parts)

    def intersection(self, parts: list[Code]) -> Code:
        return _binary(frozenset.intersection, *parts)

    def difference(self, parts: list[Any]) -> Code:
        for name in _unknowns(parts[2]):
            raise _NotMonotone(name)
        return _binary(frozenset.difference, parts[0], parts[2])


def _unknowns(code: Code) -> list[Token]:
    return [step for step in code if isinstance(step, Token)]


def _evaluate(code: Code, value_of: Callable[[str], Set]) -> Set:
    stack: list[Set] = []
    for step in code:
        if callable(step):
            stack[-2:] = [step(*stack[-2:])]
        else:
            stack.append(value_of(step.value) if isinstance(step, Token) else step)
    return stack[0]


@cache
def _parser() -> Lark:
    return load_grammar(Path(__file__).with_name("grammar.lark"), transformer=_Builder())


def read_system(source: Source) -> System[Set]:
    source = source._replace(text=source.text + "\n")
    try:
        lines: list[tuple[Token, Code]] = parse(_parser(), source, _WORDS)
    except _NotMonotone as error:
        (name,) = error.args
        text = f"the right side of a set difference must be constant, but `{name}` is an unknown"
        raise error_at(source, name, text) from None
    if not lines:
        raise source.error("it holds no constraints", 1, 1)
    defined = {name.value: None for name, _ in lines}
    constraints = []
    for name, code in lines:
        for used in _unknowns(code):
            if used.value not in defined:
                text = "undefined " + unknown("name", used.value, defined).replace(" name", "", 1)
                raise error_at(source, used, text)
        depends_on = [used.value for used in _unknowns(code)]
        constraints.append(Constraint(name.value, partial(_evaluate, code), depends_on))
    return System(Powerset[str](), constraints)
