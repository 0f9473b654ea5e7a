"""Intervals: bounds for each integer variable, sound under 64-bit wrapping.

An assignment evaluates its right side on intervals; a test narrows the variables that it compares.
For a reference, the interval bounds the size of its block, and null has size 0.
"""

from __future__ import annotations

from functools import cached_property

from passes.analyses.auxiliary.liveness import initially_zero
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.monotone import FORWARD, MapAnalysis
from passes.analyses.values.interval_arithmetic import (
    EITHER,
    FULL,
    UNBOUNDED,
    WRAPPING,
    Interval,
    IntervalLattice,
    restrict,
)
from passes.fixpoint.lattices import Environments, natural_order
from passes.ir.expressions import Const, Expr, Op, Var, evaluate, postorder, substitute
from passes.ir.instructions import Assert, Assign, Branch, Instr, Read
from passes.ir.operators import (
    ADD,
    AND,
    AND_THEN,
    DUAL,
    MIRRORED,
    NEG,
    NOT,
    OPPOSITE,
    OR,
    OR_ELSE,
    SUB,
    Operator,
)
from passes.ir.program import Block, Function
from passes.ir.types import BOOL, FLOAT, INT, REF

State = dict[Var, Interval] | None
#: How many `or`s in one test are taken apart, each side on its own.
MAX_CASES = 3


def leaf_bounds(
    leaf: Var | Const, state: dict[Var, Interval], integers: IntervalLattice = WRAPPING
) -> Interval:
    if isinstance(leaf, Const):
        return integers.full if leaf.type is FLOAT else (int(leaf.value), int(leaf.value))
    low, high = known = state.get(leaf, integers.full)
    return (max(low, 0), min(high, 1)) if leaf.type is BOOL else known


def node_bounds(node: Op, args: list[Interval], integers: IntervalLattice = WRAPPING) -> Interval:
    if node.type is BOOL and node.args[0].type.is_address:
        return EITHER  # Sizes say nothing about identity.
    result = integers.apply(node.operator, args[0], args[-1])
    return EITHER if node.type is BOOL and result == integers.full else result


def bounds(
    expr: Expr, state: dict[Var, Interval], integers: IntervalLattice = WRAPPING
) -> Interval:
    return evaluate(
        expr,
        lambda leaf: leaf_bounds(leaf, state, integers),
        lambda node, args: node_bounds(node, args, integers),
    )


