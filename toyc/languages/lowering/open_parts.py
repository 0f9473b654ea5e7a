"""What a fragment leaves open: tests, values, functions, and the arrays that it is given."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lark import Token

from passes.ir.types import REF
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.syntax import (
    BOOK,
    CLOSED,
    TAKE_TESTS,
    TESTS,
    Node,
    Tree,
    Variable,
    name_node,
)


def settle_tests(tree: Tree, nodes: Sequence[Node]) -> Iterator[tuple[Token, str]]:
    """In While, a name that stands only as a test is open, and any other integer is compared with
    0. Says what it has taken as what."""
    bare = [
        arg
        for n in nodes
        if n.kind in TAKE_TESTS and n.kind != "nonzero"
        for arg in n.args
        if arg.kind not in TESTS
    ]
    if tree.dialect not in (BOOK, CLOSED):
        return
    for node in (n for n in nodes if n.kind == "assign" and n.args[1].kind in TESTS):
        yield node.args[1].first_token(), "a test as the integer 1 or 0"
        node.args = node.args[0], Node("truth", node.args[1].first_token(), node.args[1:])
    if not bare:
        return
    uses = Counter(node.variable for node in nodes if node.kind == "name")
    uses.subtract(node.variable for node in bare if node.kind == "name")
    is_fragment = all(procedure.open_name for procedure in tree.procedures)
    for node in (node for node in bare if is_fragment or node.kind == "open"):
        value = Node(node.kind, node.at, node.args)
        if node.kind == "name" and not (uses[node.variable] or node.variable.is_declared):
            value.kind, node.caption = "open", node.at.value
            yield node.at, f"`{node.at}` as an open test"
        elif node.kind != "open":
            yield node.first_token(), "an integer as the test that it is not 0"
        if value.kind == "name":
            value.variable = node.variable
        elif value.kind == "call":
            value.callee = node.callee
        node.kind, node.args = "nonzero", (value,)


def what_is_open(nodes: Sequence[Node]) -> Iterator[tuple[Token, str]]:
    for node in nodes:
        if node.kind == "open" and node.at.type == "OPEN":
            yield node.at, f"`{node.at}` as open"
        elif node.kind == "int" and node.at.type == "REAL":
            yield node.at, f"`{node.at}.0` as an integer"
        elif node.kind == "elided":
            yield node.at, f"the statement `{node.at}` as doing nothing"
        elif node.kind == "call" and node.callee.open_name and node.callee.is_function:
            yield node.at, f"`{node.at}` as an open function"


class References(NamedTuple):
    """The references that a program uses without ever giving them a value."""

    inputs: list[Variable]
    #: Those that are arrays of integers, each apart from the others. The rest may point anywhere.
    arrays: list[Variable]


def given_references(nodes: Sequence[Node], kinds: Kinds) -> References:
    named = {n.variable: None for n in nodes if n.kind == "name" and kinds.of(n.variable) is REF}
    if not named:
        return References([], [])
    places = [n.args[0] for n in nodes if n.kind in ("assign", "return") and n.args[1:]]
    places += [arg for n in nodes if n.kind == "call" for arg in n.args[len(n.callee.inputs) :]]
    assigned = {place.variable for place in places if place.kind == "name"}
    unset = [
        v for v in named if v.is_global and not (v in assigned or v.is_declared or v.has_address)
    ]

    loads = [node for node in nodes if node.kind == "load"]
    direct = [(n.args[0].variable, n) for n in loads if n.args[0].kind == "name"]
    accessed = {variable for variable, _ in direct}
    # Code on lists may rely on a name such as `nil` to be null.
    compares = any(
        _is_reference(a, kinds) for n in nodes if n.kind in ("eq", "ne", "nonzero") for a in n.args
    )
    inputs = [variable for variable in unset if variable in accessed or not compares]
    pointers = {v for v, load in direct if load.at.type == "STAR" or _is_reference(load, kinds)}
    if any(load.at.type == "STAR" for load in loads):
        pointers |= set(inputs) - accessed
    return References(inputs, [variable for variable in inputs if variable not in pointers])


def _is_reference(node: Node, kinds: Kinds) -> bool:
    kind = node.variable if node.kind == "name" else node.gives
    return (kinds.of(kind) if isinstance(kind, Variable) else kind) is REF


def share_with_open_calls(nodes: Sequence[Node], given: Sequence[Variable], kinds: Kinds) -> None:
    """An open function may change all memory from outside, so each call passes it that."""
    calls = [n for n in nodes if n.kind == "call" and n.callee.open_name and n.callee.is_function]
    for callee in dict.fromkeys(call.callee for call in calls):
        params = [Variable(variable.name, is_declared=True) for variable in given]
        callee.inputs += [name_node(param, callee.name) for param in params]
        callee.shared_arrays = len(params)
        kinds.assume_references(params)
    for call in calls:
        call.args = [*call.args, *(name_node(variable, call.at) for variable in given)]
