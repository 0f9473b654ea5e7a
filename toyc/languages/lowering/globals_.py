"""What procedures share. The IR has no globals, so a procedure takes those that it may read as
further parameters, and gives those that it may change as further results.

`halt` is a global too: a flag that makes each caller return at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from passes.solvers.graph_algorithms import strong_components
from toyc.languages.syntax import Node, Procedure, Variable

Globals = dict[Variable, None]


class SharedGlobals:
    def __init__(self, nodes: Mapping[Procedure, Sequence[Node]]) -> None:
        self.halted = Variable("halted", is_global=True, is_declared=True)
        self.callees = {
            procedure: list({node.callee: None for node in own if node.kind == "call"})
            for procedure, own in nodes.items()
        }
        #: The globals that a procedure or its callees mention, and those that they assign.
        self.touched: dict[Procedure, Globals] = {}
        self.changed: dict[Procedure, Globals] = {}
        #: Procedures that call each other form a group. Callees come first.
        self.groups = strong_components(self.callees)[::-1]
        for members in self.groups:
            own = [node for member in members for node in nodes[member]]
            changed = dict.fromkeys(self._assigned(own))
            touched = {n.variable: None for n in own if n.kind == "name" and n.variable.is_global}
            for callee in (callee for member in members for callee in self.callees[member]):
                changed |= self.changed.get(callee, {})
                touched |= self.touched.get(callee, {})
            for member in members:
                self.changed[member], self.touched[member] = changed, touched | changed

    def _assigned(self, nodes: Sequence[Node]) -> Iterator[Variable]:
        for node in nodes:
            if node.kind == "halt":
                yield self.halted
            elif node.kind == "assign":
                yield from _copied_back(node.args[:1])
            elif node.kind == "call":
                yield from _copied_back(node.args[len(node.callee.inputs) :])

    def may_halt(self, procedure: Procedure) -> bool:
        return self.halted in self.changed[procedure]

    def given_by(self, procedure: Procedure) -> list[Variable]:
        return [*(node.variable for node in procedure.results), *self.changed[procedure]]


def _copied_back(places: Sequence[Node]) -> list[Variable]:
    """The globals among them, but for those with an address, which live in a cell."""
    variables = [place.variable for place in places if place.kind == "name"]
    return [variable for variable in variables if variable.is_global and not variable.has_address]
