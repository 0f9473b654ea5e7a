"""One analysis of one function: facts on its flow graph, the book's tables, and the solvers'
steps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from passes.analyses.framework.equations import SIDES
from passes.analyses.framework.monotone import FORWARD, MAY, GenKill
from passes.ir.instructions import Branch
from passes.solvers.iteration import Evaluation, Iteration
from passes.solvers.strategies import solve
from toyc.analyzer import AnalysisResult, Solved
from toyc.analyzer.tables.pointers import draw_points_to
from toyc.page.report.wording import without_options
from toyc.support.formats.latex import as_latex
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table, shortened
from toyc.support.plugin_files import summary_of
from toyc.views import reasons
from toyc.views.analyses import (
    annotated_graph,
    answer_tables,
    equation_tables,
    equation_texts,
)
from toyc.views.drawing import Box, Json, drawing, picture
from toyc.views.solver_steps import acceleration_text, listed

MAX_LABELS, MAX_STEPS, MAX_FACTS, MAX_REASONS = 100, 1500, 60, 300
NARROWEST_BOX, WIDEST_FACT, TALLEST_FACT, LONGEST_CELL = 24, 44, 4, 400
#: A box is made to hold the solution, and values on the way to it up to this length.
LONGEST_PASSING = 24
_SIDE_IN = {"entry": "entry", "exit": "exit", "facts": "entry", "in": "entry", "out": "exit"}


def analysis_view(
    result: AnalysisResult, function: str, solvers: Sequence[str], saves: bool
) -> Json:
    """If it `saves`, the tables also come as LaTeX."""
    solved = result.solved[function]
    labels, values = list(solved.flow.blocks)[:MAX_LABELS], _Values(solved)
    is_whole = len(labels) == len(solved.flow.blocks)
    final = {
        f"{side}({label})": values.of(f"{side}({label})", solved.answer[label][side], LONGEST_CELL)
        for label in labels
        for side in SIDES
    }
    assert solved.state
    system, can_step = solved.state.system, is_whole and not result.whole
    runs = {
        name: values.steps(solve(system, name, trace=MAX_STEPS)) for name in solvers if can_step
    }
    equations: dict[str, list[str]] = {}
    for constraint, text in zip(system.constraints, equation_texts(solved) if can_step else ()):
        equations.setdefault(str(constraint.unknown), []).append(shortened(text, LONGEST_CELL))
    alone = replace(result, solved={function: solved})
    tables = [*answer_tables(alone), *(equation_tables(alone) if is_whole else ())]
    return {
        "summary": summary_of(type(solved.analysis)),
        "graph": _flow_graph(solved, labels, values),
        "bottom": values.of("", solved.show(system.lattice.bottom)),
        "final": final,
        "solvers": runs,
        "equations": equations,
        "values": list(values.facts),
        "lists": list(values.lists),
        "tables": [_table(t, saves, t is tables[0] and not result.whole) for t in tables],
        "why": _why(result, solved) if isinstance(solved.analysis, GenKill) and is_whole else None,
    }


class _Values:
    """Each distinct value, and each list of a solver, stands in the page once."""

    def __init__(self, solved: Solved) -> None:
        self._solved = solved
        self.facts: dict[tuple[str, ...], int] = {}
        self.lists: dict[str, int] = {}
        #: For each unknown, how many characters its box should have room for.
        self.longest: dict[str, int] = {}

    def of(self, unknown: str, facts: Sequence[str], room: int = LONGEST_PASSING) -> int:
        facts = (*facts[:MAX_FACTS], "…") if len(facts) > MAX_FACTS else tuple(facts)
        length = min(sum(len(fact) + 2 for fact in facts), room)
        self.longest[unknown] = max(self.longest.get(unknown, 1), length)
        return self.facts.setdefault(facts, len(self.facts))

    def steps(self, run: Iteration[Any]) -> Json:
        def row(step: Evaluation) -> list[object]:
            lists = [
                self.lists.setdefault(listed(of), len(self.lists)) for of in step.lists.values()
            ]
            value = self.of(str(step.unknown), self._solved.show(step.value))
            how = shortened(acceleration_text(step, self._solved.show), 2 * LONGEST_CELL)
            return [str(step.unknown), value, int(step.changed), step.round, how, *lists]

        names = list(run.steps[0].lists) if run.steps else []
        return {"steps": list(map(row, run.steps)), "lists": names, "total": len(run.order)}


def _table(table: Table, saves: bool, is_answer: bool = False) -> Json:
    """The cells of the answer fill in as a solver runs, or as the visitor types."""
    rows = [
        [shortened(cell, LONGEST_CELL) for cell in row] for row in table.all_rows[: 4 * MAX_LABELS]
    ]
    is_cut = len(rows) < len(table.all_rows)
    more = f" Showing {len(rows)} of {len(table.rows):,} rows." if is_cut else ""
    latex = as_latex([table], standalone=True) if saves and not more else None
    return {
        "title": table.title,
        "columns": table.columns,
        "rows": rows,
        "note": without_options(table.note) + more,
        "latex": latex,
        "sides": [_SIDE_IN.get(column) for column in table.columns] if is_answer else None,
    }


def _why(result: AnalysisResult, solved: Solved) -> Json:
    """Within one function the page finds a path itself. Valid paths across calls are found here."""
    analysis = solved.analysis
    if result.whole:
        cells = ((n, side, row[side]) for n, row in solved.answer.items() for side in SIDES)
        questions = (
            f"{fact}@{side}({n})" for n, side, facts in cells for fact in facts if fact != "⊥"
        )
        alone = replace(result, solved={solved.flow.function.name: solved})
        found = {q: reasons.explain(alone, q)[0] for q in islice(questions, MAX_REASONS)}
        paths = {
            q: {"text": r.text, "paths": [w.path for w in r.witnesses]} for q, r in found.items()
        }
        return {"answers": paths}
    return {
        "sets": solved.kill_and_gen(),
        "edges": [edge[:2] for edge in solved.flow.edges],
        "isForward": analysis.direction == FORWARD,
        "boundary": _at_the_boundary(solved),
        "isMay": analysis.join == MAY,
        "words": reasons.words_for(analysis.name),
    }


def _at_the_boundary(solved: Solved) -> list[str]:
    analysis, flow = solved.analysis, solved.flow
    edges = flow.out_of[""] if analysis.direction == FORWARD else flow.into[""]
    transfers = [analysis.composed(analysis.in_order(edge.between)) for edge in edges]
    return [fact for transfer in transfers for fact in solved.show(transfer(analysis.boundary()))]


def _flow_graph(solved: Solved, labels: list[str], values: _Values) -> Json:
    flow, ways = solved.flow, {True: "true", False: "false", None: ""}
    boxes = {n: _box(n, solved, [values.longest[f"{side}({n})"] for side in SIDES]) for n in labels}
    graph = drawing(boxes, [(edge.source, edge.target, ways[edge.outcome]) for edge in flow.edges])
    if len(labels) < len(flow.blocks):
        graph["note"] = (
            f"Showing the first {len(labels)} of {len(flow.blocks):,} labels, and no solver "
            "steps. `toyc analyze` prints them all."
        )
    return graph


def _box(label: str, solved: Solved, lengths: list[int]) -> Box:
    instr = solved.flow.blocks[label]
    text = shortened(solved.flow.text(label), 300)
    # In While a block is only the test. A listing's own text says that it is one.
    if isinstance(instr, Branch) and not re.match(r"(?i)if(false|not|n?z|true)?\b|br\b", text):
        text = f"if {text}"
    widths = [NARROWEST_BOX, len(text) + len(label) + 2, *(length + 7 for length in lengths)]
    columns = min(max(widths), WIDEST_FACT)
    # Lines break between facts, so they are not filled to the end.
    rows = [1 if n + 7 <= columns else min(-(-n // (columns - 14)), TALLEST_FACT) for n in lengths]
    content: Json = {"label": label, "line": instr.origin.line, "text": text, "rows": rows}
    content |= {"column": instr.origin.column, "writes": instr.dest and instr.dest.name}
    return Box(columns, 1 + sum(rows), content)


def picture_view(result: AnalysisResult, function: str, saves: bool) -> Json:
    """For an analysis that has no facts by label."""
    alone = replace(result, solved={function: result.solved[function]})
    return {
        "summary": summary_of(type(result.solved[function].analysis)),
        "picture": picture(annotated_graph(alone).graph()),
        "tables": [_table(table, saves) for table in answer_tables(alone)[:MAX_LABELS]],
    }


def points_to_graph(solved: Solved) -> Json | None:
    draw_points_to(graph := Graph(), solved)
    return picture(graph) if graph.nodes else None
