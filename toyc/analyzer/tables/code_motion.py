"""The sets of lazy code motion."""

from __future__ import annotations

from collections.abc import Sequence

from passes.analyses.blocks.basic_blocks import SingleStatements
from passes.analyses.blocks.lazy_sets import CodeMotionSets
from passes.analyses.framework.equations import braces, shown
from toyc.analyzer.results import Json, Kind, Solved
from toyc.analyzer.tables.blocks import code_of
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table

CODE_MOTION_SETS = ("anticipated", "available", "earliest", "postponable", "latest", "used")


def _answer(solved: Solved) -> Json:
    sets: CodeMotionSets = solved.analysis
    names = ("use", "kill", *CODE_MOTION_SETS, "insert", "replace")
    return {
        block: {name: shown(sets.busy, getattr(sets, name)[block]) for name in names}
        for block in sets.use
    }


def _tables(title: str, solved: Solved) -> list[Table]:
    def table(title: str, names: Sequence[str], note: str) -> Table:
        rows = [[block, *(braces(row[n]) for n in names)] for block, row in solved.answer.items()]
        return Table(title, ["block", *names], rows, note)

    sets: CodeMotionSets = solved.analysis
    unit = (
        " Each statement is a block, named by its label."
        if isinstance(sets.flow, SingleStatements)
        else ""
    )
    hidden = " Whole blocks hide a move that the sets by label show." if sets.hides_a_move else ""
    return [
        table(
            f"{title}: the earliest places",
            ["use", "kill", *CODE_MOTION_SETS[:3]],
            "A→B is an empty block on an edge into a join. Anticipated and available "
            "hold at a block's entry." + unit,
        ),
        table(
            f"{title}: the latest places",
            [*CODE_MOTION_SETS[3:], "insert", "replace"],
            "Postponable holds at a block's entry, and used at its exit." + hidden,
        ),
    ]


def _draw(graph: Graph, solved: Solved) -> None:
    sets = solved.analysis
    for block, row in solved.answer.items():
        code = code_of(sets.flow, block) if block in sets.flow.blocks else []
        found = [f"{n}: {braces(row[n])}" for n in ("earliest", "latest", "insert") if row[n]]
        graph.node((solved, block), [block, *found, *code])
        for successor in sets.successors[block]:
            graph.edge((solved, block), (solved, successor))


CODE_MOTION = Kind(_answer, _tables, _draw)
