"""Invariants of the form x = e, found by guess and check.

The guesses for e are what the program assigns to x, and then what its loop computes. The first one
that agrees with x in all runs so far is taken.
"""

from __future__ import annotations

from collections.abc import Sequence

from passes.ir.expressions import Expr, Var
from passes.ir.instructions import operations_in
from toyc.kernel.equivalence.certificate import RESULT, SIDES, Side, Slot
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import Term
from toyc.prover.search.linear_relations import in_step_with_another
from toyc.prover.search.partitions import InvariantTerms
from toyc.prover.search.samples import Congruent, Experience, Key
from toyc.prover.search.setting import Setting

#: So many of the expressions in a loop are tried as what a variable of either side holds.
MAX_OPTIONS = 24


def definitions(values: InvariantTerms, key: Key) -> list[Expr]:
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


class Definitions(InvariantTerms):
    def __init__(self, setting: Setting, arrivals: Sequence[Runs], experience: Experience) -> None:
        super().__init__(setting, arrivals, experience)
        #: The variables that only the result needs, and what they hold by their definition.
        self._lone: set[Slot] = set()
        self._defined: dict[Slot, Term | None] = {}
        if self.tactic.defines:
            ours, theirs = (
                set(s.live_at(p)) for s, p in (setting.here(self.first, i) for i in SIDES)
            )
            self._lone.update(theirs - ours)

    def term(self, key: Key) -> Term:
        is_lone = key.side == RESULT and key.slot in self._lone and not key.is_flag
        return (self._by_definition(key) if is_lone else None) or super().term(key)

    def sides(self) -> tuple[Side, Side]:
        source, result = super().sides()
        for slot in result.values:
            if slot in self._lone:
                result.values[slot] = self.term(Key(RESULT, slot))
        return source, result

    def explained(self, group: Congruent) -> Term | None:
        relevant = self.setting.relevant
        slots = [key.slot for key in group.members]
        if relevant is not None and all(isinstance(s, Var) and s not in relevant for s in slots):
            return None
        options = [(key.side, expr) for key in group.members for expr in definitions(self, key)]
        term = self._first_fit(group, options)
        if not term and self.tactic.borrows and self.experience.samples:
            # The later samples stem from wrong guesses, and may contradict the right one.
            trusted = Congruent(group.signature[: len(self.arrivals) + 1], group.members)
            term = self._first_fit(trusted, self._computed_in_the_loop())
        if not term and self.tactic.relates:
            term = in_step_with_another(self, group)
        return term

    def _by_definition(self, key: Key) -> Term | None:
        if key.slot not in self._defined and key not in self.experience.demoted:
            self._defined[key.slot] = None
            group = Congruent(
                tuple([self.normal(runs, self.raw(key, runs)) for runs in self.runs]), [key]
            )
            options = [(key.side, expr) for expr in definitions(self, key)]
            self._defined[key.slot] = self._first_fit(group, options)
        return self._defined.get(key.slot)

    def _first_fit(self, group: Congruent, options: list[tuple[int, Expr]]) -> Term | None:
        sort = next((term.sort for term in group.signature if term), None)
        # What an expression reads may be dead on its own side, but live on the other.
        for side, expr in [
            *options,
            *((1 - side, expr) for side, expr in options if self.lacks(side, expr)),
        ]:
            found = ((runs, self.evaluate(side, expr, runs)) for runs in self.runs)
            agree = (
                value and value.sort == sort and wanted in (None, self.normal(runs, value))
                for (runs, value), wanted in zip(found, group.signature)
            )
            if all(agree) and (term := self.evaluate(side, expr)):
                return term
        return None

    def _computed_in_the_loop(self) -> list[tuple[int, Expr]]:
        found: list[tuple[int, Expr]] = []
        for side in SIDES:
            shape, place = self.setting.here(self.first, side)
            loop = shape.flow.innermost.get(place.block)
            instrs = [i for name in (loop.own if loop else ()) for i in shape.function.blocks[name]]
            nodes = dict.fromkeys(operations_in(instrs))
            found += [(side, node) for node in list(nodes)[:MAX_OPTIONS]]
        return found
