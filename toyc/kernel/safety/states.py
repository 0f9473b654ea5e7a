"""All the runs that are at one place, as formulas over the unknown inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import z3

#: A term of z3, or a tuple of values.
Value = Any
#: Where a state keeps a value: the name of a part of the heap; `(depth, variable)` for a variable
#: of the call at that depth; and `(depth, name, variable or part)` for what a snapshot remembers.
Slot = Any


@dataclass
class SymbolicState:
    """A run is here if `reach` holds."""

    reach: z3.BoolRef
    values: dict[Slot, Value]

    def given(self, fact: z3.BoolRef) -> SymbolicState:
        return SymbolicState(z3.And(self.reach, fact), self.values.copy())

    def assume(self, *facts: z3.BoolRef) -> None:
        self.reach = z3.And(self.reach, *facts)


class Symbols:
    """Makes unknowns, each with a name of its own."""

    def __init__(self, context: z3.Context) -> None:
        self.context, self._numbers = context, count()
        self.integers = z3.IntSort(context)
        self.truths = z3.BoolSort(context)

    def new(self, sort: z3.SortRef) -> z3.ExprRef:
        return z3.Const(f"v{next(self._numbers)}", sort)

    def number(self, value: int) -> z3.ExprRef:
        return z3.IntVal(value, self.context)

    def truth(self, value: bool) -> z3.BoolRef:
        return z3.BoolVal(value, self.context)


def chosen(when: z3.BoolRef, a: Value, b: Value) -> Value:
    if isinstance(a, tuple):
        return tuple(chosen(when, x, y) for x, y in zip(a, b))
    return a if a is b or a.eq(b) else z3.If(when, a, b)


def merged(states: Sequence[SymbolicState]) -> SymbolicState:
    """No run is in two of them at once. A slot that one of them lacks is dropped."""
    values = states[-1].values.copy()
    for state in states[:-1]:
        values = {
            slot: chosen(state.reach, state.values[slot], value)
            for slot, value in values.items()
            if slot in state.values
        }
    reach = z3.Or([state.reach for state in states]) if states[1:] else states[0].reach
    return SymbolicState(reach, values)
