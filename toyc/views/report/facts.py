"""The analyses of the source program: facts on its flow graph, chains, and the solvers' steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from passes.analyses.framework.equations import SIDES, Point, braces
from passes.analyses.framework.monotone import Analysis
from passes.fixpoint.iteration import Iteration, Step
from passes.fixpoint.solvers import SOLVERS, solve
from passes.ir.expressions import Var
from passes.ir.instructions import Instr
from toyc.analysis import ANALYSES, Solved, analyze
from toyc.pipelines import Pipeline, Progress
from toyc.plugin_files import analyses_of, summary_of
from toyc.program import Program
from toyc.views.flow_graphs import instruction_line
from toyc.views.report.drawing import Box, Json, drawing
from toyc.views.solving import listed

MOST_FUNCTIONS, MOST_LABELS, MOST_STEPS = 12, 100, 1500
#: A program with more labels than this gets only a few solvers to step through.
FEW_LABELS, FEW_SOLVERS = 40, ("scc", "fifo")
WIDEST_FACT, TALLEST_FACT, LONGEST_FACT = 44, 4, 400
#: A box is made to hold the solution, and values on the way to it up to this length.
LONGEST_PASSING = 24


def analysis_views(program: Program, pipeline: Pipeline, progress: Progress) -> list[Json]:
    """One for each function."""
    known = ANALYSES | analyses_of(pipeline.plugins)
    results = {}
    for name, kind in known.items():
        if issubclass(kind, Analysis) or name == "points-to":
            progress(f"analysing: {name}")
            results[name] = analyze(program, name, alias=pipeline.alias, plugins=pipeline.plugins)
    labels = sum(len(solved.flow.blocks) for solved in results["lv"].solved.values())
    solvers = list(SOLVERS) if labels <= FEW_LABELS else FEW_SOLVERS
    views = []
    for function in sorted(program.module.functions, key=lambda f: f != "main")[:MOST_FUNCTIONS]:
        solved = {name: result.solved[function] for name, result in results.items()}
        ud, du, points_to = (solved.pop(name) for name in ("ud", "du", "points-to"))
        shown = list(ud.flow.blocks)[:MOST_LABELS]
        if not points_to.answer:
            del solved["points-to-flow"]
        views.append(
            {
                "name": function,
                "ud": {label: ud.answer[label] for label in shown},
                "du": {label: du.answer[label] for label in shown},
                "pointsTo": _points_to_graph(points_to),
                "analyses": {name: _view(s, shown, solvers) for name, s in solved.items()},
            }
        )
    return views


def _view(solved: Solved, shown: list[str], solvers: Sequence[str]) -> Json:
    assert solved.state
    state, is_whole = solved.state, len(shown) == len(solved.flow.blocks)
    texts: dict[str, int] = {}
    longest: dict[object, int] = {}

    def text_of(point: object, value: Any, room: int = LONGEST_PASSING) -> int:
        """Each distinct text stands in the page once."""
        text = braces(solved.show(value))
        text = text if len(text) <= LONGEST_FACT else text[:LONGEST_FACT] + "…"
        longest[point] = max(longest.get(point, 0), min(len(text), room))
        return texts.setdefault(text, len(texts))

    def row(step: Step) -> list[object]:
        lists = map(listed, step.lists.values())
        return [str(step.unknown), text_of(step.unknown, step.value), step.changed, *lists]

    def steps(run: Iteration[Any]) -> Json:
        lists = list(run.steps[0].lists) if run.steps else []
        return {"steps": list(map(row, run.steps)), "lists": lists, "total": len(run.order)}

    points = [Point(side, label) for label in shown for side in SIDES]
    final = {str(point): text_of(point, state.values[point], LONGEST_FACT) for point in points}
    runs = {s: steps(solve(state.system, s, trace=MOST_STEPS)) for s in solvers if is_whole}
    lengths = {label: [longest[Point(side, label)] for side in SIDES] for label in shown}
    boxes = {label: _box(label, solved.flow.blocks[label], lengths[label]) for label in shown}
    ways = {True: "true", False: "false", None: ""}
    graph = drawing(boxes, [(e.source, e.target, ways[e.outcome]) for e in solved.flow.edges])
    if not is_whole:
        graph["note"] = (
            f"Showing the first {len(shown)} of {len(solved.flow.blocks):,} labels, and no solver "
            "steps. `toyc analyze` prints them all."
        )
    return {
        "summary": summary_of(type(solved.analysis)),
        "graph": graph,
        "bottom": text_of(None, state.system.lattice.bottom),
        "final": final,
        "solvers": runs,
        "texts": list(texts),
    }


def _box(label: str, instr: Instr, lengths: list[int]) -> Box:
    text = instruction_line(instr)[:300]
    columns = min(max(len(text) + len(label) + 2, *(length + 6 for length in lengths)), WIDEST_FACT)
    # Lines break between facts, so they are not filled to the end.
    rows = [1 if n + 6 <= columns else min(-(-n // (columns - 14)), TALLEST_FACT) for n in lengths]
    content: Json = {"label": label, "line": instr.origin.line, "text": text, "rows": rows}
    content["writes"] = instr.dest and instr.dest.name
    return Box(columns, 1 + sum(rows), content)


def _points_to_graph(solved: Solved) -> Json | None:
    assert solved.state
    held = dict(list(solved.state.values.items())[:MOST_LABELS])
    if not held:
        return None
    boxes = {}
    for holder in held:
        is_variable = isinstance(holder, Var)
        text = str(holder) if is_variable else "outside" if holder == "?" else f"block {holder}"
        boxes[holder] = Box(len(text) + 1, 1, {"text": text, "isVariable": is_variable})
    edges = [(holder, site, "") for holder, sites in held.items() for site in sorted(sites)]
    graph = drawing(boxes, edges)
    if len(held) < len(solved.state.values):
        graph["note"] = f"Showing {len(held)} of {len(solved.state.values):,} variables and blocks."
    return graph
