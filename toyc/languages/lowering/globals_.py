"""What procedures share. The IR has no globals, so a procedure takes those that it may read as
further parameters, and gives those that it may change as further results.

`halt` is a global too: a flag that makes each caller return at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import toyc.languages.syntax as ast
from passes.solvers.graph_algorithms import strong_components
from toyc.languages.traversal import Nodes
from toyc.languages.tree import Procedure

Globals = dict[ast.Variable, None]


class SharedGlobals:
    def __init__(
        self, procedures: Sequence[Procedure], always: Sequence[ast.Variable] = ()
    ) -> None:
        """Each procedure is taken to touch those that are `always` shared, unless it is `scanf`."""
        nodes = {procedure.signature: procedure.nodes for procedure in procedures}
        self.halted = ast.Variable("halted", is_global=True, is_declared=True)
        self.callees = {
            caller: list({call.callee: None for call in own.of(ast.FunctionCall)})
            for caller, own in nodes.items()
        }
        #: The globals that a procedure or its callees mention, and those that they assign.
        self.touched: dict[ast.Signature, Globals] = {}
        self.changed: dict[ast.Signature, Globals] = {}
        #: Procedures that call each other form a group. Callees come first.
        self.groups = strong_components(self.callees)[::-1]
        for members in self.groups:
            own = [nodes[member] for member in members]
            changed = {variable: None for one in own for variable in self._assigned(one)}
            touched = {} if members[0].is_of_the_library else dict.fromkeys(always)
            touched |= {v: None for one in own for v in one.variables() if v.is_global}
            for callee in (callee for member in members for callee in self.callees[member]):
                changed |= self.changed.get(callee, {})
                touched |= self.touched.get(callee, {})
            for member in members:
                self.changed[member], self.touched[member] = changed, touched | changed

    def _assigned(self, nodes: Nodes) -> Iterator[ast.Variable]:
        for node in nodes.any_of(ast.Assignment, ast.FunctionCall, ast.HaltStatement):
            if isinstance(node, ast.Assignment):
                yield from _copied_back([node.place])
            elif isinstance(node, ast.FunctionCall):
                yield from _copied_back(node.results)
            else:
                yield self.halted

    def may_halt(self, procedure: ast.Signature) -> bool:
        return self.halted in self.changed[procedure]

    def given_by(self, procedure: ast.Signature) -> list[ast.Variable]:
        return [*(name.variable for name in procedure.results), *self.changed[procedure]]


def _copied_back(places: Sequence[ast.Expression]) -> list[ast.Variable]:
    """The globals among them, but for those with an address, which live in a cell."""
    variables = [place.variable for place in places if isinstance(place, ast.Name)]
    return [variable for variable in variables if variable.is_global and not variable.has_address]
