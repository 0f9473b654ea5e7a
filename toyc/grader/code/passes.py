"""An assignment to write a pass. It must be sound, and save what the reference saves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from toyc.grader.code.tasks import REDUCING, WRONG, Trial, failure
from toyc.languages.program import Program, parse
from toyc.optimizer.pipelines import Pipeline
from toyc.support.errors import either, usage_error
from toyc.support.limits import BRIEF_LIMITS, CHECK_LIMITS
from toyc.support.plugin_files import PluginFile
from toyc.workbench.comparison import Row, compare
from toyc.workbench.faults import Fault, examine
from toyc.workbench.fuzzer import RUNS, random_program
from toyc.workbench.reducer import Reduction

#: What is counted as a program runs. A dead copy costs an instruction, but no operation.
_MEASURES = ("operations", "instructions")

Savings = dict[str, int]


class PassTask(NamedTuple):
    #: It has no plugins yet.
    pipeline: Pipeline
    reference: Pipeline | None
    languages: Sequence[str]

    @property
    def names(self) -> list[str]:
        return self.pipeline.named_passes

    @property
    def gain(self) -> str:
        return "saving"

    def baselines(self, programs: Mapping[str, Program]) -> dict[str, Savings]:
        if not self.reference:
            return {name: {} for name in programs}
        comparison = compare(programs, {"": self.reference}, prove=False)
        if comparison.failures:
            program, _, verdict = comparison.failures[0]
            raise usage_error(f"the reference cannot be measured on {program}: {verdict}")
        saved = {row.program: _savings(row) for row in comparison.rows}
        if not any(amount > 0 for savings in saved.values() for amount in savings.values()):
            raise usage_error(
                "the reference saves nothing on these programs, so they cannot tell a good pass "
                "from an idle one; give --programs on which it does"
            )
        return saved

    def random_program(self, seed: int) -> Program:
        favoured = self.reference.names if self.reference else ()
        text, language = random_program(seed, self.languages, favoured)
        return parse(text, language=language)

    def _with(self, plugin: PluginFile) -> Pipeline:
        return replace(self.pipeline, plugins=[plugin])

    def load(self, plugin: PluginFile) -> None:
        """Otherwise a pass of toyc's own with that name would earn the student's marks."""
        own = self._with(plugin).own_transforms()
        if own.keys().isdisjoint(self.names):
            wanted = either([f"`{name}`" for name in self.names])
            only = f", only {', '.join(own)}" if own else ""
            raise plugin.source.error(f"it defines no pass {wanted}{only}")
        self._with(plugin).validate()

    def trial(self, plugin: PluginFile, program: Program, baseline: Savings | None) -> Trial:
        pipeline = self._with(plugin)
        limits = BRIEF_LIMITS if baseline is None else CHECK_LIMITS
        fault, _, changed = examine(program.runnable(), pipeline, None, RUNS, limits, proves=True)
        if fault and fault.mismatch:
            return Trial(WRONG, fault.description, fault)
        if fault and not fault.needs_the_prover:  # A fault of toyc's prover costs no marks.
            return failure(fault.description)._replace(fault=fault)
        is_idle = changed.isdisjoint(pipeline.own_transforms())
        wanted = {measure: amount for measure, amount in (baseline or {}).items() if amount > 0}
        if not wanted:
            return Trial(is_idle=is_idle)
        (row,) = compare([program], {"": pipeline}, prove=False).rows
        if (verdict := row.cells[""].verdict) != "same":
            return failure(verdict) if verdict.startswith("error") else Trial(WRONG, verdict)
        saved = _savings(row)
        worst = min(wanted, key=lambda measure: saved[measure] / wanted[measure])
        shortfall = f"it saves {saved[worst]:,} of the reference's {wanted[worst]:,} {worst}"
        share = min(max(saved[worst] / wanted[worst], 0), 1)
        return Trial(share=share, shortfall=shortfall, is_idle=is_idle)

    def reduced(self, plugin: PluginFile, program: Program, trial: Trial) -> tuple[str, str]:
        assert isinstance(trial.fault, Fault)
        finding = Reduction(program.runnable(), self._with(plugin), trial.fault).run(REDUCING)
        return finding.text, finding.description


def _savings(row: Row) -> Savings:
    (cell,) = row.cells.values()
    return {name: getattr(row.original, name) - getattr(cell, name) for name in _MEASURES}
