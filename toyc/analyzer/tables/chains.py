"""Use-definition and definition-use chains."""

from __future__ import annotations

from collections.abc import Mapping

from passes.analyses.framework.equations import Point, braces
from toyc.analyzer.results import Json, Kind, Solved
from toyc.analyzer.tables.flow import by_label, draw_flow
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table


def _answer(solved: Solved) -> Json:
    assert solved.state
    entries = {label: Point("entry", label) for label in solved.flow.blocks}
    values = solved.state.values
    reaching = {label: values[entry] for label, entry in entries.items() if entry in values}
    chains: Json = solved.analysis.chains(solved.flow, reaching)
    return chains


def chains_text(chains: Mapping[str, list[str]]) -> str:
    return ", ".join(f"{name}: {braces(labels)}" for name, labels in chains.items())


def _tables(title: str, solved: Solved) -> list[Table]:
    cells = {label: [chains_text(row)] for label, row in solved.answer.items()}
    return [by_label(title, solved, [solved.analysis.name], cells)]


def _draw(graph: Graph, solved: Solved) -> None:
    draw_flow(graph, solved, lambda label: ([], [chains_text(solved.answer.get(label, {}))]))


CHAINS = Kind(_answer, _tables, _draw)
