"""Dead-store elimination.

A store is dead if every path stores to the same place again before anything may read it; if the
first would trap then so does the second, so nothing observable may lie between them. A store is
also dead if it cannot trap and no load can reach its object.
"""

from __future__ import annotations

from passes.analyses.book.expression_sets import ExpressionSets
from passes.analyses.calls.effects import LOADS, OBSERVABLE, STORES
from passes.analyses.framework.monotone import BACKWARD, MUST
from passes.analyses.framework.solution import Solution
from passes.analyses.memory.aliasing import reachable_by, sites
from passes.analyses.memory.overlaps import loads_in, stored_cell
from passes.analyses.memory.pointers import OUTSIDE
from passes.analyses.memory.steensgaard import AliasClasses
from passes.analyses.values.safety import Safety
from passes.ir.functions import Function
from passes.ir.instructions import Call, Free, Instr, Leave, Return, Store
from passes.ir.types import REF
from passes.transforms.framework import ALIAS_ANALYSIS, REGION, Context, transform
from passes.transforms.witness import Witness


@transform("dead-stores", REGION, relies_on=ALIAS_ANALYSIS, witness=Witness.CELLS)
def eliminate_dead_stores(function: Function, context: Context) -> None:
    """Remove stores that are overwritten or never read."""
    instrs = [instr for block in context.blocks for instr in block]
    stores = [instr for instr in instrs if isinstance(instr, Store)]
    if not stores:
        context.decline(None, "there is no store")
        return
    dead: dict[Instr, str] = {}
    plain = [s for s in stores if not any(e.can_trap or e.allocates for e in s.operands)]
    overwritten = _Overwritten(context, map(stored_cell, plain))
    after = Solution(overwritten).at
    for store in plain:
        if overwritten.lattice.has(after[store], stored_cell(store)):
            dead[store] = "every path overwrites it before it is read"
    if stores[0].pointer.type is REF and not any(isinstance(instr, Leave) for instr in instrs):
        pointers = [(load.args[0], instr) for instr in instrs for load in loads_in(instr)]
        loaded = {site for pointer, at in pointers for site in sites(context, pointer, at)}
        loaded |= _seen_by_others(instrs, context)
        for store in stores:
            unread = loaded.isdisjoint(sites(context, store.pointer, store))
            if unread and (
                not context.get(Safety).risk(store) or context.get(Safety).is_shown_safe(store)
            ):
                dead[store] = "nothing loads from its object"
    for instr, fact in dead.items():
        context.remark(instr, "removed `{0}`", fact, instr, old=[instr])
    fact = "not every path overwrites `{0}` unseen, and it may be read or may trap"
    context.decline(stores[0], fact, stores[0])
    function.replace(dict.fromkeys(dead, ()))


def _seen_by_others(instrs: list[Instr], context: Context) -> set[str]:
    """The objects that a callee or a caller may load from."""
    handing_over = [instr for instr in instrs if isinstance(instr, Call | Return)]
    found = {site for instr in handing_over for site in reachable_by(context, instr)}
    given = [param for param in context.function.params if param.type.is_address]
    if given or any(isinstance(i, Call) and i.dest and i.dest.type.is_address for i in instrs):
        # What is stored into an object from outside can be reached from there.
        stores = [instr for instr in instrs if isinstance(instr, Store)]
        found |= {OUTSIDE, *context.get(AliasClasses).outside}
        found.update(*[sites(context, s.value, s) for s in stores if s.value.type.is_address])
    return found


class _Overwritten(ExpressionSets):
    """The places that every path stores to before it may read them."""

    direction, join = BACKWARD, MUST

    def gen(self, instr: Instr) -> int:
        if not isinstance(instr, Store):
            return 0
        return self.lattice.bit(stored_cell(instr)) & ~self.kill(instr)

    def kill(self, instr: Instr) -> int:
        effects = self.facts.effects(instr)
        hidden_access = effects & (LOADS | STORES) and isinstance(instr, Call | Free)
        if effects & OBSERVABLE or hidden_access:
            return self.lattice.everything
        killed = self.mentioning(instr.dest)
        for load in loads_in(instr):
            killed |= self.cells.touched(instr, *load.args)
        return killed

    def on_edge(self, source: str, target: str, fact: int) -> int:
        return 0 if self.facts.flow.retreats(source, target) else fact
