"""Where a program starts: at the procedure that the user names, or else at its statements, or at
`main`, or at its last procedure."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from passes.ir.types import REF
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.syntax import Node, Procedure, Tree, Variable, group, name_node
from toyc.support.errors import Source, unknown


class Entry(NamedTuple):
    #: None if it is a function of references, which is no program.
    main: Procedure | None
    others: list[Procedure]
    #: Does a header list its inputs and results?
    has_header: bool = True


def has_statements(tree: Tree) -> bool:
    """Other than declarations of globals, outside the procedures."""
    return not tree.procedures or not all(map(_only_declares, tree.body.bodies))


def _only_declares(node: Node) -> bool:
    """The statements that fill `int a[] = {1, 2}` are a part of its declaration."""
    is_empty = node.kind == "group" and not node.bodies
    return (
        is_empty or node.kind == "declare" or (node.kind == "group" and node.at.type == "DECLARE")
    )


def main_program(tree: Tree) -> Entry:
    name = tree.body.at.update(value="main")
    return Entry(Procedure(name, [], [], tree.body), tree.procedures, has_header=False)


def first_procedure(source: Source, tree: Tree, name: str | None) -> Procedure:
    by_name = {procedure.name.value: procedure for procedure in tree.procedures}
    if name is not None and name not in by_name:
        raise source.error("--entry: " + unknown("function", name, by_name))
    return by_name.get(name or "main") or tree.procedures[-1]


def names_in_statements(tree: Tree) -> set[str]:
    statements = [node for node in tree.body.bodies if not _only_declares(node)]
    return {part.at.value for node in statements for part in node.walk() if part.kind == "name"}


def without_statements(tree: Tree) -> Tree:
    return tree._replace(body=group(tree.body.at, *filter(_only_declares, tree.body.bodies)))


def drop_unused_argv(first: Procedure) -> None:
    if first.inputs and first.inputs[-1].at == "argv":
        argv = first.inputs[-1].variable
        if not any(node.kind == "name" and node.variable is argv for node in first.body.walk()):
            first.inputs.pop()


def is_a_program(tree: Tree, first: Procedure, kinds: Kinds) -> bool:
    """If not, it is a function of references."""
    given, gives = (
        {n.variable for n in listed if kinds.of(n.variable) is REF}
        for listed in (first.inputs, first.results)
    )
    takes_arrays = first.name == "main" and not first.is_function
    takes_arrays |= tree.is_listing or any(node.at.type == "ARRAY" for node in first.inputs)
    return gives <= given and (takes_arrays or not given)


def main_procedure(tree: Tree, first: Procedure, kinds: Kinds, called: set[Procedure]) -> Entry:
    others = [procedure for procedure in tree.procedures if procedure is not first]
    if not is_a_program(tree, first, kinds):
        return Entry(None, [*others, first])
    if first in called or (tree.is_listing and first.name != "main"):
        return Entry(_calling(first, tree.body, kinds), tree.procedures)
    # Alone, `proc p(…) is` is only a header, and its entry and exit have no labels.
    is_header = not (others or first.is_function or any(end.labels for end in first.ends))
    body = group(first.name, tree.body, first.body)
    return Entry(replace(first, body=body, ends=() if is_header else first.ends), others)


def _calling(procedure: Procedure, declarations: Node, kinds: Kinds) -> Procedure:
    """A main program for a procedure that is also called from elsewhere."""
    at = procedure.name
    own = {n.variable: Variable(n.variable.name) for n in (*procedure.inputs, *procedure.results)}
    kinds.assume_references([new for old, new in own.items() if kinds.of(old) is REF])
    inputs, results = (
        [name_node(own[node.variable], node.at) for node in listed]
        for listed in (procedure.inputs, procedure.results)
    )
    call = Node("call", at, [*inputs, *results])
    call.callee = procedure
    body = group(at, declarations, Node("perform", at, [call]))
    return Procedure(at.update(value="main"), inputs, results, body)
