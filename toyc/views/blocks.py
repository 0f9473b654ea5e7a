"""The tables and pictures of the analyses of basic blocks."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.framework.equations import braces
from toyc.analysis import Solved
from toyc.analysis.block_answers import CODE_MOTION_SETS
from toyc.errors import plural
from toyc.views.graphs import Graph
from toyc.views.tables import Table

_EDGE_STYLES = {"tree": "solid", "back": "bold", "forward": "dashed"}


def _code(flow: BlockFlow, block: str) -> list[str]:
    return [f"({label}) {flow.fine.text(label)}" for label in flow.labels[block]]


def _left_out(solved: Solved, present: Sequence[str], why: str = "no path reaches") -> str:
    known = set(present)
    missing = [block for block in solved.flow.blocks if block not in known]
    return f"Left out, since {why} them: {', '.join(missing)}." if missing else ""


def _blocks(title: str, solved: Solved) -> list[Table]:
    flow = solved.analysis
    rows = [
        [
            block,
            "".join(row["labels"][:1]),
            " ".join(row["labels"]),
            " ".join(flow.predecessors(block)),
            " ".join(row["successors"]),
        ]
        for block, row in solved.answer.items()
    ]
    note = f"The program can end after {', '.join(flow.final)}." if flow.final else ""
    return [Table(title, ["block", "leader", "labels", "predecessors", "successors"], rows, note)]


def _dominators(title: str, solved: Solved) -> list[Table]:
    rows = [
        [block, solved.cell(row["dominators"]), row["idom"] or "", braces(row["frontier"])]
        for block, row in solved.answer.items()
    ]
    if solved.analysis.name == "dominators":
        note = _left_out(solved, list(solved.answer))
        return [Table(title, ["block", "dominators", "idom", "frontier"], rows, note)]
    note = "A block is control dependent on those in its frontier. "
    note += _left_out(solved, list(solved.answer), "the end cannot be reached from")
    return [Table(title, ["block", "post-dominators", "ipdom", "frontier"], rows, note.strip())]


def _loops(title: str, solved: Solved) -> list[Table]:
    answer = solved.answer
    leaving: dict[str, list[str]] = {block: [] for block in answer["order"]}
    latches: dict[str, list[str]] = {block: [] for block in answer["order"]}
    for edge in answer["edges"]:
        leaving[edge["from"]].append(f"{edge['to']} ({edge['kind']})")
    for latch, header in answer["back_edges"]:
        latches[header].append(f"{latch}→{header}")
    order = [[str(n), block, ", ".join(leaving[block])] for n, block in enumerate(leaving, start=1)]
    loops = [
        [
            loop["header"],
            ", ".join(latches[loop["header"]]),
            braces(loop["blocks"]),
            str(loop["depth"]),
            loop["within"] or "",
        ]
        for loop in answer["loops"]
    ]
    note = "" if loops else "There is no natural loop. "
    note += (
        "The graph is reducible."
        if answer["reducible"]
        else (
            "The graph is not reducible: the target of a retreating edge does not dominate "
            "its source."
        )
    )
    return [
        Table(
            "Depth-first order",
            ["number", "block", "edges"],
            order,
            _left_out(solved, answer["order"]),
        ),
        Table(title, ["header", "back edges", "blocks", "depth", "within"], loops, note),
    ]


def _ssa(title: str, solved: Solved) -> list[Table]:
    phis, frontier = solved.answer["phis"], solved.analysis.tree.frontier
    placed = [[block, braces(list(frontier[block])), braces(own)] for block, own in phis.items()]
    rows = []
    for block, lines in solved.answer["program"].items():
        for position, line in enumerate(lines):
            sources = ", ".join(source or "the start" for source in line.get("from", ()))
            rows.append(["" if position else block, line["label"] or "", line["text"], sources])
    note = "Version 0 is the value at the start."
    return [
        Table(
            "Where φ-functions go",
            ["block", "frontier", "φ"],
            placed,
            _left_out(solved, list(phis)),
        ),
        Table(title, ["block", "label", "instruction", "arguments from"], rows, note),
    ]


def _interference(title: str, solved: Solved) -> list[Table]:
    answer, found = solved.answer, solved.analysis
    neighbours: dict[str, list[str]] = {name: [] for name in answer["variables"]}
    for a, b in answer["edges"]:
        neighbours[a].append(b)
        neighbours[b].append(a)
    stack = [
        [str(number), var.name, str(degree), str(answer["colours"].get(var.name, "spilled"))]
        for number, (var, degree) in enumerate(found.stack.items(), start=1)
    ]
    note = (
        "Select takes them from the last to the first, and uses "
        f"{plural(len(set(found.colours.values())), 'colour')}."
    )
    note += f" Spilled: {', '.join(answer['spills'])}." if answer["spills"] else ""
    return [
        Table(
            title, ["variable", "interferes with"], [[x, braces(n)] for x, n in neighbours.items()]
        ),
        Table(
            "Simplify and select", ["removed", "variable", "neighbours left", "colour"], stack, note
        ),
    ]


def _code_motion(title: str, solved: Solved) -> list[Table]:
    def table(title: str, names: Sequence[str], note: str) -> Table:
        rows = [[block, *(braces(row[n]) for n in names)] for block, row in solved.answer.items()]
        return Table(title, ["block", *names], rows, note)

    return [
        table(
            f"{title}: the earliest places",
            ["use", "kill", *CODE_MOTION_SETS[:3]],
            "A→B is an empty block on an edge into a join. Anticipated and available "
            "hold at a block's entry.",
        ),
        table(
            f"{title}: the latest places",
            [*CODE_MOTION_SETS[3:], "insert", "replace"],
            "Postponable holds at a block's entry, and used at its exit.",
        ),
    ]


def _dags(title: str, solved: Solved) -> list[Table]:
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


def _draw_blocks(graph: Graph, solved: Solved) -> None:
    """The flow graph, with what the analysis says of its blocks and edges."""
    flow, answer, name = solved.flow, solved.answer, solved.analysis.name
    assert isinstance(flow, BlockFlow)
    kinds = solved.analysis.kinds if name == "loops" else {}
    for block in flow.blocks:
        lines = _code(flow, block)
        if name == "ssa" and block in answer["program"]:
            lines = [line["text"] for line in answer["program"][block]]
        graph.node((solved, block), [block, *lines])
    for source, target, outcome, _ in flow.edges:
        if source and target:
            kind = kinds.get((source, target), "" if outcome is None else str(outcome).lower())
            style = _EDGE_STYLES.get(kind, "dotted") if kinds else "solid"
            graph.edge((solved, source), (solved, target), kind, style=style)


def _draw_code_motion(graph: Graph, solved: Solved) -> None:
    sets = solved.analysis
    for block, row in solved.answer.items():
        code = _code(sets.flow, block) if block in sets.flow.blocks else []
        found = [f"{n}: {braces(row[n])}" for n in ("earliest", "latest", "insert") if row[n]]
        graph.node((solved, block), [block, *found, *code])
        for successor in sets.successors[block]:
            graph.edge((solved, block), (solved, successor))


def _draw_tree(graph: Graph, solved: Solved) -> None:
    for block, row in solved.answer.items():
        graph.node((solved, block), [block], shape="ellipse")
        if row["idom"]:
            graph.edge((solved, row["idom"]), (solved, block))


def _draw_interference(graph: Graph, solved: Solved) -> None:
    colours = solved.answer["colours"]
    for name in solved.answer["variables"]:
        fill = f'"/set312/{colours[name] % 12 + 1}"' if name in colours else "white"
        text = f"{name}: {colours.get(name, 'spilled')}"
        graph.node((solved, name), [text], shape="ellipse", style="filled", fillcolor=fill)
    for a, b in solved.answer["edges"]:
        graph.edge((solved, a), (solved, b), arrowhead="none")


def _draw_dags(graph: Graph, solved: Solved) -> None:
    for block, dag in solved.answer.items():
        with graph.cluster(block, needed=bool(dag["nodes"])):
            for node in dag["nodes"]:
                names = f"  {', '.join(node['names'])}" if node["names"] else ""
                text = node["text"] + names + " (killed)" * node["killed"]
                graph.node(key := (solved, block, node["number"]), [text], shape="ellipse")
                for position, operand in enumerate(node["operands"], start=1):
                    label = str(position) if len(node["operands"]) > 1 else ""
                    graph.edge(key, (solved, block, operand), label)


#: By the name of the analysis, what makes its tables and what draws it.
VIEWS: dict[str, tuple[Callable[[str, Solved], list[Table]], Callable[[Graph, Solved], None]]] = {
    "blocks": (_blocks, _draw_blocks),
    "dominators": (_dominators, _draw_tree),
    "post-dominators": (_dominators, _draw_tree),
    "loops": (_loops, _draw_blocks),
    "ssa": (_ssa, _draw_blocks),
    "interference": (_interference, _draw_interference),
    "lcm": (_code_motion, _draw_code_motion),
    "dag": (_dags, _draw_dags),
}
