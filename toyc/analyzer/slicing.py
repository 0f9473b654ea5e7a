"""The slice that `--of x@7` asks for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.book.slices import Slice
from passes.analyses.calls.effects import summarise
from passes.analyses.memory.cells import cell_variables
from passes.ir.expressions import HIDDEN, ZERO, Expr, Op
from passes.ir.functions import Module
from passes.ir.operators import LOAD
from toyc.analyzer.catalogue import kind_of
from toyc.analyzer.results import AnalysisResult, Solved
from toyc.analyzer.settings import Settings
from toyc.analyzer.subjects import written_in
from toyc.languages.program import Program
from toyc.support.errors import ToycError, unknown, usage_error


def by_criterion(
    result: AnalysisResult, module: Module, program: Program, analysis: Any, settings: Settings
) -> None:
    flows = {function.name: LabelFlow(function) for function in written_in(program, module)}
    name, label, flow = _criterion(settings.of, flows)
    home = flow.function
    variables = {v.name: v for v in home.variables() if not (v.is_hidden or v.is_cell)}
    cells = {v.name[1:]: v for v in home.variables() if v.is_cell}
    if settings.of and name not in variables | cells:
        raise usage_error("--of: " + unknown("variable", name, variables | cells))
    value: Expr = variables.get(name, ZERO)
    if name in cells:
        value = Op(LOAD, cells[name], ZERO, type=cell_variables(home)[name].type)
    found = Slice(home, summarise(module), settings.alias, value, name, label)
    result.solved[home.name] = Solved(flow, found, kind=kind_of(Slice))
    if home.name != "main":
        result.notes.append(
            f"The slice stays within {home.name}, and takes its arguments as given."
        )
    sliced = Module(module.dialect, module.functions | {home.name: found.function})
    try:
        text = program.with_module(sliced).write("while" if program.is_c else None)
    except ToycError:
        text = str(sliced)  # While cannot say all of C.
    result.extras["program"] = text


def _criterion(text: str | None, flows: Mapping[str, LabelFlow]) -> tuple[str, str, LabelFlow]:
    """`x@7`, or `x@7@f` in the function f. By default, a variable that the last label reads."""
    in_order = sorted(flows.values(), key=lambda flow: flow.function.name != "main")
    if text is None:
        if not (flow := next((flow for flow in in_order if flow.blocks), None)):
            return "", "", in_order[0]
        label, instr = list(flow.blocks.items())[-1]
        seen = (var for var in (*instr.reads, *flow.function.variables()) if HIDDEN not in var.name)
        return next((var.name.lstrip("&") for var in seen), "0"), label, flow
    name, label, function = [*text.split("@", 2), "", ""][:3]
    if not name or not label:
        raise usage_error(f"--of takes a variable and a label, as in x@7, but got `{text[:40]}`")
    if function and function not in flows:
        raise usage_error("--of: " + unknown("function", function, flows))
    homes = [flows[function]] if function else in_order
    if not (flow := next((flow for flow in homes if label in flow.blocks), None)):
        raise usage_error("--of: " + unknown("label", label, [n for f in homes for n in f.blocks]))
    return name, label, flow
