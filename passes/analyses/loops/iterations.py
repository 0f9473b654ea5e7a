"""The iterations of a loop, one at a time: what would fold if each had a copy of its own.

Value numbering forgets at a header whatever the loop writes. Here each iteration starts instead
from what the one before it left. So a counter with a known start is known in each, and so is all
that follows from it, be it an integer, a float or a cell.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce

from passes.analyses.flow_graph import Loop
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.values.value_numbers import Holdings, ValueNumbers
from passes.ir.cost import cost
from passes.ir.functions import Block
from passes.ir.instructions import Assign, Branch


@dataclass
class LoopIteration:
    #: The blocks that it may reach, each with the outcome of its test if that is known.
    outcomes: dict[str, bool | None] = field(default_factory=dict)
    #: The operations in those blocks, and how many of them would not fold.
    operations: int = 0
    left: int = 0
    #: The state in which the next one starts. None if this is the last.
    following: Holdings | None = None


def iterations(loop: Loop, facts: AnalysisManager) -> Iterator[LoopIteration]:
    """It may go on for ever."""
    on_edge = facts.get(ValueNumbers).on_edge
    edges = [(source, loop.header) for source in loop.entries]
    state = _meet([on_edge[edge] for edge in edges if edge in on_edge])
    while state:
        iteration = _iteration(loop, state, facts)
        yield iteration
        state = iteration.following


def _iteration(loop: Loop, start: Holdings, facts: AnalysisManager) -> LoopIteration:
    numbers = facts.get(ValueNumbers)
    iteration = LoopIteration()
    arriving = {loop.header: [start]}
    for name in loop.blocks:
        if (state := _meet(arriving.pop(name, []))) is None:
            continue
        if name != loop.header and name in facts.flow.loops:
            state = numbers.in_any_iteration(facts.flow.loops[name], state)
        block, state = facts.function.blocks[name], state.copy()
        outcome = iteration.outcomes[name] = _through(block, state, iteration, numbers)
        targets = block.successors if outcome is None else [block.successors[not outcome]]
        for target in targets:
            arriving.setdefault(target, []).append(state)
    iteration.following = _meet(arriving.get(loop.header, []))
    return iteration


def _through(
    block: Block, state: Holdings, count: LoopIteration, numbers: ValueNumbers
) -> bool | None:
    """Run the block on `state`, count its operations, and return the outcome of its test."""
    outcome = None
    for instr in block:
        values = [numbers.of(operand, state, instr) for operand in instr.operands]
        if isinstance(instr, Branch) and not instr.condition.can_trap:
            outcome = state.truth(values[0])
        is_at_hand = isinstance(instr, Assign) and numbers.holder(values[0], state)
        operations = cost(instr).operations
        count.operations += operations
        count.left += 0 if is_at_hand or outcome is not None else operations
        numbers.finish(instr, values, state)
    return outcome


def _meet(states: list[Holdings]) -> Holdings | None:
    return reduce(Holdings.meet, states) if states else None
