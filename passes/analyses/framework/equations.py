"""An analysis as the book's equation system: an entry and an exit unknown for each label."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from passes.analyses.classic.flow import Edge, Flow
from passes.analyses.framework.monotone import FORWARD, Analysis, GenKill
from passes.fixpoint.lattices import Lattice
from passes.fixpoint.system import Constraint, System
from passes.ir.expressions import HIDDEN
from passes.ir.instructions import Branch

T = TypeVar("T")

SIDES = ("entry", "exit")


class Point(NamedTuple):
    side: str
    label: str

    def __str__(self) -> str:
        return f"{self.side}({self.label})"


def braces(facts: Sequence[str]) -> str:
    return "{" + ", ".join(facts) + "}" if facts else "∅"


def shown(shower: Analysis[T] | Lattice[T], fact: T) -> list[str]:
    return [text for text in map(str, shower.show(fact)) if HIDDEN not in text]


def equations(analysis: Analysis[T], flow: Flow, spelled: bool = False) -> System[T]:
    """If `spelled`, each constraint also has its text in the book's notation."""
    forward, lattice = analysis.direction == FORWARD, analysis.lattice
    near, far = SIDES if forward else SIDES[::-1]
    prefix = analysis.name.upper()

    def along(edge: Edge) -> Constraint[T]:
        """What one edge contributes to the label that it flows into."""
        source, sink = (edge.source, edge.target) if forward else (edge.target, edge.source)
        between = analysis.composed(analysis.in_order(edge.between))
        if not source:
            extremal = between(analysis.boundary())
            text = braces(shown(analysis, extremal)) if spelled else ""
            return Constraint(Point(near, sink), lambda value: extremal, [], text)
        point, branch = Point(far, source), flow.blocks[source]
        sharpens = forward and analysis.overrides("assume")

        def term(value: Callable[[Any], T]) -> T:
            if sharpens and isinstance(branch, Branch):
                return between(analysis.assume(branch, bool(edge.outcome), value(point)))
            return between(value(point))

        text = f"{prefix}{point}"
        if sharpens and edge.outcome is not None:
            text = f"assume({source}, {str(edge.outcome).lower()})({text})"
        return Constraint(Point(near, sink), term, [point], text)

    def confluence(label: str) -> list[Constraint[T]]:
        parts = [along(edge) for edge in (flow.into if forward else flow.out_of)[label]]
        if lattice.widens and parts:
            return parts  # Apart, so that only what comes around a loop is widened.
        text = f" {lattice.join_symbol} ".join(part.text for part in parts)
        return [
            Constraint(
                Point(near, label),
                lambda value: lattice.join_all([part.term(value) for part in parts]),
                [point for part in parts for point in part.depends_on],
                text or braces(shown(analysis, lattice.bottom)),
            )
        ]

    def transfer(label: str) -> list[Constraint[T]]:
        instrs, point = analysis.in_order(flow.parts[label]), Point(near, label)
        function, text = analysis.composed(instrs), f"f{label}({prefix}{point})"
        if spelled and isinstance(analysis, GenKill):
            text = f"{prefix}{point}"
            kill, gen = (shown(analysis, bits) for bits in analysis.kill_and_gen(instrs))
            if kill:
                text = f"({text} \\ {braces(kill)})" if gen else f"{text} \\ {braces(kill)}"
            if gen:
                text += f" ∪ {braces(gen)}"
        return [Constraint(Point(far, label), lambda value: function(value(point)), [point], text)]

    at_entry, at_exit = (confluence, transfer) if forward else (transfer, confluence)
    return System(lattice, [c for label in flow.blocks for c in at_entry(label) + at_exit(label)])
