"""The DAG of each basic block."""

from __future__ import annotations

from passes.analyses.blocks.dag import DagNode, DAGs
from toyc.analyzer.results import Json, Kind, Solved
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table


def _answer(solved: Solved) -> Json:
    dags: DAGs = solved.analysis
    answer = {}
    for block, dag in dags.of.items():
        names: dict[DagNode, list[str]] = {node: [] for node in dag.nodes}
        for var, node in dag.named.items():
            names[node] += [] if var.is_hidden else [var.name]
        nodes = [
            {"number": node.number, "text": node.text, "names": names[node]}
            | {"operands": [operand.number for operand in node.operands], "killed": node.is_killed}
            for node in dag.nodes
        ]
        answer[block] = {
            "nodes": nodes,
            "values": {label: node.number for label, node in dag.computed.items()},
            "redundant": dag.redundant,
        }
    return answer


def _tables(title: str, solved: Solved) -> list[Table]:
    tables = []
    for block, dag in solved.answer.items():
        labels: dict[int, list[str]] = {node["number"]: [] for node in dag["nodes"]}
        for label, number in dag["values"].items():
            labels[number].append(label)
        rows = [
            [
                str(node["number"]),
                node["text"] + " (killed)" * node["killed"],
                " ".join(map(str, node["operands"])),
                ", ".join(node["names"]),
                " ".join(labels[node["number"]]),
            ]
            for node in dag["nodes"]
        ]
        note = f"Computed before: {', '.join(dag['redundant'])}." if dag["redundant"] else ""
        columns = ["value number", "node", "operands", "names", "labels"]
        tables += [Table(f"{title}: {block}", columns, rows, note)] if rows else []
    return tables or [Table(title, [], [], "No block computes anything.")]


def _draw(graph: Graph, solved: Solved) -> None:
    for block, dag in solved.answer.items():
        with graph.cluster(block, needed=bool(dag["nodes"])):
            for node in dag["nodes"]:
                names = f"  {', '.join(node['names'])}" if node["names"] else ""
                text = node["text"] + names + " (killed)" * node["killed"]
                graph.node(key := (solved, block, node["number"]), [text], shape="ellipse")
                for position, operand in enumerate(node["operands"], start=1):
                    label = str(position) if len(node["operands"]) > 1 else ""
                    graph.edge(key, (solved, block, operand), label)


DAGS = Kind(_answer, _tables, _draw)
