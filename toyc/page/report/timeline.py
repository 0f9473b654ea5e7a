"""The passes in the order in which they changed the program, with counts from one run of each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from passes.ir.functions import Module
from passes.ir.instructions import Instr
from passes.transforms.framework import Log
from passes.transforms.remarks import Remark
from toyc.execution.arguments import Inputs
from toyc.execution.engines import prepared
from toyc.execution.outcome import Outcome
from toyc.languages.program import Program
from toyc.optimizer.pipelines import Pipeline
from toyc.page.report.changes import FunctionAtStage, change
from toyc.support.errors import plural
from toyc.support.limits import Limits
from toyc.support.plugin_files import summary_of
from toyc.views.drawing import Json

MAX_FUNCTIONS, MAX_REMARKS = 24, 80


class _Stage(NamedTuple):
    module: Module
    #: The pass that led to it, and what that said.
    name: str = ""
    remarks: Sequence[Remark] = ()
    counts: Mapping[Instr, int] = {}
    operations: int | None = None
    #: Its run, if that has reached a limit.
    stopped: Outcome | None = None


class Timeline:
    """Stage 0 is the source."""

    def __init__(self, program: Program, pipeline: Pipeline) -> None:
        self._program, self._transforms = program, pipeline.transforms()
        self.stages, log = [_Stage(program.to_optimise().module)], Log(explain=True)

        def observe(name: str, module: Module) -> None:
            remarks = [remark for remark in log.remarks if remark.transform == name]
            log.remarks.clear()
            if str(module) != str(self.stages[-1].module):
                self.stages.append(_Stage(module.copy(), name, remarks))

        pipeline.apply(program, log, observe)

    def count(self, inputs: Inputs, limits: Limits) -> None:
        """Run each stage, to see how often each instruction is reached.

        The counts of a run that was stopped say nothing of the program, so that stage gets none.
        """
        for number, stage in enumerate(self.stages):
            runnable = (
                self._program.to_optimise().with_module(stage.module).runnable(self._program).module
            )
            names = list(inputs) if runnable.dialect.structured else map(str, runnable.main.params)
            with prepared(runnable) as engine:
                given = inputs | dict(zip(names, inputs.values()))
                outcome = engine.run(given, limits)
                counts = engine.executions()
            if outcome.status == "limit":
                self.stages[number] = stage._replace(stopped=outcome)
            else:
                self.stages[number] = stage._replace(counts=counts, operations=outcome.operations)

    def entry(self, number: int) -> Json:
        """What led to that stage; for 0, all passes together."""
        if not number:
            summary = "The source, and what all passes together made of it."
            return _entry("all passes", summary, self.stages[0], self.stages[-1], [])
        before, after = self.stages[number - 1 : number + 1]
        transform = self._transforms.get(after.name)
        return _entry(
            after.name, summary_of(transform.run) if transform else "", before, after, after.remarks
        )


def _entry(
    name: str, summary: str, before: _Stage, after: _Stage, remarks: Sequence[Remark]
) -> Json:
    functions: list[Json] = []
    left_out = []
    names = before.module.functions | after.module.functions
    for function in sorted(names, key=lambda function: function != "main"):
        old, new = (
            FunctionAtStage(s.module.functions.get(function), s.counts) for s in (before, after)
        )
        if list(map(list, old.blocks)) == list(map(list, new.blocks)):
            continue
        if len(functions) == MAX_FUNCTIONS:
            left_out.append(function)
        elif changed := change(function, old, new):
            functions.append(changed)
    notes = [f"{plural(len(left_out), 'more changed function')} left out."] if left_out else []
    if len(remarks) > MAX_REMARKS:
        notes.append(f"Showing {MAX_REMARKS} of {len(remarks):,} remarks.")
    return {
        "name": name,
        "summary": summary,
        "functions": functions,
        "notes": notes,
        "remarks": list(map(_remark, remarks[:MAX_REMARKS])),
    }


def _remark(remark: Remark) -> Json:
    return {
        "text": remark.text[:300],
        "fact": remark.fact[:300],
        "analysis": remark.analysis,
        "function": remark.function,
        "line": remark.origin.line,
        "column": remark.origin.column,
        "label": remark.origin.label,
    }
