"""What all solvers share: the current values, the rule for updating one, and the record."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

from passes.solvers.system import System, Unknown

T = TypeVar("T")

#: How often one unknown may grow before the solver gives up.
MAX_CHANGES = 10_000
WIDEN, NARROW = "∇", "Δ"


class Diverges(Exception):
    """An unknown keeps growing."""


class Acceleration(NamedTuple):
    """A use of the widening ∇ or the narrowing Δ: the old value, and that of the right side."""

    symbol: str
    old: Any
    new: Any


class Call(NamedTuple):
    """A line of the local solver's trace. If it `has_value`, that follows its text."""

    depth: int
    text: str
    has_value: bool = False
    value: Any = None


class Evaluation(NamedTuple):
    """One evaluation, and the solver's lists after it."""

    unknown: Unknown
    value: Any
    changed: bool
    round: int
    narrowing: bool
    lists: dict[str, list[str]]
    #: If the step changed the value by widening or narrowing it.
    acceleration: Acceleration | None = None


class Iteration(Generic[T]):
    def __init__(
        self, system: System[T], query: Iterable[Unknown] = (), seed: int = 0, trace: int = 0
    ) -> None:
        """`trace` is the number of steps to record."""
        self.system, self.query, self.seed = system, query, seed
        self.values: dict[Unknown, T] = dict.fromkeys(system.defining, system.lattice.bottom)
        #: The unknown of each evaluation in turn.
        self.order: list[Unknown] = []
        self.rounds = 0
        self.narrowing = False
        self.steps: list[Evaluation] = []
        self.calls: list[Call] = []
        self._trace = trace
        self._acceleration: Acceleration | None = None
        self._joins: dict[int, int] = {}
        self._changes: dict[Unknown, int] = {}

    def term(self, index: int, look_up: Callable[[Unknown], T]) -> T:
        """The value of a constraint's right-hand side. To narrow, all bounds on x count."""
        constraints = self.system.constraints
        if not self.narrowing:
            return constraints[index].term(look_up)
        bounds = self.system.defining[constraints[index].unknown]
        return self.system.lattice.join_all([constraints[i].term(look_up) for i in bounds])

    def combined(self, index: int, old: T, new: T) -> T:
        """old ⊔ new; or at a widening point old ∇ new, and later old Δ new."""
        system, lattice = self.system, self.system.lattice
        self._acceleration = None
        if self.narrowing:
            if not lattice.leq(new, old):
                return old
            bounds = system.defining[system.constraints[index].unknown]
            if system.widening_points.isdisjoint(bounds):
                return new
            self._acceleration = Acceleration(NARROW, old, new)
            return lattice.narrow(old, new)
        if lattice.widens and index in system.widening_points:
            if self._joins.get(index, 0) >= system.widening_delay:
                if old is not lattice.bottom:  # The first value is simply taken.
                    self._acceleration = Acceleration(WIDEN, old, new)
                return lattice.widen(old, new)
            self._joins[index] = self._joins.get(index, 0) + (not lattice.leq(new, old))
        return lattice.join(old, new)

    def update(self, index: int, new: T) -> bool:
        """Merge `new` into the value of a constraint's unknown. Did that change it?"""
        unknown = self.system.constraints[index].unknown
        value = self.combined(index, self.values[unknown], new)
        if value == self.values[unknown]:
            return False
        self.values[unknown] = value
        self._changes[unknown] = changes = self._changes.get(unknown, 0) + 1
        if changes > MAX_CHANGES + len(self.system.constraints):
            raise Diverges(f"{unknown} still changes after {changes - 1:,} updates")
        return True

    def evaluate(self, index: int) -> bool:
        """Evaluate a constraint on the current values. Did its unknown change?"""
        self.order.append(self.system.constraints[index].unknown)
        return self.update(index, self.term(index, self.values.__getitem__))

    def record(self, index: int, changed: bool, **lists: Iterable[int]) -> None:
        if len(self.steps) < self._trace:
            unknown = self.system.constraints[index].unknown
            shown = {name: list(map(self.system.name, of)) for name, of in lists.items()}
            value, how = self.values[unknown], self._acceleration if changed else None
            self.steps.append(
                Evaluation(unknown, value, changed, self.rounds, self.narrowing, shown, how)
            )

    @property
    def records_calls(self) -> bool:
        return len(self.calls) < self._trace

    def record_call(self, depth: int, *words: object) -> None:
        if self.records_calls:
            self.calls.append(Call(depth, " ".join(map(str, words))))

    def record_value(self, depth: int, text: str, unknown: Unknown) -> None:
        if self.records_calls:
            self.calls.append(Call(depth, text, True, self.values[unknown]))
