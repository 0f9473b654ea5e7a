"""TIP's types, by unification. They also show a reference that is only ever loaded from a cell.

[[&x]] = ↑[[x]]      [[alloc e]] = ↑[[e]]      [[e]] = ↑[[*e]]      [[x]] = [[e]] for x = e
"""

from __future__ import annotations

from collections.abc import Sequence

from passes.ir.types import REF
from passes.solvers.union_find import UnionFind
from toyc.languages.lowering.kinds import Kinds, is_an_integer
from toyc.languages.syntax import Node, Variable


def references(nodes: Sequence[Node], kinds: Kinds | None) -> list[Variable]:
    """With `kinds`, a cell may hold either kind, so only one that never holds an integer counts."""
    types, zeros = _Types(), list[object]()
    for node in nodes:
        if node.kind in ("address", "alloc"):
            types.points(node, _term(node.args[0]))
        elif node.kind == "load":
            types.points(_term(node.args[0]), node)
        elif node.kind == "null":
            types.points(node, object())
        elif node.kind == "new":
            zeros.append(object())
            types.points(node, zeros[-1])
        elif node.kind in ("eq", "ne", "assign", "declare", "return") and node.args[1:]:
            types.unify(*map(_term, node.args))
        elif node.kind == "call":
            for actual, formal in zip(
                (*node.args, node), (*node.callee.inputs, *node.callee.results)
            ):
                types.unify(_term(actual), formal.variable)
    variables = {node.variable: None for node in nodes if node.kind == "name"}
    if kinds:
        assignments = (node.args for node in nodes if node.kind in ("assign", "declare"))
        loaded = {_term(args[0]) for args in assignments if args[1:] and args[1].kind == "load"}
        integers = [v for v in variables if v not in loaded and kinds.of(v) is not REF]
        for term in (*zeros, *integers, *(node for node in nodes if is_an_integer(node))):
            types.may_be_an_integer(term)
    return [variable for variable in variables if types.is_pointer(variable)]


def _term(node: Node) -> object:
    return node.variable if node.kind == "name" else node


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
