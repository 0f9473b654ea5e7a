"""The working of Steensgaard's analysis: its partitions and its forest."""

from __future__ import annotations

from passes.analyses.framework.equations import braces
from passes.analyses.memory.steensgaard import AliasClasses
from passes.ir.expressions import HIDDEN
from passes.ir.instructions import Instr
from passes.ir.printer import elementary_text
from toyc.analyzer import LONGEST_TRACE, Solved
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table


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


def draw_forest(graph: Graph, solved: Solved) -> None:
    """An edge leads to the parent, so each root is the representative of its class."""
    for member, parent in solved.analysis.forest().items():
        graph.node((solved, member), [member], shape="ellipse")
        if parent:
            graph.edge((solved, parent), (solved, member), dir="back")
