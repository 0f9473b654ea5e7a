"""Invariants of the form x = e, found by guess and check.

The guesses for e are what the program assigns to x, and then what its loop computes. The first one
that agrees with x in all runs so far is taken.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from passes.ir.expressions import Expr, Var, operations
from toyc.checking.proof.kernel.certificate import SIDES
from toyc.checking.proof.kernel.terms import Term
from toyc.checking.proof.search.induction import in_step_with_another
from toyc.checking.proof.search.samples import Congruent, Key

if TYPE_CHECKING:
    from toyc.checking.proof.search.invariants import Values

#: So many of the expressions in a loop are tried as what a variable of either side holds.
MAX_OPTIONS = 24


def explained(values: Values, group: Congruent) -> Term | None:
    relevant = values.setting.relevant
    slots = [key.slot for key in group.members]
    if relevant is not None and all(isinstance(s, Var) and s not in relevant for s in slots):
        return None
    options = [(key.side, expr) for key in group.members for expr in definitions(values, key)]
    term = first_fit(values, group, options)
    if not term and values.tactic.borrows and values.experience.samples:
        # The later samples stem from wrong guesses, and may contradict the right one.
        trusted = Congruent(group.signature[: len(values.arrivals) + 1], group.members)
        term = first_fit(values, trusted, _computed_in_the_loop(values))
    if not term and values.tactic.relates:
        term = in_step_with_another(values, group)
    return term


def definitions(values: Values, key: Key) -> list[Expr]:
    """The expressions that a slot might hold."""
    shape, place = values.setting.here(values.first, key.side)
    match key.slot:
        case _ if key.is_flag or key in values.watched:
            return []
        case ("operand", int(position)):
            operands = values.first.instruction(key.side).operands[position : position + 1]
            return [operand for operand in operands if operand.size]
        case (int(), Var() as var) | (Var() as var):
            return shape.definitions(var, place)
    return []


def first_fit(values: Values, group: Congruent, options: list[tuple[int, Expr]]) -> Term | None:
    sort = next((term.sort for term in group.signature if term), None)
    # What an expression reads may be dead on its own side, but live on the other.
    for side, expr in [
        *options,
        *((1 - side, expr) for side, expr in options if values.lacks(side, expr)),
    ]:
        found = ((runs, values.evaluate(side, expr, runs)) for runs in values.runs)
        agree = (
            value and value.sort == sort and wanted in (None, values.normal(runs, value))
            for (runs, value), wanted in zip(found, group.signature)
        )
        if all(agree) and (term := values.evaluate(side, expr)):
            return term
    return None


def _computed_in_the_loop(values: Values) -> list[tuple[int, Expr]]:
    found: list[tuple[int, Expr]] = []
    for side in SIDES:
        shape, place = values.setting.here(values.first, side)
        loop = shape.flow.innermost.get(place.block)
        instrs = [i for name in (loop.own if loop else ()) for i in shape.function.blocks[name]]
        nodes = {node: None for i in instrs for e in i.operands for node in operations(e)}
        found += [(side, node) for node in list(nodes)[:MAX_OPTIONS]]
    return found
