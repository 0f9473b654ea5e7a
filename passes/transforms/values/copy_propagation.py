"""Copy propagation: where the copy `x := y` is available, a use of x reads y instead."""

from __future__ import annotations

from passes.analyses.book.variants.available_copies import AvailableCopies
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness


@transform("copy-prop", REGION, witness=Witness.SAME_VALUES)
def propagate_copies(function: Function, context: Context) -> None:
    """Read the source of a copy instead of its target."""
    copies = context.get(AvailableCopies)
    if not copies.lattice.universe:
        return
    replacements: dict[Instr, list[Instr]] = {}
    for instr, available in context.solve(AvailableCopies).at.items():
        if available and instr.operands:
            sources = {x: y for x in instr.reads if (y := copies.source(x, available)) is not x}
            for x, y in sources.items():
                context.remark(instr, "read {1} for {0}", "{0} is a copy of {1} here", x, y)
            if sources:
                new = instr.substituted(sources)
                copies_itself = isinstance(new, Assign) and new.dest is new.value
                replacements[instr] = [] if copies_itself else [new]
    function.replace(replacements)
