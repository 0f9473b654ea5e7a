"""Taking calls, reads, `alloc` and C's assignments out of expressions, from left to right.

Afterwards each of them is the whole right side of an assignment to a variable, or a statement. So
`x := g + f(1)` becomes `T_1 := g; T_2 := f(1); x := T_1 + T_2`, since f may change g.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.traversal import Calls, Nodes, in_place_of, inner_statements, trampoline, walk
from toyc.languages.tree import Body, Tree

#: The expressions that need statements before them. So does an assignment that is used as a value.
_IMPURE = (ast.Effect, ast.TruthValue, ast.OldValue, ast.Comma, ast.Conditional, ast.Branching)
#: Those that may change a variable.
_CHANGING = (ast.FunctionCall, ast.Assignment, ast.Comma)
#: In nodes. A larger operand is put into a temporary without a closer look.
_LARGEST_STABLE = 15

Statements = list[ast.Statement]


def flattened(tree: Tree) -> Tree:
    if tree.is_listing or all(procedure.signature.open_name for procedure in tree.procedures):
        tree = tree.with_bodies(_with_whole_truths)
    bounds = _Bounds()
    tree = tree.with_bodies(bounds.fixed)
    text = "this bound is evaluated once, as in Pascal; to test it each time, write a `while` loop"
    tree = tree.with_notes(doubts=[(at, text) for at in bounds.moving])
    # In While, no assignment can stand in an expression.
    impure = _IMPURE if tree.is_while else (*_IMPURE, ast.Assignment)
    return tree.with_bodies(
        lambda body: _flat(body) if body.nodes.has(*impure, ast.Perform) else body
    )


def _with_whole_truths(body: Body) -> Body:
    """In an exercise `t = x > 0` is one block. That needs a test in which nothing is skipped."""

    def as_a_bit(_: ast.Node, node: ast.Node) -> ast.Node:
        if isinstance(node, ast.Storing) and isinstance(truth := node.value, ast.TruthValue):
            connectives = Nodes(walk(truth)).of(ast.Connective)
            if all(_is_stable(connective.right, ()) for connective in connectives):
                return replace(node, value=ast.Bit(truth.at, truth.operand))
        return node

    return body.rewritten(as_a_bit) if body.nodes.has(ast.TruthValue) else body


def _flat(body: Body) -> Body:
    return Body(cast(ast.Series, trampoline(_Flattening(body.nodes).statement(body.root))))


class _Flattening:
    """Each method adds statements to `before`, and gives what is left of its node."""

    def __init__(self, nodes: Nodes) -> None:
        #: The nodes that hold something to take out, and those that may change a variable.
        self._impure: set[ast.Node] = set()
        self._changing: set[ast.Node] = set()
        for node in reversed(list(nodes)):
            parts = node.parts()
            if isinstance(node, (*_IMPURE, ast.Assignment)) or not self._impure.isdisjoint(parts):
                self._impure.add(node)
            if isinstance(node, _CHANGING) or not self._changing.isdisjoint(parts):
                self._changing.add(node)

    def statement(self, node: ast.Statement) -> Calls[ast.Statement]:
        before: Statements = []
        match node:
            case ast.Series():
                statements = []
                for statement in node.statements:
                    statements.append((yield self.statement(statement)))
                return replace(node, statements=statements)
            case ast.Perform(value=ast.FunctionCall() as call):
                node = replace(node, value=(yield self._parts(call, before)))
            case ast.Perform():
                assignment = ast.Assignment(node.at, ast.temporary(node.at), node.value)
                node = yield self.statement(in_place_of(node, assignment))
            case ast.Assignment() | ast.Declaration() | ast.ReturnStatement() if node.value:
                node = yield self._storing(node, before)
            case ast.LoopStatement():
                (test,) = yield self._operands(node.tests(), before)
                before_test = ast.series(node.at, *before) if before else None
                loop = replace(node, test=test, before_test=before_test)
                return (yield from self._inner(loop))
            case ast.IfStatement():
                (test,) = yield self._operands([node.test], before)
                node = yield self._inner(replace(node, test=test))
            case ast.Named():
                node = yield self._inner(node)
            case _:
                node = yield self._parts(node, before)
        return ast.series(node.at, *before, node) if before else node

    def _inner(self, node: ast.Statement) -> Calls[ast.Statement]:
        flat: dict[ast.Node, ast.Node] = {}
        for statement in inner_statements(node):
            flat[statement] = yield self.statement(statement)
        return node.with_parts([flat.get(part, part) for part in node.parts()])

    def _storing(self, node: ast.Storing, before: Statements) -> Calls[ast.Storing]:
        """A call or a read may stay as the whole right side, if a variable takes its value."""
        assert node.place and node.value
        if isinstance(node.place, ast.Name) and isinstance(node.value, ast.Effect):
            return replace(node, value=(yield self._parts(node.value, before)))
        *address, value = yield self._operands([*_operands_of(node.place), node.value], before)
        return node.with_parts([node.place.with_parts(address), value])

    def _parts(self, node: ast.Node, before: Statements) -> Calls[ast.Node]:
        if self._impure.isdisjoint(node.parts()):
            return node
        if isinstance(node, ast.FunctionCall):
            return replace(node, arguments=(yield self._operands(node.arguments, before)))
        return node.with_parts((yield self._operands(_operands_of(node), before)))

    def _operands(
        self, operands: Sequence[ast.Expression], before: Statements
    ) -> Calls[list[ast.Expression]]:
        """One that a later one may change is evaluated first, into a temporary."""
        last_change = max((n for n, e in enumerate(operands) if e in self._changing), default=0)
        left = []
        for position, operand in enumerate(operands):
            if operand in self._impure:
                operand = in_place_of(operand, (yield self._expression(operand, before)))
            if position < last_change and not _is_stable(operand, operands[position + 1 :]):
                operand = _taken_out(operand, before)
            left.append(operand)
        return left

    def _expression(self, node: ast.Expression, before: Statements) -> Calls[ast.Expression]:
        match node:
            case ast.Connective() if node.right in self._impure or isinstance(node, ast.Branching):
                return (yield from self._short_circuit(node, before))
            case ast.Conditional():
                return (yield from self._conditional(node, before))
            case ast.Assignment():
                return (yield from self._assignment(node, before))
            case ast.Comma():
                before.append((yield self.statement(node.first)))
                (value,) = yield self._operands([node.value], before)
                return ast.Name(node.at, _taken_out(value, before).variable)
            case ast.OldValue():
                (old,) = yield self._operands([node.place], before)
                held = _taken_out(old, before)
                before.append((yield self.statement(node.assignment)))
                return ast.Name(node.at, held.variable)
            case ast.TruthValue():
                (test,) = yield self._operands([node.operand], before)
                flag = ast.temporary(node.at)
                before.append(ast.IfStatement(node.at, test, _set(flag, 1), _set(flag, 0)))
                return flag
        node = yield self._parts(node, before)
        return _taken_out(node, before) if isinstance(node, ast.Effect) else node

    def _assignment(self, node: ast.Assignment, before: Statements) -> Calls[ast.Name]:
        """Its value is what it has stored."""
        *address, value = yield self._operands([*_operands_of(node.place), node.value], before)
        place = node.place.with_parts(address)
        stored = place if isinstance(place, ast.Name) else _taken_out(value, before)
        before.append(ast.Assignment(node.at, place, value if stored is place else stored))
        return ast.Name(node.at, stored.variable)

    def _conditional(self, node: ast.Conditional, before: Statements) -> Calls[ast.Name]:
        (test,) = yield self._operands([node.test], before)
        chosen, arms = ast.temporary(node.at), []
        for value in (node.yes, node.no):
            arm: Statements = []
            (value,) = yield self._operands([value], arm)
            arm.append(ast.Assignment(value.first_token(), replace(chosen), value))
            arms.append(ast.series(node.at, *arm))
        before.append(ast.IfStatement(node.at, test, *arms))
        return chosen

    def _short_circuit(self, node: ast.Connective, before: Statements) -> Calls[ast.Test]:
        """`a and b` is `T := 0; if a then if b then T := 1`, and then `T = 1`."""
        at, flag, is_and = node.at, ast.temporary(node.at), node.operator == "and"
        inner: Statements = []
        (left,) = yield self._operands([node.left], before)
        (right,) = yield self._operands([node.right], inner)
        if not is_and:
            left, right = (ast.Not(test.first_token(), test) for test in (left, right))
        inner.append(ast.IfStatement(at, right, _set(flag, int(is_and))))
        before.append(_set(flag, int(not is_and)))
        before.append(ast.IfStatement(at, left, ast.series(at, *inner)))
        return ast.Relation(at, "eq", flag, ast.number(1, at))


def _operands_of(node: ast.Node) -> Sequence[ast.Expression]:
    return cast(Sequence[ast.Expression], node.parts())


def _taken_out(value: ast.Expression, before: Statements) -> ast.Name:
    """A temporary that holds the value."""
    held = ast.temporary(value.at)
    bare = replace(value, labels=(), caption="")
    before.append(ast.Assignment(value.first_token(), replace(held), bare))
    return in_place_of(value, held)


def _set(flag: ast.Name, value: int) -> ast.Assignment:
    return ast.Assignment(flag.at, ast.Name(flag.at, flag.variable), ast.number(value, flag.at))


def _is_stable(root: ast.Expression, later: Sequence[ast.Node]) -> bool:
    """Can nothing that comes later change its value, and can it not trap?"""
    stack: list[ast.Node] = [root]
    for _ in range(_LARGEST_STABLE):
        match node := stack.pop():
            case ast.Subscript() | ast.New() | ast.Arithmetic(operator="div" | "mod"):
                return False
            case ast.Name(variable=variable) if variable.name and _may_change(variable, later):
                return False
        if not isinstance(node, ast.AddressOf):
            stack += node.parts()
        if not stack:
            return True
    return False


def _may_change(variable: ast.Variable, roots: Sequence[ast.Node]) -> bool:
    if variable.has_address:
        return True
    nodes = Nodes(node for root in roots for node in walk(root))
    calls = nodes.of(ast.FunctionCall)
    if calls and variable.is_global:
        return True
    results = [name.variable for call in calls for name in call.results]
    return variable in results or variable in nodes.assigned()


class _Bounds:
    """`for i := a to b` evaluates a and b once, before it sets i."""

    def __init__(self) -> None:
        #: Where each b starts that the loop may change.
        self.moving: list[Token] = []

    def fixed(self, body: Body) -> Body:
        known = len(self.moving)
        body = body.rewritten(self._held_in_temporaries) if body.nodes.has(ast.UpTo) else body
        self.moving[known:] = reversed(self.moving[known:])  # Rewriting goes from the back.
        return body

    def _held_in_temporaries(self, _: ast.Node, node: ast.Node) -> ast.Node:
        match node:
            case ast.Compound(
                statements=[
                    ast.Assignment() as first,
                    ast.WhileLoop(test=ast.UpTo() as test) as loop,
                ]
            ) if not _is_fixed(test.right, inner_statements(loop)):
                before: Statements = []
                if not isinstance(first.value, ast.Number):
                    first = replace(first, value=_taken_out(first.value, before))
                bound = _taken_out(test.right, before)
                self.moving.append(bound.at)
                loop = replace(loop, test=replace(test, right=bound))
                return replace(node, statements=[*before, first, loop])
        return node


def _is_fixed(bound: ast.Expression, body: Sequence[ast.Statement]) -> bool:
    parts = Nodes(walk(bound))
    if parts.has(ast.Effect, ast.New) or any(_may_change(v, body) for v in parts.variables()):
        return False
    if not parts.has(ast.Subscript):
        return True
    nodes = Nodes(node for statement in body for node in walk(statement))
    stores = any(isinstance(own.place, ast.Subscript) for own in nodes.of(ast.Assignment))
    return not (
        stores or nodes.has(ast.FunctionCall) or any(v.has_address for v in nodes.assigned())
    )
