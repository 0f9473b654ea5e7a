"""An analysis as the book shows it: the answer by label, the equations, and the annotated graph."""

from __future__ import annotations

import textwrap
from collections import Counter

from passes.analyses.classic.chains import DefinitionUse, UseDefinition
from passes.analyses.framework.equations import SIDES, braces
from passes.analyses.framework.monotone import GenKill
from passes.analyses.memory.alias_classes import AliasClasses
from passes.analyses.memory.points_to import PointsTo
from passes.ir.expressions import Var
from toyc.analysis import AnalysisResult, Solved
from toyc.views.graphs import Graph
from toyc.views.tables import Table


def titled(result: AnalysisResult, what: str, function: str) -> str:
    return f"{what} in @{function}" if len(result.solved) > 1 else what


def answer_tables(result: AnalysisResult) -> list[Table]:
    solved = result.solved.items()
    return [_answer_table(titled(result, result.analysis, name), s) for name, s in solved]


def _block(solved: Solved, label: str) -> str:
    return solved.flow.text(label) if label != "?" else "(the start)"


def chain_texts(chains: dict[str, list[str]]) -> list[str]:
    return [f"{name}: {braces(labels)}" for name, labels in chains.items()]


def _answer_table(title: str, solved: Solved) -> Table:
    answer, analysis = solved.answer, solved.analysis
    if isinstance(analysis, AliasClasses | PointsTo):
        note = "" if any(answer.values()) or len(answer) > 1 else "There are no references."
        if isinstance(analysis, PointsTo):
            rows = [[holder, braces(sites)] for holder, sites in answer.items()]
            return Table(title, ["variable or site", "may point to"], rows, "" if rows else note)
        return Table(title, ["class"], [[braces(members)] for members in answer["classes"]], note)
    if solved.state is None:
        return _flow_table(title, solved)
    if isinstance(analysis, UseDefinition | DefinitionUse):
        columns = [analysis.name]
        cells = {label: [", ".join(chain_texts(row))] for label, row in answer.items()}
    else:
        columns = list(SIDES)
        cells = {
            n: [braces(row[s]) if s in row else "" for s in SIDES] for n, row in answer.items()
        }
    return _by_label(title, solved, columns, cells)


def _by_label(title: str, solved: Solved, columns: list[str], cells: dict[str, list[str]]) -> Table:
    rows = [[label, _block(solved, label), *row] for label, row in cells.items()]
    return Table(title, ["label", "block", *columns], rows)


def _flow_table(title: str, solved: Solved) -> Table:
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
        ["isolated entry", "yes" if answer["isolated_entry"] else "no"],
        ["isolated exits", "yes" if answer["isolated_exits"] else "no"],
    ]
    return Table(title, ["function", "value"], rows)


def kill_and_gen(solved: Solved) -> dict[str, dict[str, list[str]]]:
    """Empty for an analysis that is not a gen/kill problem."""
    analysis = solved.analysis
    sets = {
        label: analysis.kill_and_gen(analysis.in_order(solved.flow.parts[label]))
        for label in (solved.flow.blocks if isinstance(analysis, GenKill) else ())
    }
    return {
        n: {"kill": solved.show(kill), "gen": solved.show(gen)} for n, (kill, gen) in sets.items()
    }


def equation_texts(solved: Solved) -> list[str]:
    analysis = solved.analysis
    if isinstance(analysis, AliasClasses):
        return [f"union({a}, {b})" for a, b in analysis.unions]
    constraints = solved.state.system.constraints if solved.state else []
    if isinstance(analysis, PointsTo):
        return [f"P[{c.unknown}] ⊇ {c.text}" for c in constraints]
    bounds = Counter(constraint.unknown for constraint in constraints)
    return [
        f"{analysis.name.upper()}{c.unknown} {'=' if bounds[c.unknown] == 1 else '⊒'} {c.text}"
        for c in constraints
    ]


def equation_tables(result: AnalysisResult) -> list[Table]:
    tables = []
    for name, solved in result.solved.items():
        sets = {label: [*map(braces, row.values())] for label, row in kill_and_gen(solved).items()}
        if sets:
            title = titled(result, "Kill and gen", name)
            tables.append(_by_label(title, solved, ["kill", "gen"], sets))
        title = titled(result, "Equations", name)
        tables.append(Table(title, ["equation"], [[text] for text in equation_texts(solved)]))
    return tables


def annotated_graph(result: AnalysisResult) -> Graph:
    graph = Graph()
    for name, solved in result.solved.items():
        with graph.cluster(f"@{name}", needed=len(result.solved) > 1):
            if isinstance(solved.analysis, PointsTo):
                draw_points_to(graph, solved)
            elif isinstance(solved.analysis, AliasClasses):
                for members in solved.answer["classes"]:
                    graph.node((solved, *members), [braces(members)])
            else:
                _draw_flow(graph, solved)
    return graph


def draw_points_to(graph: Graph, solved: Solved) -> None:
    assert solved.state
    for holder, sites in solved.state.values.items():
        is_variable = isinstance(holder, Var)
        text = str(holder) if is_variable else f"block {holder}"
        graph.node((solved, holder), [text], shape="ellipse" if is_variable else "box")
        for site in sorted(sites):
            graph.edge((solved, holder), (solved, site))


def _draw_flow(graph: Graph, solved: Solved) -> None:
    def wrapped(text: str) -> list[str]:
        return textwrap.wrap(text, 60, subsequent_indent="  ")

    for label in solved.flow.blocks:
        row = solved.answer.get(label, {}) if solved.state else {}
        lines = [f"[{_block(solved, label)}]^{label}"]
        if isinstance(solved.analysis, UseDefinition | DefinitionUse):
            lines += wrapped(", ".join(chain_texts(row)))
        else:
            sides = {side: wrapped(f"{side}: {braces(facts)}") for side, facts in row.items()}
            lines = [*sides.get("entry", []), *lines, *sides.get("exit", [])]
        graph.node((solved, label), lines)
    for edge in solved.flow.edges:
        if edge.source and edge.target:
            way = "" if edge.outcome is None else str(edge.outcome).lower()
            graph.edge((solved, edge.source), (solved, edge.target), way)
