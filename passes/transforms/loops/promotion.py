"""Register promotion: a cell that a loop keeps loading and storing lives in a variable meanwhile.

The loop must not change its address, and nothing else in the loop may touch it. It is loaded in
front of the loop and stored at each exit. The loop must begin by loading it, so that no trap is
new.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from passes.analyses.book.variants.liveness import maybe_uninitialised
from passes.analyses.calls.effects import LOADS, OBSERVABLE, STORES
from passes.analyses.loops.loop_view import LoopView, loop_views
from passes.analyses.memory.overlaps import Overlaps, loads_in, stored_cell
from passes.ir.editing import insert_on_edge
from passes.ir.expressions import Op, Var, rewrite, sure_operations
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Call, Free, Instr, Origin, Store
from passes.transforms.framework import ALIAS_ANALYSIS, MERGED, REGION, ROTATED, Context, transform
from passes.transforms.witness import Witness


@transform(
    "promote", REGION, relies_on=ALIAS_ANALYSIS, needs=[ROTATED, MERGED], witness=Witness.CELLS
)
def promote_cells(function: Function, context: Context) -> None:
    """Keep a cell in a variable while a loop runs."""
    loops = [view for view in loop_views(function, context.flow.loops, True) if view.loop.exits]
    plans = [(loop, found) for loop in loops if (found := _promotable(loop, context))]
    # One loop may lead straight into the next, so all are given a preheader first.
    preheaders = [loop.preheader(context.names) for loop, _ in plans]
    for (loop, (cell, first)), preheader in zip(plans, preheaders):
        text, fact = (
            "kept {0} in a variable through the loop",
            "nothing else in the loop touches it",
        )
        with context.rewriting(first, text, fact, cell):
            _promote(loop, cell, first.origin, preheader, context)
    context.decline(None, "there is no loop that can be left")


def _promote(loop: LoopView, cell: Op, origin: Origin, preheader: Block, context: Context) -> None:
    held = context.names.temporary(cell)
    preheader.body.append(Assign(held, cell, origin))
    for block in loop.blocks:
        block.map(partial(_using, held, cell))
        for target in [b for b in dict.fromkeys(block.successors) if b not in loop.loop.blocks]:
            store = Store(cell.args[0], cell.args[1], held, origin)
            insert_on_edge(context.function, context.names, block.name, target, [store])


def _using(held: Var, cell: Op, instr: Instr) -> Instr:
    new = instr.map(lambda e: rewrite(e, lambda node: held if node is cell else node))
    is_store = isinstance(instr, Store) and stored_cell(instr) is cell
    return Assign(held, new.operands[-1], instr.origin) if is_store else new


def _first_evaluated(loop: LoopView, context: Context) -> Iterator[tuple[Op, Instr]]:
    """What each iteration is sure to evaluate before it has done anything that could be seen."""
    for instr in loop.blocks[0].body:
        for operand in instr.operands:
            yield from ((node, instr) for node in sure_operations(operand))
        if context.effects(instr) & OBSERVABLE:
            return


def _promotable(loop: LoopView, context: Context) -> tuple[Op, Instr] | None:
    always = [instr for block in loop.blocks if loop.always_runs(block) for instr in block.body]
    stored = {stored_cell(instr) for instr in always if isinstance(instr, Store)}
    if stored:
        unsteady = loop.written | context.get(maybe_uninitialised)
        for cell, instr in _first_evaluated(loop, context):
            if cell not in stored or cell.size > 1 or not unsteady.isdisjoint(cell.variables):
                continue
            overlaps = Overlaps(context, {cell: 1})
            if not any(_interferes(other, cell, overlaps, context) for other in loop.instructions):
                return cell, instr
            context.decline(instr, "something else in the loop may touch {0}", cell)
    context.decline(loop.test, "the loop does not start by loading a fixed cell that it stores")
    return None


def _interferes(instr: Instr, cell: Op, overlaps: Overlaps, context: Context) -> bool:
    if any(load is not cell and overlaps.touched(instr, *load.args) for load in loads_in(instr)):
        return True
    if isinstance(instr, Call):
        return bool(context.effects(instr) & (LOADS | STORES) and overlaps.reached_by(instr))
    if isinstance(instr, Store) and stored_cell(instr) is cell:
        return instr.value.type is not cell.type
    return isinstance(instr, Store | Free) and bool(overlaps.overwritten_by(instr))
