"""`toyc analyze NAME FILE`

The analysis is solved by `toyc.analyze`. This file reads the options, and then chooses which of the
result's tables, pictures and workings to print.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from passes.analyses.framework.equations import SIDES
from passes.analyses.memory.steensgaard import AliasClasses
from passes.solvers.strategies import SOLVERS
from toyc.analyzer import ANALYSES, AnalysisResult, analyze
from toyc.analyzer.against_runs.contradictions import TableCheck
from toyc.analyzer.against_runs.table_check import check_table
from toyc.analyzer.comparing import Gain, gains
from toyc.analyzer.tables.busy_motion import BusyPlacement
from toyc.cli import options
from toyc.cli.conventions import conventions
from toyc.cli.outputs import protect
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, say
from toyc.cli.working import Working, working
from toyc.grader.forms import forms_of
from toyc.languages.program import Program
from toyc.optimizer.pipelines import Pipeline
from toyc.support.errors import usage_error
from toyc.support.formats.pictures import Picture
from toyc.support.formats.tables import Table
from toyc.views import aliases, analyses
from toyc.views import solver_steps as solving
from toyc.views.flow_graphs import program_picture
from toyc.views.reasons import explain


@options.new_command(
    "toyc analyze ae programs/available.w --equations",
    "toyc analyze lv programs/live.w --solver lifo --trace",
    "toyc analyze ae programs/available.w --why i*j@5",
    "toyc analyze interval+congruence programs/gcd.w --check",
    "toyc analyze const programs/fibonacci_procedure.w --context all",
    usual="--equations --rounds --trace --why --by --format -o",
)
@click.argument("name")
@click.argument("file")
@click.option("--equations", is_flag=True, help="Show kill and gen, and the equation system.")
@click.option(
    "--why", metavar="FACT@LABEL", help="Show a path that explains one entry of the table."
)
@click.option("--blank", is_flag=True, help="Leave the answers out, for `toyc grade` to mark.")
@click.option(
    "--check", is_flag=True, help="Hold the table against runs, and test the laws of its lattice."
)
@conventions
@working
@options.alias
@options.plugins
@options.reading
def command(
    name: str,
    file: str,
    equations: bool,
    why: str | None,
    blank: bool,
    check: bool,
    conventions: dict[str, Any],
    working: Working,
    alias: str,
    plugins: tuple[str, ...],
    read: options.Loader,
) -> int:
    """Print the table of the analysis NAME. `toyc list` names them."""
    context = conventions["context"]
    if not os.path.exists(file) and (os.path.isfile(name) or file in ANALYSES):
        raise usage_error(f"the analysis comes before the file: toyc analyze {file} {name}")
    _require_one_table(working, context, blank, why, check)
    protect(working.output, [file, *plugins])
    options.warn_of_idle_plugins(plugins, name.split("+"))
    with ProgressBar("analysing"):
        program = read(file, from_one_entry=context is not None)
        solve = partial(analyze, program, name, alias=alias, plugins=plugins, **conventions)
        solve = partial(solve, query=working.query, seed=working.seed)
        if context == "all":
            _compare(name, gains(lambda context: solve(context=context)), working)
            return 0
        result = solve(**working.solving(equations))
        shows_solver = _shows_solver(result, working)
        efforts = _efforts(solve) if working.solver == "all" else []
        report = check_table(result, program, seed=working.seed, plugins=plugins) if check else None
    if report:
        result.extras["check"] = report.to_json()
    if why is not None:
        _explain(result, why, working)
    elif working.is_drawing:
        working.draw(_systems(result) if shows_solver else [analyses.annotated_graph(result)])
    elif working.slides and not blank:
        working.present(_slides(result, program, equations, working, efforts))
    elif working.format == "json":
        working.print([], _json(result, equations, working), efforts)
    elif not blank:
        working.print(working.of_analysis(result, equations), {}, efforts)
    elif forms := forms_of(result, working.of_analysis(result, equations)):
        working.print([form.blank() for form in forms], {}, [])
    else:
        raise usage_error(f"the table of `{name}` has no cells to fill in")
    return _status_after(report, working) if report else 0


def _require_one_table(
    working: Working, context: str | None, blank: bool, why: str | None, check: bool
) -> None:
    is_several = "all" in (context, working.solver)
    if blank and (why or is_several or working.format == "json" or working.is_drawing):
        text = "--blank writes one empty table, as text, a workbook, CSV, Markdown or LaTeX"
        raise usage_error(text)
    if check and context == "all":
        raise usage_error("--check tests one table, so name one --context")


def _status_after(report: TableCheck, working: Working) -> int:
    """Show what the check has found. It goes under the table, unless that is in a file or
    format."""
    if working.format == "table" and not working.output:
        deliver("\n" + "".join(line + "\n" for line in report.lines()))
    elif working.format != "json":
        say(*report.lines())
    return int(not report.ok)


def _shows_solver(result: AnalysisResult, working: Working) -> bool:
    shows_unions = working.trace and isinstance(_first(result), AliasClasses)
    needs_solver = working.trace and not shows_unions
    needs_solver |= working.graph or working.rounds or working.solver == "all"
    if needs_solver and not any(solved.state for solved in result.workings.values()):
        raise usage_error(
            f"`{result.analysis}` is found in one sweep, so there is no solver to show"
        )
    return needs_solver or shows_unions


def _efforts(solve: Callable[..., AnalysisResult]) -> list[solving.Effort]:
    runs = {}
    for solver in SOLVERS:
        solved = solve(solver=solver).workings.values()
        runs[solver] = [s.state for s in solved if s.state], sum(s.seconds for s in solved)
    return solving.efforts(runs)


def _compare(name: str, found: list[Gain], working: Working) -> None:
    if working.is_drawing:
        raise usage_error("--context all gives a table, so it cannot be drawn")
    data = {"analysis": name, "contexts": [gain._asdict() for gain in found]}
    working.print([analyses.gains_table(found)], data, [])


def _explain(result: AnalysisResult, question: str, working: Working) -> None:
    reasons = explain(result, question)
    if working.format == "json":
        deliver_json(result.to_json() | {"why": [r.to_json() for r in reasons]}, working.output)
    elif working.format == "table":
        deliver("".join(reason.text + "\n" for reason in reasons), working.output)
    elif working.is_drawing:
        raise usage_error("--why answers in words, so it cannot be drawn")
    else:
        lines = [reason.text.split("\n") for reason in reasons]
        tables = [
            Table(first, ["why"], [[line.strip()] for line in rest], is_mathematics=False)
            for first, *rest in lines
        ]
        working.print(tables, {}, [])


def _systems(result: AnalysisResult) -> list[Picture]:
    """The graph of each system of constraints, or else the forests of `alias`."""
    pictures = []
    for name, solved in result.workings.items():
        where = analyses.titled("", name, result.workings)
        if solved.state:
            pictures.append(solving.system_picture(solved.state, solved.show, where))
        else:
            pictures += aliases.forests(solved, where)
    return pictures


def _slides(
    result: AnalysisResult,
    program: Program,
    equations: bool,
    working: Working,
    efforts: list[solving.Effort],
) -> list[Table | Picture]:
    """The program, the working that was asked for, the answer, and the answer as a picture."""
    parts: list[Table | Picture] = []
    if result.analysis != "flow":
        flow = analyses.annotated_graph(analyze(program, "flow"))
        parts.append(flow._replace(title="The flow graph"))
    tables = working.of_analysis(result, equations)
    answers = len(analyses.answer_tables(result))
    parts += tables[:-answers]
    if working.graph or (working.trace and isinstance(_first(result), AliasClasses)):
        parts += _systems(result)
    parts += [*tables[-answers:], analyses.annotated_graph(result)]
    if isinstance(_first(result), BusyPlacement):
        after = Pipeline("pre-busy").apply(program)
        parts.append(program_picture(after)._replace(title="After the pass"))
    return [*parts, solving.efforts_table(efforts)] if efforts else parts


def _json(result: AnalysisResult, equations: bool, working: Working) -> dict[str, Any]:
    data = result.to_json()
    solved = result.workings.items()
    if equations:
        data["kill_gen"] = {name: s.kill_and_gen() for name, s in result.solved.items()}
        data["equations"] = {name: analyses.equation_texts(s) for name, s in solved}
    for name, one in solved:
        shown = working.json(one.state, one.show) if one.state else {}
        if working.trace and not one.state:
            shown["trace"] = [{"label": i.label, "classes": c} for i, c in aliases.partitions(one)]
        for key, value in shown.items():
            data.setdefault(key, {})[name] = value
    for name, one in result.solved.items():
        if one.as_bits:
            sets = ("gen", "kill", *SIDES, "dominators")
            rows = {
                n: {k: one.cell(row[k]) for k in sets if k in row} for n, row in one.answer.items()
            }
            data.setdefault("bits", {})[name] = {"order": one.universe, "rows": rows}
    return data


def _first(result: AnalysisResult) -> Any:
    return next(iter(result.solved.values())).analysis
