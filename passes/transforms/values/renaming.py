"""Webs: the definitions and uses of a variable that one live range links get a name of their own.

Unrelated uses of one name then no longer keep each other from being hoisted or coalesced. A
structured language is meant to be read, so there a level splits only temporaries.
"""

from __future__ import annotations

from collections import Counter

from passes.analyses.book.variants.liveness import Liveness, interface
from passes.analyses.book.variants.webs import Source, Webs
from passes.ir.expressions import Var
from passes.ir.functions import Function
from passes.ir.instructions import Instr
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness


@transform("rename", REGION, relies_on="lv", witness=Witness.SAME_VALUES)
def split_webs(function: Function, context: Context) -> None:
    """Give unrelated uses of one variable different names."""
    writes = Counter([*function.params, *(instr.dest for instr in function.instructions())])
    splits_all = context.is_asked_for or not function.dialect.structured
    splittable = {
        var
        for var, count in writes.items()
        if var and count > 1 and (var.is_temporary or splits_all)
    }
    if not splittable:
        context.decline(None, "no variable is given two values")
        return
    liveness = context.get(Liveness)
    pinned = interface(context)
    among = liveness.bits(splittable)
    webs = Webs(context.blocks, lambda block: liveness.into(block, among))
    for end in (block.terminator for block in context.blocks if not block.terminator.operands):
        for var, source in webs.read_from[end].items():
            webs.unite((var, function.entry.name), source)  # Results are read by name.

    name_of = {webs.of((var, function.entry.name)): var for var in pinned}
    taken = set(pinned)

    def named(var: Var, source: Source) -> Var:
        if (web := webs.of(source)) not in name_of:
            name_of[web] = context.names.variable(var.name, var.type) if var in taken else var
            taken.add(var)
        return name_of[web]

    def renamed(instr: Instr) -> Instr:
        reads = webs.read_from[instr].items()
        new = instr.substituted({v: named(v, source) for v, source in reads if v in splittable})
        if instr.dest and instr.dest in splittable:
            dest = named(instr.dest, instr)
            return new if dest is new.dest else new.rebuilt(dest, new.operands)
        return new

    instrs = [instr for block in context.blocks for instr in block]
    if context.log.explain:
        for instr in instrs:
            if instr.dest in splittable:
                context.decline(
                    instr, "the definitions of {0} belong to one live range", instr.dest
                )
    replacements = {instr: [new] for instr in instrs if (new := renamed(instr)) is not instr}
    context.replace(replacements, "each live range has a name of its own")
