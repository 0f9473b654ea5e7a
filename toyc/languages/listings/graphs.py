"""A flow graph as one types it from a picture: blocks by name, and a list of edges.

Where a block ends in a test, its first edge is the one on which the test holds, unless the edges or
the test say otherwise. Without a test, any of its edges may be taken.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from lark import Token

from passes.fixpoint.lattices import natural_order
from toyc.errors import Source, plural
from toyc.languages.listings.code import Code
from toyc.languages.listings.instructions import Instructions, Jump
from toyc.languages.listings.lines import Line, as_number, parted, token_lines
from toyc.languages.listings.tac import (
    joined,
    label_of,
    require_one_set_of_results,
    with_numbering_names,
)
from toyc.languages.while_.parsing.refusals import Refused
from toyc.languages.while_.parsing.tokens import Cursor
from toyc.languages.while_.syntax import Node, Tree

OUTCOMES = dict.fromkeys(("t", "true", "y", "yes"), True) | dict.fromkeys(
    ("f", "false", "n", "no"), False
)


@dataclass
class _Block:
    name: Token
    lines: list[Line] = field(default_factory=list)
    #: Each with the outcome of the test that its edge is marked with.
    successors: dict[Token, bool | None] = field(default_factory=dict)


def without_heading(row: Sequence[Token]) -> list[Token]:
    """Without the `edges:` or `E = { }` round a list."""
    has_heading = row[0].lower() in ("edges", "e") and row[1:2] in ([":"], ["="])
    is_a_list = has_heading and (row[0] != "e" or "{" in row or "," in row)
    return [token for token in row[2 if is_a_list else 0 :] if token not in ("{", "}")]


def lists_edges(row: Sequence[Token]) -> bool:
    kinds = [token.type for token in without_heading(row)[:3]]
    return not kinds or kinds[1:2] == ["ARROW"] or (kinds[0], kinds[2:]) == ("_LPAR", ["_COMMA"])


def node_name(cursor: Cursor, after: Token) -> Token:
    token = cursor.take()
    if token.type not in ("NAME", "INT"):
        found = f"`{token}`" if token else "the end of the line"
        raise Refused(token or after, f"expected the name of a node, but found {found}")
    return as_number(token) if token.type == "INT" else token


def entry_first(names: Sequence[Token]) -> list[Token]:
    """The first node is the entry, unless one is called ENTRY. Numbers are put in their order."""
    first = next((name for name in names if name.lower() in ("entry", "start")), names[0])
    others = [name for name in names if name != first]
    lasts = [name for name in others if name.lower() in ("exit", "stop")]
    others = [name for name in others if name not in lasts]
    if all(name.isdecimal() for name in others):
        others.sort(key=natural_order)
    return [first, *others, *lasts]


def _edges(row: Sequence[Token]) -> list[tuple[Token, Token, bool | None]]:
    """`(1,2)`, `A -> B, C` or `A -> B -> C`. A mark such as `[true]` may follow a target."""
    cursor, source = Cursor(without_heading(row)), None
    found: list[tuple[Token, Token, bool | None]] = []
    while first := cursor.peek():
        if first in (",", ";", "."):
            cursor.take()
            continue
        if first == "(":
            source = node_name(cursor, cursor.take())
            comma = cursor.take()
            target, closer = node_name(cursor, comma or source), cursor.take()
            if (comma, closer) != (",", ")"):
                raise Refused(first, "an edge reads `(1,2)`; with code on it, use --from edges")
        else:
            is_chained = first.type == "ARROW" and found
            if is_chained or cursor.peek(1).type == "ARROW":
                source = found[-1][1] if is_chained else node_name(cursor, first)
                first = cursor.take()
            target = node_name(cursor, first)
            if source is None:
                raise Refused(first, "an edge reads `A -> B` or `(A,B)`")
        outcome = OUTCOMES.get(cursor.peek(1).lower()) if cursor.peek(2) in ("]", ")") else None
        cursor.take(3 if outcome is not None else 0)
        if (
            cursor.peek()
            and cursor.peek() not in (",", ";", ".", "(")
            and cursor.peek().type != "ARROW"
        ):
            raise Refused(
                cursor.peek(), "expected `,` or `->` here, or a mark `[true]` or `[false]`"
            )
        found.append((source, target, outcome))
    return found


def _blocks(source: Source) -> tuple[list[_Block], bool]:
    """In text order, and whether the instructions are numbered."""
    rows = token_lines(source)
    listed = [
        row for row in rows if row[0].lower() in ("nodes", "blocks") and row[1:2] in ([":"], ["="])
    ]
    rows = [row for row in rows if row not in listed]
    edges = [edge for row in rows if lists_edges(row) for edge in _edges(row)]
    names = [name for row in listed for name in row[2:] if name.type in ("NAME", "INT")]
    names += [end for edge in edges for end in edge[:2]]
    nodes = set(names)

    def is_a_name(token: Token) -> bool:
        return token in nodes

    lines = [line for row in rows if not lists_edges(row) for line in parted(row, is_a_name)]
    lines = _with_numbered_nodes(with_numbering_names(lines, nodes), nodes)
    headers = [name for line in lines for name in line.names]
    if not edges and len(headers) != 1:
        raise Refused(
            (rows or listed)[0][0],
            "there are no edges such as `B1 -> B2`; for code with jumps, use --from tac",
        )
    first = min([*headers, *names], key=lambda name: name.start_pos or 0)
    blocks = {
        name: _Block(name) for name in entry_first(list(dict.fromkeys([first, *headers, *names])))
    }
    current, described = None, set()
    for line in lines:
        for name in line.names:
            if name in described:
                raise Refused(name, f"the block {name} is described twice")
            if edges and name not in nodes:
                raise Refused(name, f"no edge leads into or out of the block {name}")
            current = blocks[name]
            described.add(name)
        if current is None:
            raise Refused(
                line.number or line.instruction[0], "this belongs to no block; start one with `B1:`"
            )
        current.lines.append(line._replace(names=[]))
    for start, target, outcome in edges:
        blocks[start].successors[target] = outcome
    return list(blocks.values()), any(line.number is not None for line in lines)


def _with_numbered_nodes(lines: Sequence[Line], nodes: set[Token]) -> list[Line]:
    """A number may name a node. It is also a label if no node has a second instruction."""
    if any(line.names for line in lines):
        return list(lines)
    are_labels = all(line.number in nodes for line in lines)
    return [
        Line(line.number if are_labels else None, [line.number], line.instruction)
        if line.number is not None and line.number in nodes
        else line
        for line in lines
    ]


def parse_graph(source: Source) -> Tree:
    blocks, is_numbered = _blocks(source)
    code, instructions = Code(blocks[0].name), Instructions(source)
    end = code.new_place(blocks[0].name)
    starts = {
        line.number: b.name for b in blocks for line in b.lines[:1] if line.number is not None
    }
    for block in blocks:
        code.place(block.name)
        lines, last = [line for line in joined(block.lines) if line.instruction], None
        for line in lines:
            if last is not None and (isinstance(last, Jump) or last.kind in ("return", "halt")):
                raise Refused(
                    last.at, f"only the last instruction of {block.name} can test or jump"
                )
            last = instructions.read(line.instruction, may_be_a_test=True)
            labels = label_of(line, isinstance(last, Jump) and not last.test, is_numbered)
            if not isinstance(last, Jump):
                code.add(last, labels)
            elif last.test:
                last.test.labels = labels
            else:
                code.add(Node("skip", last.at, caption=instructions.text(line.instruction)), labels)
        instructions.require_no_params()
        successors = list(block.successors)
        if isinstance(last, Jump):
            ways = _ways(block, last, starts)
            if last.test and not (
                last.yes or last.no or any(way is not None for way in block.successors.values())
            ):
                instructions.assumed.append(
                    (last.at, f"the test of {block.name} as leading to {ways[0]} where it holds")
                )
            code.branch(last.test, *ways) if last.test else code.edge(ways[0])
        elif last is not None and last.kind in ("return", "halt") and successors:
            if [name.lower() for name in successors] != ["exit"]:
                raise Refused(last.at, f"{block.name} ends here, but an edge leads on from it")
            last.bodies = [Node("edge", successors[0]), *last.bodies]
        else:
            code.choose(block.name, successors or [end])
    code.place(end)
    require_one_set_of_results(body := code.body())
    names = {block.name.value: block.name.value for block in blocks}
    return Tree([], body, "cfg", assumed=instructions.assumed, block_names=names)


def _ways(block: _Block, jump: Jump, starts: dict[Token, Token]) -> list[Token]:
    """Where the last instruction leads; for a test, first where it holds."""
    successors, wanted = block.successors, 2 if jump.test else 1
    if len(successors) != wanted:
        what = "a test, so it needs two edges" if jump.test else "a jump, so it needs one edge"
        hint = "; to leave the graph, add one to EXIT" * (len(successors) < wanted)
        raise Refused(
            jump.at, f"{block.name} ends in {what}, but has {plural(len(successors), 'edge')}{hint}"
        )
    said = [(name, outcome) for name, outcome in successors.items() if outcome is not None]
    for target, outcome in ((jump.yes, True), (jump.no, False)):
        if target is not None:
            name = target if target in successors else starts.get(target, target)
            if name not in successors:
                raise Refused(target, f"there is no edge from {block.name} to {target}")
            said.append((name, outcome))
    first = next(iter(successors))
    is_first_true = {(name == first) == outcome for name, outcome in said} or {True}
    if len(is_first_true) > 1:
        raise Refused(
            jump.at, f"the test and the edges of {block.name} disagree on which way is which"
        )
    return list(successors)[:: 1 if is_first_true.pop() else -1]
