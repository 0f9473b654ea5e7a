"""Tables and pictures of the alias analyses that hold for a whole function."""

from __future__ import annotations

from passes.analyses.framework.equations import braces
from passes.analyses.memory.steensgaard import AliasClasses
from passes.ir.expressions import HIDDEN, Var
from passes.ir.instructions import Instr
from passes.ir.printer import elementary_text
from toyc.analysis import LONGEST_TRACE, Solved
from toyc.views.graphs import Graph
from toyc.views.tables import Table


def alias_table(title: str, solved: Solved) -> Table:
    answer = solved.answer
    note = "" if any(answer.values()) or len(answer) > 1 else "There are no references."
    if isinstance(solved.analysis, AliasClasses):
        return Table(title, ["class"], [[braces(members)] for members in answer["classes"]], note)
    rows = [[holder, braces(sites)] for holder, sites in answer.items()]
    return Table(title, ["variable or site", "may point to"], rows, "" if rows else note)


def partitions(solved: Solved) -> list[tuple[Instr, list[list[str]]]]:
    """Steensgaard's classes after each statement that moves an address."""
    found: list[tuple[Instr, list[list[str]]]] = []

    def watch(instr: Instr, classes: AliasClasses) -> None:
        if instr.label and len(found) < LONGEST_TRACE:
            shown = ([x for x in members if HIDDEN not in x] for members in classes.classes())
            found.append((instr, list(filter(None, shown))))

    AliasClasses(solved.analysis.facts, watch)
    return found


def partition_table(title: str, solved: Solved) -> Table:
    rows = [
        [instr.label, elementary_text(instr), " ".join(map(braces, classes))]
        for instr, classes in partitions(solved)
    ]
    note = "At the start, each x and each x[] is a class of its own."
    return Table(title, ["label", "statement", "partition after it"], rows, note)


def draw_classes(graph: Graph, solved: Solved) -> None:
    for members in solved.answer["classes"]:
        graph.node((solved, *members), [braces(members)])


def draw_forest(graph: Graph, solved: Solved) -> None:
    """An edge leads to the parent, so each root is the representative of its class."""
    for member, parent in solved.analysis.forest().items():
        graph.node((solved, member), [member], shape="ellipse")
        if parent:
            graph.edge((solved, parent), (solved, member), dir="back")


def draw_points_to(graph: Graph, solved: Solved) -> None:
    assert solved.state
    for holder, sites in solved.state.values.items():
        if HIDDEN in str(holder):
            continue
        is_variable = isinstance(holder, Var)
        text = str(holder) if is_variable else "outside" if holder == "?" else f"object {holder}"
        graph.node((solved, holder), [text], shape="ellipse" if is_variable else "box")
        for site in sorted(sites):
            graph.edge((solved, holder), (solved, site))
