"""Constant propagation: the variables and cells that hold one known value on every path.

    x := e      x gets the value of e, if all that e reads is known
    x := p[i]   x gets n, if every cell that p[i] may be holds n
    p[i] := e   overwrites the cell if p[i] must be one concrete cell, and joins into each
                cell that it may be otherwise

A branch whose test is known lets nothing through its other edge.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any, NamedTuple

from passes.analyses.book.variants.liveness import initially_zero
from passes.analyses.calls.effects import STORES
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.aliasing import knows_sites, reachable_by, sites
from passes.analyses.memory.pointers import Holder, Pointers
from passes.analyses.values.domains.value_analysis import PointwiseAnalysis
from passes.analyses.values.domains.value_domain import Domain
from passes.analyses.values.interval_arithmetic import Interval, exactly
from passes.ir.c_operators import WITH_ZEROS
from passes.ir.expressions import ONE, ZERO, Const, Expr, Op, Var, evaluate, operations
from passes.ir.instructions import Assert, Assign, Branch, Call, Instr, Store
from passes.ir.operators import ALLOC, LOAD, NEW, PTRADD, fold
from passes.ir.types import INT
from passes.solvers.lattices import Environments, natural_order

#: None is ⊤: not one constant.
Known = Const | None


def _common(a: Known, b: Known) -> Known:
    return a if a is b else None


class Contents(NamedTuple):
    """The cells of a site's objects: those `listed` by index, and the `rest`."""

    listed: dict[int, Known]
    rest: Known

    def at(self, index: Known) -> Known:
        if index:
            return self.listed.get(index.value, self.rest)
        return reduce(_common, self.listed.values(), self.rest)

    def with_cell(self, index: int, value: Known) -> Contents | None:
        return _contents(self.listed | {index: value}, self.rest)

    def join(self, other: Contents) -> Contents | None:
        indices = map(Const, self.listed | other.listed)
        listed = {i.value: _common(self.at(i), other.at(i)) for i in indices}
        return _contents(listed, _common(self.rest, other.rest))


def _contents(listed: dict[int, Known], rest: Known) -> Contents | None:
    listed = {index: value for index, value in listed.items() if value is not rest}
    return Contents(listed, rest) if listed or rest else None


class ConstantDomain(Domain[Any]):
    """A Const, or None for ⊤. As in the books, a test teaches it nothing about its variables."""

    name, bottom, top = "const", "⊥", None

    def join(self, a: Any, b: Any) -> Any:
        if isinstance(a, Contents):
            return a.join(b)
        if a is self.bottom:
            return b
        return a if b is self.bottom else _common(a, b)

    def meet(self, a: Any, b: Any) -> Any:
        if a is None:
            return b
        return a if b is None or a is b else self.bottom

    def contains(self, value: Any, number: int) -> bool:
        return value is None or (value is not self.bottom and value.value == number)

    def abstract(self, low: int, high: int) -> Known:
        return Const(low) if low == high else None

    def constant(self, constant: Const) -> Known:
        return constant

    def bounds(self, value: Known) -> Interval:
        return (value.value, value.value) if value and value.type is INT else self.integers.full

    def forward(self, node: Op, args: list[Known]) -> Known:
        values = [arg.value for arg in args if arg]
        if node.operator.absorbing is not None and node.operator.absorbing in values:
            return Const(node.operator.absorbing, node.type)
        if len(values) < len(args):
            return None
        value = exactly(node.operator, values) if self.unbounded else fold(node.operator, *values)
        return None if value is None else Const(value, node.type)

    def backward(self, node: Op, args: list[Known], result: Known) -> list[Known]:
        return args

    def parse(self, text: str) -> Known:
        return None if text.upper() == "NAC" else Const(int(text[:100]))


State = dict[Holder, Any] | None
_STATES: Environments[Holder, Any] = Environments(ConstantDomain(), top=None)
_FRESH, _UNKNOWN = Contents({}, ZERO), Contents({}, None)


