"""Webs: the definitions and uses of a variable that one live range links get a name of their own.

Unrelated uses of one name then no longer keep each other from being hoisted or coalesced. A
structured language is meant to be read, so there only temporaries are split.
"""

from __future__ import annotations

from collections import Counter

from passes.analyses.auxiliary.liveness import Liveness, interface
from passes.fixpoint.union_find import UnionFind
from passes.ir.expressions import Var
from passes.ir.instructions import Instr
from passes.ir.program import Function
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness

#: A write, or the value that a variable has on entry to a block.
Source = Instr | tuple[Var, str]


@transform("rename", REGION, relies_on="lv", witness=Witness.SAME_VALUES)
def split_webs(function: Function, context: Context) -> None:
    """Give unrelated uses of one variable different names."""
    writes = Counter([*function.params, *(instr.dest for instr in function.instructions())])
    splittable = {
        var
        for var, count in writes.items()
        if var and count > 1 and (var.is_temporary or not function.dialect.structured)
    }
    if not splittable:
        return
    liveness, pinned = context.get(Liveness), interface(context)
    among = liveness.bits(splittable)
    webs: UnionFind[Source] = UnionFind()
    read_from: dict[Instr, dict[Var, Source]] = {}
    for block in context.blocks:
        latest: dict[Var, Source] = {}
        for instr in block:
            reads = [var for var in instr.reads if var in splittable]
            read_from[instr] = {var: latest.get(var, (var, block.name)) for var in reads}
            if instr.dest:
                latest[instr.dest] = instr
        for successor in block.successors:
            for var in liveness.into(successor, among):
                webs.union((var, successor), latest.get(var, (var, block.name)))
        if not block.terminator.operands:
            for var, source in read_from[block.terminator].items():
                webs.union((var, function.entry.name), source)  # Results are read by name.

    name_of = {webs.find((var, function.entry.name)): var for var in pinned}
    taken = set(pinned)

    def named(var: Var, source: Source) -> Var:
        if (web := webs.find(source)) not in name_of:
            name_of[web] = context.names.variable(var.name, var.type) if var in taken else var
            taken.add(var)
        return name_of[web]

    def renamed(instr: Instr) -> Instr:
        new = instr
        if read_from[instr]:
            new = instr.substituted({v: named(v, source) for v, source in read_from[instr].items()})
        if instr.dest and instr.dest in splittable:
            dest = named(instr.dest, instr)
            return new if dest is new.dest else new.rebuilt(dest, new.operands)
        return new

    for block in context.blocks:
        block.map(renamed)
