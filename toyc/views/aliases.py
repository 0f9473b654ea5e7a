"""The working of Steensgaard's analysis: its partitions and its forest."""

from __future__ import annotations

from functools import partial

from passes.analyses.framework.equations import braces
from passes.analyses.memory.steensgaard import AliasClasses
from passes.ir.expressions import HIDDEN
from passes.ir.instructions import Instr
from passes.ir.printer import elementary_text
from toyc.analyzer import LONGEST_TRACE, Solved
from toyc.support.formats.pictures import Graph, Picture
from toyc.support.formats.tables import Table

MOST_FORESTS = 30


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


def forests(solved: Solved, where: str) -> list[Picture]:
    """The forest after each of those statements. Of a long program, the first ones and the last."""
    found: list[Picture] = []

    def watch(instr: Instr, classes: AliasClasses) -> None:
        if instr.label and len(found) < MOST_FORESTS:
            title = f"After [{elementary_text(instr)}]^{instr.label}{where}"
            found.append(Picture(title, partial(_draw_forest, classes)))

    last = AliasClasses(solved.analysis.facts, watch)
    if len(found) in (0, MOST_FORESTS):
        found.append(Picture(f"At the end{where}", partial(_draw_forest, last)))
    return found


def _draw_forest(classes: AliasClasses, graph: Graph) -> None:
    """An edge leads to the parent, so each root is the representative of its class."""
    for member, parent in classes.forest().items():
        graph.node((classes, member), [member], shape="ellipse")
        if parent:
            graph.edge((classes, parent), (classes, member), dir="back")
