"""Coalescing (Chaitin): the two variables of a copy become one, unless they interfere.

x interferes with y if one is written while the other is live, other than by a copy between them.
The copies that run most often are tried first.
"""

from __future__ import annotations

from passes.analyses.blocks.interference import live_at_definitions
from passes.analyses.book.variants.available_copies import as_copy
from passes.analyses.book.variants.liveness import LiveAmong, interface
from passes.analyses.framework.solution import Solution
from passes.ir.expressions import Var
from passes.ir.functions import Function
from passes.ir.instructions import Instr
from passes.solvers.union_find import UnionFind
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness


@transform("coalesce", REGION, relies_on="lv", witness=Witness.SAME_VALUES)
def coalesce(function: Function, context: Context) -> None:
    """Give the two sides of a copy one name, so that the copy goes."""
    frequency = context.flow.frequency
    blocks = sorted(context.blocks, key=lambda block: -frequency[block.name])
    copies = {instr: copy for block in blocks for instr in block.body if (copy := as_copy(instr))}
    if not copies:
        context.decline(None, "there is no copy")
        return
    live = LiveAmong(context, [var for copy in copies.values() for var in copy])
    members = {var: live.bits([var]) for var in live.lattice.universe}
    live_at_writes = live_at_definitions(Solution(live).at, live)
    pinned = interface(context)
    # A class takes the name of an input or result, or else one that the user chose.
    name = {var: var for var in members}
    classes: UnionFind[Var] = UnionFind()
    merging: set[Instr] = set()
    for instr, copy in copies.items():
        x, y = map(classes.find, copy)
        interfere = live_at_writes[x] & members[y] or live_at_writes[y] & members[x]
        if x is y or interfere or (name[x] in pinned and name[y] in pinned):
            why = "hold two live values at once" if interfere else "are both inputs or results"
            context.decline(instr, "{0} and {1} {2}", *copy, why)
            continue
        kept, lost = sorted([name[y], name[x]], key=lambda v: (v not in pinned, v.is_temporary))
        fact = "they never hold two live values"
        context.remark(instr, "merged {0} into {1}", fact, lost, kept, old=[instr])
        merging.add(instr)
        both = classes.union(x, y)
        name[both], members[both] = kept, members[x] | members[y]
        live_at_writes[both] = live_at_writes[x] | live_at_writes[y]
    renaming = {var: new for var in members if (new := name[classes.find(var)]) is not var}
    function.replace(dict.fromkeys(merging, ()))
    idle = [i for i, (x, y) in copies.items() if classes.find(x) is classes.find(y)]
    context.replace({i: () for i in idle if i not in merging}, "both of its sides are one variable")
    if renaming:
        renamed = {instr: [instr.renamed(renaming)] for instr in function.instructions()}
        context.replace(renamed, "variables were merged")
