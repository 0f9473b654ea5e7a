"""Loop-invariant code motion.

`x := e` is invariant if the loop changes nothing that e reads. It moves to the preheader if
it is the loop's only write to x and x is not live there; otherwise e alone moves. If it can trap,
it must stand at the start of the first iteration. Otherwise it may also come out of an arm that is
guessed to run often, or out of a larger expression.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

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
from passes.ir.functions import Block, Function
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
    hoisted = {loop: _Hoisting(loop, context, replacements).run() for loop in loops}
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


class _Hoisting:
    """Takes code out of one loop. What stays in its place is put in `replacements`."""

    def __init__(
        self, loop: LoopView, context: Context, replacements: dict[Instr, list[Instr]]
    ) -> None:
        self._loop, self._context, self._replacements = loop, context, replacements
        instrs = [instr for block in loop.blocks for instr in block.body]
        #: How often the loop still assigns each variable.
        self._writes = Counter([new.dest for old in instrs for new in replacements.get(old, [old])])
        self._stores = [instr for instr in instrs if context.effects(instr) & STORES]
        self._overwritten = _overwritten(instrs, self._stores, context)
        self._liveness = context.get(Liveness)
        self._uninitialised = context.get(maybe_uninitialised)
        self._in_front = Place(loop=_test_of(loop).origin)
        self._hoisted: list[Instr] = []
        #: The temporary for each part of an instruction that has left the loop.
        self._parts: dict[Expr, Var] = {}

    def run(self) -> list[Instr]:
        """Gives what goes in front of the loop."""
        loop, flow = self._loop, self._context.flow
        # For the blocks that an iteration starts with, the effects that come before each.
        in_front_of = {loop.header: 0}
        for block in loop.blocks:
            if not self._is_worth_it(block):
                continue
            passed = in_front_of.get(block.name, OBSERVABLE | TRAPS)
            for instr in block.body:
                effects = self._context.effects(instr)
                may_move = instr not in self._replacements and _may_overtake(effects, passed)
                if instr.dest and may_move and self._is_invariant(instr, effects):
                    self._move(instr, instr.dest)
                else:
                    passed |= effects
                    self._leave(instr)
            if len(block.successors) == 1 == len(flow.predecessors[block.successors[0]]):
                in_front_of[block.successors[0]] = passed
        return self._hoisted

    def _is_worth_it(self, block: Block) -> bool:
        """Code from a block that seldom runs could cost more in front of the loop than in it."""
        frequency = self._context.flow.frequency
        is_often = frequency[block.name] * ITERATIONS >= OFTEN * frequency[self._loop.header]
        if self._loop.always_runs(block):
            return True
        return is_often and not self._context.get(_has_short_loops)

    def _are_steady(self, variables: Sequence[Var]) -> bool:
        return not any([self._writes[var] or var in self._uninitialised for var in variables])

    def _is_invariant(self, instr: Instr, effects: int) -> bool:
        if effects & (PRINTS | STORES | ALLOCATES) or not isinstance(instr, Assign | Call):
            return False
        if (instr.dest and instr.dest.type.fields) or not self._are_steady(instr.reads):
            return False
        if not effects & LOADS or not self._stores:
            return True
        return isinstance(instr, Assign) and self._overwritten.isdisjoint(loads_in(instr))

    def _move(self, instr: Instr, dest: Var) -> None:
        """The whole assignment goes if no read of its variable could tell. Otherwise its value
        does."""
        context, place, writes = self._context, self._in_front, self._writes[dest]
        if writes == 1 and not self._liveness.is_live_into(self._loop.header, dest):
            self._replacements[instr], self._writes[dest] = [], 0
            self._hoisted.append(instr)
            text, fact = "moved `{0}` out of its loop", "the loop changes nothing that it reads"
            context.remark(instr, text, fact, instr, old=[instr], new=[instr], place=place)
        elif isinstance(instr, Assign) and isinstance(instr.value, Var | Const):
            context.decline(instr, "`{0}` must stay: " + _why_it_stays(writes), instr, dest)
        else:
            temporary = context.names.numbered_temporary(dest.type)
            new = [instr.rebuilt(temporary, instr.operands), Assign(dest, temporary, instr.origin)]
            self._hoisted.append(new[0])
            self._replacements[instr] = new[1:]
            text = "computed {0} in front of its loop, but left the assignment to {1}"
            value = elementary_text(instr).partition(" := ")[2] if context.log.explain else ""
            fact = _why_it_stays(writes)
            context.remark(instr, text, fact, value, dest, old=[instr], new=new, place=place)

    def _leave(self, instr: Instr) -> None:
        """It stays in the loop, but parts of its operands may go."""
        context = self._context
        if instr.dest and context.log.explain:
            varying = next((var for var in instr.reads if self._writes[var]), None)
            fact = "the loop changes {1}" if varying else "moving it could be seen"
            context.decline(instr, "`{0}` must stay: " + fact, instr, varying)
        if instr in self._replacements or all([operand.size <= 1 for operand in instr.operands]):
            return

        def without_its_invariant_parts(operand: Expr) -> Expr:
            return rewrite_from_top(
                operand, lambda node, _: self._moved_part(node, instr), lambda old, new, _: new
            )

        left = instr.map(without_its_invariant_parts)
        if left is not instr:
            self._replacements[instr] = [left]
            text, fact = "`{0}` became `{1}`", "a part of it has left the loop"
            context.remark(
                instr, text, fact, instr, left, old=[instr], new=[left], is_a_detail=True
            )

    def _moved_part(self, node: Op, instr: Instr) -> Var | None:
        if node.can_trap or node.allocates or node.type is BOOL or node.size > LARGEST_PART:
            return None
        if is_field(node) or not self._are_steady(node.variables):
            return None
        if node not in self._parts:
            self._parts[node] = self._context.names.temporary(node)
            computed = Assign(self._parts[node], node, instr.origin)
            self._hoisted.append(computed)
            text, fact = "moved {0} out of its loop", "the loop does not change it"
            self._context.remark(instr, text, fact, node, new=[computed], place=self._in_front)
        return self._parts[node]
