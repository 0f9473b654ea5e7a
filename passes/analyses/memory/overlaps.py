"""Which of many cells an access may touch, without asking about each in turn.

The cells are filed by the sites that their pointer has where they are accessed. That is enough:
where an expression is available or very busy, its pointer is the one that is used there.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from operator import or_

from passes.analyses.calls.effects import STORES
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.aliasing import may_alias, reachable_by, sites
from passes.analyses.memory.pointers import Sites
from passes.ir.expressions import ZERO, Const, Expr, Op, operations
from passes.ir.instructions import Call, Free, Instr, Store
from passes.ir.operators import LOAD
from passes.ir.types import INT, REF, Type


def loads_in(instr: Instr) -> list[Op]:
    return [n for e in instr.operands if e.loads for n in operations(e) if n.operator is LOAD]


def stored_cell(store: Store) -> Op:
    return Op(LOAD, store.pointer, store.index, type=store.pointer.type.pointee or INT)


def _accesses(facts: AnalysisManager) -> dict[Op, set[Sites]]:
    """For each cell, the sites of its pointer at each place that loads or stores it."""
    found: dict[Op, set[Sites]] = {}
    for instr in facts.function.instructions():
        for cell in loads_in(instr) + ([stored_cell(instr)] if isinstance(instr, Store) else []):
            found.setdefault(cell, set()).add(sites(facts, cell.args[0], instr))
    return found


class Overlaps:
    def __init__(self, facts: AnalysisManager, cells: Mapping[Op, int]) -> None:
        """Each cell, written as a load, comes with the bit set that stands for it."""
        self._facts, self._cells = facts, cells
        function = facts.function
        references = sum(param.type is REF for param in function.params) if function.arrays else 0
        self._has_free_pointers = references > len(function.arrays)
        self._sure: dict[tuple[Type, str], dict[Const | None, int]] = {}
        #: The cells whose pointer has different sites at different places.
        self._unsure: dict[tuple[Type, str], list[Op]] = {}
        for cell, bits in cells.items():
            pointer, index, seen = cell.args[0], self._fixed(*cell.args), facts.get(_accesses)[cell]
            for site in frozenset().union(*seen):
                if len(seen) > 1:
                    self._unsure.setdefault((pointer.type, site), []).append(cell)
                else:
                    by_index = self._sure.setdefault((pointer.type, site), {})
                    by_index[index] = by_index.get(index, 0) | bits

    def _fixed(self, pointer: Expr, index: Expr | None) -> Const | None:
        """Two While references into one object are equal, so different constants tell cells apart.
        But beside arrays, an exercise means by `*p` any of their cells."""
        if index is ZERO and self._has_free_pointers:
            return None
        return index if pointer.type is REF and isinstance(index, Const) else None

    def touched(self, at: Instr, pointer: Expr, index: Expr | None) -> int:
        """The cells that `pointer[index]` may be. With no index, any cell of its object counts."""
        found = 0
        fixed = self._fixed(pointer, index)
        unsure = set[Op]()
        for site in sites(self._facts, pointer, at):
            by_index = self._sure.get((pointer.type, site), {})
            overlapping = (fixed, None) if fixed else by_index
            for other in overlapping:
                found |= by_index.get(other, 0)
            unsure.update(self._unsure.get((pointer.type, site), ()))
        for cell in unsure:
            is_apart = fixed and self._fixed(*cell.args) not in (fixed, None)
            if not is_apart and may_alias(self._facts, at, pointer, cell.args[0]):
                found |= self._cells[cell]
        return found

    def overwritten_by(self, instr: Instr) -> int:
        """The cells that `instr` may change or free."""
        if isinstance(instr, Store | Free):
            index = instr.index if isinstance(instr, Store) else None
            return self.touched(instr, instr.operands[0], index)
        if isinstance(instr, Call) and self._cells and self._facts.effects(instr) & STORES:
            return self.reached_by(instr)
        return 0

    def reached_by(self, call: Instr) -> int:
        found, reached = 0, reachable_by(self._facts, call)
        for (_, site), by_index in self._sure.items():
            found |= reduce(or_, by_index.values()) if site in reached else 0
        for (_, site), cells in self._unsure.items():
            found |= reduce(or_, map(self._cells.__getitem__, cells)) if site in reached else 0
        return found
