"""A partition as a forest, with union by size and path compression."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

E = TypeVar("E", bound=Hashable)


class UnionFind(Generic[E]):
    """Each class is represented by a `preferred` element if it has one."""

    def __init__(self, preferred: Callable[[E], bool] = lambda element: True) -> None:
        self.parent: dict[E, E] = {}
        self._size: dict[E, int] = {}
        self._preferred = preferred

    def copy(self) -> UnionFind[E]:
        twin: UnionFind[E] = UnionFind(self._preferred)
        twin.parent = self.parent.copy()
        twin._size = self._size.copy()
        return twin

    def find(self, element: E) -> E:
        root = element
        while root in self.parent:
            root = self.parent[root]
        while element != root:
            self.parent[element], element = root, self.parent[element]
        return root

    def union(self, a: E, b: E) -> E:
        a, b = self.find(a), self.find(b)
        if a != b:
            if self._weight(a) < self._weight(b):
                a, b = b, a
            self.parent[b] = a
            self._size[a] = self._size.get(a, 1) + self._size.pop(b, 1)
        return a

    def _weight(self, root: E) -> tuple[bool, int]:
        return self._preferred(root), self._size.get(root, 1)
