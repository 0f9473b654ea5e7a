"""Register promotion: a cell that a loop keeps loading and storing lives in a variable meanwhile.

The loop must not change its address, and nothing else in the loop may touch it. It is loaded in
front of the loop and stored at each exit. The loop must begin by loading it, so that no trap is
new.
"""

from __future__ import annotations

from passes.analyses.calls.effects import LOADS, OBSERVABLE, STORES
from passes.analyses.classic.liveness import unsafe_to_read
from passes.analyses.loops.control_flow import Loop
from passes.analyses.memory.overlaps import Overlaps, loads_in, stored_cell
from passes.ir.editing import block_before, insert_on_edge
from passes.ir.expressions import Op, Var, rewrite, sure_operations
from passes.ir.instructions import Assign, Call, Free, Instr, Store
from passes.ir.program import Function
from passes.transforms.framework import ALIAS_ANALYSIS, REGION, Context, transform


@transform("promote", REGION, relies_on=ALIAS_ANALYSIS)
def promote_cells(function: Function, context: Context) -> None:
    """Keep a cell in a variable while a loop runs."""
    loops = [loop for loop in context.flow.loops.values() if not loop.children and loop.exits]
    plans = [(loop, found) for loop in loops if (found := _promotable(loop, context))]
    fronts = {
        loop: block_before(function, context.names, loop.header, loop.entries) for loop, _ in plans
    }
    for loop, (cell, first) in plans:
        held = context.names.temporary(cell)

        def rewritten(instr: Instr, cell: Op = cell, held: Var = held) -> Instr:
            new = instr.map(lambda e: rewrite(e, lambda node: held if node is cell else node))
            is_store = isinstance(instr, Store) and stored_cell(instr) is cell
            return Assign(held, new.operands[-1], instr.origin) if is_store else new

        fronts[loop].body.append(Assign(held, cell, first.origin))
        for name in loop.blocks:
            function.blocks[name].map(rewritten)
            for target in [
                b for b in dict.fromkeys(function.blocks[name].successors) if b not in loop.blocks
            ]:
                store = Store(cell.args[0], cell.args[1], held, first.origin)
                insert_on_edge(function, context.names, name, target, [store])
        fact = "nothing else in the loop touches it"
        context.remark(first, "kept {0} in a variable through the loop", fact, cell)


def _promotable(loop: Loop, context: Context) -> tuple[Op, Instr] | None:
    blocks = context.function.blocks
    instrs = [instr for name in loop.blocks for instr in blocks[name]]
    always = [
        n for n in loop.blocks if all(loop.flow.dominates(n, latch) for latch in loop.latches)
    ]
    stored = {stored_cell(i) for name in always for i in blocks[name].body if isinstance(i, Store)}
    written = {instr.dest for instr in instrs}
    for instr in blocks[loop.header].body if stored else ():
        for cell in (node for operand in instr.operands for node in sure_operations(operand)):
            is_fixed = cell in stored and cell.size == 1 and written.isdisjoint(cell.variables)
            if is_fixed and context.get(unsafe_to_read).isdisjoint(cell.variables):
                overlaps = Overlaps(context, {cell: 1})
                if not any(_interferes(other, cell, overlaps, context) for other in instrs):
                    return cell, instr
        if context.effects(instr) & OBSERVABLE:
            break
    return None


def _interferes(instr: Instr, cell: Op, overlaps: Overlaps, context: Context) -> bool:
    if any(load is not cell and overlaps.touched(instr, *load.args) for load in loads_in(instr)):
        return True
    if isinstance(instr, Call):
        return bool(context.effects(instr) & (LOADS | STORES) and overlaps.reached_by(instr))
    if isinstance(instr, Store) and stored_cell(instr) is cell:
        return instr.value.type is not cell.type
    return isinstance(instr, Store | Free) and bool(overlaps.overwritten_by(instr))
