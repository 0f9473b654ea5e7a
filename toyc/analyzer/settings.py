"""The options of an analysis, and which of them go together."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from passes.analyses.blocks.dominators import Dominators
from passes.analyses.blocks.interference import Interference
from passes.analyses.blocks.ssa import SSAForm
from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.book.slices import Slice
from passes.analyses.framework.analysis_manager import PRECISIONS, Conventions
from passes.analyses.framework.monotone import Analysis, SetAnalysis
from passes.solvers.strategies import SOLVERS
from toyc.analyzer.catalogue import OF_BLOCKS, kind_of
from toyc.analyzer.subjects import memory_of
from toyc.analyzer.tables.busy_motion import BusyPlacement
from toyc.analyzer.tables.facts import FACTS
from toyc.languages.program import Program
from toyc.support.errors import unknown, usage_error

WRAPPING, UNBOUNDED = "wrapping", "unbounded"
INTEGERS, DEFINED = (WRAPPING, UNBOUNDED), ("all", "inputs", "none")
UNITS = ("label", "block", "web")
#: How many steps of a solver a trace holds.
LONGEST_TRACE = 5000


def usual_integers(program: Program) -> str:
    """A table counts as the books do. Only Bril's definition says that its integers wrap."""
    return WRAPPING if program.is_bril else UNBOUNDED


class Settings(NamedTuple):
    """The options of `toyc analyze`."""

    solver: str
    query: Sequence[str]
    seed: int
    alias: str
    working: bool
    context: str | None
    integers: str
    widening_delay: int
    thresholds: bool
    defined: str
    by: str | None
    bits: bool
    rounds: bool
    mop: bool
    all_branches: bool
    pruned: bool
    registers: int | None
    narrowing: bool
    of: str | None

    @property
    def trace(self) -> int:
        return sys.maxsize if self.rounds else LONGEST_TRACE * self.working

    def conventions(self, program: Program) -> Conventions:
        return Conventions(
            self.integers == UNBOUNDED,
            self.thresholds,
            self.defined,
            self.all_branches,
            self.pruned,
            self.registers,
            not program.names_inputs,
            memory_of(program),
            self.by,
            is_for_a_table=True,
        )

    def validate(self, name: str, analysis: Any) -> None:
        for what, given, choices in (
            ("solver", self.solver, SOLVERS),
            ("alias analysis", self.alias, PRECISIONS),
            ("kind of integers", self.integers, INTEGERS),
            ("choice of defined variables", self.defined, DEFINED),
            ("unit", self.by or UNITS[0], UNITS),
        ):
            if given not in choices:
                raise usage_error(unknown(what, given, choices))
        for is_wrong, complaint in self._conflicts(name, analysis):
            if is_wrong:
                raise usage_error(complaint)

    def _conflicts(self, name: str, analysis: Any) -> list[tuple[object, str]]:
        has_sides = kind_of(analysis) is FACTS
        has_blocks = has_sides or analysis in (LabelFlow, *OF_BLOCKS)
        no_sides = f"needs facts at entries and exits, and `{name}` has none"
        registers = self.registers
        return [
            (
                self.query and name == "du",
                "--query: a du chain needs the facts at every use; ask for `ud` instead",
            ),
            (self.by == "block" and not has_blocks, f"--by block {no_sides}"),
            (self.by == "block" and analysis is BusyPlacement, "`pre-busy` has no sets by block"),
            (self.by == "web" and analysis is not Interference, "--by web is for `interference`"),
            (self.mop and not has_sides, f"--mop {no_sides}"),
            (
                self.bits
                and not (has_sides and issubclass(analysis, SetAnalysis))
                and not issubclass(analysis, Dominators),
                f"--bits needs an analysis of sets, such as `rd` or `lv`, and `{name}` is none",
            ),
            (
                self.context and (self.mop or self.by == "block"),
                "--mop and --by block work within one function, so they take no --context",
            ),
            (
                self.context and not issubclass(analysis, Analysis),
                f"`{name}` has no facts by label, so it takes no context",
            ),
            (self.pruned and analysis is not SSAForm, "--pruned is for `ssa`"),
            (
                registers is not None and analysis is not Interference,
                "--registers is for `interference`",
            ),
            (registers is not None and registers < 1, "--registers must be at least 1"),
            (self.of is not None and analysis is not Slice, "--of is for `slice`"),
        ]
