"""Folding what an analysis knows, and what follows: simpler conditions, jumps, no assertion."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from passes.ir.expressions import TRUE, Const, Expr, Op, evaluate
from passes.ir.instructions import Assert, Branch, Instr
from passes.ir.operators import DUAL
from passes.transforms.framework import Context

V = TypeVar("V")


def folded(
    instr: Instr,
    of_leaf: Callable[[Any], V],
    of_node: Callable[[Op, list[V]], V],
    constant_for: Callable[[Expr, Expr, V], Const | None],
) -> Instr:
    """Evaluate the operands on abstract values, bottom-up, and put constants in.

    `constant_for` is given a node, what has become of it so far, and its abstract value.
    """

    def leaf(node: Expr) -> tuple[Expr, V]:
        value = of_leaf(node)
        return constant_for(node, node, value) or node, value

    def inner(node: Op, args: list[tuple[Expr, V]]) -> tuple[Expr, V]:
        value = of_node(node, [arg[1] for arg in args])
        rebuilt = without_constant_tests(node.with_args([arg[0] for arg in args]))
        return constant_for(node, rebuilt, value) or rebuilt, value

    return instr.map(lambda operand: evaluate(operand, leaf, inner)[0])


def without_constant_tests(node: Op) -> Expr:
    """`true and b` is b, and `false and b` is false if it skips b."""
    if node.operator in DUAL:
        left, right = node.args
        if isinstance(left, Const) and left.value == node.operator.skips_at:
            return left
        for constant, other in ((left, right), (right, left)):
            if isinstance(constant, Const) and constant.value == node.operator.identity:
                return other
    return node


def settled(instr: Instr) -> list[Instr]:
    """What is left of an instruction whose test may be a constant."""
    if isinstance(instr, Branch) and isinstance(instr.condition, Const):
        return [instr.decided(instr.condition.value)]
    return [] if isinstance(instr, Assert) and instr.operands[0] is TRUE else [instr]


def apply_changes(
    context: Context, changes: Mapping[Instr, Instr], fact: str, decided: str = ""
) -> None:
    """Put simplified instructions in place, and remove what can no longer be reached.

    `decided` is the fact for a test that always goes one way, if that is another.
    """
    replacements = {}
    for old, new in changes.items():
        if (left := settled(new)) != [old]:
            replacements[old] = left
            if left == [new]:
                context.remark(old, "`{0}` became `{1}`", fact, old, new, old=[old], new=left)
            else:
                context.remark(
                    old,
                    "`{0}` is always {1}",
                    decided or fact,
                    old.operands[0],
                    new.operands[0],
                    old=[old],
                    new=left,
                )
    if replacements:
        context.function.replace(replacements)
        context.remove_unreachable()
