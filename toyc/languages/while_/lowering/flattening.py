"""Taking calls, reads and `alloc` out of expressions, from left to right.

Afterwards each of them is the whole right side of an assignment to a variable, or a statement. So
`x := g + f(1)` becomes `T_1 := g; T_2 := f(1); x := T_1 + T_2`, since f may change g.
"""

from __future__ import annotations

from collections.abc import Sequence

from toyc.languages import trampoline
from toyc.languages.while_.syntax import Node, Variable, group, name_node, number

EFFECTS = ("call", "input", "rand", "alloc")
_STATEMENTS_WITH_A_PLACE = ("assign", "declare", "return")


def flatten(nodes: Sequence[Node]) -> None:
    """`nodes` is the walk of one body."""
    if not {node.kind for node in nodes}.isdisjoint((*EFFECTS, "truth")):
        flattening = _Flattening(nodes)
        for node in nodes:
            if any(arg in flattening.impure for arg in node.args) and node in flattening.statements:
                flattening.statement(node)


class _Flattening:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.statements = {part for node in nodes for part in node.bodies} | {nodes[0]}
        #: The expressions that hold something to take out, and those that hold a call.
        self.impure: set[Node] = set()
        self._calling: set[Node] = set()
        for node in reversed(nodes):
            for found, kinds in (self.impure, (*EFFECTS, "truth")), (self._calling, ("call",)):
                if node.kind in kinds or not found.isdisjoint(node.args):
                    found.add(node)

    def statement(self, node: Node) -> None:
        before: list[Node] = []
        operands, value = node.args, node.args[-1]
        if node.kind == "perform" and value.kind != "call":
            node.kind, node.args = "assign", (name_node(Variable(""), node.at), value)
        has_place = node.kind in _STATEMENTS_WITH_A_PLACE
        if node.kind == "perform":
            operands = value.args[: len(value.callee.inputs)]
        elif has_place and node.args[0].kind == "name":
            operands = value.args if value.kind in EFFECTS else [value]
        elif has_place:
            operands = [*node.args[0].args, value]
        labels = [operand.labels for operand in operands]
        trampoline.run(self._operands(operands, before))
        for operand, kept in zip(operands, labels):
            operand.labels = kept
        if node.kind == "while":
            node.bodies = [*[*node.bodies, group(node.at)][:2], group(node.at, *before)]
        elif node.kind == "repeat":
            node.bodies = [*node.bodies, group(node.at, *before)]
        elif before:
            rest = Node(node.kind, node.at, node.args, node.bodies, node.labels)
            node.kind, node.args, node.bodies, node.labels = "group", (), [*before, rest], ()

    def _operands(self, operands: Sequence[Node], before: list[Node]) -> trampoline.Calls:
        last_call = max((n for n, e in enumerate(operands) if e in self._calling), default=0)
        for position, operand in enumerate(operands):
            if operand in self.impure:
                yield self._expression(operand, before)
            if position < last_call and not _is_stable(operand):
                _take_out(operand, before)

    def _expression(self, node: Node, before: list[Node]) -> trampoline.Calls:
        if node.kind in ("and", "or") and node.args[1] in self.impure:
            yield self._short_circuit(node, before)
            return
        yield self._operands(node.args, before)
        if node.kind == "truth":
            flag = Variable("")
            arms = [_set(flag, 1, node), _set(flag, 0, node)]
            before.append(Node("if", node.at, node.args, arms))
            node.kind, node.args, node.variable = "name", (), flag
        elif node.kind in EFFECTS:
            _take_out(node, before)

    def _short_circuit(self, node: Node, before: list[Node]) -> trampoline.Calls:
        """`a and b` is `T := 0; if a then if b then T := 1`, and then `T = 1`."""
        (left, right), flag, is_and = node.args, Variable(""), node.kind == "and"
        inner: list[Node] = []
        yield self._operands([left], before)
        yield self._operands([right], inner)
        if not is_and:
            left, right = (Node("not", test.first_token(), (test,)) for test in (left, right))
        inner.append(Node("if", node.at, [right], [_set(flag, int(is_and), node)]))
        before.append(_set(flag, int(not is_and), node))
        before.append(Node("if", node.at, [left], [group(node.at, *inner)]))
        node.kind, node.args = "eq", (name_node(flag, node.at), number(1, node.at))


def _is_stable(root: Node) -> bool:
    """Can no call change its value, and can it not trap?"""
    stack, room = [root], 16
    while stack and (room := room - 1):
        node = stack.pop()
        if node.kind in ("load", "div", "mod", "new"):
            return False
        if node.kind == "name" and (node.variable.is_global or node.variable.has_address):
            return False
        stack += node.args if node.kind != "address" else ()
    return not stack


def _take_out(node: Node, before: list[Node]) -> None:
    value, temporary = Node(node.kind, node.at, node.args), Variable("")
    if node.kind == "call":
        value.callee = node.callee
    elif node.kind == "name":
        value.variable = node.variable
    before.append(Node("assign", value.first_token(), (name_node(temporary, node.at), value)))
    node.kind, node.args, node.variable = "name", (), temporary


def _set(flag: Variable, value: int, near: Node) -> Node:
    return Node("assign", near.at, (name_node(flag, near.at), number(value, near.at)))
