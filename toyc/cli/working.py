"""What `analyze`, `grade` and `solve` share: the options that show the working, and printing it.

The working is how a table came about: its equations, and a solver's rounds or steps. All three
commands solve a system of equations, so they show it in the same way.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import click

import toyc.views.solver_steps as solving
from passes.analyses.framework.equations import braces
from passes.solvers.iteration import Iteration
from passes.solvers.strategies import SOLVERS
from toyc.analyzer import AnalysisResult
from toyc.cli import options
from toyc.cli.outputs import by_ending
from toyc.cli.terminal import deliver, deliver_json, has_colour
from toyc.support.errors import usage_error
from toyc.support.files import write_atomically
from toyc.support.formats.latex import as_latex
from toyc.support.formats.pictures import Picture, side_by_side
from toyc.support.formats.slides import as_slides
from toyc.support.formats.tables import Table, chosen, render
from toyc.support.formats.tikz import as_tikz
from toyc.support.formats.workbooks import as_workbook
from toyc.views import aliases, analyses
from toyc.views.solver_steps import Cell, Effort, Show, efforts_table

FORMATS = ("table", "markdown", "csv", "latex", "json", "dot", "svg", "tikz", "xlsx")
DRAWINGS = ("dot", "svg", "tikz")
_BY_ENDING = {".md": "markdown", ".tex": "latex", ".json": "json", ".svg": "svg"}
_BY_ENDING |= {".csv": "csv", ".dot": "dot", ".gv": "dot", ".xlsx": "xlsx"}


class Working(NamedTuple):
    solver: str
    query: list[str]
    seed: int
    trace: bool
    graph: bool
    rounds: bool
    format: str
    output: str | None
    standalone: bool
    slides: bool = False
    #: The numbers or titles of the tables that are wanted. If there are none, all are.
    wanted: Sequence[str] = ()

    @property
    def is_drawing(self) -> bool:
        return self.format in DRAWINGS

    @property
    def main_solver(self) -> str:
        return "scc" if self.solver == "all" else self.solver

    def tables(
        self, state: Iteration[Any], show: Show, cell: Cell = braces, where: str = ""
    ) -> list[Table]:
        """Of the working that was asked for."""
        tables = (
            solving.graph_tables(f"Constraint graph{where}", state.system) if self.graph else []
        )
        if self.trace and state.calls:
            tables.append(
                solving.calls_table(f"Calls of the local solver{where}", state, show, cell)
            )
        if self.trace:
            tables.append(
                solving.trace_table(f"Steps of {self.main_solver}{where}", state, show, cell)
            )
        if self.rounds:
            tables += solving.rounds_tables(f"Rounds of {self.solver}{where}", state, show, cell)
        return tables

    def solving(self, equations: bool) -> dict[str, Any]:
        """The arguments of `analyze` that these options decide."""
        shown = {"working": equations or self.trace, "rounds": self.rounds}
        return {"solver": self.main_solver, "query": self.query, "seed": self.seed} | shown

    def of_analysis(self, result: AnalysisResult, equations: bool) -> list[Table]:
        """The working that was asked for, and then the answer."""
        tables = analyses.equation_tables(result) if equations else []
        for name, solved in result.workings.items():
            where = analyses.titled("", name, result.workings)
            if solved.state:
                tables += self.tables(solved.state, solved.show, solved.cell, where)
            elif self.trace:
                tables.append(aliases.partition_table(f"Partitions{where}", solved))
        return tables + analyses.answer_tables(result)

    def json(self, state: Iteration[Any], show: Show) -> dict[str, Any]:
        data: dict[str, Any] = {"graph": solving.graph_json(state.system)} if self.graph else {}
        if self.trace:
            data["trace"] = solving.trace_json(state, show)
            data |= {"calls": solving.call_lines(state, show)} if state.calls else {}
        return data | ({"rounds": solving.by_round(state, show)} if self.rounds else {})

    def draw(self, pictures: Sequence[Picture]) -> None:
        if self.format == "tikz":
            text = as_tikz([picture.graph() for picture in pictures], self.standalone)
        else:
            graph = side_by_side(pictures)
            text = graph.dot() if self.format == "dot" else graph.svg()
        deliver(text, self.output)

    def present(self, parts: Sequence[Table | Picture]) -> None:
        """As slides. If tables are named, those are all."""
        tables = [part for part in parts if isinstance(part, Table)]
        deliver(as_slides(chosen(tables, self.wanted) if self.wanted else parts), self.output)

    def print(self, tables: list[Table], data: dict[str, Any], efforts: list[Effort]) -> None:
        if self.format == "json":
            extra = {"solvers": [effort._asdict() for effort in efforts]} if efforts else {}
            deliver_json(data | extra, self.output)
            return
        if efforts:
            tables = [*tables, efforts_table(efforts)]
        if self.slides:
            self.present(tables)
            return
        tables = chosen(tables, self.wanted)
        if self.format == "xlsx":
            write_atomically(self.output or "", as_workbook(tables))
        elif self.format == "latex":
            deliver(as_latex(tables, self.standalone), self.output)
        else:
            deliver(render(tables, self.format, has_colour(self.output)), self.output)


def _working(
    solver: str | None,
    query: tuple[str, ...],
    seed: int,
    trace: bool,
    graph: bool,
    rounds: bool,
    format: str | None,
    standalone: bool,
    output: str | None,
    as_json: bool,
    slides: bool = False,
    wanted: tuple[str, ...] = (),
) -> Working:
    names = [name.strip() for words in query for name in words.split(",") if name.strip()]
    if not solver and names:
        solver = "local"
    solver = solver or ("round-robin" if rounds else "scc")
    if rounds and solver not in ("round-robin", "kleene"):
        raise usage_error(f"--rounds is for round-robin and kleene; {solver} has no full rounds")
    if names and solver not in ("local", "all"):
        raise usage_error(f"--query is for the local solver; {solver} solves everything")
    usual = "latex" if standalone or slides else "table"
    format = "json" if as_json else format or by_ending(output, _BY_ENDING) or usual
    if format == "xlsx" and output in (None, "-"):
        raise usage_error("a workbook is no text, so name a file for it, as in -o table.xlsx")
    if slides and format != "latex":
        raise usage_error(f"--slides makes a LaTeX document, but the format is {format}")
    if wanted and format in ("json", *DRAWINGS):
        raise usage_error(f"--table picks among tables, and the format {format} has none")
    if standalone and format not in ("latex", "tikz"):
        raise usage_error(f"--standalone makes a whole LaTeX document, but the format is {format}")
    return Working(
        solver, names, seed, trace, graph, rounds, format, output, standalone, slides, wanted
    )


working = options.bundle(
    "working",
    _working,
    click.option(
        "--solver",
        type=options.OneOf("solver", [*SOLVERS, "all"]),
        help=f"One of {', '.join(SOLVERS)}; or all, side by side. Default: scc.",
    ),
    click.option(
        "--query",
        multiple=True,
        metavar="X",
        help="With the local solver: solve only what X depends on.",
    ),
    click.option("--seed", type=int, default=0, help="The seed for the chaotic solver's choices."),
    click.option("--trace", is_flag=True, help="Show each step of the solver."),
    click.option("--graph", is_flag=True, help="Show the graph of the constraints."),
    click.option(
        "--rounds", is_flag=True, help="Show a column for each round of round-robin or kleene."
    ),
    options.format(FORMATS),
    click.option("--standalone", is_flag=True, help="With latex or tikz: write a whole document."),
    click.option(
        "--slides", is_flag=True, help="Write the tables and pictures as slides for Beamer."
    ),
    options.tables,
    options.output,
    options.as_json,
)


def _only_tables(format: str | None, output: str | None, as_json: bool) -> Working:
    plain = _working(None, (), 0, False, False, False, format, False, output, as_json)
    if plain.is_drawing:
        raise usage_error("the result is a table, so it cannot be drawn")
    return plain


#: For a command that prints tables, and has no solver to show.
only_tables = options.bundle(
    "working",
    _only_tables,
    options.format(name for name in FORMATS if name not in DRAWINGS),
    options.output,
    options.as_json,
)
