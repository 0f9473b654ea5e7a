"""`toyc analyze NAME FILE`"""

from __future__ import annotations

import os
from functools import partial
from typing import Any

import click

from passes.fixpoint.solvers import SOLVERS
from toyc.analysis import ANALYSES, AnalysisResult, analyze
from toyc.cli import options
from toyc.cli.outputs import protect
from toyc.cli.terminal import ProgressBar, deliver, deliver_json
from toyc.cli.working import Working, working
from toyc.errors import usage_error
from toyc.views import analyses, solving
from toyc.views.graphs import Graph
from toyc.views.reasons import explain
from toyc.views.tables import Table


@options.new_command(
    "toyc analyze ae programs/available.w --equations",
    "toyc analyze lv programs/live.w --solver lifo --trace",
    "toyc analyze ae programs/available.w --why i*j@5",
)
@click.argument("name")
@click.argument("file")
@click.option("--equations", is_flag=True, help="Show kill and gen, and the equation system.")
@click.option("--why", metavar="FACT@LABEL", help="Explain one answer by a path.")
@working
@options.alias
@options.plugins
@options.reading
def command(
    name: str,
    file: str,
    equations: bool,
    why: str | None,
    working: Working,
    alias: str,
    plugins: tuple[str, ...],
    read: options.Loader,
) -> None:
    """Print the table of the analysis NAME. `toyc list` names them."""
    if not os.path.exists(file) and (os.path.isfile(name) or file in ANALYSES):
        raise usage_error(f"the analysis comes before the file: toyc analyze {file} {name}")
    protect(working.output, [file, *plugins])
    options.warn_of_idle_plugins(plugins, [name])
    with ProgressBar("analysing"):
        solve = partial(analyze, read(file), name, alias=alias, plugins=plugins)
        solve = partial(solve, query=working.query, seed=working.seed)
        result = solve(solver=working.main_solver, working=equations or working.trace)
        needs_solver = working.trace or working.graph or working.solver == "all"
        if needs_solver and not any(solved.state for solved in result.solved.values()):
            raise usage_error(f"`{name}` is found in one sweep, so there is no solver to show")
        runs = {}
        for solver in SOLVERS if working.solver == "all" else ():
            solved = solve(solver=solver).solved.values()
            runs[solver] = [s.state for s in solved if s.state], sum(s.seconds for s in solved)
    if why is not None:
        _explain(result, why, working)
    elif working.is_drawing:
        working.draw(_systems(result) if needs_solver else analyses.annotated_graph(result))
    elif working.format == "json":
        working.print([], _json(result, equations, working), solving.efforts(runs))
    else:
        working.print(_tables(result, equations, working), {}, solving.efforts(runs))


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


def _systems(result: AnalysisResult) -> Graph:
    graph = Graph()
    for name, solved in result.solved.items():
        with graph.cluster(f"@{name}", needed=len(result.solved) > 1):
            assert solved.state
            solving.draw_system(graph, solved.state, solved.show)
    return graph


def _tables(result: AnalysisResult, equations: bool, working: Working) -> list[Table]:
    tables = analyses.equation_tables(result) if equations else []
    for name, solved in result.solved.items():
        if solved.state and working.graph:
            title = analyses.titled(result, "Constraint graph", name)
            tables.append(solving.graph_table(title, solved.state.system))
        if solved.state and working.trace:
            title = analyses.titled(result, f"Steps of {result.solver}", name)
            tables.append(solving.trace_table(title, solved.state, solved.show))
    return tables + analyses.answer_tables(result)


def _json(result: AnalysisResult, equations: bool, working: Working) -> dict[str, Any]:
    data, solved = result.to_json(), result.solved.items()
    if equations:
        data["kill_gen"] = {name: analyses.kill_and_gen(s) for name, s in solved}
        data["equations"] = {name: analyses.equation_texts(s) for name, s in solved}
    if working.graph:
        data["graph"] = {name: solving.graph_json(s.state.system) for name, s in solved if s.state}
    if working.trace:
        data["trace"] = {name: solving.trace_json(s.state, s.show) for name, s in solved if s.state}
    return data
