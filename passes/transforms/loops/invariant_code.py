"""Loop-invariant code motion.

`x := e` is invariant if the loop changes nothing that e reads. It moves to the preheader if
it is the loop's only write to x and x is not live there; otherwise e alone moves. If it can trap,
it must stand at the start of the first iteration. Otherwise it may also come out of an arm that is
guessed to run often, or out of a larger expression.
"""

from __future__ import annotations

from collections import Counter

from passes.analyses.book.variants.liveness import Liveness, maybe_uninitialised
from passes.analyses.calls.effects import (
    ALLOCATES,
    LOADS,
    LOOPS,
    OBSERVABLE,
    PRINTS,
    STORES,
    TRAPS,
    calls_itself,
)
from passes.analyses.flow_graph import ITERATIONS
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.loops.loop_view import LoopView, loop_views
from passes.analyses.memory.overlaps import Overlaps, loads_in
from passes.ir.expressions import Const, Expr, Op, Var, is_field, rewrite_from_top
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Call, Instr
from passes.ir.printer import elementary_text
from passes.ir.types import BOOL
from passes.solvers.lattices import BitSets
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.remarks import Place
from passes.transforms.witness import Witness

#: An arm must be guessed to run so many times for each entry into the loop.
OFTEN = 3
#: In a large function, the loops that no region is likely to hold: by instructions, and depth.
LARGE, DEEPEST = 100, 4
LARGEST_PART = 64


@transform("licm", REGION, witness=Witness.SAME_VALUES)
def hoist_invariants(function: Function, context: Context) -> None:
    """Move computations that a loop does not change in front of it."""
    replacements: dict[Instr, list[Instr]] = {}
    # Outer loops first, so that an instruction goes as far as it can in one step.
    loops = loop_views(function, context.flow.loops)[::-1]
    if context.is_large:  # The regions will see to the smaller loops.
        loops = [view for view in loops if view.loop.depth <= DEEPEST and view.size > LARGE]
    hoisted = {loop: _hoist(loop, context, replacements) for loop in loops}
    context.decline(
        None, "no loop has an assignment that it runs often" if loops else "there is no loop"
    )
    function.replace(replacements)
    for loop, instrs in hoisted.items():
        if instrs:
            loop.preheader(context.names).body += instrs


def _test_of(loop: LoopView) -> Instr:
    """The first way out, which is where a reader sees the loop."""
    exiting = [loop.function.blocks[source].terminator for source, _ in loop.loop.exits[:1]]
    return exiting[0] if exiting else loop.test


def _why_it_stays(writes: int) -> str:
    """Of an invariant assignment to the variable `{1}`."""
    if writes > 1:
        return "the loop assigns {1} elsewhere too"
    return "{1} may still have its value from before the loop when it is read"


def _has_short_loops(facts: AnalysisManager) -> bool:
    """A guess: the loops of a recursive function mostly run only a few times."""
    return calls_itself(facts.function)


def _overwritten(instrs: list[Instr], stores: list[Instr], context: Context) -> set[Op]:
    """The loads in `instrs` whose cell one of the `stores` may change."""
    loads = BitSets(load for instr in instrs for load in loads_in(instr) if stores)
    cells = Overlaps(context, {load: loads.bit(load) for load in loads.universe})
    changed = loads.join_all(map(cells.overwritten_by, stores if loads.universe else ()))
    return set(loads.elements(changed))


def _may_overtake(moving: int, passed: int) -> bool:
    """A trap must not overtake a print or a loop, nor a loop overtake a print or a trap."""
    if moving & TRAPS and passed & OBSERVABLE:
        return False
    return not (moving & LOOPS and passed & (PRINTS | TRAPS))


