"""What an analysis gives: for each function its answer, and the working behind it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import toyc.display as display
from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.classic.available_expressions import AvailableExpressions
from passes.analyses.classic.chains import DefinitionUse, UseDefinition
from passes.analyses.classic.flow import LabelFlow
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.equations import Point, braces, shown
from passes.analyses.framework.monotone import Analysis, GenKill
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.steensgaard import AliasClasses
from passes.fixpoint.iteration import Iteration
from passes.fixpoint.lattices import BitSets, natural_order
from passes.ir.expressions import HIDDEN, Var
from passes.ir.instructions import Instr
from passes.transforms.framework import Remark
from toyc.analysis.block_answers import OF_BLOCKS, answer_of


@dataclass(eq=False)
class Solved:
    """One analysis of one function. `flow` and `alias` need no solver, and have no `state`."""

    flow: LabelFlow
    analysis: Any
    state: Iteration[Any] | None = None
    seconds: float = 0
    #: For `--mop`: the facts by the meet over all paths.
    all_paths: dict[Point, Any] | None = None
    #: In a graph with code on its edges, the labels that stand for its nodes.
    nodes: Sequence[str] = ()
    #: Are sets written as bit vectors?
    as_bits: bool = False

    def parts(self, label: str) -> Sequence[Instr]:
        """The instructions of a block, as the analysis sees them."""
        return self.flow.parts[label]

    def show(self, value: Any) -> list[str]:
        assert self.state
        shower = self.analysis if isinstance(self.analysis, Analysis) else self.state.system.lattice
        return shown(shower, value)

    @cached_property
    def universe(self) -> list[str]:
        """The elements in the order of their bits: variables by name, and others as they occur."""
        sets = self.state and self.state.system.lattice
        assert isinstance(sets, BitSets)
        if all(isinstance(element, Var) for element in sets.universe):
            return self.show(sets.everything)
        return list({text: None for e in sets.universe for text in self.show(sets.bit(e))})

    def cell(self, facts: Sequence[str]) -> str:
        if not self.as_bits:
            return braces(facts)
        present = set(facts)
        return "".join("01"[element in present] for element in self.universe)

    def kill_and_gen(self) -> dict[str, dict[str, list[str]]]:
        """Empty for an analysis that is not a gen/kill problem."""
        analysis = self.analysis
        sets = {
            label: analysis.kill_and_gen(analysis.in_order(self.parts(label)))
            for label in (self.flow.blocks if isinstance(analysis, GenKill) else ())
        }
        return {
            n: {"kill": self.show(kill), "gen": self.show(gen)} for n, (kill, gen) in sets.items()
        }

    @cached_property
    def answer(self) -> dict[str, Any]:
        return self._answer()

    def _answer(self) -> dict[str, Any]:
        flow, analysis = self.flow, self.analysis
        if isinstance(analysis, AliasClasses):
            return {"classes": analysis.classes()}
        if isinstance(analysis, OF_BLOCKS):
            return answer_of(analysis)
        if self.state is None:
            return _flow_facts(flow)
        values = self.state.values
        if isinstance(analysis, PointsTo):
            holders = sorted(values, key=lambda h: (not isinstance(h, Var), natural_order(str(h))))
            holders = [
                h for h in holders if not (isinstance(h, Var) and (h.is_cell or HIDDEN in h.name))
            ]
            names = {holder.name for holder in holders if isinstance(holder, Var)}
            return {f"@{h}" if h in names else str(h): self.show(values[h]) for h in holders}
        if isinstance(analysis, UseDefinition | DefinitionUse):
            entries = {label: Point("entry", label) for label in flow.blocks}
            return analysis.chains(
                flow, {n: values[at] for n, at in entries.items() if at in values}
            )
        rows: dict[str, Any] = {}
        for point, value in values.items():
            assert isinstance(point, Point)
            rows.setdefault(point.label, {})[point.side] = self.show(value)
        for point, value in (self.all_paths or {}).items():
            rows.setdefault(point.label, {})[f"mop_{point.side}"] = self.show(value)
        for label, sets in self.kill_and_gen().items() if isinstance(flow, BlockFlow) else ():
            rows.get(label, {}).update(sets)
        return rows


def _flow_facts(flow: LabelFlow) -> dict[str, Any]:
    def shown_names(things: Iterable[object]) -> list[str]:
        return sorted({str(x) for x in things if HIDDEN not in str(x)}, key=natural_order)

    facts = AnalysisManager(flow.function)
    return {
        "init": flow.init,
        "final": flow.final,
        "labels": list(flow.blocks),
        "blocks": {label: flow.text(label) for label in flow.blocks},
        "flow": [[a, b] for a, b in flow.flow],
        "reverse_flow": [[b, a] for a, b in flow.flow],
        "isolated_entry": flow.has_isolated_entry,
        "isolated_exits": flow.has_isolated_exits,
        "variables": shown_names(var for var in flow.function.variables() if not var.is_cell),
        "expressions": shown_names(AvailableExpressions(facts).lattice.universe),
    }


@dataclass(eq=False)
class AnalysisResult(display.Shown):
    """`str(result)` is its table, which is also how it shows in a notebook."""

    analysis: str
    solver: str
    solved: dict[str, Solved] = field(repr=False)
    #: Across calls: the one system that holds all functions.
    whole: Solved | None = field(default=None, repr=False)
    #: Further keys for its JSON, and where precision was given up.
    extras: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list)
    dialect: str = ""
    #: For `lcm`: by function, what the pass `pre` does.
    remarks: dict[str, list[Remark]] = field(default_factory=dict, repr=False)

    @property
    def workings(self) -> dict[str, Solved]:
        """What has equations and a solver's steps."""
        return {"main": self.whole} if self.whole else self.solved

    @property
    def functions(self) -> dict[str, dict[str, Any]]:
        """For most analyses: function, then label, then "entry" or "exit", then a list of facts."""
        return {name: solved.answer for name, solved in self.solved.items()}

    @property
    def evaluations(self) -> int:
        return sum(len(solved.state.order) for solved in self.workings.values() if solved.state)

    def to_json(self) -> dict[str, Any]:
        head = {"analysis": self.analysis, "solver": self.solver, "evaluations": self.evaluations}
        return head | {"dialect": self.dialect, "functions": self.functions} | self.extras

    def __str__(self) -> str:
        return display.shown(self, display.plain_view)
