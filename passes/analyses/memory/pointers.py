"""What the alias analyses share: how addresses are made and how they move.

An object is named by its allocation site. The site `?` stands for all that was allocated outside
the function; `?` also holds whatever the function has passed out, since others may keep it there.
An array `a` that is an input of the program is the site `a[]`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import Expr, Op, Var, operations
from passes.ir.instructions import Assign, Call, Instr, Store
from passes.ir.operators import LOAD
from passes.solvers.graph_algorithms import on_cycles

OUTSIDE = "?"

Sites = frozenset[str]
NO_SITES: Sites = frozenset()
#: What holds addresses: a variable, or the cells of a site.
Holder = Var | str


class AccessPath(NamedTuple):
    """A variable or a site's address (None for null), followed by some loads."""

    base: Holder | None
    loads: int = 0

    def __str__(self) -> str:
        return f"{self.base}{'[]' * self.loads}"


def path_of(pointer: Expr) -> AccessPath:
    loads = 0
    while isinstance(pointer, Op) and not pointer.site:
        loads += pointer.operator is LOAD
        pointer = pointer.args[0]
    if isinstance(pointer, Op):
        return AccessPath(pointer.site, loads)
    return AccessPath(pointer if isinstance(pointer, Var) else None, loads)


def follow(path: AccessPath, held: Callable[[Holder], Sites]) -> Sites:
    """The sites that `path` may point to, given those that each holder may."""
    base = path.base
    sites = held(base) if isinstance(base, Var) else frozenset([base] if base else [])
    for _ in range(path.loads):
        sites = NO_SITES.union(*[held(site) for site in sorted(sites)])
    return sites


class Move(NamedTuple):
    """The address `source` goes into the variable `target`, or into the cell that it loads."""

    target: AccessPath
    source: AccessPath


ESCAPED = AccessPath(OUTSIDE, 1)


def moves(instr: Instr) -> list[Move]:
    match instr:
        case Assign(dest, value) if dest.type.is_address:
            return [Move(AccessPath(dest), path_of(value))]
        case Store(pointer, _, value) if value.type.is_address:
            base, loads = path_of(pointer)
            return [Move(AccessPath(base, loads + 1), path_of(value))]
        case Call():
            found = [Move(ESCAPED, path_of(arg)) for arg in instr.operands if arg.type.is_address]
            return found + [Move(AccessPath(v), ESCAPED) for v in instr.writes if v.type.is_address]
    return []


class Pointers:
    """The address variables, allocation sites and moves of a function."""

    def __init__(self, facts: AnalysisManager) -> None:
        self._facts = facts
        function = facts.function
        instrs = function.instructions()
        self.variables = [var for var in function.variables() if var.type.is_address]
        self.allocations = [
            (name, node)
            for name, block in function.blocks.items()
            for instr in block
            for operand in instr.operands
            if operand.allocates
            for node in operations(operand)
            if node.site
        ]
        self.params = [param for param in function.params if param.type.is_address]
        #: The sites that each of them may point to at the start.
        arrays = {param: f"{param}[]" for param in self.params if param in function.arrays}
        self.anywhere = [OUTSIDE, *arrays.values()]
        self.given = {p: [arrays[p]] if p in arrays else self.anywhere for p in self.params}
        self.moves = [
            Move(AccessPath(p), AccessPath(site)) for p in self.params for site in self.given[p]
        ]
        if len(arrays) < len(self.params):
            self.moves += [Move(ESCAPED, AccessPath(site)) for site in arrays.values()]
        #: How many of the moves come before each instruction that makes some.
        self.moves_before: dict[Instr, int] = {}
        for instr in instrs:
            if own := moves(instr):
                self.moves_before[instr] = len(self.moves)
                self.moves += own
        self.has_outside = any(OUTSIDE in (m.source.base, m.target.base) for m in self.moves)
        self.sites = [*{node.site: None for _, node in self.allocations}, *arrays.values()]
        if self.has_outside:
            self.sites.append(OUTSIDE)

    def allocated_once(self) -> dict[str, Op]:
        """The sites that stand for one object at most, with their allocations."""
        repeated = self._facts.repeated
        if repeated is None:
            repeated = on_cycles(self._facts.flow.shape) if self.allocations else set()
        once: dict[str, Op | None] = {}
        for block, node in self.allocations:
            is_many = node.site in once or block in repeated
            once[node.site] = None if is_many and node.site not in self._facts.single else node
        return {site: node for site, node in once.items() if node}
