"""Variables whose address is taken, as the tables about variables see them.

In the IR such an x is the cell `&x[0]`. Here it becomes a variable again: a load through a pointer
that may point to x reads it, and such a store may write it without killing anything.
"""

from __future__ import annotations

from collections.abc import Collection

from passes.analyses.calls.effects import LOADS, STORES
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.aliasing import reachable_by
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.overlaps import loads_in
from passes.analyses.memory.pointers import NO_SITES, OUTSIDE, Sites
from passes.ir.expressions import ZERO, Expr, Op, Var, rewrite
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Call, Instr, Return, Store
from passes.ir.operators import LOAD
from passes.ir.types import INT, REF, Type


class IndirectStore(Store):
    __slots__ = ("may_also_write",)


class IndirectCall(Call):
    __slots__ = ("may_also_write",)
    details = ("callee", "may_also_write")


def cell_variables(function: Function) -> dict[str, Var]:
    """The variable behind each `&x`, of the kind that its uses by name show."""
    kinds: dict[Expr, Type] = {}
    for instr in function.instructions():
        kinds |= {load.args[0]: load.type for load in loads_in(instr)}
        if isinstance(instr, Store):
            kinds[instr.pointer] = instr.value.type
    cells = [var for var in function.variables() if var.is_cell]
    return {
        cell.name[1:]: Var(
            cell.name[1:], cell.type.pointee or (REF if kinds.get(cell) is REF else INT)
        )
        for cell in cells
    }


def _only_moves_a_cell(instr: Instr) -> bool:
    """Does it make the cell of a variable, or move that variable's value into it or out of it?"""
    if isinstance(instr, Store):
        return str(instr.pointer) == f"&{instr.value}"
    return bool(
        instr.dest and (instr.dest.is_cell or str(instr.dest) == "".join(map(str, instr.operands)))
    )


def with_cells_as_variables(facts: AnalysisManager, many: Collection[Var] = ()) -> Function:
    """A copy of the function for analysis alone: it cannot be run. Each of `many` stands for
    several cells, so that a store to it kills nothing."""
    function = facts.function.copy()
    if not any(var.is_cell for var in function.variables()):
        return function
    cells = cell_variables(function)
    coarse = AnalysisManager(facts.function, facts.summaries, "points-to")
    points_to = coarse.get(PointsTo)

    def named(pointer: Expr) -> Var | None:
        return cells[pointer.name[1:]] if isinstance(pointer, Var) and pointer.is_cell else None

    def among(sites: Sites) -> tuple[Var, ...]:
        return tuple(cells[site] for site in sorted(sites) if site in cells)

    def reached(pointer: Expr, at: Instr) -> tuple[Var, ...]:
        cell = named(pointer)
        return (cell,) if cell else among(points_to.sites(pointer, at))

    def passed(call: Call, effect: int) -> tuple[Var, ...]:
        """The variables that a callee may load or store through the references that it is given."""
        may = facts.summaries.get(call.callee, effect) & effect
        found = reachable_by(coarse, call) if may else NO_SITES
        return among(found)

    def outliving(end: Return) -> tuple[Var, ...]:
        """The variables that the caller may still read, through a result or a block of its own."""
        is_given_blocks = any(param.type.is_address for param in function.params)
        escaped = points_to.held(OUTSIDE) if is_given_blocks else NO_SITES
        return among(reachable_by(coarse, end) | escaped)

    def by_name(node: Expr) -> Expr:
        if isinstance(node, Op) and node.operator is LOAD and (cell := named(node.args[0])):
            return cell if node.args[1] is ZERO else node
        return node

    def expose(instr: Instr) -> Instr:
        exposed = instr.map(lambda operand: rewrite(operand, by_name))
        if (
            isinstance(instr, Store)
            and (cell := named(instr.pointer))
            and instr.pointer not in many
        ):
            exposed = Assign(cell, exposed.operands[-1], instr.origin)
        elif isinstance(instr, Store):
            pointer, index, value = exposed.operands
            exposed = IndirectStore(pointer, index, value, instr.origin)
            exposed.may_also_write = reached(instr.pointer, instr)
        elif isinstance(instr, Call):
            exposed = IndirectCall(instr.dest, instr.callee, exposed.operands, instr.origin)
            exposed.may_also_write = passed(instr, STORES)
        else:
            exposed = exposed.clone()
        read = [cell for load in loads_in(instr) for cell in reached(load.args[0], instr)]
        read += passed(instr, LOADS) if isinstance(instr, Call) else ()
        read += outliving(instr) if isinstance(instr, Return) else ()
        exposed.reads = tuple({var: None for var in (*exposed.reads, *read) if not var.is_cell})
        return exposed

    for block in function.blocks.values():
        block.body = [instr for instr in block.body if instr.label or not _only_moves_a_cell(instr)]
        block.map(expose)
    # So that a variable that is mentioned only by its address is still one of the function's.
    function.results += tuple(cells.values())
    return function
