"""The passes in the order in which they changed the program, with counts from one run of each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from passes.ir.instructions import Instr
from passes.ir.program import Module
from passes.transforms.framework import Log, Remark
from toyc.errors import plural
from toyc.execution.arguments import Inputs
from toyc.execution.jit import Compiled
from toyc.limits import Limits
from toyc.pipelines import Pipeline, Progress
from toyc.plugin_files import summary_of
from toyc.program import Program
from toyc.views.report.changes import Side, change
from toyc.views.report.drawing import Json

MOST_FUNCTIONS, MOST_REMARKS = 6, 80


class _Stage(NamedTuple):
    module: Module
    counts: Mapping[Instr, int]
    operations: int | None


def timeline(
    program: Program, pipeline: Pipeline, inputs: Inputs | None, limits: Limits, progress: Progress
) -> list[Json]:
    """The first entry is all passes together. With no `inputs`, nothing is counted."""

    def stage(module: Module) -> _Stage:
        if inputs is None:
            return _Stage(module, {}, None)
        with Compiled(module) as compiled:
            names = list(inputs) if module.dialect.structured else map(str, module.main.params)
            outcome = compiled.run(dict(zip(names, inputs.values())), limits)
            return _Stage(module, compiled.executions(), outcome.operations)

    log, transforms = Log(explain=True), pipeline.transforms()
    first = latest = stage(program.module)
    entries: list[Json] = []

    def observe(name: str, module: Module) -> None:
        nonlocal latest
        progress(f"drawing: {name}")
        previous, latest = latest, stage(module.copy())
        summary = summary_of(transforms[name].run) if name in transforms else ""
        remarks = [remark for remark in log.remarks if remark.transform == name]
        log.remarks.clear()
        if (entry := _entry(name, summary, previous, latest, remarks))["functions"]:
            entries.append(entry)

    pipeline.apply(program, log, observe)
    summary = "The source, and what all passes together made of it."
    return [_entry("all passes", summary, first, latest, []), *entries]


def _entry(
    name: str, summary: str, before: _Stage, after: _Stage, remarks: Sequence[Remark]
) -> Json:
    functions: list[Json] = []
    left_out = []
    names = before.module.functions | after.module.functions
    for function in sorted(names, key=lambda function: function != "main"):
        old, new = (Side(s.module.functions.get(function), s.counts) for s in (before, after))
        if list(map(list, old.blocks)) == list(map(list, new.blocks)):
            continue
        if len(functions) == MOST_FUNCTIONS:
            left_out.append(function)
        elif changed := change(function, old, new):
            functions.append(changed)
    notes = [f"{plural(len(left_out), 'more changed function')} left out."] if left_out else []
    if len(remarks) > MOST_REMARKS:
        notes.append(f"Showing {MOST_REMARKS} of {len(remarks):,} remarks.")
    return {
        "name": name,
        "summary": summary,
        "operations": [before.operations, after.operations],
        "functions": functions,
        "notes": notes,
        "remarks": list(map(_remark, remarks[:MOST_REMARKS])),
    }


def _remark(remark: Remark) -> Json:
    return {
        "text": remark.text[:300],
        "fact": remark.fact[:300],
        "analysis": remark.analysis,
        "function": remark.function,
        "line": remark.origin.line,
        "label": remark.origin.label,
    }
