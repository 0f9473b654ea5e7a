"""The interference graph and its colouring."""

from __future__ import annotations

from passes.analyses.blocks.interference import Interference
from passes.analyses.blocks.web_interference import WebInterference
from passes.analyses.framework.equations import braces
from passes.solvers.lattices import natural_order
from toyc.analyzer.results import Json, Kind, Solved
from toyc.support.errors import plural
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table


def _answer(solved: Solved) -> Json:
    found: Interference = solved.analysis
    number = {var: position for position, var in enumerate(found.graph)}
    return {
        "variables": list(map(str, found.graph)),
        "edges": [
            [var.name, other.name]
            for var, neighbours in found.graph.items()
            for other in sorted(neighbours, key=number.__getitem__)
            if number[var] < number[other]
        ],
        "stack": list(map(str, found.stack)),
        "colours": {var.name: found.colours[var] for var in found.graph if var in found.colours},
        "spills": list(map(str, found.spills)),
    } | _webs(found.webs)


def _webs(webs: WebInterference) -> Json:
    """Only if a variable has several."""
    rows = {
        web.name: {
            "labels": labels,
            "interferes": sorted(map(str, webs.graph[web]), key=natural_order),
        }
        for web, labels in webs.labels.items()
    }
    return {"webs": rows} if any("#" in name for name in rows) else {}


def _tables(title: str, solved: Solved) -> list[Table]:
    answer, found = solved.answer, solved.analysis
    neighbours: dict[str, list[str]] = {name: [] for name in answer["variables"]}
    for a, b in answer["edges"]:
        neighbours[a].append(b)
        neighbours[b].append(a)
    stack = [
        [str(number), var.name, str(degree), str(answer["colours"].get(var.name, "spilled"))]
        for number, (var, degree) in enumerate(found.stack.items(), start=1)
    ]
    note = (
        "Select takes them from the last to the first, and uses "
        f"{plural(len(set(found.colours.values())), 'colour')}."
    )
    note += f" Spilled: {', '.join(answer['spills'])}." if answer["spills"] else ""
    where = title.removeprefix("interference")
    webs = [[web, *map(braces, row.values())] for web, row in answer.get("webs", {}).items()]
    by_webs = Table(f"Webs{where}", ["web", "labels", "interferes with"], webs, "")
    pairs = [[x, braces(others)] for x, others in neighbours.items()]
    columns = ["removed", "variable", "neighbours left", "colour"]
    tables = [
        Table(title, ["variable", "interferes with"], pairs),
        Table(f"Simplify and select{where}", columns, stack, note),
    ]
    if webs:
        tables.append(by_webs)
    return tables


def _draw(graph: Graph, solved: Solved) -> None:
    colours = solved.answer["colours"]
    for name in solved.answer["variables"]:
        fill = f'"/set312/{colours[name] % 12 + 1}"' if name in colours else "white"
        text = f"{name}: {colours.get(name, 'spilled')}"
        graph.node((solved, name), [text], shape="ellipse", style="filled", fillcolor=fill)
    for a, b in solved.answer["edges"]:
        graph.edge((solved, a), (solved, b), dir="none")


INTERFERENCE = Kind(_answer, _tables, _draw)
