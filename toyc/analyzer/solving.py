"""Setting an analysis up for each function, or for the pointers of all at once, and solving it."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from graphlib import CycleError
from typing import Any

from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.blocks.dominators import Dominators, block_flow
from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.calls.effects import summarise
from passes.analyses.calls.supergraph import Supergraph
from passes.analyses.framework.all_paths import (
    MAX_FACTS,
    MAX_FACTS_IN_ALL,
    TooManyPaths,
    meet_over_all_paths,
)
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.equations import Point, equations
from passes.analyses.framework.monotone import Analysis
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.cells import with_cells_as_variables
from passes.ir.functions import Module
from passes.solvers.iteration import Iteration
from passes.solvers.strategies import solve
from passes.solvers.system import System, Unknown
from toyc.analyzer.catalogue import OF_BLOCKS, kind_of
from toyc.analyzer.interprocedural import share_out
from toyc.analyzer.results import AnalysisResult, Solved
from toyc.analyzer.settings import Settings
from toyc.analyzer.subjects import split_short_circuits, written_in
from toyc.analyzer.tables.contexts import ProgramFacts
from toyc.languages.program import Program
from toyc.support.errors import unknown, usage_error


def by_function(
    result: AnalysisResult, module: Module, program: Program, analysis: Any, settings: Settings
) -> None:
    given = summarise(module), settings.alias, settings.conventions(program)
    for function in written_in(program, module):
        if _is_by_block(analysis, settings) and program.dialect == "c":
            split_short_circuits(function)
        facts = AnalysisManager(function, *given)
        if getattr(analysis, "names_cells", False):
            facts = AnalysisManager(with_cells_as_variables(facts), *given)
        result.solved[function.name] = _set_up(result.analysis, analysis, facts, settings)
    _solve(result.solved.values(), settings)
    for solved in result.solved.values():
        solved.all_paths = _over_all_paths(solved) if settings.mop else None


def for_all_pointers(
    result: AnalysisResult, module: Module, program: Program, analysis: Any, settings: Settings
) -> None:
    graph = Supergraph(module)
    found = analysis(graph.facts(settings.alias, settings.conventions(program)))
    whole = ProgramFacts(graph.roots[0].flow, found, program=graph, kind=kind_of(analysis))
    if analysis is PointsTo:
        whole.state = Iteration(found.system)
        _solve([whole], settings)
    share_out(result, module, whole)


def _is_by_block(analysis: Any, settings: Settings) -> bool:
    return settings.by == "block" or analysis in OF_BLOCKS


def _set_up(name: str, analysis: Any, facts: AnalysisManager, settings: Settings) -> Solved:
    flow = facts.get(block_flow) if _is_by_block(analysis, settings) else LabelFlow(facts.function)
    found: Any = None
    if analysis is BlockFlow:
        found = flow
    elif analysis is not LabelFlow:
        found = analysis(facts)
    solved = Solved(flow, found, kind=kind_of(analysis))
    if isinstance(found, Analysis):
        found.name = name
        solved.state = Iteration(equations(found, flow, settings.working))
    elif isinstance(found, PointsTo | Dominators):
        solved.state = Iteration(found.system)
    return solved


def _solve(all_solved: Iterable[Solved], settings: Settings) -> None:
    systems = {solved: solved.state.system for solved in all_solved if solved.state}
    asked = [queried(list(systems.values()), word) for word in settings.query]
    for solved, system in systems.items():
        wanted = [x for group in asked for x in group if x in system.defining]
        system.widening_delay, system.narrows = settings.widening_delay, settings.narrowing
        started = time.perf_counter()
        solved.state = solve(system, settings.solver, wanted, settings.seed, settings.trace)
        solved.seconds = time.perf_counter() - started


def _over_all_paths(solved: Solved) -> dict[Point, Any]:
    try:
        return meet_over_all_paths(solved.analysis, solved.flow)
    except CycleError as error:
        raise usage_error(
            f"--mop follows every path, but the loop through {error.args[1][0]} has infinitely many"
        ) from None
    except TooManyPaths as error:
        raise usage_error(
            f"--mop stops at {error}: its limit is {MAX_FACTS:,} paths with different facts at one "
            f"point, and {MAX_FACTS_IN_ALL:,} over all points"
        ) from None


def queried(systems: Sequence[System[Any]], word: str) -> list[Unknown]:
    """The unknowns that a word names. A label names its entry and its exit."""
    names: dict[str, list[Unknown]] = {}
    for x in dict.fromkeys(x for system in systems for x in system.defining):
        for spelling in (str(x), x.label if isinstance(x, Point) else str(x).partition("@")[0]):
            if x not in names.setdefault(spelling, []):
                names[spelling].append(x)
    if word not in names:
        raise usage_error("--query: " + unknown("name or label", word, names))
    return names[word]
