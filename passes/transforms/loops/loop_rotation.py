"""Loop rotation: `while b do S` becomes `if b then repeat S until not b`.

The header is copied in front of the loop, and the original becomes its last block. Inside the `if`
the body is sure to run, so its invariants are very busy there; and the jump back disappears.
"""

from __future__ import annotations

from collections.abc import Iterable

from passes.analyses.flow_graph import Loop
from passes.analyses.loops.loop_view import LoopView
from passes.ir.editing import copy_blocks, redirect, split_edges
from passes.ir.expressions import Const, operations
from passes.ir.functions import Block, Function
from passes.ir.instructions import Branch, Jump, operations_in
from passes.ir.operators import ADD, SUB
from passes.ir.types import BOOL
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness

#: In instructions and operators.
LARGEST_HEADER = 48


@transform("rotate", REGION, witness=Witness.SAME_VALUES)
def rotate_loops(function: Function, context: Context) -> None:
    """Move the test of a loop to its bottom, with a copy as a guard."""
    _rotate(function, context.flow.loops.values(), context)


@transform("rotate", REGION, witness=Witness.SAME_VALUES)
def rotate_for_size(function: Function, context: Context) -> None:
    """The same for loops that count. Their guard often folds away, and so may the whole loop."""
    counting = [loop for loop in context.flow.loops.values() if _counts(loop, function)]
    _rotate(function, counting, context)


@transform("rotate", REGION, witness=Witness.SAME_VALUES)
def rotate_for_invariants(function: Function, context: Context) -> None:
    """The same for loops with an invariant computation, which can then go inside the guard."""
    loops = [loop for loop in context.flow.loops.values() if _has_an_invariant(loop, function)]
    _rotate(function, loops, context)


def _has_an_invariant(loop: Loop, function: Function) -> bool:
    """Does each iteration, after its test, compute something from what the loop never assigns?"""
    view = LoopView(loop, function)
    body = [block for block in view.blocks if block.name != loop.header and view.always_runs(block)]
    return any(
        view.written.isdisjoint(node.variables) and node.type is not BOOL and not node.allocates
        for block in body
        for node in operations_in(block)
    )


def _counts(loop: Loop, function: Function) -> bool:
    """Does it add a constant to something that its header reads?"""
    tested = {var for instr in function.blocks[loop.header] for var in instr.reads}
    operands = [e for instr in LoopView(loop, function).instructions for e in instr.operands]
    sums = [node for e in operands for node in operations(e) if node.operator in (ADD, SUB)]
    return any(node.args[0] in tested and isinstance(node.args[1], Const) for node in sums)


def _rotate(function: Function, candidates: Iterable[Loop], context: Context) -> None:
    names = context.names
    context.decline(None, "there is no loop")
    loops = [loop for loop in candidates if _tests_first(loop, context)]
    inside = {loop: [b in loop.blocks for b in loop.flow.successors[loop.header]] for loop in loops}
    # One loop's header may lead straight to another's, so all are given a preheader first.
    preheaders = {loop: split_edges(function, names, loop.header, loop.entries) for loop in loops}
    for loop in loops:
        header = function.blocks[loop.header]
        # A new first block keeps this loop apart from one that its body starts with.
        body = header.successors[inside[loop].index(True)]
        redirect(header, body, function.add(Block(names.block("loop"), [], Jump(body))).name)
        guard = copy_blocks(function, names, [header])[header.name]
        redirect(preheaders[loop], header.name, guard.name)
        test = header.terminator
        context.remark(
            test, "rotated the loop", "it tested `{0}` first", test.operands[0], new=guard
        )


def _tests_first(loop: Loop, context: Context) -> bool:
    header = context.function.blocks[loop.header]
    exiting = {source for source, _ in loop.exits}
    if not isinstance(header.terminator, Branch) or header.name not in exiting:
        context.decline(next(iter(header)), "the loop does not start with a test that leaves it")
        return False
    if not exiting.isdisjoint(loop.latches):
        context.decline(header.terminator, "the loop tests at its end already")
        return False
    if sum(1 + sum(e.size for e in instr.operands) for instr in header) > LARGEST_HEADER:
        context.note(header.terminator, "did not rotate the loop", "its test is too long to copy")
        return False
    return True