class Intervals(MapAnalysis[Var, Interval]):
    """Value ranges, by widening and narrowing."""

    name, direction = "interval", FORWARD
    lattice: Environments[Var, Interval] = Environments(WRAPPING, top=FULL)

    def __init__(self, facts: AnalysisManager) -> None:
        super().__init__(facts)
        self.integers = UNBOUNDED if self.unbounded else WRAPPING
        if facts.conventions.thresholds:
            self.integers = IntervalLattice(self.integers.full, _constants(self.function))
        self.lattice = Environments(self.integers, top=self.integers.full)

    def boundary(self) -> State:
        return dict.fromkeys(initially_zero(self.facts), (0, 0))

    def transfer(self, instr: Instr, fact: State) -> State:
        if fact is None:
            return None
        integers, bind = self.integers, self.lattice.bind
        if isinstance(instr, Read) and instr.operands:
            (low, _), (_, high) = (bounds(operand, fact, integers) for operand in instr.operands)
            return bind(fact, instr.dest, (low, high)) if low <= high else None
        if instr.dest:
            value = (
                bounds(instr.value, fact, integers) if isinstance(instr, Assign) else integers.full
            )
            vacuous = instr.dest.type is BOOL and value == EITHER
            return bind(fact, instr.dest, integers.full if vacuous else value)
        return self.given(instr.operands[0], True, fact) if isinstance(instr, Assert) else fact

    def assume(self, branch: Branch, outcome: bool, fact: State) -> State:
        fact = self.given(branch.condition, outcome, fact)
        if (test := self._tests[branch]) is not branch.condition:
            return self.given(test, outcome, fact)
        return fact

    def given(self, condition: Expr, outcome: bool, state: State, cases: int = MAX_CASES) -> State:
        """The part of `state` in which the condition has this outcome."""
        if state is None or outcome not in bounds(condition, state, self.integers):
            return None
        goals = [(condition, outcome)]
        while goals and state is not None:
            test, outcome = goals.pop()
            if isinstance(test, Var):
                state = self.lattice.bind(state, test, (int(outcome), int(outcome)))
            elif not isinstance(test, Op):
                continue
            elif test.operator is NOT:
                goals.append((test.args[0], not outcome))
            elif test.operator in ((AND, AND_THEN) if outcome else (OR, OR_ELSE)):
                goals += [(arg, outcome) for arg in test.args]
            elif test.operator in DUAL and cases and self.unbounded:
                state = self.lattice.join_all(
                    self.given(arg, outcome, state, cases - 1) for arg in test.args
                )
            elif test.operator in OPPOSITE and test.args[0].type is INT:
                state = self._compared(
                    test, test.operator if outcome else OPPOSITE[test.operator], state
                )
        return state

    def _compared(self, test: Op, comparison: Operator, state: State) -> State:
        orderings = comparison.holds_for, MIRRORED[comparison].holds_for
        for side, ordering, other in zip(test.args, orderings, test.args[::-1]):
            if state is not None:
                own, theirs = (bounds(e, state, self.integers) for e in (side, other))
                state = self._within(side, restrict(own, ordering, theirs), state)
        return state

    def _within(self, expr: Expr, interval: Interval, state: dict[Var, Interval]) -> State:
        """Where nothing wraps, a bound on a sum is one on its operands too."""
        goals = [(expr, interval)]
        while goals:
            expr, interval = goals.pop()
            low, high = interval = restrict(bounds(expr, state, self.integers), "=", interval)
            if low > high:
                return None
            if isinstance(expr, Var):
                state = self.lattice.bind(state, expr, interval)
            elif isinstance(expr, Op) and self.unbounded and expr.size < 8:
                a, b = (bounds(expr.args[n], state, self.integers) for n in (0, -1))
                inverses = {
                    ADD: [(SUB, interval, b), (SUB, interval, a)],
                    SUB: [(ADD, interval, b), (SUB, a, interval)],
                    NEG: [(NEG, interval, interval)],
                }.get(expr.operator, [])
                goals += zip(expr.args, [self.integers.apply(*inverse) for inverse in inverses])
        return state

    @cached_property
    def _tests(self) -> dict[Instr, Expr]:
        blocks = self.function.blocks.values()
        return {b.terminator: _test(b) for b in blocks if isinstance(b.terminator, Branch)}

    def show(self, fact: State) -> list[str]:
        if fact is None:
            return ["⊥"]
        names = {var: var.name if var.type is INT else f"|{var}|" for var in fact}
        shown = [var for var in fact if var.type is INT or (var.type is REF and not var.is_cell)]
        facts = [f"{names[var]}={self.integers.show(fact[var])[0]}" for var in shown]
        return sorted(facts, key=natural_order)


def _test(block: Block) -> Expr:
    """The block's test, with truth-valued variables replaced by what they still stand for."""
    test = block.terminator.operands[0]
    written = set()
    for instr in reversed(block.body):
        dest, is_last = instr.dest, instr.dest not in written
        written.add(dest)
        defines_truth = dest and dest.type is BOOL and is_last and isinstance(instr, Assign)
        if dest and defines_truth and written.isdisjoint(instr.reads) and test.size < 8:
            test = substitute(test, {dest: instr.operands[0]})
    return test


def _constants(function: Function) -> set[int]:
    nodes = (n for instr in function.instructions() for e in instr.operands for n in postorder(e))
    return {node.value for node in nodes if isinstance(node, Const) and node.type is INT}
