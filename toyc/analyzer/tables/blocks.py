"""Basic blocks, and what the results about them share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from passes.analyses.blocks.basic_blocks import BlockFlow
from toyc.analyzer.results import Json, Kind, Solved
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table


def code_of(flow: BlockFlow, block: str) -> list[str]:
    return [f"({label}) {flow.fine.text(label)}" for label in flow.labels[block]]


def left_out(solved: Solved, present: Sequence[str], why: str = "no path reaches") -> str:
    known = set(present)
    missing = [block for block in solved.flow.blocks if block not in known]
    return f"Left out, since {why} them: {', '.join(missing)}." if missing else ""


def in_text_order(flow: BlockFlow, blocks: Iterable[str]) -> list[str]:
    return sorted(blocks, key=flow.position.__getitem__)


def _answer(solved: Solved) -> Json:
    flow: BlockFlow = solved.analysis
    return {
        block: {"labels": labels, "successors": in_text_order(flow, flow.successors(block))}
        for block, labels in flow.labels.items()
    }


def _tables(title: str, solved: Solved) -> list[Table]:
    flow = solved.analysis
    rows = [
        [
            block,
            "".join(row["labels"][:1]),
            " ".join(row["labels"]),
            " ".join(flow.predecessors(block)),
            " ".join(row["successors"]),
            flow.text(block),
        ]
        for block, row in solved.answer.items()
    ]
    note = f"The program can end after {', '.join(flow.final)}." if flow.final else ""
    return [
        Table(
            title, ["block", "leader", "labels", "predecessors", "successors", "code"], rows, note
        )
    ]


def draw_blocks(
    graph: Graph,
    solved: Solved,
    code: Mapping[str, list[str]] | None = None,
    edges: Mapping[tuple[str, str], str] | None = None,
    around: Mapping[str, list[tuple[str, str]]] | None = None,
) -> None:
    """The flow graph. An analysis may give blocks `code` and clusters, and `edges` a style."""
    flow = solved.flow
    assert isinstance(flow, BlockFlow)

    def add(block: str) -> None:
        graph.node((solved, block), [block, *(code or {}).get(block, code_of(flow, block))])

    graph.nodes_in_clusters({block: (around or {}).get(block, ()) for block in flow.blocks}, add)
    for source, target, outcome, _ in flow.edges:
        if source and target:
            way = "" if outcome is None else str(outcome).lower()
            style = (edges or {}).get((source, target), "solid")
            graph.edge((solved, source), (solved, target), "" if edges else way, style=style)


BLOCKS = Kind(_answer, _tables, draw_blocks)
