"""What available and very busy expressions share: the universe Aexp* and what kills its members."""

from __future__ import annotations

import re
from collections.abc import Iterable

from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.monotone import MUST, GenKill
from passes.analyses.memory.overlaps import Overlaps
from passes.ir.c_operators import is_unwritten
from passes.ir.expressions import Expr, Op, Var, is_field, operations, sure_operations
from passes.ir.instructions import Instr
from passes.ir.operators import LOAD


def _is_a_computation(node: Op) -> bool:
    """An allocation gives something new each time, and the source shows none of the others."""
    return not (node.allocates or is_field(node) or is_unwritten(node.operator))


def evaluations(facts: AnalysisManager) -> dict[Instr, list[Op]]:
    """The non-trivial expressions that each instruction is sure to evaluate, innermost first."""
    can_keep = facts.function.dialect.can_keep
    return {
        instr: [
            node
            for operand in instr.operands
            if operand.size
            for node in sure_operations(operand)
            if can_keep(node.type) and _is_a_computation(node)
        ]
        for instr in facts.function.instructions()
    }


class ExpressionSets(GenKill[Expr]):
    join = MUST

    def __init__(self, facts: AnalysisManager, universe: Iterable[Expr] | None = None) -> None:
        """A transform passes as `universe` only the expressions that it could gain from."""
        self._universe = universe
        super().__init__(facts)
        self._containing: dict[Var | None, int] = {}
        loading: dict[Op, int] = {}
        for position, expr in enumerate(self.lattice.universe):
            for var in expr.variables:
                self._containing[var] = self._containing.get(var, 0) | 1 << position
            if expr.loads:
                for load in operations(expr):
                    if load.operator is LOAD:
                        loading[load] = loading.get(load, 0) | 1 << position
        self.cells = Overlaps(facts, loading)
        self._loads = bool(loading)
        self._evaluations = facts.get(evaluations)

    def universe(self) -> Iterable[Expr]:
        if self._universe is not None:
            return self._universe
        can_keep = self.function.dialect.can_keep
        operands = [operand for instr in self.function.instructions() for operand in instr.operands]
        nodes = [node for operand in operands for node in operations(operand)]
        return [e for e in nodes if can_keep(e.type) and _is_a_computation(e)]

    def evaluated(self, instr: Instr) -> int:
        return self.bits(self._evaluations.get(instr, ()))

    def mentioning(self, var: Var | None) -> int:
        return self._containing.get(var, 0)

    def changed_by(self, instr: Instr) -> int:
        """The expressions that contain the variable written, or load a cell that may be."""
        changed = self._containing.get(instr.dest, 0)
        return changed | self.cells.overwritten_by(instr) if self._loads else changed

    def kill(self, instr: Instr) -> int:
        return self.changed_by(instr)

    def show(self, fact: int) -> list[str]:
        # A variable whose address is taken is a load in the IR, but trivial in the source.
        return [text for text in super().show(fact) if not re.fullmatch(r"\w+(@\w+)?", text)]
