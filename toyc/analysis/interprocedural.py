"""An interprocedural analysis of the whole program, told function by function."""

from __future__ import annotations

import re
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from passes.analyses.classic.chains import Chains, DefinitionUse, UseDefinition, use_definition
from passes.analyses.classic.flow import LabelFlow
from passes.analyses.framework.equations import SIDES, Point
from passes.analyses.framework.monotone import Analysis
from passes.analyses.interprocedural.call_strings import CallStrings
from passes.analyses.interprocedural.contexts import (
    MAX_CONTEXTS,
    MAX_POINTS,
    Context,
    TooManyContexts,
)
from passes.analyses.interprocedural.functional import EXACT, EXACT_IN_RECURSION, Functional
from passes.analyses.interprocedural.supergraph import OWNER, RETURN, Procedure, Supergraph
from passes.analyses.memory.steensgaard import AliasClasses
from passes.fixpoint.lattices import natural_order
from passes.fixpoint.solvers import solve
from passes.ir.expressions import HIDDEN
from passes.ir.instructions import Instr
from passes.ir.program import Module
from toyc.analysis.results import AnalysisResult, Solved
from toyc.errors import either, unknown, usage_error

FUNCTIONAL = "functional"


def depth_of(context: str) -> int | None:
    """The K of `call-string:K`; None for the functional approach."""
    if context == FUNCTIONAL:
        return None
    kind, _, depth = context.partition(":")
    if kind != "call-string":
        raise usage_error(unknown("context", context, ["call-string:K", FUNCTIONAL, "all"]))
    if not re.fullmatch("[0-9]{1,9}", depth):
        raise usage_error(
            f"call-string:K takes a number of calls, 0 or more, but got `{depth[:40]}`"
        )
    return int(depth)


@dataclass(eq=False, kw_only=True)
class Whole(Solved):
    program: Supergraph
    #: Of each function, as the source has it.
    flows: list[LabelFlow] = field(default_factory=list)


@dataclass(eq=False, kw_only=True)
class Part(Solved):
    """One function's share of the whole."""

    whole: Whole
    procedure: Procedure
    contexts: list[Context] = field(default_factory=list)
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

    def point(self, side: str, label: str, context: Context | None = None) -> Point:
        return Point(side, self._labels[label][0 if side == "entry" else -1], context)

    def parts(self, label: str) -> Sequence[Instr]:
        return [instr for own in self._labels[label] for instr in self.procedure.flow.parts[own]]

    def values(self, side: str, label: str) -> dict[Context, Any]:
        assert self.state
        points = {context: self.point(side, label, context) for context in self.contexts}
        return {c: self.state.values[x] for c, x in points.items() if x in self.state.values}

    def _answer(self) -> dict[str, Any]:
        if isinstance(self.analysis, UseDefinition):
            return self.chains(self.contexts)
        rows: dict[str, Any] = {}
        for label in self.flow.blocks:
            row: dict[str, Any] = {}
            contexts: dict[str, dict[str, list[str]]] = {}
            for side in SIDES:
                if values := self.values(side, label):
                    row[side] = self.show(self.analysis.lattice.join_all(values.values()))
                elif not self.is_partial:
                    row[side] = ["⊥"]
                for context, value in values.items():
                    contexts.setdefault(context.name, {})[side] = self.show(value)
            if row:
                rows[label] = row | {"contexts": contexts}
        return rows

    def uses(self, contexts: Iterable[Context]) -> Chains:
        """The ud chains in these contexts, with the names of the whole program."""
        assert self.state
        values, reaching = self.state.values, dict[str, int]()
        for context in contexts:
            for label in self.procedure.flow.blocks:
                if (entry := Point("entry", label, context)) in values:
                    reaching[label] = reaching.get(label, 0) | values[entry]
        return use_definition(self.analysis, self.procedure.flow, reaching)

    def chains(self, contexts: Iterable[Context]) -> Chains:
        found: Chains = {}
        for label, row in self.uses(contexts).items():
            if self.plain(label) in self.flow.blocks:
                chains = {self.plain(x): list(map(self.plain, labels)) for x, labels in row.items()}
                found.setdefault(self.plain(label), {}).update(chains)
        return found


