"""Partial dead-code elimination: an assignment that only one way out of a branch needs moves there.

It must have no effect, and the rest of its block must neither use its result nor change its
operands. Nothing sinks into a loop or along a back edge.
"""

from __future__ import annotations

from passes.analyses.book.variants.liveness import Liveness
from passes.ir.editing import insert_on_edge
from passes.ir.expressions import Var, is_field
from passes.ir.functions import Block, Function
from passes.ir.instructions import Branch, Instr
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.remarks import Place
from passes.transforms.witness import Witness


@transform("sink", REGION, relies_on="lv", witness=Witness.TEMPORARIES)
def sink_assignments(function: Function, context: Context) -> None:
    """Move an assignment into the one branch that needs it."""
    flow, liveness = context.flow, context.get(Liveness)
    context.decline(None, "no assignment stands in the basic block of a test")
    for block in context.blocks:
        if isinstance(block.terminator, Branch) and len(set(block.successors)) == 2:
            for target, instrs in _take_sinkable(block, liveness, context).items():
                if len(flow.predecessors[target]) == 1:
                    function.blocks[target].body[:0] = instrs
                elif instrs:
                    insert_on_edge(function, context.names, block.name, target, instrs)


def _take_sinkable(block: Block, liveness: Liveness, context: Context) -> dict[str, list[Instr]]:
    """Remove from the block what can sink, and return it by the block that it sinks to."""
    flow = context.flow
    sunk: dict[str, list[Instr]] = {target: [] for target in block.successors}
    written_here = liveness.bits(var for instr in block.body for var in instr.writes)
    live = {target: set(liveness.into(target, written_here)) for target in sunk}
    staying: list[Instr] = []
    read: set[Var] = set(block.terminator.reads)
    written: set[Var | None] = set()

    def is_worthwhile(instr: Instr, target: str) -> bool:
        if flow.retreats(block.name, target) or any(map(is_field, instr.operands)):
            return False
        if any(operand.size for operand in instr.operands):
            return True
        # A mere copy repays neither the jump of a block of its own, nor a loop that reads worse.
        has_room = len(flow.predecessors[target]) == 1 or flow.leaves_loop(block.name, target)
        return has_room and not context.function.dialect.structured

    for instr in reversed(block.body):
        needing = [target for target in sunk if instr.dest in live[target]]
        is_free = instr.dest not in read and written.isdisjoint([instr.dest, *instr.reads])
        may_sink = len(needing) == 1 and is_free and not context.effects(instr)
        if may_sink and is_worthwhile(instr, needing[0]):
            sunk[needing[0]].append(instr)
            live[needing[0]] = live[needing[0]].difference(instr.writes).union(instr.reads)
            text, fact = "moved `{0}` below the test", "{1} is dead on the other way"
            place = Place(after=block.terminator.origin)
            context.remark(
                instr, text, fact, instr, instr.dest, old=[instr], new=[instr], place=place
            )
        else:
            if instr.dest and context.log.explain:
                why = _why_it_stays(len(needing), is_free, may_sink)
                context.decline(instr, "`{0}` {1}", instr, why)
            staying.append(instr)
            read.update(instr.reads)
            written.add(instr.dest)
    block.body = staying[::-1]
    return {target: instrs[::-1] for target, instrs in sunk.items()}


def _why_it_stays(ways_that_need_it: int, is_free: bool, may_sink: bool) -> str:
    if not is_free:
        return "cannot pass the rest of its basic block"
    if ways_that_need_it != 1:
        return f"is needed on {'both ways' if ways_that_need_it else 'neither way'} of the test"
    return "would gain nothing there" if may_sink else "has an effect, or may trap"
