"""What an invariant speaks of: the live variables, operands, the heap, and some dead variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from passes.ir.instructions import Exit
from toyc.kernel.equivalence.certificate import Slot
from toyc.kernel.equivalence.machine import slot_of
from toyc.kernel.equivalence.runs import Runs
from toyc.prover.search.setting import Setting

#: A side with more slots than this keeps only those that are live, even if others might explain.
MAX_SLOTS = 200


def slots_at_a_cut(setting: Setting, all_runs: Sequence[Runs], side: int) -> list[Slot]:
    own = all_runs[0].sides[side]
    slots: dict[Slot, None] = {}
    for depth, place in enumerate(own.stack):
        live = setting.shape(side, place).live_at(place)
        slots |= dict.fromkeys([slot_of(var, depth) for var in live] if depth else live)
    if own.stack[-1].is_ready:
        instr = all_runs[0].instruction(side)
        count = len(instr.reads if isinstance(instr, Exit) else instr.operands)
        slots |= dict.fromkeys([("operand", position) for position in range(count)])
    heap = [s for s in own.values if s.__class__ is tuple and isinstance(s[0], str)]
    slots |= {slot: None for slot in heap if slot[0] != "operand"}
    if setting.tactic.explains and len(own.values) <= MAX_SLOTS:
        slots |= dict.fromkeys(_dead_slots(setting, all_runs, side))
    for runs in all_runs:
        values = runs.sides[side].values
        slots = slots if slots.keys() <= values.keys() else {s: None for s in slots if s in values}
    return list(slots)


def _dead_slots(setting: Setting, all_runs: Sequence[Runs], side: int) -> Iterator[Slot]:
    """Those that may explain what a live one holds."""
    own, relevant = all_runs[0].sides[side], setting.relevant
    doubtful = {slot for runs in all_runs for slot in runs.sides[side].assigned}
    for slot in own.values:
        if isinstance(slot, tuple):
            is_kept = isinstance(slot[0], int) and slot[0] < len(own.stack)
        else:
            is_kept = relevant is None or slot in relevant
        if is_kept and slot not in doubtful:
            yield slot
