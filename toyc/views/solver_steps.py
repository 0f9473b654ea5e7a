"""A solver's working: its steps, the graph of its system, and all solvers side by side.

A solver only records what it did. The tables here show that record by rounds, step by step, or as
the nested calls of a local solver.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from passes.analyses.framework.equations import braces
from passes.solvers.graph_algorithms import strong_components
from passes.solvers.iteration import NARROW, WIDEN, Evaluation, Iteration
from passes.solvers.system import System, Unknown, violations
from toyc.support.formats.pictures import Graph, Picture
from toyc.support.formats.tables import INDENT, Table

Show = Callable[[Any], list[str]]
Cell = Callable[[Sequence[str]], str]
LONGEST_LIST, ROUNDS_TO_A_TABLE, DEEPEST_INDENT = 12, 6, 24

ACCELERATIONS = {WIDEN: "widens", NARROW: "narrows"}
_EDGE_STYLES = {"tree": "solid", "back": "bold", "forward": "dashed", "cross": "dotted"}


def listed(unknowns: Sequence[Unknown]) -> str:
    more = [f"… {len(unknowns) - LONGEST_LIST} more"] if len(unknowns) > LONGEST_LIST else []
    return f"[{', '.join([*map(str, unknowns[:LONGEST_LIST]), *more])}]"


def by_round(state: Iteration[Any], show: Show) -> list[dict[str, list[str]]]:
    """The values at the start, and after each round."""
    start = show(state.system.lattice.bottom)
    rounds = [dict.fromkeys(map(str, state.values), start)]
    for _, steps in groupby(state.steps, key=lambda step: step.round):
        rounds.append(rounds[-1] | {str(s.unknown): show(s.value) for s in steps if s.changed})
    return rounds


def rounds_tables(
    title: str, state: Iteration[Any], show: Show, cell: Cell = braces
) -> list[Table]:
    rounds = by_round(state, show)
    columns = [f"round {number}" if number else "start" for number in range(len(rounds))]
    tables = []
    for first in range(0, len(rounds), ROUNDS_TO_A_TABLE):
        part = slice(first, first + ROUNDS_TO_A_TABLE)
        rows = [[x, *(cell(values[x]) for values in rounds[part])] for x in rounds[0]]
        heading = f"{title}, continued" if first else title
        tables.append(Table(heading, ["unknown", *columns[part]], rows))
    tables[-1].note = "The last round changes nothing."
    return tables


def call_lines(state: Iteration[Any], show: Show, cell: Cell = braces) -> list[tuple[int, str]]:
    """Of the local solver, each with its depth."""
    return [
        (call.depth, f"{call.text} {cell(show(call.value))}" if call.has_value else call.text)
        for call in state.calls
    ]


def calls_table(title: str, state: Iteration[Any], show: Show, cell: Cell = braces) -> Table:
    lines = call_lines(state, show, cell)
    rows = [[str(depth), INDENT * min(depth, DEEPEST_INDENT) + line] for depth, line in lines]
    note = "D[x] is the value of x, and I[x] has the unknowns that have read it."
    return Table(title, ["depth", "call"], rows, note)


def acceleration_text(step: Evaluation, show: Show, cell: Cell = braces) -> str:
    if not step.acceleration:
        return ""
    symbol, old, new = step.acceleration
    return f"{ACCELERATIONS[symbol]} {cell(show(old))} {symbol} {cell(show(new))}"


def trace_table(title: str, state: Iteration[Any], show: Show, cell: Cell = braces) -> Table:
    lists = list(state.steps[0].lists) if state.steps else []
    columns: dict[str, Callable[[Evaluation], str]] = {}
    if state.narrowing:
        columns["phase"] = lambda step: "narrow" if step.narrowing else "widen"
    if state.rounds:
        columns["round"] = lambda step: str(step.round)
    columns["unknown"] = lambda step: str(step.unknown)
    columns["new value"] = lambda step: cell(show(step.value)) if step.changed else ""
    if any(step.acceleration for step in state.steps):
        columns["how"] = lambda step: acceleration_text(step, show, cell)
    rows = [
        [str(number), *(text(step) for text in columns.values()), *map(listed, step.lists.values())]
        for number, step in enumerate(state.steps, start=1)
    ]
    note = "Every unknown starts at " + cell(show(state.system.lattice.bottom)) + "."
    if len(rows) < len(state.order):
        note += f" These are the first {len(rows):,} of {len(state.order):,} steps."
    return Table(title, ["step", *columns, *lists], rows, note)


def trace_json(state: Iteration[Any], show: Show) -> list[dict[str, Any]]:
    return [
        {"unknown": str(step.unknown), "value": show(step.value), "changed": step.changed}
        | {"round": step.round, "narrowing": step.narrowing}
        | _acceleration_json(step, show)
        | {name: list(map(str, unknowns)) for name, unknowns in step.lists.items()}
        for step in state.steps
    ]


def _acceleration_json(step: Evaluation, show: Show) -> dict[str, Any]:
    if not step.acceleration:
        return {}
    symbol, old, new = step.acceleration
    return {ACCELERATIONS[symbol]: [show(old), show(new)]}


class Effort(NamedTuple):
    solver: str
    evaluations: int
    rounds: int
    seconds: float
    #: Does the result satisfy the system, and is it the one that the first solver found?
    verified: bool
    agrees: bool


def efforts(runs: dict[str, tuple[list[Iteration[Any]], float]]) -> list[Effort]:
    """`runs` holds, for each solver, its result on each system and the time for all."""
    firsts, _ = next(iter(runs.values()), ([], 0))
    return [
        Effort(
            solver,
            sum(len(state.order) for state in states),
            sum(state.rounds for state in states),
            seconds,
            not any(violations(state.system, state.values) for state in states),
            all(
                first.values[x] == value
                for first, state in zip(firsts, states)
                for x, value in state.values.items()
            ),
        )
        for solver, (states, seconds) in runs.items()
    ]


def efforts_table(found: list[Effort]) -> Table:
    rows = []
    for solver, evaluations, rounds, seconds, verified, agrees in found:
        counts = [f"{evaluations:,}", f"{rounds:,}" if rounds else "-", f"{seconds * 1000:.2f}"]
        verdict = "NO"
        if verified:
            verdict = "yes" if agrees else "yes, but another"
        rows.append([solver, *counts, verdict])
    all_agree = all(effort.agrees for effort in found)
    note = "" if all_agree else "With widening, the order of evaluation can change the solution."
    columns = ["solver", "evaluations", "rounds", "ms", "a solution"]
    return Table("The solvers", columns, rows, note, is_mathematics=False)


def graph_json(system: System[Any]) -> dict[str, Any]:
    names, forest = list(map(system.name, system.graph)), system.forest
    components = strong_components(system.graph, forest.order)
    number = {node: n for n, nodes in enumerate(components, start=1) for node in nodes}
    return {
        "handle": [names[node] for node in forest.handle],
        "reverse_postorder": [names[node] for node in forest.order],
        "edges": [
            {"from": names[a], "to": names[b], "kind": forest.edge_kind(a, b)}
            for a in forest.order
            for b in system.graph[a]
        ],
        "components": [[names[node] for node in nodes] for nodes in components],
        "reduced": [
            sorted({number[b] for a in nodes for b in system.graph[a]} - {n})
            for n, nodes in enumerate(components, start=1)
        ],
        "influences": {str(x): [names[i] for i in of] for x, of in system.influenced.items()},
        "loop_depth": forest.loop_depth(),
    }


def graph_tables(title: str, system: System[Any]) -> list[Table]:
    facts = graph_json(system)
    component = {name: n for n, names in enumerate(facts["components"], start=1) for name in names}
    edges: dict[str, list[str]] = {name: [] for name in component}
    for edge in facts["edges"]:
        edges[edge["from"]].append(f"{edge['to']} ({edge['kind']})")
    rows = [
        [str(number), name, str(component[name]), ", ".join(edges[name])]
        for number, name in enumerate(facts["reverse_postorder"], start=1)
    ]
    depth = "too costly to find" if facts["loop_depth"] is None else facts["loop_depth"]
    note = f"Handle: {braces(facts['handle'])}. Loop depth d: {depth}."
    influences = [[x, braces(names)] for x, names in facts["influences"].items()]
    reduced = [
        [str(number), braces(names), ", ".join(map(str, onward))]
        for number, (names, onward) in enumerate(
            zip(facts["components"], facts["reduced"]), start=1
        )
    ]
    return [
        Table("Influences", ["unknown", "influences"], influences),
        Table(title, ["reverse postorder", "constraint", "component", "edges"], rows, note),
        Table("Reduced graph", ["component", "constraints", "edges to"], reduced),
    ]


def system_picture(state: Iteration[Any], show: Show, where: str = "") -> Picture:
    return Picture(f"The graph of the constraints{where}", partial(_draw_system, state, show))


def _draw_system(state: Iteration[Any], show: Show, graph: Graph) -> None:
    system, values = state.system, _history(state, show)
    names, forest = list(map(system.name, system.graph)), system.forest
    for number, component in enumerate(strong_components(system.graph, forest.order), start=1):
        with graph.cluster(f"component {number}", needed=len(component) > 1):
            for node in component:
                lines = values.get(system.constraints[node].unknown, [])
                graph.node((system, node), [f"{forest.number[node] + 1}. {names[node]}", *lines])
    for source, targets in system.graph.items():
        for target in targets:
            kind = forest.edge_kind(source, target)
            graph.edge((system, source), (system, target), kind, style=_EDGE_STYLES[kind])


def _history(state: Iteration[Any], show: Show) -> dict[Unknown, list[str]]:
    """For each unknown, a line for each step that changed it, or else its final value."""
    lines: dict[Unknown, list[str]] = {}
    for number, step in enumerate(state.steps, start=1):
        if step.changed:
            lines.setdefault(step.unknown, []).append(f"step {number}: {braces(show(step.value))}")
    return {x: lines.get(x) or [braces(show(value))] for x, value in state.values.items()}
