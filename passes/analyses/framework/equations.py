"""An analysis as the book's equation system: an entry and an exit unknown for each label."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from passes.analyses.book.label_flow import Edge, LabelFlow
from passes.analyses.framework.monotone import FORWARD, Analysis, GenKill
from passes.ir.expressions import HIDDEN
from passes.ir.instructions import Branch, Instr
from passes.solvers.lattices import Lattice
from passes.solvers.system import Constraint, System

T = TypeVar("T")

SIDES = ("entry", "exit")


class Point(NamedTuple):
    side: str
    label: str
    #: Across calls, each label has its unknowns once for each context.
    context: Hashable = None

    def __str__(self) -> str:
        return f"{self.side}({self.label}{'' if self.context is None else f', {self.context}'})"


def braces(facts: Sequence[str]) -> str:
    return "{" + ", ".join(facts) + "}" if facts else "∅"


def shown(shower: Analysis[T] | Lattice[T], fact: T) -> list[str]:
    return [text for text in map(str, shower.show(fact)) if HIDDEN not in text]


def equations(analysis: Analysis[T], flow: LabelFlow, spelled: bool = False) -> System[T]:
    return System(analysis.lattice, Equations(analysis, flow, spelled).all())


class Equations(Generic[T]):
    def __init__(
        self, analysis: Analysis[T], flow: LabelFlow, spelled: bool, context: Hashable = None
    ) -> None:
        """If `spelled`, each constraint also has its text in the book's notation."""
        self.analysis, self.flow, self.spelled, self._context = analysis, flow, spelled, context
        self.forward, self.prefix = analysis.direction == FORWARD, analysis.name.upper()
        #: Facts come to a label on its near side, and leave on its far side.
        self.near, self.far = SIDES if self.forward else SIDES[::-1]

    def all(self) -> list[Constraint[T]]:
        return [c for label in self.flow.blocks for side in SIDES for c in self.at(side, label)]

    def at(self, side: str, label: str) -> list[Constraint[T]]:
        return self.confluence(label) if side == self.near else [self.transfer(label)]

    def point(self, side: str, label: str) -> Point:
        return Point(side, label, self._context)

    def text(self, fact: T) -> str:
        return braces(shown(self.analysis, fact)) if self.spelled else ""

    def confluence(self, label: str) -> list[Constraint[T]]:
        lattice, edges = self.analysis.lattice, self.flow.into if self.forward else self.flow.out_of
        parts = [part for edge in edges[label] for part in self.along(edge)]
        if len(parts) == 1 or (lattice.widens and parts):
            return parts  # Apart, so that only what comes around a loop is widened.
        return [
            Constraint(
                self.point(self.near, label),
                lambda value: lattice.join_all([part.term(value) for part in parts]),
                [point for part in parts for point in part.depends_on],
                f" {lattice.join_symbol} ".join(part.text for part in parts)
                or self.text(lattice.bottom),
            )
        ]

    def along(self, edge: Edge) -> list[Constraint[T]]:
        """What one edge contributes to the label that it flows into."""
        analysis = self.analysis
        source, sink = (edge.source, edge.target) if self.forward else (edge.target, edge.source)
        between = analysis.composed(analysis.in_order(edge.between))
        if not source:
            return self.from_outside(self.point(self.near, sink), between)
        point, branch = self.point(self.far, source), self.flow.blocks[source]
        sharpens = self.forward and analysis.overrides("assume")
        sharpens &= not analysis.facts.conventions.all_branches

        def term(value: Callable[[Any], T]) -> T:
            if sharpens and isinstance(branch, Branch):
                return between(analysis.assume(branch, bool(edge.outcome), value(point)))
            return between(value(point))

        text = f"{self.prefix}{point}" if self.spelled else ""
        if sharpens and edge.outcome is not None:
            text = f"assume({source}, {str(edge.outcome).lower()})({text})"
        return [Constraint(self.point(self.near, sink), term, [point], text)]

    def from_outside(self, unknown: Point, between: Callable[[T], T]) -> list[Constraint[T]]:
        return [self.constant(unknown, between(self.analysis.boundary()))]

    def constant(self, unknown: Point, fact: T) -> Constraint[T]:
        return Constraint(unknown, lambda value: fact, [], self.text(fact))

    def _rules(self, instrs: Sequence[Instr], text: str | None) -> str | None:
        for instr in instrs:
            text = text and self.analysis.rule(instr, text)
        return None if HIDDEN in (text or "") else text

    def transfer(self, label: str) -> Constraint[T]:
        analysis, point = self.analysis, self.point(self.near, label)
        instrs = analysis.in_order(self.flow.parts[label])
        function = analysis.composed(instrs)
        text = f"{self.prefix}{point}" if self.spelled else ""
        if self.spelled and isinstance(analysis, GenKill):
            kill, gen = (shown(analysis, bits) for bits in analysis.kill_and_gen(instrs))
            if kill:
                text = f"({text} \\ {braces(kill)})" if gen else f"{text} \\ {braces(kill)}"
            if gen:
                text += f" ∪ {braces(gen)}"
        elif self.spelled:
            text = self._rules(instrs, text) or f"f{label}({text})"
        return Constraint(
            self.point(self.far, label), lambda value: function(value(point)), [point], text
        )
