"""Points-to sets and alias classes, which hold for a whole function."""

from __future__ import annotations

from passes.analyses.framework.equations import braces
from passes.ir.expressions import HIDDEN, Var
from passes.solvers.lattices import natural_order
from toyc.analyzer.results import Json, Kind, Solved
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table

_NO_REFERENCES = "There are no references."


def _sets(solved: Solved) -> Json:
    assert solved.state
    values = solved.state.values
    holders = sorted(values, key=lambda h: (not isinstance(h, Var), natural_order(str(h))))
    holders = [h for h in holders if not (isinstance(h, Var) and (h.is_cell or HIDDEN in h.name))]
    names = {holder.name for holder in holders if isinstance(holder, Var)}
    return {f"@{h}" if h in names else str(h): solved.show(values[h]) for h in holders}


def _sets_table(title: str, solved: Solved) -> list[Table]:
    rows = [[holder, braces(sites)] for holder, sites in solved.answer.items()]
    return [
        Table(title, ["variable or site", "may point to"], rows, "" if rows else _NO_REFERENCES)
    ]


def draw_points_to(graph: Graph, solved: Solved) -> None:
    assert solved.state
    for holder, sites in solved.state.values.items():
        if HIDDEN in str(holder):
            continue
        is_variable = isinstance(holder, Var)
        text = str(holder)
        if not is_variable:
            text = "outside" if holder == "?" else f"object {holder}"
        graph.node((solved, holder), [text], shape="ellipse" if is_variable else "box")
        for site in sorted(sites):
            graph.edge((solved, holder), (solved, site))


def _classes(solved: Solved) -> Json:
    return {"classes": solved.analysis.classes()}


def _classes_table(title: str, solved: Solved) -> list[Table]:
    rows = [[braces(members)] for members in solved.answer["classes"]]
    return [Table(title, ["class"], rows, "" if rows else _NO_REFERENCES)]


def _draw_classes(graph: Graph, solved: Solved) -> None:
    for members in solved.answer["classes"]:
        graph.node((solved, *members), [braces(members)])


POINTS_TO = Kind(_sets, _sets_table, draw_points_to)
ALIAS_CLASSES = Kind(_classes, _classes_table, _draw_classes)
