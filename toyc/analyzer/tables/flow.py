"""The flow between labels, and the picture that other results write their facts on."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable
from functools import partial

from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.equations import braces
from passes.ir.expressions import HIDDEN, Op
from passes.ir.operators import NE
from passes.solvers.lattices import natural_order
from toyc.analyzer.results import Json, Kind, Solved
from toyc.languages.listings.edge_graph import CodeEdge, EdgeGraph
from toyc.languages.listings.writer import in_its_signs
from toyc.languages.syntax import DEFAULT_CELLS
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table


def _answer(solved: Solved) -> Json:
    def shown_names(things: Iterable[object]) -> list[str]:
        return sorted({str(x) for x in things if HIDDEN not in str(x)}, key=natural_order)

    flow = solved.flow
    facts = AnalysisManager(flow.function)
    return {
        "init": flow.init,
        "final": flow.final,
        "labels": list(flow.blocks),
        "blocks": {label: flow.text(label) for label in flow.blocks},
        "flow": [[a, b] for a, b in flow.flow],
        "reverse_flow": [[b, a] for a, b in flow.flow],
        "isolated_entry": flow.has_isolated_entry,
        "isolated_exits": flow.has_isolated_exits,
        "variables": shown_names(var for var in flow.function.variables() if not var.is_cell),
        "expressions": shown_names(AvailableExpressions(facts).lattice.universe),
    }


def _tables(title: str, solved: Solved) -> list[Table]:
    answer = solved.answer
    pairs = {
        key: braces([f"({a},{b})" for a, b in answer[key]]) for key in ("flow", "reverse_flow")
    }
    rows = [
        ["init", answer["init"]],
        ["final", braces(answer["final"])],
        ["blocks", braces([f"[{text}]^{label}" for label, text in answer["blocks"].items()])],
        ["labels", braces(answer["labels"])],
        ["flow", pairs["flow"]],
        ["reverse flow", pairs["reverse_flow"]],
        ["Var*", braces(answer["variables"])],
        ["Aexp*", braces(answer["expressions"])],
        ["isolated entry", "yes" if answer["isolated_entry"] else "no"],
        ["isolated exits", "yes" if answer["isolated_exits"] else "no"],
    ]
    return [Table(title, ["function", "value"], rows)]


def block_text(solved: Solved, label: str) -> str:
    return solved.flow.text(label) if label != "?" else "(the start)"


def by_label(title: str, solved: Solved, columns: list[str], cells: dict[str, list[str]]) -> Table:
    if columns[:1] == ["facts"]:
        return Table(title, ["node", *columns], [[node, *row] for node, row in cells.items()])
    if isinstance(flow := solved.flow, BlockFlow):
        rows = [[block, " ".join(flow.labels[block]), *row] for block, row in cells.items()]
        return Table(title, ["block", "labels", *columns], rows)
    rows = [[label, block_text(solved, label), *row] for label, row in cells.items()]
    return Table(title, ["label", "block", *columns], rows)


def draw_flow(
    graph: Graph,
    solved: Solved,
    around: Callable[[str], tuple[list[str], list[str]]] = lambda label: ([], []),
) -> None:
    """`around` gives the lines above a block and those below it."""
    for label in solved.flow.blocks:
        above, below = around(label)
        lines = [*above, f"[{solved.flow.text(label)}]^{label}", *below]
        parts = [part for line in lines for part in textwrap.wrap(line, 60, subsequent_indent="  ")]
        graph.node((solved, label), parts)
    for edge in solved.flow.edges:
        if edge.source and edge.target and edge[:2] not in solved.edges_over_calls:
            way = "" if edge.outcome is None else str(edge.outcome).lower()
            graph.edge((solved, edge.source), (solved, edge.target), way)


def draw_edge_graph(
    graph: Graph,
    edges: EdgeGraph,
    text: Callable[[CodeEdge], str],
    facts: Callable[[str], list[str]] = lambda node: [],
) -> None:
    """A graph with code on its edges, as its author drew it."""
    for node in edges.nodes:
        if lines := facts(node):
            graph.node((edges, node), [f"{node}: {', '.join(lines)}"], style="rounded")
        else:
            graph.node((edges, node), [node], shape="circle", width=0.3, margin=0)
    for edge in edges.edges:
        code = "" if (code := text(edge)) == ";" else code
        graph.edge((edges, edge.source), (edges, edge.target), code)


def as_written(flow: LabelFlow, edge: CodeEdge) -> str:
    """The code of an edge of the source."""

    def text(label: str) -> str:
        return (
            flow.text(label) if label in flow.function.captions else in_its_signs(flow.text(label))
        )

    texts = [text(label) for label in dict.fromkeys(i.label for i in edge.code) if label]
    if edge.test:
        test, outcome = edge.test
        is_non_zero = isinstance(test.condition, Op) and test.condition.operator is NE
        condition = text(test.label)
        if is_non_zero:
            condition = condition.removesuffix(" != 0")
        texts.insert(0, f"{'Pos' if outcome else 'Neg'}({condition})")
    return "; ".join(texts).replace(f"new({DEFAULT_CELLS})", "new()") or ";"


def draw_source(graph: Graph, solved: Solved) -> None:
    if solved.nodes:
        draw_edge_graph(graph, EdgeGraph(solved.flow.function), partial(as_written, solved.flow))
    else:
        draw_flow(graph, solved)


FLOW = Kind(_answer, _tables, draw_source)