class Constants(PointwiseAnalysis):
    """Constant propagation, through memory too."""

    #: It follows the cells of all objects itself, and so also those of variables.
    name, domains, lattice, names_cells = "const", (ConstantDomain,), _STATES, False

    def __init__(self, facts: AnalysisManager) -> None:
        super().__init__(facts)
        self.lattice, self._domain = _STATES, ConstantDomain(self.integers)

    @cached_property
    def _once(self) -> dict[str, Op]:
        return self.facts.get(Pointers).allocated_once()

    @cached_property
    def _tracked(self) -> dict[str, Op]:
        """By its site, each allocation of While or C."""
        allocations = self.facts.get(Pointers).allocations if knows_sites(self.facts) else []
        return {node.site: node for _, node in allocations if node.operator is not ALLOC}

    def _fresh(self, site: str) -> Contents | None:
        return _FRESH if self._tracked[site].operator in (NEW, *WITH_ZEROS) else None

    @cached_property
    def _may_have_offsets(self) -> bool:
        """May a pointer lead into the middle of its object? A callee could have moved it there."""
        function = self.facts.function
        return function.dialect.has_pointers and any(
            isinstance(instr, Call) or any(node.operator is PTRADD for node in operations(operand))
            for instr in function.instructions()
            for operand in instr.operands
        )

    def _cell(self, site: str, index: Known) -> Known:
        """Which cell of the site's objects an access with this index goes to."""
        if not self._may_have_offsets:
            return index
        return ZERO if site in self._tracked and self._tracked[site].args[0] is ONE else None

    def boundary(self) -> State:
        # A site that allocates repeatedly is only ever joined into, so it can start as all 0.
        repeating = [site for site in self._tracked if site not in self._once and self._fresh(site)]
        if self.facts.repeated is not None:  # Across calls, that would show a local too early.
            repeating = [site for site in repeating if site[0].isdigit()]
        state: dict[Holder, Any] = dict.fromkeys(repeating, _FRESH)
        return state | {var: Const(0, var.type) for var in initially_zero(self.facts)}

    def value(self, expr: Expr, state: dict[Holder, Any], at: Instr) -> Known:
        """The value of `expr`, provided that its evaluation does not trap."""
        return evaluate(
            expr,
            lambda leaf: leaf if isinstance(leaf, Const) else state.get(leaf),
            lambda node, args: self.apply(node, args, state, at),
        )

    def apply(self, node: Op, args: list[Known], state: dict[Holder, Any], at: Instr) -> Known:
        if node.operator is LOAD:
            if node.type is not INT or not self._tracked:
                return None
            cells: list[Known] = [
                state.get(site, _UNKNOWN).at(self._cell(site, args[1]))
                for site in sites(self.facts, node.args[0], at)
            ]
            return reduce(_common, cells) if cells else None
        return self._domain.forward(node, args)

    def transfer(self, instr: Instr, fact: State) -> State:
        if fact is None:
            return None
        for operand in instr.operands:
            if operand.allocates and self._tracked:
                for node in operations(operand):
                    if node.site in self._once and node.site in self._tracked:
                        fact = _STATES.bind(fact, node.site, self._fresh(node.site))
        if isinstance(instr, Store) and self._tracked:
            return self._store(instr, fact)
        if isinstance(instr, Call) and self._tracked and self.facts.effects(instr) & STORES:
            for site in sorted(reachable_by(self.facts, instr)):
                fact = _STATES.bind(fact, site, None)
        if instr.dest:
            known = self.value(instr.value, fact, instr) if isinstance(instr, Assign) else None
            return _STATES.bind(fact, instr.dest, known)
        return self._decided(instr, True, fact) if isinstance(instr, Assert) else fact

    def _store(self, store: Store, state: dict[Holder, Any]) -> State:
        written = self.value(store.index, state, store)
        value = self.value(store.value, state, store) if store.value.type is INT else None
        targets = sorted(sites(self.facts, store.pointer, store))
        for site in targets:
            old = state.get(site, _UNKNOWN)
            index = self._cell(site, written)
            if index is None:
                new = old.join(Contents({}, value))
            elif len(targets) == 1 and site in self._once:
                new = old.with_cell(index.value, value)
            else:
                new = old.with_cell(index.value, _common(old.at(index), value))
            state = _STATES.bind(state, site, new)
        return state

    def assume(self, branch: Branch, outcome: bool, fact: State) -> State:
        return self._decided(branch, outcome, fact)

    def _decided(self, test: Instr, outcome: bool, fact: State) -> State:
        known = None if fact is None else self.value(test.operands[0], fact, test)
        return None if known and known.value != outcome else fact

    def holds(self, fact: State, values: Mapping[Var, Any]) -> bool:
        known = ((var, c) for var, c in (fact or {}).items() if isinstance(var, Var))
        scalars = ((var, c) for var, c in known if var in values and not var.type.is_address)
        return fact is not None and all(Const(values[v], v.type) is c for v, c in scalars)

    def show(self, fact: State) -> list[str]:
        if fact is None:
            return ["⊥"]
        facts = []
        for holder, known in fact.items():
            if isinstance(holder, Var):
                facts += [] if holder.is_cell else [f"{holder}={known}"]
            elif not holder[0].isdigit():
                facts += [f"{holder}={known.at(ZERO)}"] if known.at(ZERO) else []
            else:
                facts += [f"@{holder}[{i}]={value or '⊤'}" for i, value in known.listed.items()]
                facts += [f"@{holder}[*]={known.rest}"] if known.rest else []
        return sorted(set(facts), key=natural_order)
