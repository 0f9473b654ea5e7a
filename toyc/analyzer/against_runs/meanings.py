"""What the facts of each analysis say of a run.

Each meaning is given a fact and a moment of a run, and says why the run contradicts the fact. It
looks only at what the run did, and never at the transfer functions.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import lru_cache
from itertools import combinations
from typing import Any

from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.expression_sets import ExpressionSets
from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.reaching_definitions import ReachingDefinitions
from passes.analyses.book.truly_live import TrulyLive
from passes.analyses.book.variants.uninitialised import Uninitialised
from passes.analyses.book.very_busy_expressions import VeryBusyExpressions
from passes.analyses.framework.monotone import Analysis, SetAnalysis
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.pointers import OUTSIDE, AccessPath
from passes.analyses.memory.points_to_flow import PointsToFlow
from passes.analyses.memory.steensgaard import AliasClasses
from passes.analyses.values.constants import Constants
from passes.analyses.values.is_zero import IsZero
from passes.ir.expressions import Const, Expr, Var
from passes.ir.instructions import Assert, Branch, Call, Exit, Print
from toyc.analyzer.against_runs.moments import History, Moment, bare
from toyc.analyzer.against_runs.recording import Location
from toyc.analyzer.results import Solved
from toyc.execution.interpreter import Storage

Meaning = Callable[[Any, Any, Moment], Iterator[str]]


def _stated(analysis: Analysis[Any], fact: Any, at: Moment) -> Iterator[str]:
    """The meaning that an analysis gives its facts itself."""
    if fact is None and analysis.lattice.bottom is None:
        yield "it says that no run gets here"
    elif not analysis.holds(fact, at.values):
        yield "the values do not satisfy it"
    elif not analysis.holds_in_run(fact, at.history.steps, at.now):
        yield "the run does not satisfy it"


def _constants(analysis: Constants, fact: Any, at: Moment) -> Iterator[str]:
    yield from _stated(analysis, fact, at)
    for var, storage in at.objects():
        for site in at.sites(storage) & (fact or {}).keys():
            for index in {*storage.cells, *range(min(storage.size, 4))}:
                known = fact[site].at(Const(index))
                value = storage.cells.get(index, 0)
                if known and known.value != value:
                    yield f"cell {index} of {var} does not hold {known}"


def _variables(analysis: SetAnalysis[Var], at: Moment) -> list[Var]:
    return [var for var in analysis.lattice.universe if var in at.locations and not var.is_hidden]


def _is_zero(analysis: IsZero, fact: int, at: Moment) -> Iterator[str]:
    for var in _variables(analysis, at):
        if at.values.get(var) == 0 and not analysis.lattice.has(fact, var):
            yield f"{var} is 0"


def _uninitialised(analysis: Uninitialised, fact: int, at: Moment) -> Iterator[str]:
    given = {param.name.lstrip("&") for param in at.activation.function.params}
    for var in _variables(analysis, at):
        is_unset = at.history.last_write(at.locations[var], at.now) is None
        is_own = bare(var.name) not in given and not var.is_cell
        if is_unset and is_own and not analysis.lattice.has(fact, var):
            yield f"{var} has not been assigned"


def _reaching(analysis: ReachingDefinitions, fact: int, at: Moment) -> Iterator[str]:
    listed = {(d.var, bare(d.label)) for d in analysis.lattice.elements(fact)}
    has_starts = analysis.facts.conventions.defined == "all"
    for var in analysis.definitions_of:
        if var in at.locations and not (var.is_hidden or var.is_cell):
            label = at.definition(var)
            if (var, label) not in listed and (label != "?" or has_starts):
                yield f"the definition ({var},{label}) reaches here"


def _live(analysis: LiveVariables, fact: int, at: Moment) -> Iterator[str]:
    for var in _variables(analysis, at):
        read = None if var.is_cell else at.history.next_read(at.locations[var], at.now)
        if read is not None and not analysis.lattice.has(fact, var):
            yield f"{var} is read at {_place(at, read)} before it is assigned"


def _truly_live(analysis: TrulyLive, fact: int, at: Moment) -> Iterator[str]:
    needed = _needed(at.history)[at.now]
    for var in _variables(analysis, at):
        is_needed = not var.is_cell and (at.activation, at.locations[var]) in needed
        if is_needed and not analysis.lattice.has(fact, var):
            yield f"the value of {var} is needed later"


@lru_cache(maxsize=1)
def _needed(history: History) -> list[set[tuple[object, Location]]]:
    """Before each step: the locations whose values a call needs for what it does, calls apart."""
    needed: list[set[tuple[object, Location]]] = [set()]
    for step in reversed(history.steps):
        written = {(user, x) for user, x in needed[-1] if x in step.writes}
        has_effect = isinstance(step.instr, Print | Branch | Assert | Exit)
        is_needed = has_effect or any(user is step.activation for user, _ in written)
        reads = step.reads if is_needed and step.label and not isinstance(step.instr, Call) else ()
        needed.append(needed[-1] - written | {(step.activation, x) for x in reads})
    return needed[::-1]


def _expressions(
    analysis: ExpressionSets, fact: int, at: Moment
) -> Iterator[tuple[Expr, frozenset[Location]]]:
    for expr in analysis.lattice.elements(fact):
        if all(var in at.locations for var in expr.variables):
            yield expr, frozenset(at.locations[var] for var in expr.variables)


def _available(analysis: ExpressionSets, fact: int, at: Moment) -> Iterator[str]:
    for expr, variables in _expressions(analysis, fact, at):
        earlier = [found for found in at.history.evaluations[expr, variables] if found[0] < at.now]
        if not earlier:
            yield f"{expr} has not been evaluated"
        elif at.history.is_written(variables | earlier[-1][1], earlier[-1][0], at.now):
            yield f"{expr} has changed since it was evaluated at {_place(at, earlier[-1][0])}"


def _very_busy(analysis: ExpressionSets, fact: int, at: Moment) -> Iterator[str]:
    for expr, variables in _expressions(analysis, fact, at):
        later = [found for found in at.history.evaluations[expr, variables] if found[0] >= at.now]
        now, cells = later[0] if later else (len(at.history.steps), set())
        if at.history.is_written(variables | cells, at.now, now):
            yield f"{expr} changes before it is evaluated"
        elif not later and at.history.steps[0].activation.end is not None:
            yield f"the run ends without evaluating {expr}"


def _pointed_to(held: Callable[[Any], Collection[str]], at: Moment) -> Iterator[str]:
    """`held` gives the sites that a variable, or the cells of a site, may point to."""

    def is_covered(sites: Collection[str], target: Storage) -> bool:
        foreign = (site for site in sites if site in (OUTSIDE, target.site) or "[]" in site)
        return not own.isdisjoint(sites) if (own := at.sites(target)) else any(foreign)

    for var, storage in at.objects():
        if not var.is_hidden and not is_covered(held(var), storage):
            yield f"{var} points to the object made at {storage.site}"
        inside = {site for own in at.sites(storage) for site in held(own)}
        if at.sites(storage):
            for target in storage.cells.values():
                if isinstance(target, Storage) and not is_covered(inside, target):
                    yield f"a cell of {var} points to the object made at {target.site}"


def _points_to_here(analysis: PointsToFlow, fact: Any, at: Moment) -> Iterator[str]:
    yield from _stated(analysis, fact, at)
    yield from _pointed_to(lambda holder: (fact or {}).get(holder, ()), at)
    for var, value in at.values.items():
        if not value and not var.is_cell and analysis.must_point_to(var, fact):
            yield f"{var} is null"


def _points_to(analysis: PointsTo, values: Any, at: Moment) -> Iterator[str]:
    return _pointed_to(lambda holder: values.get(holder, ()), at)


def _aliases(analysis: AliasClasses, _: object, at: Moment) -> Iterator[str]:
    for (a, first), (b, second) in combinations(at.objects(), 2):
        if first is second and analysis.class_of(AccessPath(a)) != analysis.class_of(AccessPath(b)):
            yield f"{a} and {b} point to the same object"


def chains(solved: Solved, at: Moment) -> Iterator[str]:
    """Of a table of ud or du chains, at the entry of a label."""
    use, answer = at.visit.step.label, solved.answer
    has_starts = solved.analysis.facts.conventions.defined == "all"
    for var, location in at.locations.items():
        if location in at.visit.step.reads and var in solved.analysis.definitions_of:
            if (
                var.is_hidden
                or var.is_cell
                or ((label := at.definition(var)) == "?" and not has_starts)
            ):
                continue
            row, member = (use, label) if solved.analysis.name == "ud" else (label, use)
            if member not in answer.get(row, {}).get(var.name, ()):
                yield f"{use} reads the value of {var} from {label}"


def _place(at: Moment, now: int) -> str:
    return at.history.steps[now].label or "the end"


_MEANINGS: dict[type, Meaning] = {
    Constants: _constants,
    IsZero: _is_zero,
    Uninitialised: _uninitialised,
    ReachingDefinitions: _reaching,
    LiveVariables: _live,
    TrulyLive: _truly_live,
    AvailableExpressions: _available,
    VeryBusyExpressions: _very_busy,
    PointsToFlow: _points_to_here,
    PointsTo: _points_to,
    AliasClasses: _aliases,
}


def meaning_of(analysis: object) -> Meaning | None:
    """An analysis that derives from one of ours has its meaning, unless it states another."""
    for base in type(analysis).__mro__:
        if base in _MEANINGS:
            return _MEANINGS[base]
        if base is not Analysis and not vars(base).keys().isdisjoint(("holds", "holds_in_run")):
            return _stated
    return None