def _add_definition_use(parts: Sequence[Part]) -> None:
    owner = {label: part for part in parts for label in part.procedure.flow.blocks}
    for part in parts:
        part.answer = {
            label: {
                part.plain(v.name): []
                for i in part.parts(label)
                for v in i.may_write
                if HIDDEN not in v.name
            }
            for label in part.flow.blocks
        } | {"?": {}}
    for part in parts:
        for use, row in part.uses(part.contexts).items():
            for name, definitions in row.items():
                for label in definitions:
                    home = owner.get(label, part)
                    uses = home.answer[home.plain(label)].setdefault(home.plain(name), [])
                    uses.append(home.plain(use))


def in_contexts(
    result: AnalysisResult,
    module: Module,
    program: Supergraph,
    analysis: Analysis[Any],
    context: str,
    *,
    query: Sequence[str],
    seed: int,
    trace: int,
    delay: int,
) -> None:
    whole = result.whole = Whole(program.roots[0].flow, analysis, program=program)
    parts = {
        name: Part(
            LabelFlow(module.functions[name]),
            analysis,
            whole=whole,
            procedure=p,
            is_partial=bool(query),
        )
        for name, p in program.procedures.items()
    }
    whole.flows = [part.flow for part in parts.values()]
    asked = {point[:2] for word in query for point in _queried(parts.values(), word)}
    started, k = time.perf_counter(), depth_of(context)
    approach: Functional[Any] | CallStrings[Any]
    try:
        if k is None:
            approach = Functional(analysis, program, bool(trace))
            whole.state = approach.solve(asked, trace, delay)
        else:
            approach = CallStrings(analysis, program, bool(trace), k)
            system = approach.system()
            system.widening_delay = delay
            wanted = [x for x in system.defining if isinstance(x, Point) and x[:2] in asked]
            whole.state = solve(system, result.solver, wanted, seed, trace)
    except TooManyContexts:
        limit = f"{MAX_CONTEXTS:,} contexts, or {MAX_POINTS:,} labels over all of them"
        raise usage_error(
            f"{context} goes past the limit of {limit}; try call-string:{min(k or 2, 2) - 1}"
        ) from None
    whole.seconds = time.perf_counter() - started
    for found in approach.contexts:
        parts[found.procedure.name].contexts.append(found)
    for name, part in parts.items():
        part.state, result.solved[name] = whole.state, part
    if isinstance(analysis, DefinitionUse):
        _add_definition_use(list(parts.values()))
    merged = [procedure.name for procedure in approach.merged]
    result.extras = {"context": context, "contexts": len(approach.contexts), "imprecise": merged}
    if merged:
        names = either([*merged[:8], *["others"] * (len(merged) > 8)]).replace(" or ", " and ")
        how = (
            f"calls that agree in their last {k} share a context"
            if k
            else "all calls share a context"
        )
        if k is None:
            how = f"past {EXACT_IN_RECURSION} contexts in recursion, or {EXACT} in all, it widens"
        result.notes.append(f"Precision was given up in {names}: {how}.")


def _queried(parts: Iterable[Part], word: str) -> list[Point]:
    points: dict[str, list[Point]] = {}
    for part in parts:
        for side, label in ((side, label) for label in part.flow.blocks for side in SIDES):
            for spelling in (label, f"{side}({label})"):
                points.setdefault(spelling, []).append(part.point(side, label))
    if word not in points:
        raise usage_error("--query: " + unknown("name or label", word, points))
    return points[word]


def share_out(result: AnalysisResult, module: Module, whole: Whole) -> None:
    """For `points-to` and `alias`: each function gets what speaks of its variables and blocks."""
    answer, procedures = whole.answer, whole.program.procedures
    rows: Mapping[str, Any] = answer
    if isinstance(whole.analysis, AliasClasses):
        classes = [[x for x in members if HIDDEN not in x] for members in answer["classes"]]
        rows = {x: members for members in classes for x in members}
    homes = {
        instr.label: name for name, p in procedures.items() for instr in p.function.instructions()
    }
    owned: dict[str, list[str]] = {name: [] for name in procedures}
    for x in rows:
        function = x.removesuffix("[]")[1:].partition(OWNER)[2] or homes.get(x, "main")
        owned.get(function, owned[next(iter(owned))]).append(x)
    for name, procedure in procedures.items():
        part = result.solved[name] = Solved(
            LabelFlow(module.functions[name]), whole.analysis, whole.state
        )
        own: dict[str, Any] = {
            procedure.plain(x): list(map(procedure.plain, rows[x])) for x in owned[name]
        }
        if isinstance(whole.analysis, AliasClasses):
            own = {"classes": list({tuple(members): members for members in own.values()}.values())}
        part.answer = own
    result.whole = whole
