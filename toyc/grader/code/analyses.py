"""An assignment to write an analysis or a domain. No run may contradict it, and it is to be as
precise as the reference."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from passes.analyses.framework.monotone import Analysis
from passes.analyses.values.domains.value_analysis import ValueAnalysis
from toyc.analyzer import AnalysisResult, Solved, analyze, blaming
from toyc.analyzer.against_runs.meanings import meaning_of
from toyc.analyzer.against_runs.table_check import check_table
from toyc.analyzer.catalogue import kind_of, named
from toyc.analyzer.tables.facts import FACTS
from toyc.grader.code.precision import NotUnderstood, Translator, rules_out_as_much, says_something
from toyc.grader.code.tasks import CRASHED, REDUCING, WRONG, Trial, failure
from toyc.languages.program import Program, parse
from toyc.optimizer.pipelines import Pipeline
from toyc.support.errors import ToycError, first_line, usage_error
from toyc.support.plugin_files import PluginFile, analyses_of
from toyc.support.time_limit import within
from toyc.workbench.analysis_fuzzer import FUEL, RUNS, AnalysisCampaign
from toyc.workbench.expectations import commented
from toyc.workbench.reducer import Shrinking


class _Cell(NamedTuple):
    """One in which the reference says something."""

    is_as_precise: bool
    #: What each of the two says there.
    comparison: str


class AnalysisTask(NamedTuple):
    name: str
    reference: str | None
    #: Has the teacher's plugins, and how long the analysis of one program may take.
    setup: Pipeline
    languages: Sequence[str]
    integers: str | None

    @property
    def names(self) -> list[str]:
        return [self.name]

    @property
    def gain(self) -> str:
        return "precision"

    def baselines(self, programs: Mapping[str, Program]) -> dict[str, bool]:
        """The reference is solved anew beside each student, so this only tries it."""
        if self.reference:
            _, analysis = named(self.reference, self.setup.plugins)
            if kind_of(analysis) is not FACTS or not issubclass(analysis, Analysis):
                raise usage_error(f"`{self.reference}` has no facts by label to compare with")
            for program in programs.values():
                if not _has_meaning(self._reference_on(program)):
                    raise usage_error(f"give `{self.reference}` a method `holds`, for runs to test")
        return dict.fromkeys(programs, True)

    def random_program(self, seed: int) -> Program:
        text, language = AnalysisCampaign(self.name, self.languages, self.setup).program(seed)
        return parse(text, language=language)

    def load(self, plugin: PluginFile) -> None:
        if self.name not in (own := analyses_of([plugin], self.setup.timeout)):
            only = f", only {', '.join(own)}" if own else ""
            raise plugin.source.error(f"it defines no analysis `{self.name}`{only}")

    def _reference_on(self, program: Program) -> AnalysisResult:
        assert self.reference
        return analyze(program, self.reference, plugins=self.setup.plugins, integers=self.integers)

    def trial(self, plugin: PluginFile, program: Program, baseline: bool | None) -> Trial:
        try:
            reference = self._reference_on(program) if self.reference else None
        except ToycError:
            return Trial()  # A random program that is too much for the reference costs no marks.
        try:
            with blaming(self.name, [plugin]):
                job = partial(self._judged, plugin, program, reference, bool(baseline))
                return within(self.setup.timeout, job)
        except ToycError as error:
            why = first_line(error)
            # Facts that never settle would keep the solver busy for ever.
            trial = failure(f"{why}; so it timed out" if "does not converge" in why else why)
            return trial._replace(fault=trial.status if trial.status == CRASHED else None)

    def _judged(
        self, plugin: PluginFile, program: Program, reference: AnalysisResult | None, measures: bool
    ) -> Trial:
        result = analyze(program, self.name, plugins=[plugin], integers=self.integers)
        check = partial(check_table, program=program, runs=RUNS, fuel=FUEL, plugins=[plugin])
        if not (report := check(result)).ok:
            return Trial(WRONG, " ".join(" ".join(report.lines()).split()), WRONG)
        if reference and not measures and _differ_on_cells(result, reference):
            return Trial()
        cells = None
        if reference and not isinstance(_first(result).analysis, ValueAnalysis):
            try:
                cells = _translated(result, reference)
            except NotUnderstood as fact:
                if not _has_meaning(result):
                    advice = f"write facts as `{self.reference}` does, or define `holds`"
                    return Trial(CRASHED, f"its fact `{fact}` is not understood; {advice}")
            if cells is not None and not (report := check(reference)).ok:
                return Trial(WRONG, " ".join(" ".join(report.lines()).split()), WRONG)
        elif not _has_meaning(result):
            return Trial(CRASHED, "it defines no `holds`, so runs cannot test it")
        if not (reference and measures):
            return Trial()
        cells = _by_meaning(result, reference) if cells is None else cells
        weaker = [cell.comparison for cell in cells if not cell.is_as_precise]
        share = 1 - len(weaker) / len(cells) if cells else None
        return Trial(share=share, shortfall="".join(weaker[:1]))

    def reduced(self, plugin: PluginFile, program: Program, trial: Trial) -> tuple[str, str]:
        def still_fails(candidate: Program) -> bool:
            with suppress(ToycError):
                return self.trial(plugin, candidate, None).status == trial.status
            return False

        shrinking = Shrinking(program, still_fails)
        shrinking.run(REDUCING)
        small = shrinking.program
        why = self.trial(plugin, small, None).why or trial.why
        return commented([why], str(small), small.language), why


def _first(result: AnalysisResult) -> Solved:
    return next(iter(result.solved.values()))


def _has_meaning(result: AnalysisResult) -> bool:
    return meaning_of(_first(result).analysis) is not None


def _differ_on_cells(result: AnalysisResult, reference: AnalysisResult) -> bool:
    """If the program takes the address of x, does only one of them have a name for its cell?"""
    variables = (
        var for solved in result.solved.values() for var in solved.flow.function.variables()
    )
    ours, theirs = (_first(one).analysis.names_cells for one in (reference, result))
    return ours != theirs and any(var.is_cell for var in variables)


def _translated(result: AnalysisResult, reference: AnalysisResult) -> list[_Cell]:
    """It also puts the student's facts into the reference's table, where runs can test them."""
    cells, tables = [], []
    for name, ours in reference.solved.items():
        theirs, translator = result.solved[name], Translator(ours)
        assert ours.state and theirs.state
        table = {}
        for point, right in ours.state.values.items():
            facts = theirs.show(theirs.state.values[point])
            wanted = ours.show(right)
            table[point] = translator.value(facts, right)
            is_as_precise = ours.analysis.lattice.leq(table[point], translator.value(wanted, right))
            if says_something(ours, right) or not is_as_precise:
                cells.append(_Cell(is_as_precise, _side_by_side(ours, point, facts, wanted)))
        tables.append((ours.state.values, table))
    for values, table in tables:
        values.update(table)
    return cells


def _by_meaning(result: AnalysisResult, reference: AnalysisResult) -> list[_Cell]:
    cells = []
    for name, ours in reference.solved.items():
        theirs = result.solved[name]
        assert ours.state and theirs.state
        for point, right in ours.state.values.items():
            fact = theirs.state.values[point]
            if says_something(ours, right):
                comparison = _side_by_side(ours, point, theirs.show(fact), ours.show(right))
                cells.append(_Cell(rules_out_as_much(theirs, fact, ours, right), comparison))
    return cells


def _side_by_side(solved: Solved, point: object, facts: list[str], wanted: list[str]) -> str:
    return f"{point} is {solved.cell(facts)}, where the reference has {solved.cell(wanted)}"
