"""Call strings: a context is the list of the last K calls that are still open.

The call c leads from δ to the last K of [δ, c]. So the contexts are known beforehand, and any
solver will do. K = 0 merges all calls of a procedure.
"""

from __future__ import annotations

from typing import TypeVar

from passes.analyses.calls.contexts import AcrossCalls, CallContext, InContext
from passes.analyses.calls.supergraph import CallNode, ProcedureGraph, Supergraph
from passes.analyses.framework.equations import Point
from passes.analyses.framework.monotone import Analysis
from passes.solvers.system import Constraint, System

T = TypeVar("T")


class CallStrings(AcrossCalls[T]):
    def __init__(self, analysis: Analysis[T], program: Supergraph, spelled: bool, k: int) -> None:
        super().__init__(analysis, program, spelled)
        known = {
            (root, tuple[str, ...]()): self.new_context(root, "[]", True) for root in program.roots
        }
        self._entered_from: dict[CallContext, list[tuple[CallNode, CallContext]]] = {}
        work: list[tuple[ProcedureGraph, tuple[str, ...]]] = list(known)
        for procedure, string in work:
            context = known[procedure, string]
            for call in procedure.calls.values():
                key = call.callee, (*string, call.label)[-k:] if k else ()
                if key in known:
                    self.merged[call.callee] = None
                else:
                    known[key] = self.new_context(call.callee, f"[{','.join(key[1])}]")
                    work.append(key)
                context.leads_to[call] = known[key]
                self._entered_from.setdefault(known[key], []).append((call, context))
        self.contexts = list(known.values())

    def system(self) -> System[T]:
        constraints = [c for context in self.contexts for c in InContext(self, context).all()]
        return System(self.analysis.lattice, constraints)

    def entering(self, equations: InContext[T], unknown: Point) -> list[Constraint[T]]:
        def from_call(call: CallNode, context: CallContext) -> Constraint[T]:
            before = self.before(call, context)
            text = f"enter({call.label}, {equations.prefix}{before})"
            return Constraint(
                unknown, lambda value: self.enter(call, value(before)), [before], text
            )

        return [from_call(*way) for way in self._entered_from.get(equations.context, ())]

    def returning(self, equations: InContext[T], call: CallNode, unknown: Point) -> Constraint[T]:
        before = self.before(call, equations.context)
        after = self.after(call, equations.context.leads_to[call])
        return Constraint(
            unknown,
            lambda value: self.come_back(call, value(before), value(after)),
            [before, after],
            f"return({call.label}, {equations.prefix}{before}, {equations.prefix}{after})",
        )
