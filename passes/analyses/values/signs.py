"""Signs: whether each variable may be negative, zero or positive.

An operator on sets of signs is the operator on the intervals that they stand for. So where integers
wrap, the sum of two positive numbers may have any sign. A test leaves each of its variables the
signs with which it can have that outcome.
"""

from __future__ import annotations

from itertools import product

from passes.analyses.auxiliary.liveness import initially_zero
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.monotone import FORWARD, MapAnalysis
from passes.analyses.values.interval_arithmetic import UNBOUNDED, WRAPPING, Interval
from passes.analyses.values.intervals import leaf_bounds, node_bounds
from passes.fixpoint.lattices import Environments, Powerset, natural_order
from passes.ir.expressions import Const, Expr, Op, Var, evaluate
from passes.ir.instructions import Assign, Branch, Instr
from passes.ir.operators import DIV, MOD
from passes.ir.types import BOOL, INT

Signs = frozenset[str]
State = dict[Var, Signs] | None
SIGNS = "-0+"
ANY, ZERO = frozenset(SIGNS), frozenset("0")


class SignAnalysis(MapAnalysis[Var, Signs]):
    """The signs that each variable may have."""

    name, direction, names_cells = "sign", FORWARD, True
    lattice: Environments[Var, Signs] = Environments(Powerset(), top=ANY)

    def __init__(self, facts: AnalysisManager) -> None:
        super().__init__(facts)
        self._integers = UNBOUNDED if self.unbounded else WRAPPING
        least, greatest = self._integers.full
        self._meaning = {"-": (least, -1), "0": (0, 0), "+": (1, greatest)}

    def _abstracted(self, interval: Interval) -> Signs:
        low, high = interval
        return frozenset(s for s, (a, b) in self._meaning.items() if low <= b and a <= high)

    def signs(self, expr: Expr, state: dict[Var, Signs]) -> Signs:
        """A truth value is 0 or 1."""

        def of_leaf(leaf: Var | Const) -> Signs:
            possible = self._abstracted(leaf_bounds(leaf, {}, self._integers))
            return possible & state.get(leaf, ANY) if isinstance(leaf, Var) else possible

        def of_node(node: Op, args: list[Signs]) -> Signs:
            if node.operator in (DIV, MOD):
                args[1] -= ZERO  # That would trap.
            meanings = [[self._meant(s, arg) for s in signs] for signs, arg in zip(args, node.args)]
            results = (node_bounds(node, list(case), self._integers) for case in product(*meanings))
            return frozenset().union(*map(self._abstracted, results))

        return evaluate(expr, of_leaf, of_node)

    def _meant(self, sign: str, of: Expr) -> Interval:
        return (1, 1) if of.type is BOOL and sign == "+" else self._meaning[sign]

    def boundary(self) -> State:
        return {var: ZERO for var in initially_zero(self.facts) if var.type is INT}

    def transfer(self, instr: Instr, fact: State) -> State:
        for var in instr.may_write:
            if fact is not None and var.type in (INT, BOOL):
                signs = self.signs(instr.value, fact) if isinstance(instr, Assign) else ANY
                fact = self.lattice.bind(fact, var, signs) if signs else None
        return fact

    def assume(self, branch: Branch, outcome: bool, fact: State) -> State:
        test, wanted = branch.condition, "+" if outcome else "0"
        if fact is None or wanted not in self.signs(test, fact):
            return None
        for var in (var for var in test.variables if var.type is INT):
            known = {other: fact.get(other, ANY) for other in test.variables}
            possible = [
                s for s in known[var] if wanted in self.signs(test, known | {var: frozenset(s)})
            ]
            if not possible:
                return None
            fact = self.lattice.bind(fact, var, frozenset(possible))
        return fact

    def show(self, fact: State) -> list[str]:
        if fact is None:
            return ["⊥"]
        texts = {
            v: ",".join(s for s in SIGNS if s in signs)
            for v, signs in fact.items()
            if v.type is INT
        }
        facts = (
            f"{var}={text}" if len(text) == 1 else f"{var}={{{text}}}"
            for var, text in texts.items()
        )
        return sorted(facts, key=natural_order)
