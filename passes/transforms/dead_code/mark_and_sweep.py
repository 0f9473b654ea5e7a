"""Dead-code elimination by mark and sweep along ud chains.

An instruction is useful if it has an effect, or if it is in ud(x, l) for a useful l that reads x.
All others go. A trap is an effect, and so is a test, since a loop may not end.
"""

from __future__ import annotations

from passes.analyses.book.chains import UdChains
from passes.analyses.calls.effects import ALLOCATES, LOADS
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Call, Instr, Skip
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness


@transform("dce-chains", REGION, relies_on="ud", witness=Witness.SAME_VALUES)
def mark_and_sweep(function: Function, context: Context) -> None:
    """Remove the assignments that no chain links with an instruction that has an effect."""
    chains = context.get(UdChains)
    instrs = [instr for block in context.blocks for instr in block]

    def feeding(use: Instr) -> list[Instr]:
        return [d.instr for var in use.reads for d in chains.of(var, use) if d.instr]

    work = [instr for instr in instrs if _has_an_effect(instr, context)]
    useful = set(work)
    while work:
        unmarked = set(feeding(work.pop())) - useful
        useful |= unmarked
        work += unmarked

    # Whatever reads a useless definition is useless too, so the du chains end among them.
    uses: dict[Instr, list[str]] = {instr: [] for instr in instrs if instr not in useful}
    for use in uses:
        for definition in feeding(use):
            uses.get(definition, []).append(use.label)
    for instr, labels in uses.items():
        fact = "du({1}, {2}) = " + ("{{{3}}}, which holds nothing useful" if labels else "∅")
        fact = fact if instr.dest else "it has no effect"
        context.remark(
            instr,
            "removed `{0}`",
            fact,
            instr,
            instr.dest,
            instr.label,
            ", ".join(labels),
            old=[instr],
            is_a_detail=function.only_holds_a_label(instr),
        )
    if context.log.explain and not uses:
        for use in instrs:
            for definition in feeding(use):
                fact = "`{0}` reaches a use in `{1}`, which is useful"
                context.decline(definition, fact, definition, use)
    context.decline(None, "there is no assignment without an effect")
    function.replace(dict.fromkeys(uses, ()))


def _has_an_effect(instr: Instr, context: Context) -> bool:
    is_a_computation = isinstance(instr, Assign | Call | Skip)
    return not is_a_computation or bool(context.effects(instr) & ~(LOADS | ALLOCATES))
