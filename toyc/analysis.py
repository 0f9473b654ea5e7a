"""Running an analysis by name, with any solver, on each function of a program."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from passes.analyses.calls.effects import summarise
from passes.analyses.classic.available_expressions import AvailableExpressions
from passes.analyses.classic.chains import DefinitionUse, UseDefinition
from passes.analyses.classic.flow import Flow
from passes.analyses.classic.live_variables import LiveVariables
from passes.analyses.classic.reaching_definitions import ReachingDefinitions
from passes.analyses.classic.truly_live import TrulyLive
from passes.analyses.classic.very_busy_expressions import VeryBusyExpressions
from passes.analyses.framework.equations import Point, equations, shown
from passes.analyses.framework.facts import PRECISIONS, Facts
from passes.analyses.framework.monotone import Analysis
from passes.analyses.memory.alias_classes import AliasClasses
from passes.analyses.memory.cells import with_cells_as_variables
from passes.analyses.memory.points_to import PointsTo
from passes.analyses.memory.points_to_flow import PointsToFlow
from passes.analyses.values.constants import Constants
from passes.analyses.values.intervals import Intervals
from passes.analyses.values.is_zero import IsZero
from passes.fixpoint.iteration import Diverges, Iteration
from passes.fixpoint.lattices import natural_order
from passes.fixpoint.solvers import SOLVERS, solve
from passes.fixpoint.system import System, Unknown
from passes.ir.expressions import HIDDEN, Var
from passes.ir.instructions import Exit
from passes.ir.program import Function
from toyc.errors import ToycError, unknown, usage_error
from toyc.files import PathLike
from toyc.plugin_files import analyses_of, describe
from toyc.program import Program

_BUILT_IN: list[Any] = [
    *(Flow, AvailableExpressions, VeryBusyExpressions, ReachingDefinitions, LiveVariables),
    *(TrulyLive, UseDefinition, DefinitionUse, IsZero, Constants, Intervals),
    *(PointsToFlow, PointsTo, AliasClasses),
]
ANALYSES: dict[str, Any] = {analysis.name: analysis for analysis in _BUILT_IN}
#: How many steps of a solver a trace holds.
LONGEST_TRACE = 5000


@dataclass(eq=False)
class Solved:
    """One analysis of one function. `flow` and `alias` need no solver, and have no `state`."""

    flow: Flow
    analysis: Any
    state: Iteration[Any] | None = None
    seconds: float = 0

    def show(self, value: Any) -> list[str]:
        assert self.state
        shower = self.analysis if isinstance(self.analysis, Analysis) else self.state.system.lattice
        return shown(shower, value)

    @cached_property
    def answer(self) -> dict[str, Any]:
        flow, analysis = self.flow, self.analysis
        if isinstance(analysis, AliasClasses):
            return {"classes": analysis.classes()}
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
        return rows


def _flow_facts(flow: Flow) -> dict[str, Any]:
    return {
        "init": flow.init,
        "final": flow.final,
        "labels": list(flow.blocks),
        "blocks": {label: flow.text(label) for label in flow.blocks},
        "flow": [[a, b] for a, b in flow.flow],
        "reverse_flow": [[b, a] for a, b in flow.flow],
        "isolated_entry": flow.has_isolated_entry,
        "isolated_exits": flow.has_isolated_exits,
    }


@dataclass(eq=False)
class AnalysisResult:
    """`str(result)` is its table, which is also how it shows in a notebook."""

    analysis: str
    solver: str
    solved: dict[str, Solved] = field(repr=False)

    @property
    def functions(self) -> dict[str, dict[str, Any]]:
        """For most analyses: function, then label, then "entry" or "exit", then a list of facts."""
        return {name: solved.answer for name, solved in self.solved.items()}

    @property
    def evaluations(self) -> int:
        return sum(len(solved.state.order) for solved in self.solved.values() if solved.state)

    def to_json(self) -> dict[str, Any]:
        head = {"analysis": self.analysis, "solver": self.solver, "evaluations": self.evaluations}
        return head | {"functions": self.functions}

    def __str__(self) -> str:
        from toyc.views.analyses import answer_tables
        from toyc.views.tables import render

        return render(answer_tables(self), "table")

    def _repr_html_(self) -> str:
        from toyc.views.analyses import answer_tables
        from toyc.views.tables import as_html

        return "\n".join(map(as_html, answer_tables(self)))


def analyze(
    program: Program,
    name: str,
    *,
    solver: str = "scc",
    query: Sequence[str] = (),
    seed: int = 0,
    alias: str = PRECISIONS[-1],
    plugins: Sequence[PathLike] = (),
    working: bool = False,
) -> AnalysisResult:
    """Solve an analysis. With `working`, its equations and the solver's steps are kept too."""
    known = ANALYSES | analyses_of(plugins)
    for what, given, choices in (
        ("analysis", name, known),
        ("solver", solver, SOLVERS),
        ("alias analysis", alias, PRECISIONS),
    ):
        if given not in choices:
            raise usage_error(unknown(what, given, choices))
    if query and name == "du":
        raise usage_error("--query: a du chain needs the facts at every use; ask for `ud` instead")
    result, summaries = AnalysisResult(name, solver, {}), summarise(program.module)
    with _blaming(name, plugins):
        for function in program.module:
            facts = Facts(_as_in_the_book(function, program), summaries, alias)
            if getattr(known[name], "names_cells", False):
                facts = Facts(with_cells_as_variables(facts), summaries, alias)
            result.solved[function.name] = _set_up(name, known[name], facts, working)
        systems = {s: s.state.system for s in result.solved.values() if s.state}
        asked = [queried(list(systems.values()), word) for word in query]
        for solved, system in systems.items():
            wanted = [x for group in asked for x in group if x in system.defining]
            started = time.perf_counter()
            solved.state = solve(system, solver, wanted, seed, LONGEST_TRACE * working)
            solved.seconds = time.perf_counter() - started
        if name not in ANALYSES:
            result.to_json()  # A user's `show` may fail too.
    return result


