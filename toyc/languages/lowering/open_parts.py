"""What a fragment leaves open: tests, values, functions, and the arrays that it is given.

An exercise may say `while b1 do x := f(a[i])` and never say what b1, f or a is. Here b1 becomes a
test that may go either way, a becomes an array that the program is given, and f a function that
may change that array. Notes on the tree tell the user what was assumed.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from lark import Token

import toyc.languages.syntax as ast
from passes.ir.types import REF
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.traversal import Nodes, in_place_of
from toyc.languages.tree import Procedure, Tree


def with_tests_settled(tree: Tree) -> Tree:
    """Make tests of the integers that While code uses as tests, and the other way round.

    In a fragment, a name that stands only as a test is open, and any other integer is compared
    with 0. A program that defines procedures gets no such help, and a type error later.
    """
    warned_of = {at for at, _ in tree.doubts}
    assumed = [note for note in _what_is_open(tree.nodes) if note[0] not in warned_of]
    if not tree.is_while:
        return tree.with_notes(assumed=assumed)
    having_tests = (ast.IfStatement, ast.LoopStatement, ast.Assertion, ast.Connective, ast.Not)
    tests = [test for node in tree.nodes.any_of(*having_tests) for test in node.tests()]
    integers_as_tests = [test for test in tests if not isinstance(test, ast.Test)]
    values = [assignment.value for assignment in tree.nodes.of(ast.Assignment)]
    tests_as_integers = {value for value in values if isinstance(value, ast.Test)}
    is_fragment = all(procedure.signature.open_name for procedure in tree.procedures)
    compared = {test for test in integers_as_tests if is_fragment or isinstance(test, ast.Open)}
    only_tested = _only_tested(tree.nodes, integers_as_tests) if compared else set()

    def settled(old: ast.Node, node: ast.Node) -> ast.Node:
        if not isinstance(node, ast.Expression):
            return node
        if old in tests_as_integers:
            assumed.append((node.first_token(), "a test as the integer 1 or 0"))
            return ast.TruthValue(node.first_token(), node)
        if old not in compared:
            return node
        if isinstance(node, ast.Name) and node.variable in only_tested:
            assumed.append((node.at, f"`{node.at}` as an open test"))
            return ast.NonZero(
                node.at, ast.Open(node.at), labels=node.labels, caption=node.at.value
            )
        if not isinstance(node, ast.Open):
            assumed.append((node.first_token(), "an integer as the test that it is not 0"))
        return in_place_of(node, ast.NonZero(node.at, replace(node, labels=())))

    if tests_as_integers or compared:
        tree = tree.with_bodies(lambda body: body.rewritten(settled))
    return tree.with_notes(assumed=assumed)


def _only_tested(nodes: Nodes, tests: Sequence[ast.Expression]) -> set[ast.Variable]:
    """The undeclared variables that stand nowhere but as one of these tests."""
    uses = Counter(name.variable for name in nodes.of(ast.Name))
    uses.subtract(test.variable for test in tests if isinstance(test, ast.Name))
    return {variable for variable, count in uses.items() if not (count or variable.is_declared)}


def _what_is_open(nodes: Nodes) -> Iterator[tuple[Token, str]]:
    for value in nodes.of(ast.Open):
        if value.at.type == "OPEN":
            yield value.at, f"`{value.at}` as open"
    for number in nodes.of(ast.Number):
        if number.at.type == "REAL":
            yield number.at, f"`{number.at}.0` as an integer"
    for statement in nodes.of(ast.Elided):
        yield statement.at, f"the statement `{statement.at}` as doing nothing"
    for call in _open_calls(nodes):
        yield call.at, f"`{call.at}` as an open function"


def _open_calls(nodes: Nodes) -> list[ast.FunctionCall]:
    calls = nodes.of(ast.FunctionCall)
    return [call for call in calls if call.callee.open_name and call.callee.is_function]


class References(NamedTuple):
    """The references that a program uses without ever giving them a value."""

    inputs: list[ast.Variable]
    #: Those that are arrays of integers, each apart from the others. The rest may point anywhere.
    arrays: list[ast.Variable]


def given_references(tree: Tree, first: Procedure | None, kinds: Kinds) -> References:
    """The header of a procedure lists all its inputs, and so does a `live in` line."""
    if tree.is_valid_c or (first and not first.signature.is_function):
        return References([], [])
    listed = [name for line in tree.nodes.of(ast.LiveIn) for name in line.names]
    if not listed:
        return _never_given_a_value(tree.nodes, kinds)
    inputs = [name.variable for name in listed if kinds.of(name.variable) is REF]
    return References(inputs, [name.variable for name in listed if name.at.type == "ARRAY"])


def _never_given_a_value(nodes: Nodes, kinds: Kinds) -> References:
    """Without a list of the inputs, they are the global references that nothing assigns."""
    named = [variable for variable in nodes.variables() if kinds.of(variable) is REF]
    if not named:
        return References([], [])
    assigned = set(nodes.assigned())
    assigned.update(node.place.variable for node in nodes.of(ast.ReturnStatement) if node.place)
    assigned.update(name.variable for call in nodes.of(ast.FunctionCall) for name in call.results)
    unset = [
        v for v in named if v.is_global and not (v in assigned or v.is_declared or v.has_address)
    ]
    loads = nodes.of(ast.Subscript)
    direct = [(load.pointer.variable, load) for load in loads if isinstance(load.pointer, ast.Name)]
    accessed = {variable for variable, _ in direct}
    # Code on lists may rely on a name such as `nil` to be null.
    tests = [test for test in nodes.of(ast.Relation) if test.operator in ("eq", "ne")]
    compared = [part for test in (*tests, *nodes.of(ast.NonZero)) for part in test.parts()]
    compares = any(_is_reference(operand, kinds) for operand in compared)
    inputs = [variable for variable in unset if variable in accessed or not compares]
    # What is used as `*p`, or has references in its cells, is no array of integers.
    pointers = {v for v, load in direct if load.at.type == "STAR" or _is_reference(load, kinds)}
    if any(load.at.type == "STAR" for load in loads):
        pointers |= set(inputs) - accessed
    return References(inputs, [variable for variable in inputs if variable not in pointers])


def _is_reference(node: ast.Node, kinds: Kinds) -> bool:
    return (kinds.of(node.variable) if isinstance(node, ast.Name) else kinds.of_cell(node)) is REF


def sharing_with_open_calls(tree: Tree, given: Sequence[ast.Variable], kinds: Kinds) -> Tree:
    """An open function may change all memory from outside, so each call passes it that."""
    wider: dict[ast.Signature, ast.Signature] = {}
    for callee in dict.fromkeys(call.callee for call in _open_calls(tree.nodes) if given):
        params = [ast.Variable(variable.name, is_declared=True) for variable in given]
        kinds.assume_references(params)
        inputs = [*callee.inputs, *(ast.Name(callee.name, param) for param in params)]
        wider[callee] = replace(callee, inputs=inputs, shared_arrays=len(params))
    if not wider:
        return tree

    def passing_them(_: ast.Node, node: ast.Node) -> ast.Node:
        if not (isinstance(node, ast.FunctionCall) and node.callee in wider):
            return node
        arguments = [*node.arguments, *(ast.Name(node.at, variable) for variable in given)]
        return replace(node, arguments=arguments, callee=wider[node.callee])

    procedures = [
        replace(p, signature=wider.get(p.signature, p.signature)) for p in tree.procedures
    ]
    tree = replace(tree, procedures=procedures)
    return tree.with_bodies(lambda body: body.rewritten(passing_them))
