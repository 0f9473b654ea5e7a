"""Available expressions. e is available where every path has evaluated it and not changed it since.

`x := a` kills what contains x, and generates the sub-expressions of a that do not.
"""

from __future__ import annotations

from passes.analyses.book.expression_sets import ExpressionSets
from passes.analyses.framework.monotone import FORWARD, MUST
from passes.ir.instructions import Instr


class AvailableExpressions(ExpressionSets):
    """Available expressions: computed on every path to here, and unchanged since."""

    name, direction, join = "ae", FORWARD, MUST

    def gen(self, instr: Instr) -> int:
        return self.evaluated(instr) & ~self.changed_by(instr)
