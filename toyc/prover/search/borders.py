"""Borders: the places where the optimiser has cut a large function into regions.

It carries no fact across them, so there the invariant says only that the live variables are equal.
That keeps terms small, and lets each stretch between borders find a tactic of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from passes.driver.regions import ENTRY
from passes.ir.functions import Function
from toyc.kernel.equivalence.certificate import SIDES, Cut, Side, Slot
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import BOOL, Term
from toyc.prover.search.setting import Setting


def borders_in(function: Function) -> frozenset[str]:
    return frozenset(name for name in function.blocks if name.startswith(ENTRY))


class BorderValues:
    """Each slot has one symbol for both sides, and so has the test whether it is assigned."""

    def __init__(self, setting: Setting, arrivals: Sequence[Runs], number: int) -> None:
        self._terms, self._arrivals, self._number = setting.claim.terms, arrivals, number
        self._values: dict[Slot, Term] = {}
        self._flags: dict[Slot, Term] = {}
        source, result = (self._side(setting, side) for side in SIDES)
        self.cut = Cut((source, result), [])

    def _side(self, setting: Setting, index: int) -> Side:
        first = self._arrivals[0]
        shape, place = setting.here(first, index)
        hidden = [s for s in first.sides[index].values if isinstance(s, tuple)]
        hidden = [slot for slot in hidden if isinstance(slot[0], str) and slot[0] != "operand"]
        side = Side(first.sides[index].stack, {})
        for slot in (*shape.live_at(place), *hidden):
            if all(slot in runs.sides[index].values for runs in self._arrivals):
                side.values[slot] = self._value(slot)
                if any(slot in own.assigned for runs in self._arrivals for own in runs.sides):
                    flag = self._terms.symbol((self._number, slot, "is assigned"), BOOL)
                    side.assigned[slot] = self._flags[slot] = flag
        return side

    def _value(self, slot: Slot) -> Term:
        if slot not in self._values:
            seen = [_holder(runs, slot).values[slot] for runs in self._arrivals]
            targets: frozenset[Any] = frozenset().union(*[term.targets for term in seen])
            self._values[slot] = self._terms.symbol((self._number, slot), seen[0].sort, targets)
        return self._values[slot]

    def witnesses(self, runs: Runs) -> dict[Term, Term]:
        found = {symbol: _holder(runs, slot).values[slot] for slot, symbol in self._values.items()}
        for slot, flag in self._flags.items():
            found[flag] = _holder(runs, slot).assigned.get(slot, self._terms.true)
        return found


def _holder(runs: Runs, slot: Slot) -> Side:
    source, result = runs.sides
    return source if slot in source.values else result
