"""Copy propagation: where the copy `x := y` is available, a use of x reads y instead."""

from __future__ import annotations

from passes.analyses.book.variants.available_copies import AvailableCopies, as_copy
from passes.ir.expressions import Var
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness


@transform("copy-prop", REGION, witness=Witness.SAME_VALUES)
def propagate_copies(function: Function, context: Context) -> None:
    """Read the source of a copy instead of its target."""
    copies = context.get(AvailableCopies)
    if not copies.lattice.universe:
        context.decline(None, "there is no copy")
        return
    replacements: dict[Instr, list[Instr]] = {}
    for instr, available in context.solve(AvailableCopies).at.items():
        if available and instr.operands:
            sources = {x: y for x in instr.reads if (y := copies.source(x, available)) is not x}
            if sources:
                new = instr.substituted(sources)
                copies_itself = isinstance(new, Assign) and new.dest is new.value
                replacements[instr] = [] if copies_itself else [new]
                _report(context, instr, sources, replacements[instr])
    if context.log.explain:
        for instr in function.instructions():
            if copy := as_copy(instr):
                context.decline(instr, "`{0}` is available at no use of {1}", instr, copy[0])
    function.replace(replacements)


def _report(context: Context, instr: Instr, sources: dict[Var, Var], new: list[Instr]) -> None:
    read = " and ".join(f"{y.name} for {x.name}" for x, y in sources.items())
    fact = " and ".join(f"{x.name} is a copy of {y.name}" for x, y in sources.items())
    context.remark(instr, "read {0}", "{1} here", read, fact, old=[instr], new=new)
