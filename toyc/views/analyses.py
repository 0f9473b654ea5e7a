"""An analysis as the book shows it: the answer by label, the equations, and the annotated graph."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence, Sized
from functools import partial
from itertools import product

from passes.analyses.blocks.dominators import Dominators
from passes.analyses.calls.supergraph import ENTRY, EXIT, OWNER, RETURN
from passes.analyses.framework.equations import braces
from passes.analyses.memory.andersen import PointsTo
from passes.analyses.memory.steensgaard import AliasClasses
from toyc.analyzer import AnalysisResult, Solved
from toyc.analyzer.comparing import Gain
from toyc.analyzer.tables.contexts import ProgramFacts
from toyc.analyzer.tables.flow import by_label
from toyc.support.formats.pictures import Graph, Picture
from toyc.support.formats.tables import Table


def titled(what: str, function: str, among: Sized) -> str:
    return f"{what} in @{function}" if len(among) > 1 else what


def answer_tables(result: AnalysisResult) -> list[Table]:
    solved = result.solved
    tables = []
    for name, one in solved.items():
        tables += one.kind.tables(titled(result.analysis, name, solved), one)
        tables[-1].note = f"{tables[-1].note} {one.legend}".strip()
    if "program" in result.extras:
        lines = [[line] for line in result.extras["program"].splitlines()]
        tables.append(Table("The slice as a program", ["code"], lines, is_mathematics=False))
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


def gains_table(gains: Sequence[Gain]) -> Table:
    rows = [
        [gain.context, *([f"{n:,}" for n in gain[1:]] if gain.contexts else ["too many", "", ""])]
        for gain in gains
    ]
    note = "The last column counts the facts that are more precise than without a context."
    columns = ["context", "contexts", "evaluations", "more precise facts"]
    return Table("The contexts", columns, rows, note, is_mathematics=False)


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
            tables.append(by_label(title, solved, ["kill", "gen"], sets))
        tables += (
            [] if result.whole else [_equations(titled("Equations", name, result.solved), solved)]
        )
    tables += [_equations("Equations", result.whole)] if result.whole else []
    return tables


def _equations(title: str, solved: Solved) -> Table:
    return Table(title, ["equation"], [[text] for text in equation_texts(solved)])


def annotated_graph(result: AnalysisResult) -> Picture:
    return Picture(result.analysis, partial(_draw, result))


def _draw(result: AnalysisResult, graph: Graph) -> None:
    calls = result.extras.get("inter_flow", [])
    is_points_to = isinstance(next(iter(result.solved.values())).analysis, PointsTo)
    drawn = result.workings if is_points_to else result.solved
    if isinstance(result.whole, ProgramFacts) and not is_points_to and result.whole.state:
        calls = [call.labels for call in result.whole.program.calls]
    for name, solved in drawn.items():
        with graph.cluster(f"@{name}", needed=len(drawn) > 1):
            solved.kind.draw(graph, solved)
    _draw_calls(graph, result, calls)
    graph.legend = graph.legend or next(iter(drawn.values())).legend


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
