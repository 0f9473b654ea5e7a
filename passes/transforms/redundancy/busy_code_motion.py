"""Partial redundancy elimination by very busy expressions: evaluate each as early as is safe.

With A for available and B for very busy, `T_e := e` goes

    at the start         for e ∈ B[start]
    on an edge u → v     for e ∈ B[v] ∖ transfer_A(A[u] ∪ B[u])

That makes every original evaluation redundant, and `cse` replaces it by T_e.
"""

from __future__ import annotations

from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.expression_sets import evaluations
from passes.analyses.book.variants.anticipated import Anticipated
from passes.analyses.framework.solution import Solution
from passes.ir.functions import Function
from passes.ir.instructions import Instr
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.redundancy.placement import Motion
from passes.transforms.witness import Witness


@transform("pre-busy", REGION, relies_on="vb", witness=Witness.TEMPORARIES)
def busy_code_motion(function: Function, context: Context) -> None:
    """Remove partial redundancies by evaluating very busy expressions early."""
    motion = Motion(context, [e for found in context.get(evaluations).values() for e in found])
    available = AvailableExpressions(context, motion.universe)
    busy = Anticipated(context, motion.universe)
    a, b = Solution(available), Solution(busy)

    def provided_after(instr: Instr) -> int:
        return available.transfer(instr, a.at[instr] | busy.transfer(instr, b.at[instr]))

    after: dict[Instr, list[Instr]] = {}
    edges: dict[tuple[str, str], int] = {}
    for block in context.blocks:
        for position, instr in enumerate(block.body, start=1):
            missing = b.at[instr] & ~provided_after(instr)
            after[instr] = [instr, *motion.in_block(block, position, missing)]
        for target in block.successors:
            edges[block.name, target] = b.entry[target] & ~provided_after(block.terminator)
    on_edges = motion.on_edges(edges)
    at_the_start = motion.in_block(function.entry, 0, b.entry[function.entry.name])
    function.replace(after)
    function.entry.body[:0] = at_the_start
    context.decline(None, "there is no expression that could be kept in a variable")
    motion.complete(on_edges)
