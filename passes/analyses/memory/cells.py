"""Variables whose address is taken, as the tables about variables see them.

In the IR such an x is the cell `&x[0]`. Here it becomes a variable again: a load through a pointer
that may point to x reads it, and such a store may write it without killing anything.
"""

from __future__ import annotations

from passes.analyses.framework.facts import Facts
from passes.analyses.memory.overlaps import loads_in
from passes.analyses.memory.points_to import PointsTo
from passes.ir.expressions import ZERO, Expr, Op, Var, rewrite
from passes.ir.instructions import Assign, Instr, Store
from passes.ir.operators import LOAD
from passes.ir.program import Function
from passes.ir.types import INT, REF, Type


class IndirectStore(Store):
    __slots__ = ("cells",)
    cells: tuple[Var, ...]


def may_write(instr: Instr) -> tuple[Var, ...]:
    return instr.cells if isinstance(instr, IndirectStore) else instr.writes


def _as_variables(function: Function) -> dict[str, Var]:
    """The variable behind each `&x`, of the kind that its uses by name show."""
    kinds: dict[Expr, Type] = {}
    for instr in function.instructions():
        kinds |= {load.args[0]: load.type for load in loads_in(instr)}
        if isinstance(instr, Store):
            kinds[instr.pointer] = instr.value.type
    cells = [var for var in function.variables() if var.is_cell]
    return {
        cell.name[1:]: Var(cell.name[1:], REF if kinds.get(cell) is REF else INT) for cell in cells
    }


def with_cells_as_variables(facts: Facts) -> Function:
    """A copy of the function for analysis alone: it cannot be run."""
    function = facts.function.copy()
    if not any(var.is_cell for var in function.variables()):
        return function
    cells = _as_variables(function)
    points_to = facts.get(PointsTo)

    def named(pointer: Expr) -> Var | None:
        return cells[pointer.name[1:]] if isinstance(pointer, Var) and pointer.is_cell else None

    def reached(pointer: Expr, at: Instr) -> tuple[Var, ...]:
        return tuple(cells[site] for site in sorted(points_to.sites(pointer, at)) if site in cells)

    def by_name(node: Expr) -> Expr:
        if isinstance(node, Op) and node.operator is LOAD and (cell := named(node.args[0])):
            return cell if node.args[1] is ZERO else node
        return node

    def expose(instr: Instr) -> Instr:
        exposed = instr.map(lambda operand: rewrite(operand, by_name))
        if isinstance(instr, Store) and (cell := named(instr.pointer)):
            exposed = Assign(cell, exposed.operands[-1], instr.origin)
        elif isinstance(instr, Store):
            pointer, index, value = exposed.operands
            exposed = IndirectStore(pointer, index, value, instr.origin)
            exposed.cells = reached(instr.pointer, instr)
        else:
            exposed = exposed.clone()
        read = [cell for load in loads_in(instr) for cell in reached(load.args[0], instr)]
        exposed.reads = tuple({var: None for var in (*exposed.reads, *read) if not var.is_cell})
        return exposed

    for block in function.blocks.values():
        # What has no label only moves values into and out of the cells.
        block.body = [instr for instr in block.body if instr.label]
        block.map(expose)
    return function