def _hoist(loop: LoopView, context: Context, replacements: dict[Instr, list[Instr]]) -> list[Instr]:
    """What goes in front of the loop. What stays in its place is put in `replacements`."""
    flow, blocks = context.flow, loop.blocks
    instrs = [instr for block in blocks for instr in block.body]
    writes = Counter([new.dest for old in instrs for new in replacements.get(old, [old])])
    stores = [instr for instr in instrs if context.effects(instr) & STORES]
    changed = _overwritten(instrs, stores, context)
    liveness, uninitialised = context.get(Liveness), context.get(maybe_uninitialised)

    def is_invariant(instr: Instr, effects: int) -> bool:
        if effects & (PRINTS | STORES | ALLOCATES) or not isinstance(instr, Assign | Call):
            return False
        if (instr.dest and instr.dest.type.fields) or any(
            [writes[var] or var in uninitialised for var in instr.reads]
        ):
            return False
        if not effects & LOADS or not stores:
            return True
        return isinstance(instr, Assign) and changed.isdisjoint(loads_in(instr))

    hoisted: list[Instr] = []
    parts: dict[Expr, Var] = {}
    in_front = Place(loop=_test_of(loop).origin)

    def without_invariant_parts(instr: Instr) -> Instr:
        def moved(node: Op, is_sure: bool) -> Expr | None:
            if node.can_trap or node.allocates or node.type is BOOL or node.size > LARGEST_PART:
                return None
            if is_field(node) or any(
                [writes[var] or var in uninitialised for var in node.variables]
            ):
                return None
            if node not in parts:
                parts[node] = context.names.temporary(node)
                hoisted.append(Assign(parts[node], node, instr.origin))
                text, fact = "moved {0} out of its loop", "the loop does not change it"
                context.remark(instr, text, fact, node, new=hoisted[-1:], place=in_front)
            return parts[node]

        return instr.map(lambda e: rewrite_from_top(e, moved, lambda old, new, is_sure: new))

    #: For the blocks that an iteration starts with, the effects that come before each.
    in_front_of = {loop.header: 0}
    for block in blocks:
        passed = in_front_of.get(block.name, OBSERVABLE | TRAPS)
        is_often = flow.frequency[block.name] * ITERATIONS >= OFTEN * flow.frequency[loop.header]
        if not loop.always_runs(block) and (not is_often or context.get(_has_short_loops)):
            continue
        for instr in block.body:
            effects, dest = context.effects(instr), instr.dest
            may_move = instr not in replacements and _may_overtake(effects, passed)
            if dest and may_move and is_invariant(instr, effects):
                if writes[dest] == 1 and not liveness.is_live_into(loop.header, dest):
                    replacements[instr], writes[dest] = [], 0
                    hoisted.append(instr)
                    text, fact = (
                        "moved `{0}` out of its loop",
                        "the loop changes nothing that it reads",
                    )
                    context.remark(
                        instr, text, fact, instr, old=[instr], new=[instr], place=in_front
                    )
                elif not (isinstance(instr, Assign) and isinstance(instr.value, Var | Const)):
                    temporary = context.names.numbered_temporary(dest.type)
                    replacements[instr] = [Assign(dest, temporary, instr.origin)]
                    hoisted.append(instr.rebuilt(temporary, instr.operands))
                    text = "computed {0} in front of its loop, but left the assignment to {1}"
                    value = (
                        elementary_text(instr).partition(" := ")[2] if context.log.explain else ""
                    )
                    fact, new = _why_it_stays(writes[dest]), [hoisted[-1], *replacements[instr]]
                    context.remark(
                        instr, text, fact, value, dest, old=[instr], new=new, place=in_front
                    )
                else:
                    context.decline(
                        instr, "`{0}` must stay: " + _why_it_stays(writes[dest]), instr, dest
                    )
            else:
                passed |= effects
                if dest and context.log.explain:
                    varying = next((var for var in instr.reads if writes[var]), None)
                    fact = "the loop changes {1}" if varying else "moving it could be seen"
                    context.decline(instr, "`{0}` must stay: " + fact, instr, varying)
                if instr not in replacements and any([e.size > 1 for e in instr.operands]):
                    left = without_invariant_parts(instr)
                    if left is not instr:
                        replacements[instr] = [left]
                        text, fact = "`{0}` became `{1}`", "a part of it has left the loop"
                        context.remark(
                            instr,
                            text,
                            fact,
                            instr,
                            left,
                            old=[instr],
                            new=[left],
                            is_a_detail=True,
                        )
        if len(block.successors) == 1 == len(flow.predecessors[block.successors[0]]):
            in_front_of[block.successors[0]] = passed
    return hoisted
