"""A flow graph with its code on the edges: `(1, Pos(i < n), 2)` or `1 -> 2 [x = M[a]]`.

What leaves a node gets the node's name as its label, so the facts at the entry of a label are those
of the node. If a node has several edges that are not the two ways of one test, any may be taken.
"""

from __future__ import annotations

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.listings.building import WrittenEdge, WrittenJump
from toyc.languages.listings.code import Code
from toyc.languages.listings.graphs import entry_first
from toyc.languages.listings.instructions import Instructions
from toyc.languages.listings.parser import parse_items
from toyc.languages.outline import Options
from toyc.languages.refusals import Refused
from toyc.languages.traversal import walk
from toyc.languages.tree import Tree
from toyc.support.errors import Source

#: The words for a test on an edge, and whether it holds there.
TESTS = {"pos": True, "nonzero": True, "true": True, "neg": False, "zero": False, "false": False}


def _holds(edge: WrittenEdge) -> bool | None:
    """None if it has no test."""
    match edge.code:
        case ast.Perform(value=ast.FunctionCall(at=word, arguments=[_])):
            return TESTS.get(word.lower())
    return None


def _test(edge: WrittenEdge) -> ast.Expression:
    assert isinstance(edge.code, ast.Perform) and isinstance(edge.code.value, ast.FunctionCall)
    (value,) = edge.code.value.arguments
    return value.operand if isinstance(value, ast.TruthValue) else ast.NonZero(value.at, value)


def _are_one_test(edges: list[WrittenEdge]) -> bool:
    if len(edges) != 2 or {*map(_holds, edges)} != {True, False}:
        return False
    first, second = ([(type(node), node.at) for node in walk(_test(edge))] for edge in edges)
    return first == second


def parse_edges(source: Source, _: Options) -> Tree:
    parsed = parse_items(source, "edges")
    edges = [item for item in parsed.items if isinstance(item, WrittenEdge)]
    ends = dict.fromkeys(end for edge in edges for end in (edge.source, edge.target))
    leaving: dict[Token, list[WrittenEdge]] = {node: [] for node in entry_first(list(ends))}
    for edge in edges:
        leaving[edge.source].append(edge)
    code, instructions = Code(edges[0].source), Instructions(parsed)
    end = code.new_place(edges[0].source)

    def add(edge: WrittenEdge, label: Token) -> None:
        statement = edge.code
        if statement is None:
            statement = ast.SkipStatement(edge.source, caption=";")
        elif isinstance(statement, WrittenJump | ast.ReturnStatement | ast.HaltStatement):
            raise Refused(statement.at, "an edge cannot jump; write a test as `Pos(e)` or `Neg(e)`")
        elif (holds := _holds(edge)) is not None:
            test = _test(edge) if holds else ast.Not(statement.at, _test(edge))
            statement = instructions.statement(ast.Assertion(statement.at, test, "assume"))
        else:
            statement = instructions.statement(statement)
        instructions.require_no_params()
        code.add(statement, [label])
        code.edge(edge.target)

    for node, own in leaving.items():
        code.place(node)
        if _are_one_test(own):
            yes, no = sorted(own, key=lambda edge: not _holds(edge))
            test = _test(yes)
            test.labels = [node]
            test = instructions.test(test, node)
            code.branch(test, yes.target, no.target)
        elif len(own) == 1:
            add(own[0], node)
        else:
            places = [code.new_place(node) for _ in own]
            code.add(ast.SkipStatement(node, caption="a choice" if own else "the end"), [node])
            code.choose(node, places or [end])
            for number, (edge, place) in enumerate(zip(own, places)):
                primes = "'" * sum(other.target == edge.target for other in own[:number])
                code.place(place)
                add(edge, node.update(value=f"{node}→{edge.target}{primes}"))
    code.place(end)
    return Tree(
        [], code.body(), "edges", assumed=parsed.assumed, graph_nodes=tuple(map(str, leaving))
    )
