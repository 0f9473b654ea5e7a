"""TIP's types, by unification. They also show a reference that is only ever loaded from a cell.

[[&x]] = ↑[[x]]      [[alloc e]] = ↑[[e]]      [[e]] = ↑[[*e]]      [[x]] = [[e]] for x = e
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import toyc.languages.syntax as ast
from passes.solvers.union_find import UnionFind
from toyc.languages.traversal import Nodes


class FirstValue(NamedTuple):
    """What the cells of a `new` hold at first."""

    allocation: ast.New


def references(nodes: Nodes, integers: Iterable[object]) -> list[ast.Variable]:
    """The variables whose type is a pointer. None shares its type with one of the `integers`."""
    types = _Types()
    for node in nodes:
        match node:
            case ast.AddressOf(place=target) | ast.Alloc(operand=target):
                types.points(node, _term(target))
            case ast.Subscript():
                types.points(_term(node.pointer), node)
            case ast.Null():
                types.points(node, object())
            case ast.New():
                types.points(node, FirstValue(node))
            case ast.Relation(operator="eq" | "ne"):
                types.unify(_term(node.left), _term(node.right))
            case ast.Assignment() | ast.Declaration() | ast.ReturnStatement() if node.value:
                types.unify(_term(node.place), _term(node.value))
            case ast.FunctionCall(callee=callee):
                for actual, formal in zip((*node.parts(), node), (*callee.inputs, *callee.results)):
                    types.unify(_term(actual), formal.variable)
    for term in integers:
        types.may_be_an_integer(term)
    return [variable for variable in nodes.variables() if types.is_pointer(variable)]


def _term(node: ast.Node | None) -> object:
    return node.variable if isinstance(node, ast.Name) else node


class _Types:
    def __init__(self) -> None:
        self._same: UnionFind[object] = UnionFind()
        self._pointee: dict[object, object] = {}

    def is_pointer(self, term: object) -> bool:
        return self._same.find(term) in self._pointee

    def may_be_an_integer(self, term: object) -> None:
        self._pointee.pop(self._same.find(term), None)

    def points(self, pointer: object, target: object) -> None:
        self.unify(self._pointee.setdefault(self._same.find(pointer), target), target)

    def unify(self, a: object, b: object) -> None:
        work = [(a, b)]
        while work:
            a, b = map(self._same.find, work.pop())
            if a is not b:
                targets = [self._pointee.pop(term) for term in (a, b) if term in self._pointee]
                root = self._same.union(a, b)
                if targets:
                    self._pointee[root] = targets[0]
                    work.append((targets[0], targets[-1]))
