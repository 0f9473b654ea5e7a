"""A flow graph with its code on the edges: `(1, Pos(i < n), 2)` or `1 -> 2 [x = M[a]]`.

What leaves a node gets the node's name as its label, so the facts at the entry of a label are those
of the node. If a node has several edges that are not the two ways of one test, any may be taken.
Further instructions on an edge from u to v have the labels u→v, u→v' and so on.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.listings.building import ListingLine, WrittenEdge, WrittenJump
from toyc.languages.listings.code import Code
from toyc.languages.listings.edge_graph import THE_END
from toyc.languages.listings.graphs import entry_first
from toyc.languages.listings.instructions import Instructions
from toyc.languages.listings.parser import Parsed, parse_items
from toyc.languages.outline import Options
from toyc.languages.refusals import Refused
from toyc.languages.traversal import walk
from toyc.languages.tree import Tree
from toyc.support.errors import Source

Written = ast.Statement | WrittenJump
#: The words for a test on an edge, and whether it holds there.
TESTS = {"pos": True, "nonzero": True, "true": True, "neg": False, "zero": False, "false": False}


def _holds(code: Written | None) -> bool | None:
    """None if it is no test."""
    match code:
        case ast.Perform(value=ast.FunctionCall(at=word, arguments=[_])):
            return TESTS.get(word.lower())
    return None


def _test(code: Written) -> ast.Expression:
    assert isinstance(code, ast.Perform) and isinstance(code.value, ast.FunctionCall)
    (value,) = code.value.arguments
    return value.operand if isinstance(value, ast.TruthValue) else ast.NonZero(value.at, value)


def _are_one_test(edges: list[WrittenEdge]) -> bool:
    firsts = [edge.code[0] for edge in edges if edge.code]
    if len(edges) != 2 or {*map(_holds, firsts)} != {True, False}:
        return False
    first, second = ([(type(node), node.at) for node in walk(_test(code))] for code in firsts)
    return first == second


def parse_edges(source: Source, _: Options) -> Tree:
    parsed = parse_items(source, "edges")
    edges = [item for item in parsed.items if isinstance(item, WrittenEdge)]
    if not edges:
        raise source.error("it holds no edge", 1, 1)
    ends = dict.fromkeys(end for edge in edges for end in (edge.source, edge.target))
    leaving: dict[Token, list[WrittenEdge]] = {node: [] for node in entry_first(list(ends))}
    for edge in edges:
        leaving[edge.source].append(edge)

    reader = _Reader(parsed, edges[0].source)
    interface = [item.instruction for item in parsed.items if isinstance(item, ListingLine)]
    for line in (line for line in interface if isinstance(line, ast.LiveIn)):
        reader.code.add(line)
    for node, own in leaving.items():
        reader.add_node(node, own)
    reader.code.place(reader.end)
    results = [line for line in interface if isinstance(line, ast.ReturnStatement)]
    if results[1:]:
        raise Refused(results[1].at, f"line {results[0].at.line} says what is live out already")
    for result in results:
        reader.code.add(result, ast.no_label(result.at))
    nodes = tuple(map(str, leaving))
    return Tree([], reader.code.body(), "edges", assumed=parsed.assumed, graph_nodes=nodes)


class _Reader:
    def __init__(self, parsed: Parsed, at: Token) -> None:
        self.code = Code(at)
        self._instructions = Instructions(parsed)
        self.end = self.code.new_place(at)
        #: How many labels of the form u→v there are so far.
        self._labels: Counter[str] = Counter()

    def add_node(self, node: Token, edges: list[WrittenEdge]) -> None:
        code = self.code
        code.place(node)
        if len(edges) == 1:
            return self._add_edge(edges[0], edges[0].code, first_label=node)
        if _are_one_test(edges):
            edges = sorted(edges, key=lambda edge: not _holds(edge.code[0]))
            test = _test(edges[0].code[0])
            test.labels = [node]
            places = [code.new_place(node) if edge.code[1:] else edge.target for edge in edges]
            code.branch(self._instructions.test(test, node), *places)
            rests = [(e, place, e.code[1:]) for e, place in zip(edges, places) if e.code[1:]]
        else:
            places = [code.new_place(node) for _ in edges]
            code.add(ast.SkipStatement(node, caption="a choice" if edges else THE_END), [node])
            code.choose(node, places or [self.end])
            rests = [(edge, place, edge.code) for edge, place in zip(edges, places)]
        for edge, place, rest in rests:
            code.place(place)
            self._add_edge(edge, rest)
        return None

    def _add_edge(
        self, edge: WrittenEdge, written: Sequence[Written], first_label: Token | None = None
    ) -> None:
        statements = list(map(self._statement, written))
        self._instructions.require_no_params()
        for number, statement in enumerate(
            statements or [ast.SkipStatement(edge.source, caption=";")]
        ):
            label = first_label if first_label and not number else self._new_label(edge)
            self.code.add(statement, [label])
        self.code.edge(edge.target)

    def _new_label(self, edge: WrittenEdge) -> Token:
        name = f"{edge.source}→{edge.target}"
        self._labels[name] += 1
        return edge.source.update(value=name + "'" * (self._labels[name] - 1))

    def _statement(self, written: Written) -> ast.Statement:
        if isinstance(written, WrittenJump | ast.ReturnStatement | ast.HaltStatement):
            raise Refused(written.at, "an edge cannot jump; write a test as `Pos(e)` or `Neg(e)`")
        if (holds := _holds(written)) is not None:
            test = _test(written) if holds else ast.Not(written.at, _test(written))
            written = ast.Assertion(written.at, test, "assume")
        return self._instructions.statement(written)
