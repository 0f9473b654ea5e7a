"""Facts at the entry and the exit of each label or block: the result of a monotone framework."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.framework.equations import SIDES, Equations, Point
from passes.analyses.framework.monotone import GenKill
from passes.analyses.values.domains.value_analysis import ValueAnalysis
from toyc.analyzer.results import Json, Kind, Solved
from toyc.analyzer.tables.flow import as_written, by_label, draw_edge_graph, draw_flow
from toyc.languages.listings.edge_graph import EdgeGraph
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table

END = "end"


def _answer(solved: Solved) -> Json:
    assert solved.state
    rows: Json = {}
    for point, value in solved.state.values.items():
        assert isinstance(point, Point)
        rows.setdefault(point.label, {})[point.side] = solved.show(value)
    for point, value in (solved.all_paths or {}).items():
        rows.setdefault(point.label, {})[f"mop_{point.side}"] = solved.show(value)
    if isinstance(solved.flow, BlockFlow):
        for label, sets in solved.kill_and_gen().items():
            rows.get(label, {}).update(sets)
    return rows


def at_the_end(solved: Solved) -> list[str] | None:
    """For values: what holds where the function ends, if the exit of no one label says so."""
    analysis, flow, ways = solved.analysis, solved.flow, solved.flow.into[""]
    if not (isinstance(analysis, ValueAnalysis) and solved.state and solved.kind is FACTS):
        return None
    if solved.nodes or (len(ways) < 2 and all(way.outcome is None for way in ways)):
        return None
    values = solved.state.values
    parts = [part for way in ways for part in Equations(analysis, flow, False).along(way)]
    if any(point not in values for part in parts for point in part.depends_on):
        return None  # A query did not need it.
    return solved.show(analysis.lattice.join_all(part.term(values.__getitem__) for part in parts))


def cells_of(solved: Solved, row: dict[str, list[str]], keys: Sequence[str] = SIDES) -> list[str]:
    return [solved.cell(row[key]) if key in row else "" for key in keys]


def _tables(title: str, solved: Solved) -> list[Table]:
    """The columns are named here, each with its key in the answer."""
    answer, columns = solved.answer, dict(zip(SIDES, SIDES))
    if solved.nodes:
        answer = {node: answer[node] for node in solved.nodes if node in answer}
        columns = {"facts": "entry"}
    elif isinstance(solved.flow, BlockFlow):
        columns = {"gen": "gen", "kill": "kill"} if isinstance(solved.analysis, GenKill) else {}
        columns |= {"in": "entry", "out": "exit"}
    note = ""
    if solved.all_paths is not None:
        sides = {column: key for column, key in columns.items() if key in SIDES}
        columns |= {f"MOP {column}": f"mop_{key}" for column, key in sides.items()}
        note = _against_all_paths(answer, list(sides.values()))
    cells = {label: cells_of(solved, row, list(columns.values())) for label, row in answer.items()}
    table = replace(by_label(title, solved, list(columns), cells), note=note)
    if (facts := at_the_end(solved)) is not None:
        table.footer = [END, "", solved.cell(facts), *[""] * (len(columns) - 1)]
    return [table]


def _against_all_paths(answer: dict[str, Any], sides: Sequence[str]) -> str:
    differing = [
        f"{side}({label})"
        for label, row in answer.items()
        for side in sides
        if side in row and row[side] != row[f"mop_{side}"]
    ]
    if not differing:
        return "The meet over all paths (MOP) equals the fixed point everywhere."
    return f"The meet over all paths (MOP) differs from the fixed point at {', '.join(differing)}."


def draw_facts(graph: Graph, solved: Solved) -> None:
    def lines(label: str, side: str) -> list[str]:
        row = solved.answer.get(label, {})
        return [
            f"{side}{name and ' '}{name}: {solved.cell(own[side])}"
            for name, own in row.get("contexts", {"": row}).items()
            if side in own
        ]

    def at_the_node(node: str) -> list[str]:
        return [line.removeprefix("entry: ") for line in lines(node, "entry")]

    if solved.nodes:
        edges = EdgeGraph(solved.flow.function)
        draw_edge_graph(graph, edges, partial(as_written, solved.flow), at_the_node)
    else:
        draw_flow(graph, solved, lambda label: (lines(label, "entry"), lines(label, "exit")))


FACTS = Kind(_answer, _tables, draw_facts)
