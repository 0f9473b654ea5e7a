"""An interprocedural analysis of the whole program, told function by function."""

from __future__ import annotations

import re
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from passes.analyses.book.chains import DefinitionUse, UseDefinition
from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.calls.call_strings import CallStrings
from passes.analyses.calls.contexts import (
    MAX_CONTEXTS,
    MAX_POINTS,
    TooManyContexts,
)
from passes.analyses.calls.functional import EXACT, EXACT_IN_RECURSION, Functional
from passes.analyses.calls.supergraph import OWNER, Supergraph
from passes.analyses.framework.equations import SIDES, Point
from passes.analyses.memory.steensgaard import AliasClasses
from passes.ir.expressions import HIDDEN
from passes.ir.functions import Module
from passes.solvers.strategies import solve
from toyc.analyzer.results import AnalysisResult, Solved
from toyc.analyzer.settings import Settings
from toyc.analyzer.subjects import written_in
from toyc.analyzer.tables.chains import CHAINS
from toyc.analyzer.tables.contexts import (
    FACTS_IN_CONTEXTS,
    USES_IN_CONTEXTS,
    FunctionFacts,
    ProgramFacts,
)
from toyc.languages.program import Program
from toyc.support.errors import either, first_few, unknown, usage_error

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


def _add_definition_use(parts: Sequence[FunctionFacts]) -> None:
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
    result: AnalysisResult, module: Module, source: Program, kind: Any, settings: Settings
) -> None:
    context = settings.context or ""
    k = depth_of(context)
    if len(written_in(source, module)) < len(module.functions):
        raise usage_error(
            "--context needs a whole program, with a main and every function that it calls"
        )
    if k is None and settings.solver not in ("scc", "local"):
        raise usage_error(
            "the functional approach finds its unknowns as it goes, so it needs the local solver"
        )
    result.solver = "local" if k is None else settings.solver
    program = Supergraph(module)
    analysis = kind(program.facts(settings.alias, settings.conventions(source), kind.names_cells))
    analysis.name = result.analysis
    shown_as = {UseDefinition: USES_IN_CONTEXTS, DefinitionUse: CHAINS}.get(kind, FACTS_IN_CONTEXTS)
    whole = result.whole = ProgramFacts(
        program.roots[0].flow, analysis, program=program, kind=shown_as
    )
    parts = {
        name: FunctionFacts(
            LabelFlow(module.functions[name]),
            analysis,
            edges_over_calls={(call.label, call.return_label) for call in p.calls.values()},
            kind=shown_as,
            whole=whole,
            procedure=p,
            is_partial=bool(settings.query),
        )
        for name, p in program.procedures.items()
    }
    whole.flows = [part.flow for part in parts.values()]
    asked = {point[:2] for word in settings.query for point in _queried(parts.values(), word)}
    started = time.perf_counter()
    try:
        approach = _solve(whole, k, asked, settings)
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
        result.notes.append(_where_precision_was_lost(merged, k))


def _where_precision_was_lost(procedures: list[str], k: int | None) -> str:
    names = either(first_few(procedures, 8, "others")).replace(" or ", " and ")
    if k is None:
        how = f"past {EXACT_IN_RECURSION} contexts in recursion, or {EXACT} in all, it widens"
    elif k:
        how = f"calls that agree in their last {k} share a context"
    else:
        how = "all calls share a context"
    return f"Precision was given up in {names}: {how}."


def _solve(
    whole: ProgramFacts, k: int | None, asked: set[tuple[str, str]], settings: Settings
) -> Functional[Any] | CallStrings[Any]:
    trace, delay, narrows = settings.trace, settings.widening_delay, settings.narrowing
    if k is None:
        functional = Functional(whole.analysis, whole.program, bool(trace))
        whole.state = functional.solve(asked, trace, delay, narrows)
        return functional
    call_strings = CallStrings(whole.analysis, whole.program, bool(trace), k)
    system = call_strings.system()
    system.widening_delay, system.narrows = delay, narrows
    wanted = [x for x in system.defining if isinstance(x, Point) and x[:2] in asked]
    whole.state = solve(system, settings.solver, wanted, settings.seed, trace)
    return call_strings


def _queried(parts: Iterable[FunctionFacts], word: str) -> list[Point]:
    points: dict[str, list[Point]] = {}
    for part in parts:
        for side, label in ((side, label) for label in part.flow.blocks for side in SIDES):
            for spelling in (label, f"{side}({label})"):
                points.setdefault(spelling, []).append(part.point(side, label))
    if word not in points:
        raise usage_error("--query: " + unknown("name or label", word, points))
    return points[word]


def share_out(result: AnalysisResult, module: Module, whole: ProgramFacts) -> None:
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
            LabelFlow(module.functions[name]), whole.analysis, whole.state, kind=whole.kind
        )
        own: dict[str, Any] = {
            procedure.plain(x): list(map(procedure.plain, rows[x])) for x in owned[name]
        }
        if isinstance(whole.analysis, AliasClasses):
            own = {"classes": list({tuple(members): members for members in own.values()}.values())}
        part.answer = own
    result.whole = whole
