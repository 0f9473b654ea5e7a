"""Monotone frameworks. An analysis is a direction, a lattice, a boundary value and a transfer.

    into(l)  = boundary, if l is extremal  ⊔  ⨆ { out(l') | l' flows into l }
    out(l)   = transfer(l, into(l))

`solution` solves these per basic block for the optimiser; `equations` states them per label for
any solver.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Final, Generic, Protocol, TypeGuard, TypeVar, cast

from passes.analyses.flow_graph import CFG
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.loops.loop_view import LoopView
from passes.ir.expressions import Expr, Var
from passes.ir.instructions import Branch, Instr, Undefine
from passes.solvers.lattices import BitSets, Lattice, restored, without

T = TypeVar("T")
E = TypeVar("E", bound=Hashable)

FORWARD: Final = "forward"
BACKWARD: Final = "backward"
MAY: Final = "may"
MUST: Final = "must"


class CallSite(Protocol):
    """What an analysis is told of a call, when it is solved across calls."""

    #: What the call may do, as far as can be told without looking into it.
    summary: list[Instr]

    @property
    def own(self) -> frozenset[Var]:
        """The caller's variables that the callee cannot see."""

    @property
    def unchanged(self) -> frozenset[Var]:
        """Those, the arguments, and the globals that the callee only reads."""


class Analysis(ABC, Generic[T]):
    #: What `toyc analyze` calls it.
    name: str = ""
    direction: str = FORWARD
    lattice: Lattice[T]
    #: Should tables treat a variable whose address is taken like any other? See `cells`.
    names_cells = False
    #: Does a fact relate variables? Then a callee keeps copies of its arguments, for its results.
    is_relational = False
    #: If its facts speak of the values of integers: what it means that a variable is not listed.
    unlisted = ""

    def __init__(self, facts: AnalysisManager) -> None:
        self.facts = facts
        self.function = facts.function
        #: Are integers to be taken as the books take them, so that they never wrap?
        self.unbounded = facts.conventions.unbounded

    @property
    def cfg(self) -> CFG:
        return self.facts.flow

    @abstractmethod
    def boundary(self) -> T:
        """What holds at the start of the function or, going backward, at its end."""

    @abstractmethod
    def transfer(self, instr: Instr, fact: T) -> T:
        """What holds on the far side of `instr`. Must not change `fact`."""

    def assume(self, branch: Branch, outcome: bool, fact: T) -> T:
        """Going forward: `fact`, sharpened by knowing which way the branch went."""
        return fact

    def on_edge(self, source: str, target: str, fact: T) -> T:
        """What is left of `fact` after the edge between two blocks."""
        branch = self.function.blocks[source].terminator
        if isinstance(branch, Branch) and branch.targets[0] != branch.targets[1]:
            return self.assume(branch, target == branch.targets[0], fact)
        return fact

    def widen_at(self, block: str, fact: T) -> T:
        """For the passes: a coarser fact that will not go on changing round this block's loop."""
        return fact

    def hide(self, fact: T, variables: Collection[Var]) -> T:
        """Across calls: `fact` without what it says of variables that go out of sight."""
        return self.composed([Undefine(var) for var in sorted(variables, key=str)])(fact)

    def restore(self, call: CallSite, before: T, after: T) -> T:
        """Across calls: what holds back in the caller. `before` knows the variables in `call.own`,
        and `after`, which comes from the callee, knows the rest. It is safe to ignore `after`."""
        is_may = self.lattice.join_symbol == "∪"
        if is_may and _is_a_set_of_variables(before) and _is_a_set_of_variables(after):
            return cast(T, (before & call.own) | (after - call.own))
        return self.composed(self.in_order(call.summary))(before)

    def composed(self, instrs: Sequence[Instr]) -> Callable[[T], T]:
        """The transfer function of a sequence, given in the direction of the analysis."""

        def transfer_all(fact: T) -> T:
            for instr in instrs:
                fact = self.transfer(instr, fact)
            return fact

        return transfer_all

    def in_order(self, instrs: Sequence[Instr]) -> Sequence[Instr]:
        return instrs if self.direction == FORWARD else instrs[::-1]

    def show(self, fact: T) -> list[str]:
        return self.lattice.show(fact)

    def parse(self, facts: Sequence[str]) -> T:
        """For marking: the inverse of `show`. It raises ValueError if the facts name no value."""
        raise ValueError(facts)

    def rule(self, instr: Instr, before: str) -> str | None:
        """For the equations: what `transfer` makes of the fact with this name."""
        return None

    def holds(self, fact: T, values: Mapping[Var, Any]) -> bool:
        """For `--check`, its meaning: is the fact true where the variables have these values?"""
        return True

    def holds_in_run(self, fact: T, run: Sequence[Any], now: int) -> bool:
        """The same for a fact about the past or the future, after the steps `run[:now]`."""
        return True

    def overrides(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Analysis, method)


