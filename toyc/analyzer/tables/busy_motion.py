"""Partial redundancy elimination as the lecture shows it: what is available and very busy at each
node, and what is inserted on each edge. The insertions are those that the pass `pre-busy`
reports."""

from __future__ import annotations

from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.book.variants.anticipated import Anticipated
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.equations import braces
from passes.ir.expressions import Expr, Var, substitute
from passes.ir.instructions import Assign
from passes.transforms.framework import Context, Log
from passes.transforms.redundancy.busy_code_motion import busy_code_motion
from passes.transforms.values.leaving_ssa import leave_ssa
from toyc.analyzer.results import Json, Kind, Solved
from toyc.analyzer.tables.flow import as_written, draw_edge_graph
from toyc.languages.listings.edge_graph import CodeEdge, EdgeGraph
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table

START = "start"


class BusyPlacement:
    """Partial redundancy elimination: what is available, very busy, and inserted on each edge."""

    name = "pre-busy"

    def __init__(self, facts: AnalysisManager) -> None:
        self.flow = flow = LabelFlow(facts.function)
        self.graph = EdgeGraph(facts.function) if facts.function.graph_nodes else None
        self.available, self.busy = dict[str, list[str]](), dict[str, list[str]]()
        a, b = facts.get(AvailableExpressions), facts.get(Anticipated)
        before, after = facts.solve(AvailableExpressions).at, facts.solve(Anticipated).at
        for node in facts.function.graph_nodes or flow.blocks:
            first = flow.parts[node][0]
            self.available[node] = a.show(before[first])
            self.busy[node] = b.show(b.transfer(first, after[first]))

        #: By edge, its code and the expressions that are inserted on it. A place that is on no one
        #: edge, such as the start, has a row too.
        self.code = self._code_by_edge()
        self.inserted: dict[str, list[str]] = {edge: [] for edge in (START, *self.code)}
        for place, expressions in _insertions(facts, b).items():
            self.inserted[place] = b.show(expressions)

    def _code_by_edge(self) -> dict[str, str]:
        flow, code = self.flow, dict[str, list[str]]()
        if self.graph:
            for edge in self.graph.edges:
                code.setdefault(_name(edge), []).append(as_written(flow, edge))
        if not self.graph:
            for source, target, outcome, _ in flow.edges:
                if source and target:
                    way = "" if outcome is None else f" is {str(outcome).lower()}"
                    code.setdefault(f"{source}→{target}", []).append(flow.text(source) + way)
        return {edge: " or ".join(texts) for edge, texts in code.items()}


def _name(edge: CodeEdge) -> str:
    return f"{edge.source}→{edge.target}"


def _insertions(facts: AnalysisManager, busy: Anticipated) -> dict[str, int]:
    function = facts.function.copy()
    log = Log(explain=True)
    if not function.dialect.structured:
        leave_ssa.run(function, Context(function))
    context = Context(function, facts.summaries, facts.precision, log)
    busy_code_motion.run(function, context)
    # An inserted expression may use the temporaries of its parts.
    held: dict[Var, Expr] = {}
    assignments = [instr for remark in log.remarks if remark.place for instr in remark.new]
    for instr in assignments:
        assert isinstance(instr, Assign)
        held[instr.dest] = substitute(instr.value, held)
    found: dict[str, int] = {}
    for remark in log.remarks:
        if place := remark.place:
            name = START if place.is_the_start else "→".join(place.edge or [str(place)])
            found[name] = found.get(name, 0) | busy.bits(held[i.dest] for i in remark.new if i.dest)
    return found


def _answer(solved: Solved) -> Json:
    found: BusyPlacement = solved.analysis
    nodes = {n: {"available": a, "busy": found.busy[n]} for n, a in found.available.items()}
    return {"nodes": nodes, "inserted": found.inserted}


def _tables(title: str, solved: Solved) -> list[Table]:
    found: BusyPlacement = solved.analysis
    nodes = [[n, braces(a), braces(found.busy[n])] for n, a in found.available.items()]
    edges = [[edge, found.code.get(edge, ""), braces(es)] for edge, es in found.inserted.items()]
    note = "" if found.graph else "The sets hold at the entry of each label. "
    note += "What can trap is not very busy across a print, a choice or a loop."
    first = "node" if found.graph else "label"
    return [
        Table(f"{title}: the nodes", [first, "available", "very busy"], nodes, note),
        Table(
            f"{title}: the edges",
            ["edge", "code", "inserted"],
            edges,
            "Each is assigned to its temporary there, which then replaces every evaluation.",
        ),
    ]


def _draw(graph: Graph, solved: Solved) -> None:
    found: BusyPlacement = solved.analysis

    def facts(node: str) -> list[str]:
        return [f"A = {braces(found.available[node])}", f"B = {braces(found.busy[node])}"]

    def with_insertions(code: str, edge: str) -> str:
        inserted = [f"insert {braces(found.inserted[edge])}"] if found.inserted[edge] else []
        return "; ".join([*([code] if code.strip(";") else []), *inserted])

    def text(edge: CodeEdge) -> str:
        return with_insertions(as_written(found.flow, edge), _name(edge))

    if found.graph:
        draw_edge_graph(graph, found.graph, text, facts)
    else:
        for label in found.flow.blocks:
            graph.node(
                (found, label), [", ".join(facts(label)), f"[{found.flow.text(label)}]^{label}"]
            )
        for source, target, outcome, _ in found.flow.edges:
            if source and target:
                way = "" if outcome is None else str(outcome).lower()
                graph.edge(
                    (found, source), (found, target), with_insertions(way, f"{source}→{target}")
                )
    others = [(place, es) for place, es in found.inserted.items() if es and place not in found.code]
    sentences = [
        f"Inserted {place.replace(START, 'at the start')}: {braces(es)}." for place, es in others
    ]
    graph.legend = " ".join(["A is available, and B is very busy.", *sentences])


BUSY_MOTION = Kind(_answer, _tables, _draw)
