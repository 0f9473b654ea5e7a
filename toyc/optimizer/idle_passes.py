"""Why a pass that the user named has changed nothing. It says so itself, with `context.decline`."""

from __future__ import annotations

from dataclasses import replace

from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.driver.levels import unmet
from passes.ir.functions import Module
from passes.ir.instructions import NOWHERE, Exit
from passes.ir.printer import elementary_text
from passes.transforms.framework import Log, Prerequisite, Transform
from passes.transforms.remarks import Remark
from toyc.languages.program import Program
from toyc.optimizer.pipelines import Pipeline


def why_nothing_changed(program: Program, pipeline: Pipeline, log: Log) -> list[str]:
    """Under `explain`, add a remark for each such pass. Give a warning for each that ran early."""
    transforms, warnings = pipeline.transforms(), []
    idle = [
        transforms[n]
        for n in dict.fromkeys(pipeline.names)
        if n in transforms and not log.changes[n]
    ]
    too_early = unmet(pipeline.steps(None)) if idle else {}
    for transform in idle:
        if needs := _needed(program, pipeline, transform, too_early.get(transform, [])):
            better = ",".join([*(need.name for need in needs), transform.name])
            reason = f"`{transform.name}` {needs[0].reason}, so `{needs[0].name}` must run first"
            warnings.append(f"toyc: warning: {reason}; try --passes {better}")
        elif log.explain and not any(r.transform == transform.name for r in log.remarks):
            unexplained = Remark(transform.name, "main", NOWHERE, "changed nothing", "", "")
            log.remarks.append(log.declined.get(transform.name, unexplained))
    return warnings


def _needed(
    program: Program, pipeline: Pipeline, transform: Transform, needs: list[Prerequisite]
) -> list[Prerequisite]:
    """Those of the prerequisites that change something, if the pass then does too."""
    if not needs:
        return []
    better = replace(
        pipeline, passes=[*(need.name for need in needs), transform.name], external=None
    )
    better.apply(program, log := Log())
    return [need for need in needs if log.changes[need.name]] if log.changes[transform.name] else []


def why_dead_code_stays(
    program: Program, module: Module, pipeline: Pipeline, log: Log
) -> list[str]:
    """`analyze lv` has nothing live at the end, but a program without a print has results."""
    is_asked = log.explain or not {"dce", "dce-chains"}.isdisjoint(pipeline.names)
    has_results = not program.names_results and not program.outline.returned
    if not (has_results and is_asked) or "main" not in module.functions:
        return []
    if {"dce", "dce-chains"}.isdisjoint(pipeline.passes_used()):
        return []
    main = module.main.copy()
    main.map(lambda instr: Exit(()) if isinstance(instr, Exit) else instr)
    facts = AnalysisManager(main)
    live, after = facts.get(LiveVariables).lattice, facts.solve(LiveVariables).at
    for instr in main.instructions():
        if (
            instr.label
            and instr.dest in main.results
            and not live.has(after.get(instr, -1), instr.dest)
        ):
            return [
                f"toyc: note: `{elementary_text(instr)}` stays, since every variable is a result "
                "of a program that prints nothing; --live-out names the results"
            ]
    return []
