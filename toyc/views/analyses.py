"""An analysis as the book shows it: the answer by label, the equations, and the annotated graph."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Sequence, Sized
from dataclasses import replace
from itertools import product
from typing import Any

from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.blocks.dominators import Dominators
from passes.analyses.classic.chains import DefinitionUse, UseDefinition
from passes.analyses.framework.equations import SIDES, braces
from passes.analyses.framework.monotone import GenKill
from passes.analyses.interprocedural.supergraph import ENTRY, EXIT, OWNER, RETURN
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.steensgaard import AliasClasses
from toyc.analysis import AnalysisResult, Solved
from toyc.analysis.block_answers import OF_BLOCKS
from toyc.analysis.comparing import Gain
from toyc.analysis.interprocedural import Part, Whole
from toyc.views.aliases import alias_table, draw_classes, draw_points_to
from toyc.views.blocks import VIEWS
from toyc.views.graphs import Graph
from toyc.views.tables import Table


def titled(what: str, function: str, among: Sized) -> str:
    return f"{what} in @{function}" if len(among) > 1 else what


def answer_tables(result: AnalysisResult) -> list[Table]:
    solved = result.solved
    tables = []
    for name, one in solved.items():
        title = titled(result.analysis, name, solved)
        if isinstance(one.analysis, OF_BLOCKS):
            tables += VIEWS[one.analysis.name][0](title, one)
        else:
            tables.append(_answer_table(title, one))
        if one.as_bits:
            tables[-1].note += f" The bits stand for {', '.join(one.universe)}."
        if name in result.remarks:
            rows = [[r.origin.label, r.text, r.fact] for r in result.remarks[name]]
            note = "" if rows else "It changes nothing."
            tables.append(
                Table("What the pass `pre` does", ["label", "change", "why"], rows, note, False)
            )
    if result.extras.get("inter_flow"):
        is_while = all(one.flow.function.dialect.structured for one in solved.values())
        tables = [*tables[: 0 if is_while else None], _inter_flow_table(result, is_while)]
    tables[-1].note = " ".join(filter(None, [tables[-1].note.strip(), *result.notes]))
    return tables


def _inter_flow_table(result: AnalysisResult, has_blocks: bool) -> Table:
    whole, rows = result.extras, list[list[str]]()
    if has_blocks:
        blocks = {n: text for f in result.functions.values() for n, text in f["blocks"].items()}
        rows = [["blocks", braces([f"[{text}]^{label}" for label, text in blocks.items()])]]
        rows.append(["labels", braces(list(blocks))])
    rows = [["init", whole["init"]], ["final", braces(whole["final"])], *rows]
    rows.append(["flow", braces(whole["flow"])])
    rows.append(["inter-flow", braces([f"({','.join(labels)})" for labels in whole["inter_flow"]])])
    return Table("flow across calls", ["function", "value"], rows)


def _context_table(title: str, part: Part) -> Table:
    """A row for each label in each context."""
    is_chain = isinstance(part.analysis, UseDefinition)
    chains = {context.name: part.chains([context]) for context in part.contexts if is_chain}
    rows = []
    for label, row in part.answer.items():
        if is_chain:
            cells = {n: [", ".join(chain_texts(c[label]))] for n, c in chains.items() if label in c}
        else:
            cells = {n: _sides(part, sides) for n, sides in row["contexts"].items()}
        for position, (name, own) in enumerate(cells.items()):
            rows.append([*(["", ""] if position else [label, _block(part, label)]), name, *own])
    note = (
        "" if rows else "The query does not need it." if part.is_partial else "It is never called."
    )
    return Table(title, ["label", "block", "context", *(["ud"] if is_chain else SIDES)], rows, note)


def _sides(solved: Solved, row: dict[str, list[str]], keys: Sequence[str] = SIDES) -> list[str]:
    return [solved.cell(row[key]) if key in row else "" for key in keys]


def gains_table(gains: Sequence[Gain]) -> Table:
    rows = [
        [gain.context, *([f"{n:,}" for n in gain[1:]] if gain.contexts else ["too many", "", ""])]
        for gain in gains
    ]
    note = "The last column counts the facts that are more precise than without a context."
    columns = ["context", "contexts", "evaluations", "more precise facts"]
    return Table("The contexts", columns, rows, note, is_mathematics=False)


def _block(solved: Solved, label: str) -> str:
    return solved.flow.text(label) if label != "?" else "(the start)"


def chain_texts(chains: dict[str, list[str]]) -> list[str]:
    return [f"{name}: {braces(labels)}" for name, labels in chains.items()]


def _answer_table(title: str, solved: Solved) -> Table:
    answer, analysis = solved.answer, solved.analysis
    if isinstance(analysis, AliasClasses | PointsTo):
        return alias_table(title, solved)
    if solved.state is None:
        return _flow_table(title, solved)
    if isinstance(solved, Part) and not isinstance(analysis, DefinitionUse):
        return _context_table(title, solved)
    if isinstance(analysis, UseDefinition | DefinitionUse):
        cells = {label: [", ".join(chain_texts(row))] for label, row in answer.items()}
        return _by_label(title, solved, [analysis.name], cells)
    return _facts_table(title, solved)


def _facts_table(title: str, solved: Solved) -> Table:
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
    cells = {label: _sides(solved, row, list(columns.values())) for label, row in answer.items()}
    return replace(_by_label(title, solved, list(columns), cells), note=note)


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


def _by_label(title: str, solved: Solved, columns: list[str], cells: dict[str, list[str]]) -> Table:
    if columns[:1] == ["facts"]:
        return Table(title, ["node", *columns], [[node, *row] for node, row in cells.items()])
    if isinstance(flow := solved.flow, BlockFlow):
        rows = [[block, " ".join(flow.labels[block]), *row] for block, row in cells.items()]
        return Table(title, ["block", "labels", *columns], rows)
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
        ["Var*", braces(answer["variables"])],
        ["Aexp*", braces(answer["expressions"])],
        ["isolated entry", "yes" if answer["isolated_entry"] else "no"],
        ["isolated exits", "yes" if answer["isolated_exits"] else "no"],
    ]
    return Table(title, ["function", "value"], rows)


def equation_texts(solved: Solved) -> list[str]:
    analysis = solved.analysis
    if isinstance(analysis, AliasClasses):
        return [f"union({a}, {b})" for a, b in analysis.unions]
    constraints = solved.state.system.constraints if solved.state else []
    if isinstance(analysis, PointsTo):
        return [f"P[{c.unknown}] ⊇ {c.text}" for c in constraints]
    if isinstance(analysis, Dominators):
        return [f"Dom({c.unknown}) = {c.text}" for c in constraints]
    bounds = Counter(constraint.unknown for constraint in constraints)
    return [
        f"{analysis.name.upper()}{c.unknown} {'=' if bounds[c.unknown] == 1 else '⊒'} {c.text}"
        for c in constraints
    ]


def equation_tables(result: AnalysisResult) -> list[Table]:
    tables = []
    for name, solved in result.solved.items():
        sets = {
            label: [*map(solved.cell, row.values())] for label, row in solved.kill_and_gen().items()
        }
        if sets:
            title = titled("Kill and gen", name, result.solved)
            tables.append(_by_label(title, solved, ["kill", "gen"], sets))
        tables += (
            [] if result.whole else [_equations(titled("Equations", name, result.solved), solved)]
        )
    tables += [_equations("Equations", result.whole)] if result.whole else []
    return tables


def _equations(title: str, solved: Solved) -> Table:
    return Table(title, ["equation"], [[text] for text in equation_texts(solved)])


def annotated_graph(result: AnalysisResult) -> Graph:
    graph, calls = Graph(), result.extras.get("inter_flow", [])
    is_points_to = isinstance(next(iter(result.solved.values())).analysis, PointsTo)
    drawn = result.workings if is_points_to else result.solved
    if isinstance(result.whole, Whole) and not is_points_to and result.whole.state:
        calls = [call.labels for call in result.whole.program.calls]
    over = {(c, r) for c, _, _, r in calls}
    for name, solved in drawn.items():
        with graph.cluster(f"@{name}", needed=len(drawn) > 1):
            if is_points_to:
                draw_points_to(graph, solved)
            elif isinstance(solved.analysis, AliasClasses):
                draw_classes(graph, solved)
            elif isinstance(solved.analysis, OF_BLOCKS):
                VIEWS[solved.analysis.name][1](graph, solved)
            else:
                _draw_flow(graph, solved, over)
    _draw_calls(graph, result, calls)
    return graph


def _draw_calls(graph: Graph, result: AnalysisResult, calls: Sequence[Sequence[str]]) -> None:
    homes = {label: solved for solved in result.solved.values() for label in solved.flow.blocks}

    def nodes(name: str) -> list[tuple[Solved, str]]:
        """Bril has no blocks for the entry, the exit and the return."""
        label, _, function = name.partition(OWNER)
        solved = result.solved[function] if function else homes[label]
        labels = {ENTRY: [solved.flow.init], EXIT: solved.flow.final}.get(label)
        return [
            (solved, n) for n in (labels if labels is not None else [label.rstrip(RETURN)]) if n
        ]

    for c, n, x, r in calls:
        for source, target, kind in (c, n, "call"), (x, r, "return"):
            for ends in product(nodes(source), nodes(target)):
                graph.edge(*ends, kind, style="dashed")


def _draw_flow(graph: Graph, solved: Solved, left_out: set[tuple[str, str]]) -> None:
    def wrapped(text: str) -> list[str]:
        return textwrap.wrap(text, 60, subsequent_indent="  ")

    for label in solved.flow.blocks:
        row = solved.answer.get(label, {}) if solved.state else {}
        lines = [f"[{_block(solved, label)}]^{label}"]
        if isinstance(solved.analysis, UseDefinition | DefinitionUse):
            lines += wrapped(", ".join(chain_texts(row)))
        else:
            rows = row.get("contexts", {"": row}).items()
            above, below = (
                [
                    f"{side}{name and ' '}{name}: {solved.cell(own[side])}"
                    for name, own in rows
                    if side in own
                ]
                for side in SIDES
            )
            lines = [part for line in (*above, *lines, *below) for part in wrapped(line)]
        graph.node((solved, label), lines)
    for edge in solved.flow.edges:
        if edge.source and edge.target and edge[:2] not in left_out:
            way = "" if edge.outcome is None else str(edge.outcome).lower()
            graph.edge((solved, edge.source), (solved, edge.target), way)
