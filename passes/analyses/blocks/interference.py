"""The interference graph, and its colouring by simplify and select (Chaitin and Briggs).

A variable interferes with all that are live after its definition, but for the source of a copy.
Those that are live at the start count as defined together.

Simplify takes the variable with the fewest neighbours out of the graph, and onto a stack. If even
that one has k or more, it takes the one with the most, which may have to be spilled. Select puts
them back in reverse order, each with the first colour that no neighbour has.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from heapq import heapify, heappop, heappush
from itertools import count

from passes.analyses.blocks.dominators import block_flow
from passes.analyses.blocks.web_interference import WebInterference
from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.variants.available_copies import as_copy
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.framework.equations import Point, equations
from passes.ir.expressions import Var
from passes.ir.instructions import Instr
from passes.solvers.lattices import natural_order
from passes.solvers.strategies import solve

Graph = dict[Var, set[Var]]


def live_at_definitions(liveness: Mapping[Instr, int], live: LiveVariables) -> dict[Var, int]:
    """For each variable of `live`, those that it must not overwrite."""
    found = dict.fromkeys(live.lattice.universe, 0)
    for instr, live_after in liveness.items():
        if instr.dest and instr.dest in found:
            found[instr.dest] |= live_after & ~live.bits(instr.reads if as_copy(instr) else ())
    return found


class Interference:
    """The interference graph, and a colouring by simplify and select."""

    name, names_cells = "interference", True

    def __init__(self, facts: AnalysisManager) -> None:
        self.registers = facts.conventions.registers
        self._facts = facts
        self.graph = (
            self.webs.graph if facts.conventions.unit == "web" else _interference_graph(facts)
        )
        #: In the order of their removal, each with the neighbours that it had left.
        self.stack = _simplify(self.graph, self.registers)
        self.colours: dict[Var, int] = {}
        self.spills: list[Var] = []
        self._select()

    @cached_property
    def webs(self) -> WebInterference:
        return WebInterference(self._facts)

    def _select(self) -> None:
        for var in reversed(self.stack):
            taken = {self.colours.get(neighbour) for neighbour in self.graph[var]}
            colour = next(colour for colour in count() if colour not in taken)
            if self.registers is None or colour < self.registers:
                self.colours[var] = colour
            else:
                self.spills.append(var)


def _interference_graph(facts: AnalysisManager) -> Graph:
    live, flow = facts.get(LiveVariables), facts.get(block_flow)
    solution, liveness = solve(equations(live, flow)).values, dict[Instr, int]()
    for block, instrs in flow.parts.items():
        alive = solution[Point("exit", block)]
        for instr in reversed(instrs):
            liveness[instr], alive = alive, live.transfer(instr, alive)
    at_the_start = facts.solve(LiveVariables).entry[facts.function.entry.name]
    shown = [var for var in live.lattice.universe if not var.is_hidden]
    graph: Graph = {var: set() for var in sorted(shown, key=lambda var: natural_order(var.name))}
    for var, others in live_at_definitions(liveness, live).items():
        others |= at_the_start if live.lattice.has(at_the_start, var) else 0
        for other in live.lattice.elements(others):
            if other is not var and var in graph and other in graph:
                graph[var].add(other)
                graph[other].add(var)
    return graph


def _simplify(graph: Graph, registers: int | None) -> dict[Var, int]:
    variables = list(graph)
    stack = dict[Var, int]()
    position = {var: number for number, var in enumerate(variables)}
    degree = {var: len(neighbours) for var, neighbours in graph.items()}
    # A variable is queued again whenever its degree falls, so older entries are passed over.
    fewest_first = [(degree[var], position[var]) for var in variables]
    most_first = [(-degree[var], position[var]) for var in variables]
    heapify(fewest_first)
    heapify(most_first)
    while len(stack) < len(variables):
        while (var := variables[fewest_first[0][1]]) in stack:
            heappop(fewest_first)
        if registers is not None and degree[var] >= registers:
            while (var := variables[most_first[0][1]]) in stack or -most_first[0][0] != degree[var]:
                heappop(most_first)
        stack[var] = degree[var]
        for neighbour in (other for other in graph[var] if other not in stack):
            degree[neighbour] -= 1
            heappush(fewest_first, (degree[neighbour], position[neighbour]))
            heappush(most_first, (-degree[neighbour], position[neighbour]))
    return stack
