"""From text to a constraint system over sets. A term is kept as postfix code.

Each line bounds an unknown by a term over sets. The solvers need each such bound to be monotone, so
what is subtracted must be a constant.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer

from passes.solvers.graph_algorithms import strong_components
from passes.solvers.lattices import Lattice, Powerset
from passes.solvers.system import Constraint, System
from toyc.languages.parsing import error_at, load_grammar, parse
from toyc.support.errors import Source, unknown

Set = frozenset[str]
#: Unknowns as tokens, constant sets, and the steps below that work on the last values.
Code = list[Any]
_WORDS = {
    "_LBRACE NAME _EMPTY _LPAR FAMILY GUARD": "an unknown or a set",
    "NAME _NEWLINE $END": "a constraint such as `x >= {a} | y`",
    "ELEMENT": "an element",
    "RELATION": "`>=`",
    "_UNION": "an operator",
    **{"_COMMA": "`,`", "_RPAR": "`)`", "_RBRACE": "`}`", "_NEWLINE": "the end of the line"},
}
_CONTAINS, _IS_WITHIN = (">=", "⊇", "⊒", "≥"), ("<=", "⊆", "⊑", "≤")
#: The part of what `toyc analyze --equations` prints that holds the equations.
_PRINTED = re.compile(r"^Equations.*\nequation\n[─-]+\n((?:.+\n)+)", re.MULTILINE)


@dataclass
class _Subtracted:
    code: Code


@dataclass
class _Family:
    """⋃{P[f] | f ∈ the last value}"""

    name: str


def _binary(operator: Callable[[Set, Set], Set], left: Code, right: Code) -> Code:
    left += [*right, operator]
    return left


class _Builder(Transformer[Token, Any]):
    start = constraint = list

    def unknown(self, parts: list[Token]) -> Code:
        return [parts[0].update(value="".join(parts[0].split()))]

    def element(self, parts: list[Token]) -> str:
        return "".join(parts[0].split())

    def literal(self, elements: list[str]) -> Code:
        return [frozenset(elements)]

    def union(self, parts: list[Code]) -> Code:
        return _binary(frozenset.union, *parts)

    def intersection(self, parts: list[Code]) -> Code:
        return _binary(frozenset.intersection, *parts)

    def difference(self, parts: list[Any]) -> Code:
        return _binary(frozenset.difference, parts[0], [_Subtracted(parts[2])])

    def guarded(self, parts: list[Any]) -> Code:
        element = parts[0].split()[0]
        return _binary(lambda test, value: value if element in test else Set(), *parts[1:])

    def big_union(self, parts: list[Any]) -> Code:
        return [*parts[1], _Family(parts[0].partition("{")[2].partition("[")[0].strip())]


def _steps(code: Code) -> Code:
    """With those of what it subtracts."""
    steps = code[:]
    for step in steps:
        steps += step.code if isinstance(step, _Subtracted) else ()
    return steps


def _unknowns(code: Code) -> list[Token]:
    return [step for step in _steps(code) if isinstance(step, Token)]


def _evaluate(code: Code, names: Container[str], value_of: Callable[[str], Set]) -> Set:
    stack: list[Set] = []
    for step in code:
        if isinstance(step, _Family):
            members = (f"{step.name}[{element}]" for element in stack.pop())
            stack.append(Set().union(*(value_of(x) for x in members if x in names)))
        elif isinstance(step, _Subtracted):
            stack.append(_evaluate(step.code, names, value_of))
        elif callable(step):
            stack[-2:] = [step(*stack[-2:])]
        else:
            stack.append(value_of(step.value) if isinstance(step, Token) else step)
    return stack[0]


class _Supersets(Powerset[str]):
    """Ordered the other way round, so that a solver climbs down from the full set."""

    join_symbol = "∩"

    def __init__(self, everything: Set) -> None:
        self.bottom = everything

    def join(self, a: Set, b: Set) -> Set:
        return a & b


@cache
def _parser() -> Lark:
    return load_grammar(Path(__file__).with_name("grammar.lark"), transformer=_Builder())


def read_system(source: Source, greatest: bool = False) -> System[Set]:
    """For the `greatest` solution, the full set holds every element that the text mentions."""
    source = source._replace(text=_without_tables(source) + "\n")
    parsed = parse(_parser(), source, _WORDS)
    lines = [_bound(source, left, sign, right, greatest) for left, sign, right in parsed]
    if not lines:
        raise source.error("it holds no constraints", 1, 1)
    bounds: dict[str, list[Code]] = {}
    for name, code in lines:
        bounds.setdefault(name, []).append(code)
    for _, code in lines:
        for used in _unknowns(code):
            if used.value not in bounds:
                text = "undefined " + unknown("name", used.value, bounds).replace(" name", "", 1)
                raise error_at(source, used, text)
    literals = [step for _, code in lines for step in _steps(code) if isinstance(step, frozenset)]
    lattice = _Supersets(Set().union(*literals)) if greatest else Powerset[str]()
    constants = _constants(bounds, lattice)
    constraints, texts = [], source.text.split("\n")
    for (name, code), (_, sign, _) in zip(lines, parsed):
        code = [_settled(source, s, constants) if isinstance(s, _Subtracted) else s for s in code]
        families = tuple(f"{step.name}[" for step in code if isinstance(step, _Family))
        reads = [used.value for used in _unknowns(code)]
        reads += [x for x in bounds if x.startswith(families)] if families else []
        text = _in_the_books_signs(texts[sign.line - 1])
        constraints.append(Constraint(name, partial(_evaluate, code, bounds), reads, text))
    return System(lattice, constraints)


def _in_the_books_signs(line: str) -> str:
    """The whole constraint, without its comment."""
    for typed, sign in (">=", "⊇"), ("<=", "⊆"), ("|", "∪"), ("&", "∩"):
        line = line.replace(typed, sign)
    return line.partition("#")[0].strip()


def _without_tables(source: Source) -> str:
    """Of what `--equations` prints, only the equations. A long one is put back on one line."""
    printed = list(_PRINTED.finditer(source.text + "\n"))
    if not printed:
        return source.text
    above = [source.text.count("\n", 0, found.start(1)) for found in printed]
    if len(printed) > 1:
        raise source.error(
            "these are the equations of a second function; keep only one's", above[1], 1
        )
    lines, first = [""] * above[0], 0
    for line in printed[0][1].splitlines():
        if re.match(r"\S+( [^\s=]+\))? [=⊇⊒]", line):
            first = len(lines)
        elif lines:
            lines[first], line = f"{lines[first]} {line}", ""
        lines.append(line)
    return "\n".join(lines)


def _bound(
    source: Source, left: Code, sign: Token, right: Code, greatest: bool
) -> tuple[str, Code]:
    """A least solution is bounded from below, and a greatest from above."""
    name, code = (right, left) if sign in (_CONTAINS if greatest else _IS_WITHIN) else (left, right)
    if len(name) == 1 and isinstance(name[0], Token):
        return name[0].value, code
    if sign == "=" or len(code) > 1 or not isinstance(code[0], Token):
        raise error_at(source, sign, f"an unknown must stand alone on the left of `{sign}`")
    if greatest:
        text = f"this bounds `{code[0]}` from below, but --greatest needs `=` or `⊆`"
    else:
        text = f"this bounds `{code[0]}` from above; --greatest solves such constraints"
    raise error_at(source, sign, text)


def _constants(bounds: Mapping[str, list[Code]], lattice: Lattice[Set]) -> dict[str, Set]:
    """The names that depend on no cycle, such as `kill1 = {a}`."""
    graph = {x: [y.value for code in codes for y in _unknowns(code)] for x, codes in bounds.items()}
    found: dict[str, Set] = {}
    for x, *_ in reversed(strong_components(graph)):
        steps = (step for code in bounds[x] for step in _steps(code))
        if all(y in found for y in graph[x]) and not any(isinstance(s, _Family) for s in steps):
            found[x] = lattice.join_all(_evaluate(c, found, found.__getitem__) for c in bounds[x])
    return found


def _settled(source: Source, subtracted: _Subtracted, constants: Mapping[str, Set]) -> Set:
    """To subtract what may still grow would not be monotone."""
    for name in _unknowns(subtracted.code):
        if name.value not in constants:
            text = (
                f"the right side of a set difference must be constant, but `{name}` is an unknown"
            )
            raise error_at(source, name, text)
    return _evaluate(subtracted.code, constants, constants.__getitem__)