def _as_in_the_book(function: Function, program: Program) -> Function:
    """Nothing is live at the end unless the program says so."""
    if program.names_results:
        return function
    function = function.copy()
    function.map(lambda instr: Exit(()) if isinstance(instr, Exit) else instr)
    return function


def _set_up(name: str, kind: Any, facts: Facts, spelled: bool) -> Solved:
    flow = Flow(facts.function)
    analysis: Any = flow if kind is Flow else kind(facts)
    if isinstance(analysis, Analysis):
        analysis.name = name
        return Solved(flow, analysis, Iteration(equations(analysis, flow, spelled)))
    return Solved(flow, analysis, Iteration(analysis.system) if kind is PointsTo else None)


def queried(systems: Sequence[System[Any]], word: str) -> list[Unknown]:
    """The unknowns that a word names. A label names its entry and its exit."""
    names: dict[str, list[Unknown]] = {}
    for x in dict.fromkeys(x for system in systems for x in system.defining):
        for spelling in (str(x), *([x.label] if isinstance(x, Point) else [])):
            names.setdefault(spelling, []).append(x)
    if word not in names:
        raise usage_error("--query: " + unknown("name or label", word, names))
    return names[word]


@contextmanager
def _blaming(name: str, plugins: Sequence[PathLike]) -> Iterator[None]:
    try:
        yield
    except Diverges as error:
        raise usage_error(
            f"the analysis `{name}` does not converge: {error}, which is the limit; "
            "if its lattice has infinite ascending chains, give it a `widen` method"
        ) from None
    except Exception as error:
        if isinstance(error, ToycError | MemoryError) or not plugins:
            raise
        raise usage_error(f"the analysis `{name}` raised {describe(error, plugins)}") from error
