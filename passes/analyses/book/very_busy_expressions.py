"""Very busy expressions. e is very busy where every path evaluates it before changing it.

`x := a` kills what contains x, and generates all sub-expressions of a.
"""

from __future__ import annotations

from passes.analyses.book.expression_sets import ExpressionSets
from passes.analyses.framework.monotone import BACKWARD, MUST
from passes.ir.instructions import Instr


class VeryBusyExpressions(ExpressionSets):
    """Very busy expressions: computed on every path from here before they change."""

    name, direction, join = "vb", BACKWARD, MUST

    def gen(self, instr: Instr) -> int:
        return self.evaluated(instr)
