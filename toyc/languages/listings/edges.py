"""A flow graph with its code on the edges: `(1, Pos(i < n), 2)` or `1 -> 2 [x = M[a]]`.

What leaves a node gets the node's name as its label, so the facts at the entry of a label are those
of the node. If a node has several edges that are not the two ways of one test, any may be taken.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lark import Token

from toyc.errors import Source
from toyc.languages.listings.code import Code
from toyc.languages.listings.graphs import entry_first, node_name, without_heading
from toyc.languages.listings.instructions import Instructions, Jump
from toyc.languages.listings.lines import token_lines
from toyc.languages.while_.parsing.refusals import Refused
from toyc.languages.while_.parsing.tokens import Cursor
from toyc.languages.while_.syntax import Node, Tree

#: The words for a test on an edge, and whether it holds there.
TESTS = {"pos": True, "nonzero": True, "true": True, "neg": False, "zero": False, "false": False}


class _Edge(NamedTuple):
    source: Token
    code: list[Token]
    target: Token

    @property
    def holds(self) -> bool | None:
        is_a_test = self.code[1:2] == ["("] and self.code[-1] == ")"
        return TESTS.get(self.code[0].lower()) if is_a_test else None


def _enclosed(cursor: Cursor) -> list[Token]:
    """What stands between the bracket that comes next and its partner."""
    opener, inside, depth = cursor.take(), list[Token](), 1
    while token := cursor.take():
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if not depth:
            return inside
        inside.append(token)
    raise Refused(opener, f"this `{opener}` is not closed in its line")


def _edges(row: Sequence[Token]) -> Iterator[_Edge]:
    cursor = Cursor(without_heading(row))
    while first := cursor.peek():
        if first in (",", ";"):
            cursor.take()
            continue
        if first == "(":
            inside = _enclosed(cursor)
            if len(inside) < 3 or inside[1] != "," or inside[-2] != ",":
                raise Refused(first, "an edge reads `(1, x = y, 2)`")
            source, target = (node_name(Cursor([end]), first) for end in (inside[0], inside[-1]))
            code = inside[2:-2]
        else:
            source = node_name(cursor, first)
            if (arrow := cursor.take()).type != "ARROW":
                raise Refused(arrow or first, "an edge reads `1 -> 2 [x = y]` or `(1, x = y, 2)`")
            target = node_name(cursor, arrow)
            code = _enclosed(cursor) if cursor.peek() == "[" else []
            if cursor.peek() == ":":
                _, *code = iter(cursor.take, "")
        for semicolon in (token for token in code[:-1] if token == ";"):
            raise Refused(semicolon, "an edge holds one instruction; put a node between the two")
        yield _Edge(source, [token for token in code if token != ";"], target)


def parse_edges(source: Source) -> tuple[Tree, tuple[str, ...]]:
    """Also the names of the nodes."""
    rows = token_lines(source)
    if not (edges := [edge for row in rows for edge in _edges(row)]):
        raise Refused(rows[0][0], "it holds no edge")
    ends = dict.fromkeys(end for edge in edges for end in (edge.source, edge.target))
    leaving: dict[Token, list[_Edge]] = {node: [] for node in entry_first(list(ends))}
    for edge in edges:
        leaving[edge.source].append(edge)
    code, instructions = Code(edges[0].source), Instructions(source)
    end = code.new_place(edges[0].source)

    def add(edge: _Edge, label: Token) -> None:
        at = edge.code[0] if edge.code else edge.source
        statement: Node | Jump = Node("skip", at, caption=";")
        if edge.holds is not None:
            test = instructions.test(edge.code[1:], at)
            statement = Node(
                "assume",
                at,
                [test if edge.holds else Node("not", at, [test])],
                caption=instructions.text(edge.code),
            )
        elif edge.code:
            statement = instructions.read(edge.code)
        if isinstance(statement, Jump) or statement.kind in ("return", "halt"):
            raise Refused(at, "an edge cannot jump; write a test as `Pos(e)` or `Neg(e)`")
        instructions.require_no_params()
        code.add(statement, [label])
        code.edge(edge.target)

    for node, own in leaving.items():
        code.place(node)
        if (
            {e.holds for e in own} == {True, False}
            and len(own) == 2
            and own[0].code[1:] == own[1].code[1:]
        ):
            yes, no = sorted(own, key=lambda edge: not edge.holds)
            test = instructions.test(yes.code[1:], yes.code[0])
            test.labels = [node]
            code.branch(test, yes.target, no.target)
        elif len(own) == 1:
            add(own[0], node)
        else:
            places = [code.new_place(node) for _ in own]
            code.add(Node("skip", node, caption="a choice" if own else "the end"), [node])
            code.choose(node, places or [end])
            for number, (edge, place) in enumerate(zip(own, places)):
                primes = "'" * sum(other.target == edge.target for other in own[:number])
                code.place(place)
                add(edge, node.update(value=f"{node}→{edge.target}{primes}"))
    code.place(end)
    return Tree([], code.body(), "edges", assumed=instructions.assumed), tuple(map(str, leaving))
