"""Intervals: bounds for each integer variable, sound under 64-bit wrapping.

An assignment evaluates its right side on intervals; a test narrows the variables that it compares.
For a reference, the interval bounds the size of its block, and null has size 0.
"""

from __future__ import annotations

from functools import cached_property

from passes.analyses.classic.liveness import initially_zero
from passes.analyses.framework.monotone import FORWARD, Analysis
from passes.analyses.values.interval_arithmetic import (
    EITHER,
    FULL,
    Interval,
    IntervalLattice,
    apply,
    interval_text,
    restrict,
)
from passes.fixpoint.lattices import Environments, natural_order
from passes.ir.expressions import Const, Expr, Op, Var, evaluate, substitute
from passes.ir.instructions import Assert, Assign, Branch, Instr, Read
from passes.ir.operators import AND, AND_THEN, NOT, OPPOSITE, OR, OR_ELSE
from passes.ir.program import Block
from passes.ir.types import BOOL, FLOAT, INT, REF

State = dict[Var, Interval] | None
_STATES: Environments[Var, Interval] = Environments(IntervalLattice(), top=FULL)


def leaf_bounds(leaf: Var | Const, state: dict[Var, Interval]) -> Interval:
    if isinstance(leaf, Const):
        return FULL if leaf.type is FLOAT else (int(leaf.value), int(leaf.value))
    low, high = known = state.get(leaf, FULL)
    return (max(low, 0), min(high, 1)) if leaf.type is BOOL else known


def node_bounds(node: Op, args: list[Interval]) -> Interval:
    if node.type is BOOL and node.args[0].type.is_address:
        return EITHER  # Sizes say nothing about identity.
    bounds = apply(node.operator, args[0], args[-1])
    return EITHER if node.type is BOOL and bounds == FULL else bounds


def bounds(expr: Expr, state: dict[Var, Interval]) -> Interval:
    return evaluate(expr, lambda leaf: leaf_bounds(leaf, state), node_bounds)


class Intervals(Analysis[State]):
    """Value ranges, by widening and narrowing."""

    name, direction, lattice = "interval", FORWARD, _STATES

    def boundary(self) -> State:
        return dict.fromkeys(initially_zero(self.facts), (0, 0))

    def transfer(self, instr: Instr, fact: State) -> State:
        if fact is None:
            return None
        if isinstance(instr, Read) and instr.operands:
            (low, _), (_, high) = (bounds(operand, fact) for operand in instr.operands)
            return _STATES.bind(fact, instr.dest, (low, high)) if low <= high else None
        if instr.dest:
            value = bounds(instr.value, fact) if isinstance(instr, Assign) else FULL
            vacuous = instr.dest.type is BOOL and value == EITHER
            return _STATES.bind(fact, instr.dest, FULL if vacuous else value)
        return _given(instr.operands[0], True, fact) if isinstance(instr, Assert) else fact

    def assume(self, branch: Branch, outcome: bool, fact: State) -> State:
        fact = _given(branch.condition, outcome, fact)
        if (test := self._tests[branch]) is not branch.condition:
            return _given(test, outcome, fact)
        return fact

    @cached_property
    def _tests(self) -> dict[Instr, Expr]:
        blocks = self.function.blocks.values()
        return {b.terminator: _test(b) for b in blocks if isinstance(b.terminator, Branch)}

    def show(self, fact: State) -> list[str]:
        if fact is None:
            return ["⊥"]
        names = {var: var.name if var.type is INT else f"|{var}|" for var in fact}
        shown = [var for var in fact if var.type is INT or (var.type is REF and not var.is_cell)]
        facts = [f"{names[var]}={interval_text(fact[var])}" for var in shown]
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


def _given(condition: Expr, outcome: bool, state: State) -> State:
    """The part of `state` in which the condition has this outcome."""
    if state is None or outcome not in bounds(condition, state):
        return None
    goals = [(condition, outcome)]
    while goals:
        test, outcome = goals.pop()
        if isinstance(test, Var):
            state = _STATES.bind(state, test, (int(outcome), int(outcome)))
        elif not isinstance(test, Op):
            continue
        elif test.operator is NOT:
            goals.append((test.args[0], not outcome))
        elif test.operator in ((AND, AND_THEN) if outcome else (OR, OR_ELSE)):
            goals += [(arg, outcome) for arg in test.args]
        elif test.operator in OPPOSITE and test.args[0].type is INT:
            holds_for = (test.operator if outcome else OPPOSITE[test.operator]).holds_for
            mirrored = holds_for.translate({ord("<"): ">", ord(">"): "<"})[::-1]
            for side, ordering, other in zip(test.args, (holds_for, mirrored), test.args[::-1]):
                low, high = restrict(bounds(side, state), ordering, bounds(other, state))
                if low > high:
                    return None
                if isinstance(side, Var):
                    state = _STATES.bind(state, side, (low, high))
    return state
