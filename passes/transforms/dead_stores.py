"""Dead stores.

A store is dead if every path stores to the same place again before anything may read it; if the
first would trap then so does the second, so nothing observable may lie between them. A store is
also dead if it cannot trap and no load can reach its block.
"""

from __future__ import annotations

from passes.analyses.aliasing import may_alias, sites
from passes.analyses.effects import LOADS, OBSERVABLE, STORES
from passes.analyses.expression_sets import ExpressionSets
from passes.analyses.framework import BACKWARD, MUST
from passes.analyses.safety import Safety
from passes.analyses.solution import Solution
from passes.ir.expressions import Op, operations
from passes.ir.instructions import Call, Free, Instr, Leave, Store
from passes.ir.operators import LOAD
from passes.ir.program import Function
from passes.ir.types import INT, REF
from passes.transforms.framework import REGION, Context, transform


@transform("dead-stores", REGION, relies_on="points-to")
def eliminate_dead_stores(function: Function, context: Context) -> None:
    """Remove stores that are overwritten or never read."""
    instrs = [instr for block in context.blocks for instr in block]
    stores = [instr for instr in instrs if isinstance(instr, Store)]
    if not stores:
        return
    dead: dict[Instr, str] = {}
    plain = [
        store for store in stores if not any(e.can_trap or e.allocates for e in store.operands)
    ]
    overwritten = _Overwritten(context, map(_place, plain))
    after = Solution(overwritten).at
    for store in plain:
        if overwritten.lattice.has(after[store], _place(store)):
            dead[store] = "every path overwrites it before it is read"
    if stores[0].pointer.type is REF and not any(isinstance(instr, Leave) for instr in instrs):
        loaded = {s for i in instrs for load in _loads(i) for s in sites(context, load.args[0], i)}
        for store in stores:
            unread = loaded.isdisjoint(sites(context, store.pointer, store))
            if unread and not context.get(Safety).risk(store):
                dead[store] = "nothing loads from its block"
    for instr, fact in dead.items():
        context.remark(instr, "removed `{0}`", fact, instr)
    function.replace(dict.fromkeys(dead, ()))


def _place(store: Store) -> Op:
    return Op(LOAD, store.pointer, store.index, type=store.pointer.type.pointee or INT)


def _loads(instr: Instr) -> list[Op]:
    return [n for e in instr.operands if e.loads for n in operations(e) if n.operator is LOAD]


class _Overwritten(ExpressionSets):
    """The places that every path stores to before it may read them."""

    direction, join = BACKWARD, MUST

    def gen(self, instr: Instr) -> int:
        return self.bits([_place(instr)]) & ~self.kill(instr) if isinstance(instr, Store) else 0

    def kill(self, instr: Instr) -> int:
        effects, loads = self.facts.effects(instr), _loads(instr)
        hidden_access = effects & (LOADS | STORES) and isinstance(instr, Call | Free)
        if effects & OBSERVABLE or hidden_access:
            return self.lattice.everything
        read = [
            place
            for load in loads
            for place in self.lattice.universe
            if may_alias(self.facts, instr, load.args[0], place.args[0])
        ]
        return self.mentioning(instr.dest) | self.bits(read)

    def on_edge(self, source: str, target: str, fact: int) -> int:
        return 0 if self.facts.flow.retreats(source, target) else fact
