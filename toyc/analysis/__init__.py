"""Running an analysis by name, with any solver, on each function of a program."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from graphlib import CycleError
from typing import Any

from passes.analyses.auxiliary.uninitialised import Uninitialised
from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.blocks.code_motion import CodeMotionSets
from passes.analyses.blocks.dominators import Dominators, block_flow
from passes.analyses.blocks.interference import Interference
from passes.analyses.blocks.ssa import SSAForm
from passes.analyses.classic.available_expressions import AvailableExpressions
from passes.analyses.classic.chains import DefinitionUse, UseDefinition
from passes.analyses.classic.flow import LabelFlow
from passes.analyses.classic.live_variables import LiveVariables
from passes.analyses.classic.reaching_definitions import ReachingDefinitions
from passes.analyses.classic.truly_live import TrulyLive
from passes.analyses.classic.very_busy_expressions import VeryBusyExpressions
from passes.analyses.framework.all_paths import (
    MAX_FACTS,
    MAX_FACTS_IN_ALL,
    TooManyPaths,
    meet_over_all_paths,
)
from passes.analyses.framework.analysis_manager import (
    PRECISIONS,
    USUAL_NAMES,
    AnalysisManager,
    Conventions,
)
from passes.analyses.framework.equations import Point, equations
from passes.analyses.framework.monotone import Analysis, SetAnalysis
from passes.analyses.interprocedural.effects import summarise
from passes.analyses.interprocedural.supergraph import Supergraph
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.cells import with_cells_as_variables
from passes.analyses.memory.points_to_flow import PointsToFlow
from passes.analyses.memory.steensgaard import AliasClasses
from passes.analyses.values.constants import Constants
from passes.analyses.values.intervals import Intervals
from passes.analyses.values.is_zero import IsZero
from passes.analyses.values.signs import SignAnalysis
from passes.fixpoint.iteration import Diverges, Iteration
from passes.fixpoint.solvers import SOLVERS, solve
from passes.fixpoint.system import System, Unknown
from passes.transforms.framework import Log
from toyc.analysis.block_answers import OF_BLOCKS
from toyc.analysis.inter_flow import flow_across_calls
from toyc.analysis.interprocedural import Whole, depth_of, in_contexts, share_out
from toyc.analysis.results import AnalysisResult, Solved
from toyc.analysis.subjects import as_in_the_book, has_calls, memory_of, written_in
from toyc.errors import ToycError, unknown, usage_error
from toyc.files import PathLike
from toyc.pipelines import Pipeline
from toyc.plugin_files import analyses_of, describe
from toyc.program import Program

_BUILT_IN: list[Any] = [
    *(LabelFlow, AvailableExpressions, VeryBusyExpressions, ReachingDefinitions, LiveVariables),
    *(TrulyLive, UseDefinition, DefinitionUse, IsZero, Constants, Intervals),
    *(SignAnalysis, Uninitialised, PointsToFlow, PointsTo, AliasClasses, *OF_BLOCKS),
]
ANALYSES: dict[str, Any] = {analysis.name: analysis for analysis in _BUILT_IN}
#: How many steps of a solver a trace holds.
LONGEST_TRACE = 5000


INTEGERS, DEFINED = ("wrapping", "unbounded"), ("all", "inputs", "none")
UNITS = ("label", "block")

__all__ = [
    "ANALYSES",
    "LONGEST_TRACE",
    "USUAL_NAMES",
    "AnalysisResult",
    "Solved",
    "analyze",
    "queried",
]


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
    context: str | None = None,
    integers: str = INTEGERS[0],
    widening_delay: int = 0,
    thresholds: bool = False,
    defined: str = DEFINED[0],
    by: str = UNITS[0],
    bits: bool = False,
    rounds: bool = False,
    mop: bool = False,
    all_branches: bool = False,
    pruned: bool = False,
    registers: int | None = None,
) -> AnalysisResult:
    """Solve an analysis. With `working`, its equations and the solver's steps are kept too.

    The other arguments are the options of `toyc analyze`.
    """
    known = ANALYSES | analyses_of(plugins)
    name = name if name in known else USUAL_NAMES.get(name.lower(), name)
    for what, given, choices in (
        ("analysis", name, known),
        ("solver", solver, SOLVERS),
        ("alias analysis", alias, PRECISIONS),
        ("kind of integers", integers, INTEGERS),
        ("choice of defined variables", defined, DEFINED),
        ("unit", by, UNITS),
    ):
        if given not in choices:
            raise usage_error(unknown(what, given, choices))
    if query and name == "du":
        raise usage_error("--query: a du chain needs the facts at every use; ask for `ud` instead")
    kind, result = known[name], AnalysisResult(name, solver, {})
    _check_options(name, kind, context, by, bits, mop, pruned, registers)
    program = program.alone()
    result.dialect, module = program.dialect, as_in_the_book(program)
    functions = written_in(program, module)
    conventions = Conventions(
        integers == "unbounded",
        thresholds,
        defined,
        all_branches,
        pruned,
        registers,
        not program.names_inputs,
        memory_of(program),
    )
    names_cells = getattr(kind, "names_cells", False)
    trace = sys.maxsize if rounds else LONGEST_TRACE * working
    spans_calls = by == "label" and has_calls(program, module)
    if context is not None and len(functions) < len(module.functions):
        raise usage_error(
            "--context needs a whole program, with a main and every function that it calls"
        )
    with _blaming(name, plugins):
        if context is not None:
            result.solver = _solver_for(context, solver, name, kind)
            graph = Supergraph(module)
            analysis = kind(graph.facts(alias, conventions, names_cells))
            analysis.name = name
            in_contexts(
                result,
                module,
                graph,
                analysis,
                context,
                query=query,
                seed=seed,
                trace=trace,
                delay=widening_delay,
            )
        elif spans_calls and kind in (PointsTo, AliasClasses):
            graph = Supergraph(module)
            whole = Whole(graph.roots[0].flow, kind(graph.facts(alias, conventions)), program=graph)
            if kind is PointsTo:
                whole.state = Iteration(whole.analysis.system)
                _solve([whole], solver, query, seed, trace, widening_delay)
            share_out(result, module, whole)
        else:
            summaries = summarise(module)
            for function in functions:
                facts = AnalysisManager(function, summaries, alias, conventions)
                if names_cells:
                    facts = AnalysisManager(
                        with_cells_as_variables(facts), summaries, alias, conventions
                    )
                result.solved[function.name] = _set_up(name, kind, facts, working, by)
            _solve(result.solved.values(), solver, query, seed, trace, widening_delay)
        for solved in result.solved.values():
            solved.as_bits, solved.nodes = bits, program.outline.nodes * (by == "label")
            solved.all_paths = _over_all_paths(solved) if mop else None
        if kind is CodeMotionSets:
            _add_what_pre_does(result, program, alias)
        if kind is LabelFlow:
            result.extras = flow_across_calls(module) if spans_calls else {"inter_flow": []}
            _drop_edges_over_calls(result)
        if kind not in _BUILT_IN:
            result.to_json()  # A user's `show` may fail too.
    return result


def _solver_for(context: str, solver: str, name: str, kind: type) -> str:
    is_functional = depth_of(context) is None
    if not issubclass(kind, Analysis):
        raise usage_error(f"`{name}` has no facts by label, so it takes no context")
    if is_functional and solver not in ("scc", "local"):
        raise usage_error(
            "the functional approach finds its unknowns as it goes, so it needs the local solver"
        )
    return "local" if is_functional else solver


def _solve(
    all_solved: Iterable[Solved],
    solver: str,
    query: Sequence[str],
    seed: int,
    trace: int,
    delay: int,
) -> None:
    systems = {solved: solved.state.system for solved in all_solved if solved.state}
    asked = [queried(list(systems.values()), word) for word in query]
    for solved, system in systems.items():
        wanted = [x for group in asked for x in group if x in system.defining]
        system.widening_delay, started = delay, time.perf_counter()
        solved.state = solve(system, solver, wanted, seed, trace)
        solved.seconds = time.perf_counter() - started


def _drop_edges_over_calls(result: AnalysisResult) -> None:
    over = {(c, r) for c, _, _, r in result.extras["inter_flow"]}
    for answer in result.functions.values() if over else ():
        answer["flow"] = [[a, b] for a, b in answer["flow"] if (a, b) not in over]
        answer["reverse_flow"] = [[b, a] for a, b in answer["flow"]]


def _check_options(
    name: str,
    kind: Any,
    context: str | None,
    by: str,
    bits: bool,
    mop: bool,
    pruned: bool,
    registers: int | None,
) -> None:
    has_sides = issubclass(kind, Analysis) and kind not in (UseDefinition, DefinitionUse)
    has_sets = has_sides and issubclass(kind, SetAnalysis)
    for is_wrong, complaint in (
        (
            by == "block" and not (has_sides or issubclass(kind, (LabelFlow, *OF_BLOCKS))),
            f"--by block needs facts at entries and exits, and `{name}` has none",
        ),
        (mop and not has_sides, f"--mop needs facts at entries and exits, and `{name}` has none"),
        (
            bits and not (has_sets or issubclass(kind, Dominators)),
            f"--bits needs an analysis of sets, such as `rd` or `lv`, and `{name}` is none",
        ),
        (
            context and (mop or by == "block"),
            "--mop and --by block work within one function, so they take no --context",
        ),
        (pruned and kind is not SSAForm, "--pruned is for `ssa`"),
        (registers is not None and kind is not Interference, "--registers is for `interference`"),
        (registers is not None and registers < 1, "--registers must be at least 1"),
    ):
        if is_wrong:
            raise usage_error(complaint)


def _set_up(name: str, kind: Any, facts: AnalysisManager, spelled: bool, by: str) -> Solved:
    is_by_block = by == "block" or kind in OF_BLOCKS
    flow = facts.get(block_flow) if is_by_block else LabelFlow(facts.function)
    analysis: Any = flow if kind is BlockFlow else None if kind is LabelFlow else kind(facts)
    if isinstance(analysis, Analysis):
        analysis.name = name
        return Solved(flow, analysis, Iteration(equations(analysis, flow, spelled)))
    has_system = kind is PointsTo or isinstance(analysis, Dominators)
    return Solved(flow, analysis, Iteration(analysis.system) if has_system else None)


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


def _add_what_pre_does(result: AnalysisResult, program: Program, alias: str) -> None:
    Pipeline("pre", alias=alias).apply(program, log := Log(explain=True))
    result.remarks = {n: [r for r in log.remarks if r.function == n] for n in result.solved}
    result.extras["pre"] = {
        name: [{"label": r.origin.label, "text": r.text} for r in remarks]
        for name, remarks in result.remarks.items()
    }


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
