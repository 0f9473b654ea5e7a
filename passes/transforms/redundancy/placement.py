"""What both kinds of partial redundancy elimination share: insert `T_e := e`, then reuse it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from passes.analyses.book.expression_sets import evaluations
from passes.analyses.book.variants.liveness import maybe_uninitialised
from passes.ir.editing import insert_on_edge
from passes.ir.expressions import Op, Var
from passes.ir.instructions import Assign, Instr, Jump
from passes.solvers.lattices import BitSets
from passes.transforms.framework import Context
from passes.transforms.redundancy.common_subexpressions import LARGEST, reuse_available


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
        self._last_seen = {e: i for i, found in context.get(evaluations).items() for e in found}

    def evaluating(self, expressions: int) -> list[Instr]:
        """`T_e := e` for each e in a bit set."""
        found: list[Instr] = []
        for expr in self._sets.elements(expressions):
            if expr not in self._temporaries:
                self._temporaries[expr] = self._context.names.temporary(expr)
            found.append(Assign(self._temporaries[expr], expr, self._last_seen[expr].origin))
            self._context.note(found[-1], "inserted `{0}`", "{1} is very busy", found[-1], expr)
        return found

    def complete(self, edges: Mapping[tuple[str, str], int]) -> None:
        """Insert on these edges, and replace every evaluation that is now redundant."""
        context, function = self._context, self._context.function
        predecessors, old_blocks = context.flow.predecessors, set(function.blocks)
        for (source, target), expressions in edges.items():
            if expressions and len(predecessors[target]) == 1:
                function.blocks[target].body[:0] = self.evaluating(expressions)
            elif expressions:
                instrs = self.evaluating(expressions)
                insert_on_edge(function, context.names, source, target, instrs)
        if self._temporaries:
            context.invalidate()
        reuse_available(context, self.universe, self._temporaries)
        emptied = {
            name: block.terminator.targets[0]
            for name, block in function.blocks.items()
            if name not in old_blocks and not block.body and isinstance(block.terminator, Jump)
        }
        for name in emptied:
            del function.blocks[name]
        for block in function.blocks.values() if emptied else ():
            block.terminator = block.terminator.retargeted(emptied)
