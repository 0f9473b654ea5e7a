"""The equations of a procedure in one context. Going forward, for a call (c, n, x, r):

    entry(n, δ') ⊒ enter(c, exit(c, δ))
    entry(r, δ)  = return(c, exit(c, δ), exit(x, δ'))

Which context δ' the call leads to is left to `call_strings` and to `functional`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from passes.analyses.book.label_flow import Edge
from passes.analyses.calls.supergraph import CallNode, ProcedureGraph, Supergraph
from passes.analyses.framework.equations import Equations, Point
from passes.analyses.framework.monotone import FORWARD, Analysis
from passes.ir.expressions import Var
from passes.ir.instructions import Assign
from passes.solvers.system import Constraint

T = TypeVar("T")

#: In the whole program: contexts, and labels counted once for each context of their procedure.
MAX_CONTEXTS, MAX_POINTS = 10_000, 300_000


class TooManyContexts(Exception):
    pass


@dataclass(eq=False)
class CallContext:
    procedure: ProcedureGraph
    name: str
    #: Does a run start in it?
    is_root: bool = False
    #: The context that each of its calls leads to.
    leads_to: dict[CallNode, CallContext] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.name


class AcrossCalls(ABC, Generic[T]):
    def __init__(self, analysis: Analysis[T], program: Supergraph, spelled: bool) -> None:
        self.analysis, self.program, self.spelled = analysis, program, spelled
        self.forward = analysis.direction == FORWARD
        #: The procedures in which calls were merged that the approach would have kept apart.
        self.merged: dict[ProcedureGraph, None] = {}
        self._contexts = self._points = 0

    @abstractmethod
    def entering(self, equations: InContext[T], unknown: Point) -> list[Constraint[T]]:
        """The constraints that bring the facts of the callers into a context."""

    @abstractmethod
    def returning(self, equations: InContext[T], call: CallNode, unknown: Point) -> Constraint[T]:
        """The constraint that brings the facts of a callee back."""

    def new_context(
        self, procedure: ProcedureGraph, name: str, is_root: bool = False
    ) -> CallContext:
        self._contexts += 1
        self._points += len(procedure.flow.blocks)
        if self._contexts > MAX_CONTEXTS or self._points > MAX_POINTS:
            raise TooManyContexts
        return CallContext(procedure, name, is_root)

    def at_the_start(self, root: ProcedureGraph) -> T:
        procedures = self.program.procedures.values()
        hidden = {var for p in procedures for var in (*p.own, *p.lent, *p.arguments, *p.results)}
        return self.analysis.hide(self.analysis.boundary(), hidden - root.own - root.lent)

    def before(self, call: CallNode, context: CallContext) -> Point:
        """Where the facts leave the caller."""
        side, label = ("exit", call.label) if self.forward else ("entry", call.return_label)
        return Point(side, label, context)

    def after(self, call: CallNode, context: CallContext) -> Point:
        """Where they leave the callee."""
        flow = call.callee.flow
        side, label = ("exit", flow.final[0]) if self.forward else ("entry", flow.init)
        return Point(side, label, context)

    def enter(self, call: CallNode, fact: T) -> T:
        hide, callee = self.analysis.hide, call.callee
        if not self.forward:
            return hide(fact, call.caller.unseen.difference(callee.results))
        fact = self._bound(call, hide(fact, call.caller.unseen))
        if self.analysis.is_relational:
            fact = hide(fact, call.caller.entry_values)
            fact = self._copied(callee.entry_values, callee.arguments, fact)
        return hide(fact, callee.arguments)

    def come_back(self, call: CallNode, before: T, after: T) -> T:
        hide, callee = self.analysis.hide, call.callee
        if self.forward:
            after = hide(after, callee.unseen.difference(callee.results) | callee.lent)
            if self.analysis.is_relational:
                after = self._copied(callee.arguments, callee.entry_values, after)
                after = hide(after, callee.entry_values)
                return hide(self.analysis.restore(call, before, after), callee.arguments)
        else:
            start = self.analysis.in_order(callee.flow.edges[0].between)
            after = hide(
                self._bound(call, self.analysis.composed(start)(after)), callee.unseen | callee.lent
            )
        return self.analysis.restore(call, before, after)

    def _copied(self, targets: list[Var], sources: list[Var], fact: T) -> T:
        return self.analysis.composed([*map(Assign, targets, sources)])(fact)

    def _bound(self, call: CallNode, fact: T) -> T:
        return self.analysis.composed(self.analysis.in_order(call.binding))(fact)


class InContext(Equations[T]):
    def __init__(self, approach: AcrossCalls[T], context: CallContext) -> None:
        super().__init__(approach.analysis, context.procedure.flow, approach.spelled, context)
        self.approach, self.context = approach, context

    def along(self, edge: Edge) -> list[Constraint[T]]:
        if call := self.context.procedure.calls.get(edge.source):
            sink = self.point(self.near, edge.target if self.forward else edge.source)
            return [self.approach.returning(self, call, sink)]
        return super().along(edge)

    def from_outside(self, unknown: Point, between: Callable[[T], T]) -> list[Constraint[T]]:
        def followed(part: Constraint[T]) -> Constraint[T]:
            def term(value: Callable[[Any], T]) -> T:
                return between(part.term(value))

            return Constraint(unknown, term, part.depends_on, part.text)

        parts = list(map(followed, self.approach.entering(self, unknown)))
        if self.context.is_root:
            start = self.approach.at_the_start(self.context.procedure)
            parts.insert(0, self.constant(unknown, between(start)))
        return parts
