"""Which variables may be 0. A variable that is 0 is always in the set."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from passes.analyses.framework.predicates import PredicateAbstraction
from passes.analyses.values.interval_arithmetic import exactly
from passes.ir.expressions import Const, Op, Var, evaluate
from passes.ir.instructions import Assign, Instr, Store
from passes.ir.operators import ADD, DIV, MUL, NEG, SUB, fold
from passes.ir.types import INT

#: An expression's exact value, or else one of these two.
Abstract = int | str
ANY, NOT_ZERO = "any", "not 0"


class IsZero(PredicateAbstraction[Var]):
    """The variables that may be 0, as a predicate abstraction."""

    name, names_cells = "is-zero", True
    unlisted = "is not 0"

    def universe(self) -> Iterable[Var]:
        return [var for var in self.function.variables() if var.type is INT]

    def affected(self, instr: Instr) -> Sequence[Var]:
        return [var for var in instr.may_write if var.type is INT]

    def may_hold_after(self, predicate: Var, instr: Instr, may_hold: Callable[[Var], bool]) -> bool:
        def of_leaf(leaf: Var | Const) -> Abstract:
            if isinstance(leaf, Const):
                return int(leaf.value)
            return ANY if may_hold(leaf) else NOT_ZERO

        if not isinstance(instr, Assign | Store) or instr.value.type is not INT:
            return True
        may_keep_a_zero = isinstance(instr, Store) and may_hold(predicate)
        return may_keep_a_zero or evaluate(instr.value, of_leaf, self._of_node) in (0, ANY)

    def _of_node(self, node: Op, args: list[Abstract]) -> Abstract:
        exact = [arg for arg in args if isinstance(arg, int)]
        if len(exact) == len(args):
            value = exactly(node.operator, exact) if self.unbounded else fold(node.operator, *exact)
            return ANY if value is None else value
        if ANY in args:
            return ANY
        if node.operator is MUL and self.unbounded:
            return 0 if 0 in exact else NOT_ZERO
        # Where products wrap, only an odd factor is sure not to make 0 of something else.
        keeps_nonzero = (
            node.operator is NEG
            or (node.operator in (ADD, SUB) and exact == [0])
            or (node.operator is MUL and any(factor % 2 for factor in exact))
            or (node.operator is DIV and args[1] in (1, -1))
        )
        return NOT_ZERO if keeps_nonzero else ANY
