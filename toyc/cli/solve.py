"""`toyc solve FILE`"""

from __future__ import annotations

import time
from typing import Any

import click

from passes.analyses.framework.equations import braces
from passes.fixpoint.solvers import SOLVERS, solve
from toyc.analysis import LONGEST_TRACE, queried
from toyc.cli import options
from toyc.cli.outputs import protect
from toyc.cli.terminal import ProgressBar
from toyc.cli.working import Working, working
from toyc.files import read_source
from toyc.languages.constraints.reader import read_system
from toyc.views import solving
from toyc.views.graphs import Graph
from toyc.views.tables import Table


@options.new_command(
    "toyc solve docs/examples/system.txt --solver lifo --trace",
    "toyc solve docs/examples/system.txt --solver all",
)
@click.argument("file")
@working
def command(file: str, working: Working) -> None:
    """Find the least solution of set constraints such as `x >= {a} | (y \\ {b})`."""
    protect(working.output, [file])
    with ProgressBar("solving"):
        system = read_system(read_source(file))
        query = [x for word in working.query for x in queried([system], word)]
        steps = LONGEST_TRACE if working.trace else 0
        state = solve(system, working.main_solver, query, working.seed, steps)
        runs = {}
        for solver in SOLVERS if working.solver == "all" else ():
            started = time.perf_counter()
            states = [solve(system, solver, query, working.seed)]
            runs[solver] = states, time.perf_counter() - started
    show = system.lattice.show
    if working.is_drawing:
        solving.draw_system(graph := Graph(), state, show)
        return working.draw(graph)
    solution = {str(x): show(value) for x, value in state.values.items()}
    data: dict[str, Any] = {"solution": solution, "order": state.order}
    data |= {"solver": working.main_solver, "evaluations": len(state.order)}
    tables = []
    if working.graph:
        data["graph"] = solving.graph_json(system)
        tables.append(solving.graph_table("Constraint graph", system))
    if working.trace:
        data["trace"] = solving.trace_json(state, show)
        tables.append(solving.trace_table(f"Steps of {working.main_solver}", state, show))
    rows = [[x, braces(facts)] for x, facts in solution.items()]
    tables.append(Table("Solution", ["unknown", "value"], rows))
    return working.print(tables, data, solving.efforts(runs))
