"""Taking calls, reads, `alloc` and C's assignments out of expressions, from left to right.

Afterwards each of them is the whole right side of an assignment to a variable, or a statement. So
`x := g + f(1)` becomes `T_1 := g; T_2 := f(1); x := T_1 + T_2`, since f may change g.
"""

from __future__ import annotations

from collections.abc import Sequence

from toyc.languages import trampoline
from toyc.languages.syntax import EFFECTS, Node, Variable, group, name_node, number

#: The expressions that need statements before them.
_IMPURE = (*EFFECTS, "truth", "assign", "old value", "comma", "conditional")
_STATEMENTS_WITH_A_PLACE = ("assign", "declare", "return")


def flatten(nodes: Sequence[Node]) -> None:
    """`nodes` is the walk of one body."""
    if any(arg.kind in _IMPURE for node in nodes for arg in node.args):
        flattening = _Flattening(nodes)
        for node in nodes:
            if node in flattening.statements:
                trampoline.run(flattening.statement(node))


def keep_truths_whole(nodes: Sequence[Node]) -> None:
    """In an exercise `t = x > 0` is one block. That needs a test in which nothing is skipped."""
    values = [
        node.args[-1] for node in nodes if node.kind in _STATEMENTS_WITH_A_PLACE and node.args
    ]
    for node in (node for node in values if node.kind == "truth"):
        rests = [part.args[1] for part in node.walk() if part.kind in ("and", "or")]
        if all(_is_stable(rest, ()) for rest in rests):
            node.kind = "bool2int"


class _Flattening:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.statements = {part for node in nodes for part in node.bodies} | {nodes[0]}
        self.statements |= {node.args[0] for node in nodes if node.kind == "comma"}
        #: The expressions that hold something to take out, and those that may change a variable.
        self._impure: set[Node] = set()
        self._changing: set[Node] = set()
        for node in reversed(nodes):
            for found, kinds in (
                (self._impure, _IMPURE),
                (self._changing, ("call", "assign", "comma")),
            ):
                if node.kind in kinds or not found.isdisjoint(node.args):
                    found.add(node)

    def statement(self, node: Node) -> trampoline.Calls:
        if self._impure.isdisjoint(node.args):
            return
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
        yield self._operands(operands, before)
        for operand, kept in zip(operands, labels):
            operand.labels = kept
        if node.kind == "while":
            node.bodies = [*[*node.bodies, group(node.at)][:2], group(node.at, *before)]
        elif node.kind == "repeat":
            node.bodies = [*node.bodies, group(node.at, *before)]
        elif before:
            rest = Node(
                node.kind, node.at, node.args, node.bodies, node.labels, caption=node.caption
            )
            node.kind, node.args, node.bodies, node.labels = "group", (), [*before, rest], ()

    def _operands(self, operands: Sequence[Node], before: list[Node]) -> trampoline.Calls:
        last_change = max((n for n, e in enumerate(operands) if e in self._changing), default=0)
        for position, operand in enumerate(operands):
            if operand in self._impure:
                yield self._expression(operand, before)
            if position < last_change and not _is_stable(operand, operands[position + 1 :]):
                _take_out(operand, before)

    def _expression(self, node: Node, before: list[Node]) -> trampoline.Calls:
        if node.kind in ("and", "or") and node.args[1] in self._impure:
            yield self._short_circuit(node, before)
        elif node.kind == "conditional":
            yield self._conditional(node, before)
        elif node.kind == "assign":
            yield self._assignment(node, before)
        elif node.kind == "comma":
            before.append(node.args[0])
            yield self._operands(node.args[1:], before)
            _take_out(node.args[1], before)
            _become(node, node.args[1].variable)
        elif node.kind == "old value":
            old, assignment = node.args
            yield self._operands([old], before)
            _take_out(old, before)
            yield self.statement(assignment)
            before.append(assignment)
            _become(node, old.variable)
        else:
            yield self._operands(node.args, before)
            if node.kind == "truth":
                flag = Variable("")
                arms = [_set(flag, 1, node), _set(flag, 0, node)]
                before.append(Node("if", node.at, node.args, arms))
                _become(node, flag)
            elif node.kind in EFFECTS:
                _take_out(node, before)

    def _assignment(self, node: Node, before: list[Node]) -> trampoline.Calls:
        """Its value is what it has stored."""
        place, value = node.args
        yield self._operands([*place.args, value], before)
        if place.kind == "load":
            _take_out(value, before)
        before.append(Node("assign", node.at, node.args))
        _become(node, (value if place.kind == "load" else place).variable)

    def _conditional(self, node: Node, before: list[Node]) -> trampoline.Calls:
        (test, *values), chosen, arms = node.args, Variable(""), list[Node]()
        yield self._operands([test], before)
        for value in values:
            arm: list[Node] = []
            yield self._operands([value], arm)
            arm.append(Node("assign", value.first_token(), (name_node(chosen, node.at), value)))
            arms.append(group(node.at, *arm))
        before.append(Node("if", node.at, [test], arms))
        _become(node, chosen)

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


