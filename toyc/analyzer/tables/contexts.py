"""The result of an analysis across calls, told function by function and context by context."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from passes.analyses.book.chains import Chains, use_definition
from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.calls.contexts import CallContext
from passes.analyses.calls.supergraph import RETURN, ProcedureGraph, Supergraph
from passes.analyses.framework.equations import SIDES, Point
from passes.ir.instructions import Instr
from passes.solvers.lattices import natural_order
from toyc.analyzer.results import Json, Kind, Solved
from toyc.analyzer.tables.chains import CHAINS, chains_text
from toyc.analyzer.tables.facts import cells_of, draw_facts
from toyc.support.formats.tables import Table


@dataclass(eq=False, kw_only=True)
class ProgramFacts(Solved):
    program: Supergraph
    #: Of each function, as the source has it.
    flows: list[LabelFlow] = field(default_factory=list)


@dataclass(eq=False, kw_only=True)
class FunctionFacts(Solved):
    """One function's share of the whole."""

    whole: ProgramFacts
    procedure: ProcedureGraph
    contexts: list[CallContext] = field(default_factory=list)
    #: Is only what a query needs solved?
    is_partial: bool = False
    _last_shown: tuple[Any, list[str]] = (object(), [])
    _plain: dict[str, str] = field(default_factory=dict)

    def plain(self, text: str) -> str:
        if text not in self._plain:
            self._plain[text] = re.sub(f"(?<=[0-9]){RETURN}", "", self.procedure.plain(text))
        return self._plain[text]

    def show(self, value: Any) -> list[str]:
        if value is not self._last_shown[0] and value != self._last_shown[0]:
            self._last_shown = value, self._shown(value)
        return self._last_shown[1]

    def _shown(self, value: Any) -> list[str]:
        facts = Solved.show(self, value)
        plain = list(dict.fromkeys(map(self.plain, facts)))
        return (
            sorted(plain, key=natural_order) if facts == sorted(facts, key=natural_order) else plain
        )

    @cached_property
    def _labels(self) -> dict[str, list[str]]:
        """A Bril call has one label in the source, and two in the analysis."""
        labels: dict[str, list[str]] = {label: [] for label in self.flow.blocks}
        for label in self.procedure.flow.blocks:
            labels.get(self.plain(label), []).append(label)
        return {label: sorted(own, key=len) for label, own in labels.items()}

    @cached_property
    def within_calls(self) -> set[tuple[str, str]]:
        """The points between a call and its return, where values are on their way."""
        calls = self.procedure.calls.values()
        return {x for call in calls for x in (("exit", call.label), ("entry", call.return_label))}

    def point(self, side: str, label: str, context: CallContext | None = None) -> Point:
        return Point(side, self._labels[label][0 if side == "entry" else -1], context)

    def parts(self, label: str) -> Sequence[Instr]:
        return [instr for own in self._labels[label] for instr in self.procedure.flow.parts[own]]

    def values(self, side: str, label: str) -> dict[CallContext, Any]:
        assert self.state
        points = {context: self.point(side, label, context) for context in self.contexts}
        return {c: self.state.values[x] for c, x in points.items() if x in self.state.values}

    def uses(self, contexts: Iterable[CallContext]) -> Chains:
        """The ud chains in these contexts, with the names of the whole program."""
        assert self.state
        values, reaching = self.state.values, dict[str, int]()
        for context in contexts:
            for label in self.procedure.flow.blocks:
                if (entry := Point("entry", label, context)) in values:
                    reaching[label] = reaching.get(label, 0) | values[entry]
        return use_definition(self.analysis, self.procedure.flow, reaching)

    def chains(self, contexts: Iterable[CallContext]) -> Chains:
        found: Chains = {}
        for label, row in self.uses(contexts).items():
            if self.plain(label) in self.flow.blocks:
                chains = {self.plain(x): list(map(self.plain, labels)) for x, labels in row.items()}
                found.setdefault(self.plain(label), {}).update(chains)
        return found


def _facts(part: FunctionFacts) -> Json:
    rows: dict[str, Any] = {}
    for label in part.flow.blocks:
        row: dict[str, Any] = {}
        contexts: dict[str, dict[str, list[str]]] = {}
        for side in SIDES:
            if values := part.values(side, label):
                row[side] = part.show(part.analysis.lattice.join_all(values.values()))
            elif not part.is_partial:
                row[side] = ["⊥"]
            for context, value in values.items():
                contexts.setdefault(context.name, {})[side] = part.show(value)
        if row:
            rows[label] = row | {"contexts": contexts}
    return rows


def _table(title: str, part: FunctionFacts, columns: Sequence[str], cells: Json) -> list[Table]:
    """A row for each label in each context."""
    rows = [
        [*(["", ""] if position else [label, part.flow.text(label)]), name, *own]
        for label, contexts in cells.items()
        for position, (name, own) in enumerate(contexts.items())
    ]
    why_empty = "The query does not need it." if part.is_partial else "It is never called."
    return [Table(title, ["label", "block", "context", *columns], rows, "" if rows else why_empty)]


def _facts_tables(title: str, part: FunctionFacts) -> list[Table]:
    cells = {
        label: {name: cells_of(part, sides) for name, sides in row["contexts"].items()}
        for label, row in part.answer.items()
    }
    return _table(title, part, SIDES, cells)


def _chains_tables(title: str, part: FunctionFacts) -> list[Table]:
    chains = {context.name: part.chains([context]) for context in part.contexts}
    cells = {
        label: {name: [chains_text(own[label])] for name, own in chains.items() if label in own}
        for label in part.answer
    }
    return _table(title, part, ["ud"], cells)


FACTS_IN_CONTEXTS = Kind(_facts, _facts_tables, draw_facts)
USES_IN_CONTEXTS = Kind(lambda part: part.chains(part.contexts), _chains_tables, CHAINS.draw)
