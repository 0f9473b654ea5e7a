"""The value analysis: how the states of any domain pass through a program.

    x := e        assign(s, x, e)
    *p := e       s ⊔ assign(s, x, e), for each variable x that p may point to
    assert b      assume(s, b, true), and the same on each edge of a test
    anything else forgets what it may write

Across a call, what the caller knew of its own variables meets what the callee knows of the rest.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from passes.analyses.book.variants.liveness import initially_zero
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.monotone import FORWARD, Analysis, CallSite, MapAnalysis
from passes.analyses.values.domains.pointwise import Pointwise
from passes.analyses.values.domains.product import Product
from passes.analyses.values.domains.state_domain import MAX_CASES, StateDomain
from passes.analyses.values.domains.value_domain import Domain
from passes.analyses.values.interval_arithmetic import UNBOUNDED, WRAPPING, IntervalLattice
from passes.ir.expressions import Const, Expr, Var, postorder, substitute
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assert, Assign, Branch, Instr, Print, Read, Store
from passes.ir.types import BOOL, INT

S = TypeVar("S")
AnyDomain = type[Domain[Any]] | type[StateDomain[Any]]

#: Takes the value of an expression that is evaluated only for its traps.
_NOWHERE = Var("T_$nowhere")


class ValueAnalysis(Analysis[S | None]):
    direction, names_cells = FORWARD, True
    unlisted = "may have any value"
    #: Several make a reduced product.
    domains: ClassVar[Sequence[AnyDomain]]

    def __init__(self, facts: AnalysisManager) -> None:
        super().__init__(facts)
        self.integers = UNBOUNDED if self.unbounded else WRAPPING
        if facts.conventions.thresholds:
            self.integers = IntervalLattice(self.integers.full, _constants(self.function))
        made = [kind(self.integers) for kind in self.domains]
        lifted = [Pointwise(domain) if isinstance(domain, Domain) else domain for domain in made]
        for domain in lifted:
            domain.has_limits = facts.conventions.is_for_a_table
        states: Any = Product(lifted) if lifted[1:] else lifted[0]
        self.states: StateDomain[Any] = states
        self.lattice = states
        self.is_relational = not all(isinstance(domain, Domain) for domain in made)

    def boundary(self) -> S | None:
        state: S = self.states.anything
        for var in initially_zero(self.facts):
            if not var.is_cell:
                state = self.states.assign(state, var, Const(0, var.type))  # type: ignore[assignment]
        return state

    def transfer(self, instr: Instr, fact: S | None) -> S | None:
        states = self.states
        if fact is None:
            return None
        if isinstance(instr, Assign):
            return states.assign(fact, instr.dest, instr.value)
        if isinstance(instr, Assert):
            return self.given(instr.operands[0], True, fact)
        if isinstance(instr, Print):
            risky = (value for value in instr.operands if value.can_trap and value.type is INT)
            return None if any(states.assign(fact, _NOWHERE, e) is None for e in risky) else fact
        if isinstance(instr, Store):
            return self._weak_update(instr, fact)
        if not instr.may_write:
            return fact
        after: S = states.forget(fact, instr.may_write.__contains__)
        if isinstance(instr, Read) and instr.operands:
            (low, _), (_, high) = (states.bounds(fact, operand) for operand in instr.operands)
            return states.within(after, instr.dest, (low, high)) if low <= high else None
        return after

    def _weak_update(self, store: Store, before: S) -> S | None:
        after: S | None = before
        for var in store.may_write:
            if var.type is INT and store.value.type is INT:
                stored = self.states.assign(before, var, store.value)
            else:
                stored = self.states.forget(before, {var}.__contains__)
            after = self.states.join(after, stored)
        return after

    def assume(self, branch: Branch, outcome: bool, fact: S | None) -> S | None:
        fact = self.given(branch.condition, outcome, fact)
        if (test := self._tests.get(branch, branch.condition)) is not branch.condition:
            return self.given(test, outcome, fact)
        return fact

    def given(
        self, condition: Expr, outcome: bool, state: S | None, cases: int = MAX_CASES
    ) -> S | None:
        """The part of `state` in which the condition has this outcome."""
        return self.states.assume(state, condition, outcome, cases)

    @cached_property
    def _tests(self) -> dict[Instr, Expr]:
        blocks = self.function.blocks.values()
        return {b.terminator: _test(b) for b in blocks if isinstance(b.terminator, Branch)}

    def hide(self, fact: S | None, variables: Collection[Var]) -> S | None:
        return None if fact is None else self.states.forget(fact, set(variables).__contains__)

    def restore(self, call: CallSite, before: S | None, after: S | None) -> S | None:
        if before is None or after is None:
            return None
        kept = call.unchanged if self.is_relational else call.own
        return self.states.meet(self.states.forget(before, lambda var: var not in kept), after)

    def holds(self, fact: S | None, values: Mapping[Var, Any]) -> bool:
        return fact is not None and self.states.holds(fact, values)

    def parse(self, facts: Sequence[str]) -> S | None:
        return None if list(facts) == ["⊥"] else self.states.parse(facts)

    def rule(self, instr: Instr, before: str) -> str:
        if isinstance(instr, Assert):
            return f"assume({instr.operands[0]})({before})"
        if isinstance(instr, Assign):
            return f"{before}[{instr.dest} ↦ eval({instr.value})]"
        if isinstance(instr, Store):
            changes = [f"{x} ↦ eval({x}) ⊔ eval({instr.value})" for x in instr.may_write]
        elif isinstance(instr, Read) and instr.operands:
            changes = [f"{instr.dest} ↦ eval(rand({instr.operands[0]}, {instr.operands[1]}))"]
        else:
            changes = [f"{var} ↦ ⊤" for var in instr.may_write]
        return f"{before}[{', '.join(changes)}]" if changes else before


class PointwiseAnalysis(MapAnalysis[Any, Any], ValueAnalysis[dict[Any, Any]]):
    """For one domain of values, whose facts are maps."""


def analysis_of(*domains: AnyDomain) -> type[ValueAnalysis[Any]]:
    """The analysis that runs this domain, or the reduced product of these."""
    is_pointwise = len(domains) == 1 and issubclass(domains[0], Domain)
    names = [domain.name or domain.__name__.lower() for domain in domains]
    summary = f"The reduced product of {' and '.join(names)}." if names[1:] else domains[0].__doc__
    members = {"name": "+".join(names), "domains": domains, "__doc__": summary}
    return type("Values", (PointwiseAnalysis if is_pointwise else ValueAnalysis,), members)


def _test(block: Block) -> Expr:
    """The block's test, with truth-valued variables replaced by what they still stand for."""
    test = block.terminator.operands[0]
    written: set[Var] = set()
    for instr in reversed(block.body):
        dest, is_last = instr.dest, instr.dest not in written
        written.update(instr.may_write)
        defines_truth = dest and dest.type is BOOL and is_last and isinstance(instr, Assign)
        if dest and defines_truth and written.isdisjoint(instr.reads) and test.size < 8:
            test = substitute(test, {dest: instr.operands[0]})
    return test


def _constants(function: Function) -> set[int]:
    nodes = (n for instr in function.instructions() for e in instr.operands for n in postorder(e))
    return {node.value for node in nodes if isinstance(node, Const) and node.type is INT}