def _is_a_set_of_variables(fact: object) -> TypeGuard[frozenset[Var]]:
    return isinstance(fact, frozenset) and all(isinstance(element, Var) for element in fact)


class MapAnalysis(Analysis[dict[E, T] | None]):
    """A fact maps each variable to a value that speaks of no other. None is "unreachable"."""

    def widen_at(self, block: str, fact: dict[E, T] | None) -> dict[E, T] | None:
        loop = self.cfg.loops.get(block)
        written = LoopView(loop, self.function).written if loop else ()
        return without(fact, {v for v in written if not v.type.is_address})

    def hide(self, fact: dict[E, T] | None, variables: Collection[Var]) -> dict[E, T] | None:
        return without(fact, _with_their_cells(variables))

    def restore(
        self, call: CallSite, before: dict[E, T] | None, after: dict[E, T] | None
    ) -> dict[E, T] | None:
        return restored(before, after, _with_their_cells(call.own))


def _with_their_cells(variables: Collection[Var]) -> set[Hashable]:
    """A variable whose address is taken lives in a block, whose site has the variable's name."""
    return {*variables, *[var.name for var in variables]}


class SetAnalysis(Analysis[int], Generic[E]):
    """Facts are subsets of a finite universe, joined by ∪ (MAY) or ∩ (MUST)."""

    join: str = MAY
    lattice: BitSets[E]

    def __init__(self, facts: AnalysisManager) -> None:
        super().__init__(facts)
        self.lattice = BitSets(self.universe(), must=self.join == MUST)
        self.bits = self.lattice.bits

    @abstractmethod
    def universe(self) -> Iterable[E]: ...

    def boundary(self) -> int:
        return 0

    def variables_of(self, element: E) -> Sequence[Var] | None:
        """Across calls: the variables that an element speaks of. None if that is not known."""
        return element.variables if isinstance(element, Expr) else None

    @cached_property
    def _speaking_of(self) -> dict[Var, int] | None:
        masks: dict[Var, int] = {}
        for position, element in enumerate(self.lattice.universe):
            if (variables := self.variables_of(element)) is None:
                return None
            for var in variables:
                masks[var] = masks.get(var, 0) | 1 << position
        return masks

    def about(self, variables: Collection[Var]) -> int:
        found, masks = 0, self._speaking_of or {}
        for var in variables:
            found |= masks.get(var, 0)
        return found

    def hide(self, fact: int, variables: Collection[Var]) -> int:
        if self._speaking_of is None:
            return super().hide(fact, variables)
        return fact & ~self.about(variables)

    def restore(self, call: CallSite, before: int, after: int) -> int:
        bypassing = super().restore(call, before, after)
        own = self.about(call.own)
        return bypassing if self._speaking_of is None else bypassing & own | after & ~own


class GenKill(SetAnalysis[E]):
    """transfer(l, s) = (s ∖ kill(l)) ∪ gen(l)"""

    @abstractmethod
    def gen(self, instr: Instr) -> int: ...

    @abstractmethod
    def kill(self, instr: Instr) -> int: ...

    def transfer(self, instr: Instr, fact: int) -> int:
        return fact & ~self.kill(instr) | self.gen(instr)

    def kill_and_gen(self, instrs: Sequence[Instr]) -> tuple[int, int]:
        """Gen/kill functions compose to a gen/kill function, so a whole block costs one step."""
        kill, gen = 0, 0
        for instr in instrs:
            killed = self.kill(instr)
            kill, gen = kill | killed, gen & ~killed | self.gen(instr)
        return kill, gen

    def composed(self, instrs: Sequence[Instr]) -> Callable[[int], int]:
        kill, gen = self.kill_and_gen(instrs)
        keep = ~kill
        return lambda fact: fact & keep | gen
