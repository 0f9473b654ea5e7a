"""The analysis manager: computes facts about a function on demand, and forgets stale ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from passes.analyses.calls.effects import effects_of
from passes.analyses.flow_graph import CFG, shape
from passes.analyses.framework.solution import Problem, Solution
from passes.ir.expressions import Var
from passes.ir.functions import Block, Function
from passes.ir.instructions import Instr

T = TypeVar("T")

#: The alias analyses, from the coarsest to the finest.
PRECISIONS = ("none", "alias", "points-to", "points-to-flow")
#: What the literature calls two of them.
USUAL_NAMES = {"andersen": "points-to", "steensgaard": "alias"}


class Conventions(NamedTuple):
    """Where courses differ. The optimiser always has the defaults."""

    #: Integers do not wrap.
    unbounded: bool = False
    #: Intervals widen to the constants of the program before they give a bound up.
    thresholds: bool = False
    #: The variables that have a definition `(x,?)`: "all", "inputs" or "none".
    defined: str = "all"
    #: Both ways of every test count, and a test tells nothing of its variables.
    all_branches: bool = False
    #: SSA form has no φ-function for a dead variable.
    pruned: bool = False
    #: The colours that there are for the interference graph.
    registers: int | None = None
    #: The program has no header, so its inputs are what it reads before it assigns them.
    inputs_are_implied: bool = False
    #: The `M` of `M[e]`, which is no variable.
    memory: Var | None = None
    #: If one was asked for: "label" or "block"; or "web" for the nodes of an interference graph.
    unit: str | None = None
    #: Is the result wanted for itself, so that it is better refused than slow?
    is_for_a_table: bool = False


class AnalysisManager:
    def __init__(
        self,
        function: Function,
        summaries: Mapping[str, int] | None = None,
        precision: str = PRECISIONS[-1],
        conventions: Conventions = Conventions(),  # noqa: B008
    ) -> None:
        self.conventions = conventions
        #: The blocks that may run more than once, if the flow graph does not show that.
        self.repeated: set[str] | None = None
        #: The allocation sites that may run again, but of whose blocks only one can be seen.
        self.single: set[str] = set()
        self.function = function
        self.summaries = summaries or {}
        self.precision = precision
        self._flow: CFG | None = None
        self._cache: dict[object, Any] = {}

    @property
    def flow(self) -> CFG:
        if self._flow is None:
            self._flow = CFG(self.function)
        return self._flow

    @property
    def blocks(self) -> list[Block]:
        """The reachable blocks, in reverse postorder."""
        return [self.function.blocks[name] for name in self.flow.order]

    def effects(self, instr: Instr) -> int:
        return effects_of(instr, self.summaries)

    def get(self, compute: Callable[[AnalysisManager], T]) -> T:
        """`compute(self)`, remembered until the function changes."""
        if compute not in self._cache:
            self._cache[compute] = compute(self)
        result: T = self._cache[compute]
        return result

    def solve(self, analysis: Callable[[AnalysisManager], Problem[T]]) -> Solution[T]:
        if (Solution, analysis) not in self._cache:
            self._cache[Solution, analysis] = Solution(self.get(analysis))
        solution: Solution[T] = self._cache[Solution, analysis]
        return solution

    def invalidate(self) -> None:
        """Call this after changing the function and before asking again."""
        self._cache.clear()
        if self._flow and self._flow.shape != shape(self.function):
            self._flow = None
