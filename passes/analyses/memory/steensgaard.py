"""Steensgaard's analysis: one equivalence on x and x[], found in one sweep with union-find.

    x := y  unites x with y;  x := y[e]  and  y[e] := x  unite x with y[];
    and whenever two classes are united, so are the classes of their contents.

Two paths may hold the same address only if they are in one class.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.pointers import ESCAPED, OUTSIDE, AccessPath, Pointers, Sites, path_of
from passes.ir.expressions import Expr, Var
from passes.ir.instructions import Instr
from passes.solvers.lattices import natural_order
from passes.solvers.union_find import UnionFind

#: Is shown the classes after each statement that moves an address.
Watcher = Callable[[Instr, "AliasClasses"], None]


class AliasClasses:
    """Alias classes: one equivalence on x and x[], by union-find."""

    name = "alias"

    def __init__(self, facts: AnalysisManager, watch: Watcher | None = None) -> None:
        self.facts, self._pointers = facts, facts.get(Pointers)
        self._partition: UnionFind[AccessPath] = UnionFind(
            preferred=lambda path: isinstance(path.base, Var) and not path.loads
        )
        #: For a representative, some member of the class of its contents.
        self._contents: dict[AccessPath, AccessPath] = {}
        #: The unions that the sweep made, in order.
        self.unions: list[tuple[AccessPath, AccessPath]] = []
        if self._pointers.has_outside:
            self._unite(AccessPath(OUTSIDE), ESCAPED)
        ends = [*self._pointers.moves_before.values(), len(self._pointers.moves)][1:]
        last_move_of = dict(zip(ends, self._pointers.moves_before))
        for count, (target, source) in enumerate(self._pointers.moves, start=1):
            if source.base and target.base:
                self._unite(target, source)
            if watch and count in last_move_of:
                watch(last_move_of[count], self._snapshot())

    def _snapshot(self) -> AliasClasses:
        """Looking at the classes compresses paths, which must not change the sweep's own forest."""
        twin = copy(self)
        twin._partition = self._partition.copy()
        twin._contents = self._contents.copy()
        return twin

    def class_of(self, path: AccessPath) -> AccessPath:
        """The representative of the class that `path` is in."""
        find = self._partition.find
        root = find(AccessPath(path.base))
        for _ in range(path.loads):
            root = find(self._contents.setdefault(root, AccessPath(root.base, root.loads + 1)))
        return root

    def _unite(self, first: AccessPath, second: AccessPath) -> None:
        pairs = [(self.class_of(first), self.class_of(second))]
        while pairs:
            a, b = map(self._partition.find, pairs.pop())
            if a == b:
                continue
            self.unions.append((a, b))
            contents = [self._contents.pop(path) for path in (a, b) if path in self._contents]
            root = self._partition.union(a, b)
            if contents:
                self._contents[root] = contents[0]
                pairs.append((contents[0], contents[-1]))

    def sites(self, pointer: Expr, at: Instr) -> Sites:
        """The whole class counts as one site."""
        return self._as_site(path_of(pointer))

    @property
    def outside(self) -> Sites:
        return self._as_site(AccessPath(OUTSIDE))

    def _as_site(self, path: AccessPath) -> Sites:
        root = self.class_of(path)
        return frozenset([f"{type(root.base).__name__} {root}"])

    def forest(self) -> dict[str, str | None]:
        """Each x and x[] with its parent in the union-find forest; a root has none."""
        paths = [AccessPath(var, loads) for loads in (0, 1) for var in self._pointers.variables]
        parents: dict[AccessPath, AccessPath | None] = {}
        class_of = self._snapshot().class_of
        for path in paths:
            if path not in parents:
                parent = self._partition.parent.get(path)
                if parent is None and path.loads and (root := class_of(path)) != path:
                    parent = root
                parents[path] = parent
                paths += [parent] if parent else []
        return {str(path): parent and str(parent) for path, parent in parents.items()}

    def classes(self) -> list[list[str]]:
        members: dict[AccessPath, list[str]] = {}
        for loads in (0, 1):
            for var in sorted(self._pointers.variables, key=lambda var: natural_order(var.name)):
                name = var.name[1:] if var.is_cell and loads else str(AccessPath(var, loads))
                members.setdefault(self.class_of(AccessPath(var, loads)), []).append(name)
        return list(members.values())
