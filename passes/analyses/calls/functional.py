"""The functional approach: a context is the fact with which a procedure is entered.

    entry(n, d) = d
    entry(r, d) = return(c, exit(c, d), exit(x, enter(c, exit(c, d))))

Which unknown the second equation reads depends on a value, and there may be infinitely many. So
constraints are made as the local solver asks for them. Past a number of contexts, a procedure is
entered with a widened fact, which makes recursion end.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeVar

from passes.analyses.calls.contexts import AcrossCalls, CallContext, InContext
from passes.analyses.calls.supergraph import CallNode, ProcedureGraph, Supergraph
from passes.analyses.framework.equations import SIDES, Point, braces, shown
from passes.analyses.framework.monotone import Analysis
from passes.solvers.graph_algorithms import SpanningForest, depth_first
from passes.solvers.iteration import Iteration
from passes.solvers.local_solver import local
from passes.solvers.system import Constraint, System, Unknown

T = TypeVar("T")

#: The contexts of one procedure after which a recursive call widens, and after which any call does.
EXACT_IN_RECURSION, EXACT = 16, 500
LONGEST_NAME = 40


class _OnDemand(dict[Unknown, list[int]]):
    def __init__(self, make: Callable[[Any], list[int]]) -> None:
        self._make = make

    def __missing__(self, unknown: Unknown) -> list[int]:
        return self.setdefault(unknown, self._make(unknown))


class Functional(AcrossCalls[T]):
    def __init__(self, analysis: Analysis[T], program: Supergraph, spelled: bool) -> None:
        super().__init__(analysis, program, spelled)
        self._roots = [self.new_context(root, "start", True) for root in program.roots]
        self._entered_with: dict[CallContext, T] = {}
        #: For each procedure, the context that serves a fact; by the fact's text, for speed.
        self._serving: dict[ProcedureGraph, dict[str, list[tuple[T, CallContext]]]] = defaultdict(
            dict
        )
        self._names: dict[ProcedureGraph, set[str]] = defaultdict(set)
        self._widest: dict[ProcedureGraph, CallContext] = {}
        self._widened: set[CallContext] = set()
        self._equations: dict[CallContext, InContext[T]] = {}
        self._orders: dict[ProcedureGraph, dict[str, int]] = {}
        self._constraints: list[Constraint[T]] = []
        self._system = System(analysis.lattice, self._constraints)
        self._system.defining = _OnDemand(self._define)
        self._system.widening_points = set()
        self._is_narrowing = False
        self.contexts: list[CallContext] = []

    def solve(
        self, asked: Collection[tuple[str, str]], trace: int, delay: int, narrows: bool
    ) -> Iteration[T]:
        """`asked` holds sides and labels. If it is empty, everything is wanted."""
        self._system.widening_delay = delay
        state = Iteration(self._system, trace=trace)
        state.values = defaultdict(lambda: self.analysis.lattice.bottom)
        state.query = self._demands(asked, state)
        local(state)
        if self.analysis.lattice.widens and narrows:
            self._is_narrowing = state.narrowing = True
            state.query = list(self._system.defining)
            local(state)
        # The solver has also passed through contexts that its solution does not use.
        graph = {c: list(c.leads_to.values()) for c in (*self._roots, *self._entered_with)}
        used = set(depth_first(graph, self._roots)[0])
        self.contexts = [context for context in graph if context in used]
        self.merged = {c.procedure: None for c in self.contexts if c in self._widened}
        defining = self._system.defining
        points = [
            Point(side, label, c)
            for c in self.contexts
            for label in c.procedure.flow.blocks
            for side in SIDES
        ]
        kept = [self._constraints[i] for point in points for i in defining.get(point, ())]
        state.system = System(self.analysis.lattice, kept)
        state.values = {unknown: state.values[unknown] for unknown in state.system.defining}
        return state

    def _demands(self, asked: Collection[tuple[str, str]], state: Iteration[T]) -> Iterator[Point]:
        """Each unknown has been solved by the time that the next is asked for."""
        labels = {label for _, label in asked}
        procedures = self.program.procedures.values()
        wanted = [p for p in procedures if not (labels and labels.isdisjoint(p.flow.blocks))]
        callers = {p: [call.caller for call in p.callers] for p in procedures}
        on_the_way = set(depth_first(callers, wanted)[0])
        work = list(self._roots)
        seen = set(self._roots)
        for context in work:
            procedure = context.procedure
            for call in (call for call in procedure.calls.values() if call.callee in on_the_way):
                yield (before := self.before(call, context))
                following = self._lead(call, context, state.values[before])
                if following and following not in seen:
                    seen.add(following)
                    work.append(following)
            for label in procedure.flow.blocks:
                sides = [side for side in SIDES if not asked or (side, label) in asked]
                yield from (Point(side, label, context) for side in sides)

    def _define(self, unknown: Point) -> list[int]:
        context, first = unknown.context, len(self._constraints)
        assert isinstance(context, CallContext)
        if context not in self._equations:
            self._equations[context] = InContext(self, context)
        self._constraints += self._equations[context].at(unknown.side, unknown.label)
        indices = list(range(first, len(self._constraints)))
        if self.analysis.lattice.widens:
            closing = [
                i
                for i in indices
                if self._closes_a_cycle(self._constraints[i], unknown, context.procedure)
            ]
            self._system.widening_points.update(closing)
        return indices

    def _closes_a_cycle(
        self, constraint: Constraint[T], unknown: Point, procedure: ProcedureGraph
    ) -> bool:
        """Does it come round a loop, or back from a recursive call?"""
        if procedure not in self._orders:
            edges = procedure.flow.out_of
            graph = {
                label: [e.target for e in edges[label] if e.target]
                for label in procedure.flow.blocks
            }
            self._orders[procedure] = SpanningForest(graph).number
        order, sources = self._orders[procedure], constraint.depends_on[:1]
        for source in (x for x in sources if isinstance(x, Point) and x.side != unknown.side):
            first, second = (source, unknown) if self.forward else (unknown, source)
            if first.side == "exit":
                call = procedure.calls.get(first.label)
                is_back = order[second.label] <= order[first.label]
                return is_back or bool(call and self.program.is_recursive(call))
        return False

    def entering(self, equations: InContext[T], unknown: Point) -> list[Constraint[T]]:
        context = equations.context
        return [] if context.is_root else [equations.constant(unknown, self._entered_with[context])]

    def returning(self, equations: InContext[T], call: CallNode, unknown: Point) -> Constraint[T]:
        before = self.before(call, equations.context)

        def term(value: Callable[[Any], T]) -> T:
            if not (inner := self._lead(call, equations.context, value(before))):
                return value(before)
            constraint.depends_on = [before, after := self.after(call, inner)]
            return self.come_back(call, value(before), value(after))

        ours, (side, label, _) = f"{equations.prefix}{before}", self.after(call, equations.context)
        theirs = f"{equations.prefix}{side}({label}, enter({call.label}, {ours}))"
        constraint = Constraint(unknown, term, [before], f"return({call.label}, {ours}, {theirs})")
        return constraint

    def _lead(self, call: CallNode, context: CallContext, before: T) -> CallContext | None:
        """The context for a call; None if no run gets there. Narrowing keeps the contexts."""
        if before is not None and not self._is_narrowing:
            context.leads_to[call] = self._context_for(call, self.enter(call, before))
        return None if before is None else context.leads_to.get(call)

    def _context_for(self, call: CallNode, fact: T) -> CallContext:
        callee, lattice = call.callee, self.analysis.lattice
        key = hex(fact) if isinstance(fact, int) else self._text(callee, fact)
        alike = self._serving[callee].setdefault(key, [])
        if found := next((context for known, context in alike if known == fact), None):
            return found
        if len(self._names[callee]) < (
            EXACT_IN_RECURSION if self.program.is_recursive(call) else EXACT
        ):
            context = self._new(callee, fact)
        elif (widest := self._widest.get(callee)) and lattice.leq(fact, self._entered_with[widest]):
            context = widest
            self._widened.add(context)
        else:
            wider = lattice.widen(self._entered_with[widest], fact) if widest else fact
            context = self._widest[callee] = self._new(callee, wider)
            self._widened.update([context] if widest else [])
        alike.append((fact, context))
        return context

    def _text(self, procedure: ProcedureGraph, fact: T) -> str:
        return procedure.plain(braces(shown(self.analysis, fact)))

    def _new(self, procedure: ProcedureGraph, fact: T) -> CallContext:
        names = self._names[procedure]
        is_long = isinstance(fact, int) and fact.bit_count() > LONGEST_NAME
        name = "" if is_long else self._text(procedure, fact)
        if not name or len(name) > LONGEST_NAME or name in names:
            name = f"#{len(names) + 1}"
        names.add(name)
        self._entered_with[context := self.new_context(procedure, name)] = fact
        return context
