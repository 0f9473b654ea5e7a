"""What both kinds of partial redundancy elimination share: insert `T_e := e`, then reuse it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import passes.transforms.remarks as remarks
from passes.analyses.book.expression_sets import evaluations
from passes.analyses.book.variants.liveness import maybe_uninitialised
from passes.ir.editing import insert_on_edge
from passes.ir.expressions import Op, Var
from passes.ir.functions import Block
from passes.ir.instructions import Assign, Instr, Jump, Skip
from passes.solvers.lattices import BitSets
from passes.transforms.framework import Context
from passes.transforms.redundancy.common_subexpressions import LARGEST, Insertion, reuse_available
from passes.transforms.remarks import Place

Edge = tuple[str, str]


class Motion:
    def __init__(self, context: Context, candidates: Iterable[Op]) -> None:
        self._context = context
        uninitialised = maybe_uninitialised(context)
        small = dict.fromkeys(expr for expr in candidates if expr.size <= LARGEST)
        # Smaller first, so that an expression is inserted after its sub-expressions.
        self.universe = sorted(
            (expr for expr in small if uninitialised.isdisjoint(expr.variables)),
            key=lambda expr: expr.size,
        )
        self._sets = BitSets(self.universe)
        self._temporaries: dict[Op, Var] = {}
        self._inserted: dict[Instr, Insertion] = {}
        self._last_seen = {e: i for i, found in context.get(evaluations).items() for e in found}

    def in_block(self, block: Block, position: int, expressions: int) -> list[Instr]:
        """`T_e := e` for each e in a bit set, for the caller to put before this position."""
        if not expressions:
            return []
        context = self._context
        place = remarks.in_block(context, block.name, position) if context.log.explain else None
        return self._evaluating(expressions, place)

    def _evaluating(self, expressions: int, place: Place | None) -> list[Instr]:
        found: list[Instr] = []
        for expr in self._sets.elements(expressions):
            if expr not in self._temporaries:
                self._temporaries[expr] = self._context.names.temporary(expr)
            found.append(Assign(self._temporaries[expr], expr, self._last_seen[expr].origin))
            near = place.nearest if place else None
            self._inserted[found[-1]] = Insertion(place, Skip(near) if near else found[-1])
        return found

    def on_edges(self, edges: Mapping[Edge, int]) -> dict[Edge, list[Instr]]:
        """The same for edges. Ask before you change the function, and give it to `complete`."""
        context = self._context
        return {
            edge: self._evaluating(
                expressions, remarks.on_edge(context, *edge) if context.log.explain else None
            )
            for edge, expressions in edges.items()
            if expressions
        }

    def complete(self, edges: Mapping[Edge, list[Instr]]) -> None:
        """Insert on these edges, and replace every evaluation that is now redundant."""
        context, function = self._context, self._context.function
        predecessors, old_blocks = context.flow.predecessors, set(function.blocks)
        for (source, target), instrs in edges.items():
            # In a graph with code on its edges, the start of a block may be the user's node.
            if len(predecessors[target]) == 1 and target not in function.graph_nodes:
                function.blocks[target].body[:0] = instrs
            else:
                insert_on_edge(function, context.names, source, target, instrs)
        if self._temporaries:
            context.invalidate()
        reuse_available(context, self.universe, self._temporaries, self._inserted)
        emptied = {
            name: block.terminator.targets[0]
            for name, block in function.blocks.items()
            if name not in old_blocks and not block.body and isinstance(block.terminator, Jump)
        }
        for name in emptied:
            del function.blocks[name]
        if emptied:
            for block in function.blocks.values():
                block.terminator = block.terminator.retargeted(emptied)
