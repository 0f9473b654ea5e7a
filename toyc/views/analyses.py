"""An analysis as the book shows it: the answer by label, the equations, and the annotated graph."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Sequence, Sized
from itertools import product

from passes.analyses.classic.chains import DefinitionUse, UseDefinition
from passes.analyses.framework.equations import SIDES, braces
from passes.analyses.framework.monotone import GenKill
from passes.analyses.interprocedural.supergraph import ENTRY, EXIT, OWNER, RETURN
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.steensgaard import AliasClasses
from passes.ir.expressions import HIDDEN, Var
from toyc.analysis import AnalysisResult, Solved
from toyc.analysis.comparing import Gain
from toyc.analysis.interprocedural import Part, Whole
from toyc.views.graphs import Graph
from toyc.views.tables import Table


def titled(what: str, function: str, among: Sized) -> str:
    return f"{what} in @{function}" if len(among) > 1 else what


def answer_tables(result: AnalysisResult) -> list[Table]:
    solved = result.solved
    tables = [_answer_table(titled(result.analysis, name, solved), s) for name, s in solved.items()]
    if result.extras.get("inter_flow"):
        is_while = all(one.flow.function.dialect.structured for one in solved.values())
        tables = [*tables[: 0 if is_while else None], _inter_flow_table(result, is_while)]
    tables[-1].note = " ".join(filter(None, [tables[-1].note, *result.notes]))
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
            cells = {n: _sides(sides) for n, sides in row["contexts"].items()}
        for position, (name, own) in enumerate(cells.items()):
            rows.append([*(["", ""] if position else [label, _block(part, label)]), name, *own])
    note = (
        "" if rows else "The query does not need it." if part.is_partial else "It is never called."
    )
    return Table(title, ["label", "block", "context", *(["ud"] if is_chain else SIDES)], rows, note)


def _sides(row: dict[str, list[str]]) -> list[str]:
    return [braces(row[side]) if side in row else "" for side in SIDES]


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
        note = "" if any(answer.values()) or len(answer) > 1 else "There are no references."
        if isinstance(analysis, PointsTo):
            rows = [[holder, braces(sites)] for holder, sites in answer.items()]
            return Table(title, ["variable or site", "may point to"], rows, "" if rows else note)
        return Table(title, ["class"], [[braces(members)] for members in answer["classes"]], note)
    if solved.state is None:
        return _flow_table(title, solved)
    if isinstance(solved, Part) and not isinstance(analysis, DefinitionUse):
        return _context_table(title, solved)
    if isinstance(analysis, UseDefinition | DefinitionUse):
        columns = [analysis.name]
        cells = {label: [", ".join(chain_texts(row))] for label, row in answer.items()}
    else:
        columns = list(SIDES)
        cells = {label: _sides(row) for label, row in answer.items()}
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
        label: analysis.kill_and_gen(analysis.in_order(solved.parts(label)))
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
                for members in solved.answer["classes"]:
                    graph.node((solved, *members), [braces(members)])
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


def draw_points_to(graph: Graph, solved: Solved) -> None:
    assert solved.state
    for holder, sites in solved.state.values.items():
        if HIDDEN in str(holder):
            continue
        is_variable = isinstance(holder, Var)
        text = str(holder) if is_variable else f"object {holder}"
        graph.node((solved, holder), [text], shape="ellipse" if is_variable else "box")
        for site in sorted(sites):
            graph.edge((solved, holder), (solved, site))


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
                    f"{side}{name and ' '}{name}: {braces(own[side])}"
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
