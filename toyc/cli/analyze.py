"""`toyc analyze NAME FILE`"""

from __future__ import annotations

import os
from functools import partial
from typing import Any

import click

from passes.analyses.framework.equations import SIDES
from passes.analyses.memory.steensgaard import AliasClasses
from passes.fixpoint.solvers import SOLVERS
from toyc.analysis import ANALYSES, INTEGERS, AnalysisResult, analyze
from toyc.analysis.comparing import Gain, gains, loses_a_bound
from toyc.cli import options
from toyc.cli.conventions import conventions
from toyc.cli.outputs import protect
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, say
from toyc.cli.working import Working, working
from toyc.errors import usage_error
from toyc.grading import sheets
from toyc.views import aliases, analyses, solving
from toyc.views.graphs import Graph
from toyc.views.reasons import explain
from toyc.views.tables import Table

#: In labels. A larger table is not computed twice for the sake of a note.
LARGEST_COMPARED = 2000


@options.new_command(
    "toyc analyze ae programs/available.w --equations",
    "toyc analyze lv programs/live.w --solver lifo --trace",
    "toyc analyze ae programs/available.w --why i*j@5",
    "toyc analyze const programs/fibonacci_procedure.w --context all",
)
@click.argument("name")
@click.argument("file")
@click.option("--equations", is_flag=True, help="Show kill and gen, and the equation system.")
@click.option(
    "--why", metavar="FACT@LABEL", help="Show a path that explains one entry of the table."
)
@click.option("--blank", is_flag=True, help="Leave the answers out, for `toyc grade` to mark.")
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
    conventions: dict[str, Any],
    working: Working,
    alias: str,
    plugins: tuple[str, ...],
    read: options.Loader,
) -> None:
    """Print the table of the analysis NAME. `toyc list` names them."""
    if not os.path.exists(file) and (os.path.isfile(name) or file in ANALYSES):
        raise usage_error(f"the analysis comes before the file: toyc analyze {file} {name}")
    context = conventions.pop("context")
    if blank and (
        why or working.format == "json" or working.is_drawing or "all" in (context, working.solver)
    ):
        raise usage_error("--blank writes one empty table, as text, CSV, Markdown or LaTeX")
    protect(working.output, [file, *plugins])
    options.warn_of_idle_plugins(plugins, [name])
    with ProgressBar("analysing"):
        solve = partial(
            analyze,
            read(file, from_one_entry=context is not None),
            name,
            alias=alias,
            plugins=plugins,
        )
        solve = partial(solve, query=working.query, seed=working.seed, **conventions)
        if context == "all":
            found = gains(lambda context: solve(context=context))
            _compare(name, found, working)
            return
        solve = partial(solve, context=context)
        result = solve(**working.solving(equations))
        shows_unions = working.trace and isinstance(_first(result), AliasClasses)
        needs_solver = working.trace and not shows_unions
        needs_solver |= working.graph or working.rounds or working.solver == "all"
        if needs_solver and not any(solved.state for solved in result.workings.values()):
            raise usage_error(f"`{name}` is found in one sweep, so there is no solver to show")
        runs = {}
        for solver in SOLVERS if working.solver == "all" else ():
            solved = solve(solver=solver).workings.values()
            runs[solver] = [s.state for s in solved if s.state], sum(s.seconds for s in solved)
        is_small = sum(len(s.flow.blocks) for s in result.solved.values()) <= LARGEST_COMPARED
        may_lose = (
            name in ("interval", "sign")
            and not plugins
            and conventions["integers"] == INTEGERS[0]
            and is_small
        )
        is_lost = may_lose and loses_a_bound(
            result, solve(solver=working.main_solver, integers="unbounded")
        )
    if is_lost and not blank:
        say(
            f"toyc: note: wrapping costs a {'sign' if name == 'sign' else 'bound'} here; "
            "--integers unbounded counts as the books do"
        )
    if why is not None:
        _explain(result, why, working)
    elif working.is_drawing:
        working.draw(
            _systems(result) if needs_solver or shows_unions else analyses.annotated_graph(result)
        )
    elif working.format == "json":
        working.print([], _json(result, equations, working), solving.efforts(runs))
    elif not blank:
        working.print(working.of_analysis(result, equations), {}, solving.efforts(runs))
    elif tables := sheets.blank(working.of_analysis(result, equations)):
        working.print(tables, {}, [])
    else:
        raise usage_error(f"the table of `{name}` has no cells to fill in")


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


def _systems(result: AnalysisResult) -> Graph:
    graph = Graph()
    for name, solved in result.workings.items():
        with graph.cluster(f"@{name}", needed=len(result.workings) > 1):
            if solved.state:
                solving.draw_system(graph, solved.state, solved.show)
            else:
                aliases.draw_forest(graph, solved)
    return graph


def _json(result: AnalysisResult, equations: bool, working: Working) -> dict[str, Any]:
    data, solved = result.to_json(), result.workings.items()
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


def _first(result: AnalysisResult) -> object:
    return next(iter(result.solved.values())).analysis
