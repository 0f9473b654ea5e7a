"""The slice that `--of x@7` asks for."""

from __future__ import annotations

from typing import Any

from passes.analyses.classic.flow import LabelFlow
from passes.analyses.classic.slices import Slice
from passes.analyses.interprocedural.effects import summarise
from passes.analyses.memory.cells import cell_variables
from passes.ir.expressions import ZERO, Expr, Op
from passes.ir.operators import LOAD
from passes.ir.program import Module
from toyc.analysis.catalogue import kind_of
from toyc.analysis.results import AnalysisResult, Solved
from toyc.analysis.settings import Settings
from toyc.analysis.subjects import written_in
from toyc.errors import unknown, usage_error
from toyc.program import Program


def by_criterion(
    result: AnalysisResult, module: Module, program: Program, analysis: Any, settings: Settings
) -> None:
    name, _, label = (settings.of or "").rpartition("@")
    if not name or not label:
        raise usage_error(f"--of takes a variable and a label, as in x@7, but got `{settings.of}`")
    flows = {function: LabelFlow(function) for function in written_in(program, module)}
    homes = [function for function, flow in flows.items() if label in flow.blocks]
    if not homes:
        labels = [label for flow in flows.values() for label in flow.blocks]
        raise usage_error("--of: " + unknown("label", label, labels))
    home = next((f for f in homes if f.name == "main"), homes[0])
    variables = {v.name: v for v in home.variables() if not (v.is_hidden or v.is_cell)}
    cells = {v.name[1:]: v for v in home.variables() if v.is_cell}
    if name not in variables | cells:
        raise usage_error("--of: " + unknown("variable", name, variables | cells))
    value: Expr = variables.get(name, ZERO)
    if name in cells:
        value = Op(LOAD, cells[name], ZERO, type=cell_variables(home)[name].type)
    found = Slice(home, summarise(module), settings.alias, value, name, label)
    result.solved[home.name] = Solved(flows[home], found, kind=kind_of(Slice))
    if home.name != "main":
        result.notes.append(
            f"The slice stays within {home.name}, and takes its arguments as given."
        )
    sliced = Module(module.dialect, module.functions | {home.name: found.function})
    result.extras["program"] = program.with_module(sliced).write()
