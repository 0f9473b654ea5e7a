"""`toyc solve FILE`"""

from __future__ import annotations

import sys
import time
from typing import Any

import click

from passes.analyses.framework.equations import braces
from passes.solvers.strategies import SOLVERS, solve
from toyc.analyzer import LONGEST_TRACE, queried
from toyc.cli import options
from toyc.cli.outputs import protect
from toyc.cli.terminal import ProgressBar
from toyc.cli.working import Working, working
from toyc.languages.constraints.reader import read_system
from toyc.support.files import read_source
from toyc.support.formats.pictures import Picture
from toyc.support.formats.tables import Table
from toyc.views import solver_steps as solving


@options.new_command(
    "toyc solve docs/examples/system.txt --solver lifo --trace",
    "toyc solve docs/examples/system.txt --solver all",
    usual="--solver --trace --rounds --format -o",
)
@click.argument("file")
@click.option("--greatest", is_flag=True, help="Find the greatest solution, not the least.")
@working
def command(file: str, greatest: bool, working: Working) -> None:
    """Find the least solution of set constraints such as `x >= {a} | (y \\ {b})`."""
    protect(working.output, [file])
    with ProgressBar("solving"):
        system = read_system(read_source(file), greatest)
        query = [x for word in working.query for x in queried([system], word)]
        steps = sys.maxsize if working.rounds else LONGEST_TRACE * working.trace
        state = solve(system, working.main_solver, query, working.seed, steps)
        runs = {}
        if working.solver == "all":
            for solver in SOLVERS:
                started = time.perf_counter()
                states = [solve(system, solver, query, working.seed)]
                runs[solver] = states, time.perf_counter() - started
    show = system.lattice.show
    if working.is_drawing:
        return working.draw([solving.system_picture(state, show)])
    solution = {str(x): show(value) for x, value in state.values.items()}
    data: dict[str, Any] = {"solution": solution, "order": state.order}
    data |= {"solver": working.main_solver, "evaluations": len(state.order)}
    data |= working.json(state, show)
    tables = working.tables(state, show)
    rows = [[x, braces(facts)] for x, facts in solution.items()]
    tables.append(Table("Solution", ["unknown", "value"], rows))
    if working.slides:
        constraints = [[c.text] for c in system.constraints]
        parts: list[Table | Picture] = [Table("The constraints", ["constraint"], constraints)]
        parts += [solving.system_picture(state, show)] if working.graph else []
        parts += [*tables, solving.efforts_table(solving.efforts(runs))] if runs else tables
        return working.present(parts)
    return working.print(tables, data, solving.efforts(runs))
