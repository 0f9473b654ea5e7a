"""What an analysis gives: for each function its answer, and the working behind it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import toyc.support.display as display
from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.framework.equations import Point, braces, shown
from passes.analyses.framework.monotone import Analysis, GenKill
from passes.ir.expressions import Var
from passes.ir.functions import C, Module
from passes.ir.instructions import Instr
from passes.solvers.iteration import Iteration
from passes.solvers.lattices import BitSets
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table

Json = dict[str, Any]


class Kind(NamedTuple):
    """What a kind of result makes of a `Solved`. Its tables are given a title."""

    answer: Callable[[Any], Json]
    tables: Callable[[str, Any], list[Table]]
    draw: Callable[[Graph, Any], None]


@dataclass(eq=False)
class Solved:
    """One analysis of one function. `flow` and `alias` need no solver, and have no `state`."""

    flow: LabelFlow
    analysis: Any
    state: Iteration[Any] | None = None
    seconds: float = 0
    #: For `--mop`: the facts by the meet over all paths.
    all_paths: dict[Point, Any] | None = None
    #: In a graph with code on its edges, the labels that stand for its nodes.
    nodes: Sequence[str] = ()
    #: Are sets written as bit vectors?
    as_bits: bool = False
    #: Across calls: from each call to its return, where the book has no edge.
    edges_over_calls: Collection[tuple[str, str]] = ()
    kind: Kind = field(kw_only=True)

    def parts(self, label: str) -> Sequence[Instr]:
        """The instructions of a block, as the analysis sees them."""
        return self.flow.parts[label]

    def show(self, value: Any) -> list[str]:
        assert self.state
        shower = self.analysis if isinstance(self.analysis, Analysis) else self.state.system.lattice
        return shown(shower, value)

    @cached_property
    def universe(self) -> list[str]:
        """The elements in the order of their bits: variables by name, and others as they occur."""
        sets = self.state and self.state.system.lattice
        assert isinstance(sets, BitSets)
        if all(isinstance(element, Var) for element in sets.universe):
            return self.show(sets.everything)
        return list({text: None for e in sets.universe for text in self.show(sets.bit(e))})

    @property
    def legend(self) -> str:
        """How its cells are read, which a blank table must say too."""
        sentences = []
        if isinstance(self.analysis, Analysis) and self.analysis.unlisted:
            sentences.append(_integers_of(self.analysis))
            sentences.append(f"A variable that is not listed {self.analysis.unlisted}.")
        if self.as_bits:
            sentences.append(f"The bits stand for {', '.join(self.universe)}.")
        return " ".join(sentences)

    def cell(self, facts: Sequence[str]) -> str:
        if not self.as_bits:
            return braces(facts)
        present = set(facts)
        return "".join("01"[element in present] for element in self.universe)

    def kill_and_gen(self) -> dict[str, dict[str, list[str]]]:
        """Empty for an analysis that is not a gen/kill problem."""
        analysis = self.analysis
        sets = {
            label: analysis.kill_and_gen(analysis.in_order(self.parts(label)))
            for label in (self.flow.blocks if isinstance(analysis, GenKill) else ())
        }
        return {
            n: {"kill": self.show(kill), "gen": self.show(gen)} for n, (kill, gen) in sets.items()
        }

    @cached_property
    def answer(self) -> dict[str, Any]:
        return self.kind.answer(self)


def _integers_of(analysis: Analysis[Any]) -> str:
    is_c = analysis.function.dialect.name == C.name
    if analysis.unbounded:
        return "Signed integers never overflow." if is_c else "Integers are unbounded."
    return f"{'Signed integers' if is_c else 'Integers'} wrap at 64 bits."


@dataclass(eq=False)
class AnalysisResult(display.Shown):
    """`str(result)` is its table, which is also how it shows in a notebook."""

    analysis: str
    solver: str
    solved: dict[str, Solved] = field(repr=False)
    #: Across calls: the one system that holds all functions.
    whole: Solved | None = field(default=None, repr=False)
    #: Further keys for its JSON, and where precision was given up.
    extras: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list)
    dialect: str = ""
    #: What was analysed, as `subjects` makes it.
    module: Module | None = field(default=None, repr=False)

    @property
    def workings(self) -> dict[str, Solved]:
        """What has equations and a solver's steps."""
        return {"main": self.whole} if self.whole else self.solved

    @property
    def functions(self) -> dict[str, dict[str, Any]]:
        """For most analyses: function, then label, then "entry" or "exit", then a list of facts."""
        return {name: solved.answer for name, solved in self.solved.items()}

    @property
    def evaluations(self) -> int:
        return sum(len(solved.state.order) for solved in self.workings.values() if solved.state)

    def to_json(self) -> dict[str, Any]:
        head = {"analysis": self.analysis, "solver": self.solver, "evaluations": self.evaluations}
        return head | {"dialect": self.dialect, "functions": self.functions} | self.extras

    def __str__(self) -> str:
        return display.shown(self, display.plain_view)
