"""Walking and rewriting syntax trees. They may nest thousands deep, so nothing here recurses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any, TypeVar, cast

import toyc.languages.syntax as ast

T = TypeVar("T")
N = TypeVar("N", bound=ast.Node)

#: A generator that makes a recursive call by yielding the generator for it, and is sent the result.
Calls = Generator["Calls[Any]", Any, T]
#: Is given a node, and the same with its parts rewritten. Gives what is to stand in its place.
Rule = Callable[[ast.Node, ast.Node], ast.Node]


def trampoline(root: Calls[T]) -> T:
    """Run such a recursion on a stack of our own."""
    stack: list[Calls[Any]] = [root]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value
    return cast(T, result)


def walk(root: ast.Node) -> list[ast.Node]:
    """This node and all below it, each before its parts, from left to right."""
    found, stack = [], [root]
    while stack:
        node = stack.pop()
        found.append(node)
        if node.PARTS:
            stack += node.parts()[::-1]
    return found


def statements_in(root: ast.Statement) -> list[ast.Statement]:
    """The same without the expressions."""
    found, stack = [], [root]
    while stack:
        statement = stack.pop()
        found.append(statement)
        if type(statement) is not ast.Assignment:
            stack += reversed(inner_statements(statement))
    return found


def inner_statements(statement: ast.Statement) -> Sequence[ast.Statement]:
    inner: Sequence[ast.Statement | None] = ()
    match statement:
        case ast.Series():
            return statement.statements
        case ast.IfStatement():
            inner = statement.then, statement.otherwise
        case ast.LoopStatement():
            inner = statement.body, statement.step, statement.before_test
        case ast.Named():
            inner = (statement.statement,)
        case ast.ReturnStatement():
            inner = (statement.live_out,)
    return [part for part in inner if part]


def rewritten(root: N, rule: Rule) -> N:
    """Apply the rule to each node, bottom-up. What it leaves alone is shared with the old tree."""
    done: list[ast.Node] = []
    # Backwards, a node comes just after its parts, and the first of them is on top of the stack.
    for old in reversed(walk(root)):
        parts = old.parts()
        new_parts = [done.pop() for _ in parts]
        is_changed = any(new is not part for new, part in zip(new_parts, parts))
        done.append(rule(old, old.with_parts(new_parts) if is_changed else old))
    return cast(N, done[0])


def in_place_of(old: ast.Node, new: N) -> N:
    """Give a node that has just been made the labels and the caption of the one it replaces."""
    new.labels, new.caption = old.labels, old.caption
    return new


class Nodes:
    """Nodes in text order, and sorted by their class so that a stage need not look at them all."""

    def __init__(self, nodes: Iterable[ast.Node]) -> None:
        self._all = list(nodes)
        self._by_class: dict[type, list[Any]] = defaultdict(list)
        for node in self._all:
            self._by_class[type(node)].append(node)

    def __iter__(self) -> Iterator[ast.Node]:
        return iter(self._all)

    def of(self, kind: type[N]) -> Sequence[N]:
        return cast(Sequence[N], self.any_of(kind))

    def any_of(self, *kinds: type[ast.Node]) -> Sequence[ast.Node]:
        present = [own for own in self._by_class if issubclass(own, kinds)]
        if len(present) > 1:
            return [node for node in self._all if type(node) in present]
        return self._by_class[present[0]] if present else ()

    def has(self, *kinds: type[ast.Node]) -> bool:
        return any(issubclass(own, kinds) for own in self._by_class)

    def variables(self) -> list[ast.Variable]:
        """Each once, in the order in which they are first named."""
        return list(dict.fromkeys([name.variable for name in self.of(ast.Name)]))

    def assigned(self) -> list[ast.Variable]:
        """The variable of each assignment to a name."""
        places = [assignment.place for assignment in self.of(ast.Assignment)]
        return [place.variable for place in places if isinstance(place, ast.Name)]