def _is_stable(root: Node, later: Sequence[Node]) -> bool:
    """Can nothing that comes later change its value, and can it not trap?"""
    stack, room = [root], 16
    while stack and (room := room - 1):
        node = stack.pop()
        if node.kind in ("load", "div", "mod", "new"):
            return False
        if node.kind == "name" and node.variable.name and _may_change(node.variable, later):
            return False
        stack += node.args if node.kind != "address" else ()
    return not stack


def _may_change(variable: Variable, expressions: Sequence[Node]) -> bool:
    if variable.has_address:
        return True
    for node in (node for expression in expressions for node in expression.walk()):
        if node.kind == "call" and variable.is_global:
            return True
        if node.kind in ("assign", "call") and variable in _assigned_by(node):
            return True
    return False


def _assigned_by(node: Node) -> list[Variable]:
    places = node.args[len(node.callee.inputs) :] if node.kind == "call" else node.args[:1]
    return [place.variable for place in places if place.kind == "name"]


def fix_bounds(nodes: Sequence[Node]) -> list[Node]:
    """`for i := a to b` evaluates a and b once, before it sets i. Gives each b that moves."""
    found = []
    for node in nodes:
        loop = node.bodies[-1] if node.kind == "sequence" and node.at.type == "FOR" else None
        if loop and loop.kind == "while" and loop.args[0].kind == "up to":
            test, (first, _) = loop.args[0], node.bodies
            test.kind, bound = "le", test.args[1]
            if not _is_fixed(bound, loop.bodies):
                before: list[Node] = []
                if first.args[1].kind != "int":
                    _take_out(first.args[1], before)
                _take_out(bound, before)
                node.bodies = [*before, first, loop]
                found.append(bound)
    return found


def _is_fixed(bound: Node, body: Sequence[Node]) -> bool:
    for part in bound.walk():
        if part.kind in (*EFFECTS, "new") or (
            part.kind == "name" and _may_change(part.variable, body)
        ):
            return False
        if part.kind == "load" and any(
            node.kind == "call"
            or (node.kind == "assign" and node.args[0].kind == "load")
            or (node.kind == "assign" and node.args[0].variable.has_address)
            for statement in body
            for node in statement.walk()
        ):
            return False
    return True


def _become(node: Node, variable: Variable) -> None:
    node.kind, node.args, node.variable = "name", (), variable


def _take_out(node: Node, before: list[Node]) -> None:
    value, temporary = Node(node.kind, node.at, node.args), Variable("")
    if node.kind == "call":
        value.callee = node.callee
    elif node.kind == "name":
        value.variable = node.variable
    before.append(Node("assign", value.first_token(), (name_node(temporary, node.at), value)))
    _become(node, temporary)


def _set(flag: Variable, value: int, near: Node) -> Node:
    return Node("assign", near.at, (name_node(flag, near.at), number(value, near.at)))
