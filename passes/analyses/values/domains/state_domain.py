"""A state domain: abstract states that each stand for a set of stores. None stands for no store.

`Pointwise` makes one from any domain of values. A relational domain implements it directly.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any, TypeVar

from passes.analyses.values.domains.formulas import between
from passes.analyses.values.interval_arithmetic import WRAPPING, Interval, IntervalLattice
from passes.ir.expressions import Const, Expr, Op, Var
from passes.ir.operators import ADD, AND, AND_THEN, DUAL, NOT, OR, OR_ELSE, SUB
from passes.solvers.lattices import Lattice

S = TypeVar("S")
#: In a product: the bounds that all domains together have for an expression.
Outside = Callable[[Expr], Interval] | None

#: How many nested `or`s in one test are taken apart, each side on its own.
MAX_CASES = 3


class TooLarge(Exception):
    """A state is past the limit of its domain."""


class StateDomain(Lattice[S | None]):
    #: What `toyc analyze` calls it.
    name: str = ""
    bottom = None
    #: May it raise `TooLarge`? The optimiser and the verifier bound their work themselves.
    has_limits = False
    #: The state that says nothing.
    anything: S

    def __init__(self, integers: IntervalLattice = WRAPPING) -> None:
        self.integers = integers

    @abstractmethod
    def assign(self, state: S, var: Var, value: Expr, outside: Outside = None) -> S | None:
        """The state after `var := value`; None if that is sure to trap."""

    @abstractmethod
    def forget(self, state: S, is_forgotten: Callable[[Var], bool]) -> S: ...

    @abstractmethod
    def meet(self, a: S, b: S) -> S | None: ...

    @abstractmethod
    def assume_atom(self, state: S, test: Expr, outcome: bool, outside: Outside = None) -> S | None:
        """`assume`, for a test that is taken apart no further."""

    @abstractmethod
    def bounds(self, state: S, expr: Expr) -> Interval: ...

    @abstractmethod
    def within(self, state: S, var: Var, interval: Interval) -> S | None:
        """The part of `state` in which the variable lies in the interval."""

    @abstractmethod
    def holds(self, state: S, values: Mapping[Var, Any]) -> bool:
        """Its meaning: is this store among those that the state stands for?"""

    def tightened(self, state: S, var: Var, interval: Interval) -> Interval:
        """The interval without the numbers at its ends that the variable cannot be."""
        return interval

    def formulas(self, state: S, variables: Sequence[Var]) -> list[Expr]:
        """For `toyc verify`: tests that say what the state does, as far as bounds can."""
        pairs = [
            Op(operator, x, y) for x, y in combinations(variables, 2) for operator in (ADD, SUB)
        ]
        return [test for e in (*variables, *pairs) for test in between(e, self.bounds(state, e))]

    def parse(self, facts: Sequence[str]) -> S:
        """The inverse of `show`. It raises ValueError if the facts name no state."""
        raise ValueError(facts)

    def assume(
        self, state: S | None, test: Expr, outcome: bool, cases: int = MAX_CASES
    ) -> S | None:
        """The part of `state` in which the test has this outcome."""
        goals = [(test, outcome)]
        while goals and state is not None:
            match goals.pop():
                case Const(value), outcome:
                    state = state if value == outcome else None
                case Op(operator, args), outcome if operator is NOT:
                    goals.append((args[0], not outcome))
                case Op(operator, args), outcome if operator in _BOTH_NEEDED[outcome]:
                    goals += [(arg, outcome) for arg in reversed(args)]
                case Op(operator, args), outcome if operator in DUAL and cases:
                    decided_at_once = self.assume(state, args[0], outcome, cases - 1)
                    undecided = self.assume(state, args[0], not outcome, cases - 1)
                    decided_later = self.assume(undecided, args[1], outcome, cases - 1)
                    state = self.join(decided_at_once, decided_later)
                case test, outcome:
                    state = self.assume_atom(state, test, outcome)
        return state


#: By the outcome, the connectives of which both operands must have it.
_BOTH_NEEDED = {True: (AND, AND_THEN), False: (OR, OR_ELSE)}
