"""The check of a table: seeded runs, the first cell that one contradicts, and the laws.

Each cell of a table claims something of all runs. So the program is run on many inputs, and at each
label the cell is held against what that run has done. An input that contradicts one is made smaller
before it is shown.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, cycle, islice
from typing import Any

from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.calls.contexts import CallContext
from passes.analyses.framework.equations import Point, braces
from passes.analyses.framework.monotone import FORWARD, Analysis
from toyc.analyzer import blaming
from toyc.analyzer.against_runs.contradictions import Contradiction, TableCheck
from toyc.analyzer.against_runs.laws import Laws
from toyc.analyzer.against_runs.meanings import chains, meaning_of
from toyc.analyzer.against_runs.moments import History, Moment, bare
from toyc.analyzer.against_runs.recording import Activation, Recorder, Visit
from toyc.analyzer.against_runs.trace import value_texts
from toyc.analyzer.results import AnalysisResult, Solved
from toyc.analyzer.tables.chains import CHAINS
from toyc.analyzer.tables.contexts import FunctionFacts, ProgramFacts
from toyc.checker.seeded_inputs import InputSource
from toyc.execution import stream
from toyc.execution.arguments import Inputs, as_words, parameters
from toyc.languages.program import Program
from toyc.support.errors import usage_error
from toyc.support.files import PathLike
from toyc.support.limits import BRIEF_LIMITS

RUNS = 150
#: In instructions: of one run, and of all together.
FUEL, ALL_FUEL = 2000, 30_000


def check_table(
    result: AnalysisResult,
    program: Program,
    *,
    runs: int = RUNS,
    fuel: int = FUEL,
    seed: int = 0,
    plugins: Sequence[PathLike] = (),
) -> TableCheck:
    first = next(iter(result.solved.values()))
    has_meaning = meaning_of(first.analysis) is not None
    if not (has_meaning or isinstance(first.analysis, Analysis)):
        raise usage_error(
            f"`{result.analysis}` says nothing of runs, so --check has nothing to test"
        )
    if isinstance(first.flow, BlockFlow):
        raise usage_error("--check tests the facts at each label, so it takes no --by block")
    report = TableCheck(result.analysis, has_meaning)
    with blaming(result.analysis, plugins):
        if has_meaning:
            _Runs(result, program, report, fuel).try_inputs(runs, seed)
        if isinstance(first.analysis, Analysis):
            for solved in result.workings.values():
                procedures = (
                    solved.program.procedures.values() if isinstance(solved, ProgramFacts) else ()
                )
                laws = Laws(solved, [p.flow for p in procedures] or [solved.flow], seed)
                report.broken_law = report.broken_law or next(laws.broken(), None)
                report.law_tests += laws.tried
    return report


class _Runs:
    def __init__(
        self, result: AnalysisResult, program: Program, report: TableCheck, fuel: int
    ) -> None:
        assert result.module
        self._result, self._report, self._is_named = result, report, not program.is_bril
        runnable = replace(program.alone(), module=result.module).runnable()
        parameters(runnable)
        self._module = runnable.module
        self._analysis = analysis = next(iter(result.solved.values())).analysis
        whole = result.whole
        procedures = whole.program.procedures if isinstance(whole, ProgramFacts) else {}
        self._names = {name: procedure.names for name, procedure in procedures.items()}
        limits = BRIEF_LIMITS._replace(fuel=fuel)
        unbounded = getattr(analysis, "unbounded", False)
        self._run = Recorder(self._module, limits, bool(procedures), unbounded)
        self._reached: set[tuple[str, str]] = set()

    def try_inputs(self, runs: int, seed: int) -> None:
        report, module, spent = self._report, self._module, 0
        source = InputSource([*module.main.params, *stream.places_for(module)], [module], seed)
        drawn = (draw() for draw in cycle([source.small, source.unusual]) if source.params)
        all_inputs = chain(source.systematic(runs // 3), drawn) if source.params else [{}]
        for inputs in islice(all_inputs, runs):
            report.runs += 1
            if self._contradiction(inputs):
                report.contradiction = self._contradiction(self._shrunk(inputs))
                break
            if (spent := spent + len(self._run.steps)) > ALL_FUEL:
                break
        report.labels = sum(len(solved.flow.blocks) for solved in self._result.solved.values())
        report.labels_reached = len(self._reached)

    def _shrunk(self, inputs: Inputs) -> Inputs:
        """Each number is moved towards 0 for as long as a cell is still contradicted."""
        for name in [name for name, value in inputs.items() if type(value) is int] * 2:
            while smaller := next(
                (s for s in _smaller(inputs, name) if self._contradiction(s)), None
            ):
                inputs = smaller
        return inputs

    def _contradiction(self, inputs: Inputs) -> Contradiction | None:
        """The first in the direction of the analysis, so that the fact before it was true."""
        outcome = self._run.record(inputs)
        self._report.runs_cut += not outcome or outcome.status == "limit"
        history = History(self._run, self._names, getattr(self._analysis, "names_cells", False))
        found = None
        for position, visit in enumerate(self._run.replayed()):
            solved = self._result.solved.get(visit.step.activation.function.name)
            if solved and (cell := self._cell(solved, visit)):
                self._reached.add((solved.flow.function.name, visit.step.label))
                self._report.visits += 1
                at = Moment(history, visit)
                if reason := next(self._objections(solved, cell[1], at), None):
                    found = solved, cell, reason, position, value_texts(at)
                    if self._is_forward:
                        break
        return found and self._described(inputs, *found)

    @property
    def _is_forward(self) -> bool:
        return getattr(self._analysis, "direction", FORWARD) == FORWARD

    def _objections(self, solved: Solved, fact: Any, at: Moment) -> Iterator[str]:
        if fact is _NO_CELL:
            return iter(["the table has no such context"])
        if solved.kind is CHAINS and not at.spans_calls:
            return chains(solved, at) if at.visit.side == "entry" else iter(())
        meaning = meaning_of(solved.analysis)
        assert meaning
        return meaning(solved.analysis, fact, at)

    def _cell(self, solved: Solved, visit: Visit) -> tuple[Point | None, Any] | None:
        """The cell that speaks of this visit, and its fact."""
        values, label = solved.state.values if solved.state else {}, visit.step.label
        if not isinstance(solved.analysis, Analysis):
            return None, values
        if not isinstance(solved, FunctionFacts):
            point = Point(visit.side, label)
            return (point, values[point]) if point in values else None
        point = solved.point(visit.side, label, self._context(visit.step.activation))
        if point[:2] in solved.within_calls:
            return None
        return (
            (point, values.get(point, _NO_CELL))
            if point in values or not solved.is_partial
            else None
        )

    def _context(self, activation: Activation) -> CallContext | None:
        calls = []
        while activation.call:
            calls.append(activation.call.label)
            activation = activation.call.activation
        root = self._result.solved[activation.function.name]
        assert isinstance(root, FunctionFacts)
        context = next((context for context in root.contexts if context.is_root), None)
        for label in reversed(calls):
            leads_to = context.leads_to.items() if context else ()
            context = next((c for call, c in leads_to if bare(call.label) == label), None)
        return context

    def _described(
        self,
        inputs: Inputs,
        solved: Solved,
        cell: tuple[Point | None, Any],
        reason: str,
        position: int,
        values: dict[str, str],
    ) -> Contradiction:
        (point, fact), visits = cell, self._run.visits
        visit, plain = visits[position], solved.plain if isinstance(solved, FunctionFacts) else str
        shown = visits[: position + 1] if self._is_forward else visits
        has_fact = point and fact is not _NO_CELL
        return Contradiction(
            solved.flow.function.name,
            plain(str(point or f"the table, at {visit.side}({visit.step.label}),")),
            braces(solved.show(fact)) if has_fact else "",
            plain(reason),
            self._culprit(solved, position) if point else "",
            as_words(inputs, self._module.main.params, self._is_named),
            [visit.step.label for visit in shown if visit.side == "entry"],
            {plain(name): value for name, value in values.items()},
        )

    def _culprit(self, solved: Solved, position: int) -> str:
        visits, is_forward = self._run.visits, self._is_forward
        visit = visits[position]
        label, activation = visit.step.label, visit.step.activation
        others = visits[:position][::-1] if is_forward else visits[position + 1 :]
        previous = next((v for v in others if v.step.activation is activation), None)
        if previous is None:
            return f"the fact at the {'start' if is_forward else 'end'} of the function is false"
        before = self._cell(solved, previous)
        if not before or before[1] is _NO_CELL:
            return "the fact that comes back from the call is false"
        fact, source = braces(solved.show(before[1])), previous.step.label
        block = f"[{solved.flow.text(source)}]^{source}"
        ways = [edge.outcome for edge in solved.flow.out_of[source] if edge.target == label]
        culprit = f"the way from {block}"
        if visit.side == ("exit" if is_forward else "entry"):
            culprit = f"the transfer of {block}"
        elif is_forward and ways[:1] in ([True], [False]):
            culprit = f"the {str(ways[0]).lower()} way of the test {block}"
        return f"{culprit} made it from {fact}, which was true"


_NO_CELL = object()


def _smaller(inputs: Inputs, name: str) -> list[Inputs]:
    value = inputs[name]
    nearer = [0, 1, -1, value // 2, value - (value > 0) + (value < 0)][
        : 5 if abs(value) < 99 else 4
    ]
    return [{**inputs, name: n} for n in dict.fromkeys(nearer) if abs(n) < abs(value)]
