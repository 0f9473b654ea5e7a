"""A flow graph as one types it from a picture: blocks by name, and a list of edges.

Where a block ends in a test, its first edge is the one on which the test holds, unless the edges or
the test say otherwise. Without a test, any of its edges may be taken.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lark import Token

import toyc.languages.syntax as ast
from passes.solvers.lattices import natural_order
from toyc.languages.listings.building import ListingLine, Nodes, WrittenEdge, WrittenJump
from toyc.languages.listings.code import Code
from toyc.languages.listings.edge_graph import ENTRY_NAMES
from toyc.languages.listings.instructions import Instructions
from toyc.languages.listings.lines import joined, label_of, with_numbering_names
from toyc.languages.listings.parser import Parsed, no_instruction, parse_items
from toyc.languages.listings.tac import require_one_set_of_results
from toyc.languages.refusals import Refused
from toyc.languages.tree import Tree
from toyc.support.errors import Source, plural


@dataclass
class _Block:
    name: Token
    lines: list[ListingLine] = field(default_factory=list)
    #: Each with the outcome of the test that its edge is marked with.
    successors: dict[Token, bool | None] = field(default_factory=dict)


def entry_first(names: Sequence[Token]) -> list[Token]:
    """The first node is the entry, unless one is called ENTRY. Numbers are put in their order."""
    first = next((name for name in names if name.lower() in ENTRY_NAMES), names[0])
    others = [name for name in names if name != first]
    lasts = [name for name in others if name.lower() in ("exit", "stop")]
    others = [name for name in others if name not in lasts]
    if all(name.isdecimal() for name in others):
        others.sort(key=natural_order)
    return [first, *others, *lasts]


def _lines(parsed: Parsed, nodes: set[Token]) -> Iterator[ListingLine]:
    """A word that stands alone is the name of a block if there is such a node, or else a test."""
    for before, line in zip([None, *parsed.items], parsed.items):
        if not isinstance(line, ListingLine):
            continue
        bare = [*line.bare]
        if bare and not line.instruction and bare[-1] not in nodes:
            name = bare.pop()
            test = ast.NonZero(name, ast.Name(name))
            line = ListingLine(line.number, line.names[:-1], WrittenJump(name, test, None), name)
        for name in bare:
            if name not in nodes:
                raise no_instruction(name)
        is_alone = not line.instruction and parsed.text_from(line.at) in nodes
        if (
            is_alone
            and isinstance(before, WrittenEdge)
            and line.at.line == (before.target.line or 0) + 1
        ):
            text = "this may go on with the edges above, or start a block; "
            raise Refused(line.at, text + f"end the line above with a comma, or write `{line.at}:`")
        is_exit = isinstance(line.instruction, ast.HaltStatement)
        if is_exit and line.at.value in nodes and not line.names and line.number is None:
            line = ListingLine(None, [line.at.update("NAME")], None, line.at)
        yield line


def _blocks(parsed: Parsed) -> tuple[list[_Block], bool]:
    """In text order, and whether the instructions are numbered."""
    edges = [item for item in parsed.items if isinstance(item, WrittenEdge)]
    names = [name for item in parsed.items if isinstance(item, Nodes) for name in item.names]
    names += [end for edge in edges for end in (edge.source, edge.target)]
    nodes = set(names)
    lines = _with_numbered_nodes(with_numbering_names([*_lines(parsed, nodes)], nodes), nodes)
    headers = [name for line in lines for name in line.names]
    if not edges and len(headers) != 1:
        raise Refused(
            next(token for token in parsed.tokens if token.strip()),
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
            raise Refused(line.number or line.at, "this belongs to no block; start one with `B1:`")
        current.lines.append(line._replace(names=[]))
    for start, target, outcome, _ in edges:
        blocks[start].successors[target] = outcome
    return list(blocks.values()), any(line.number is not None for line in lines)


def _with_numbered_nodes(lines: Sequence[ListingLine], nodes: set[Token]) -> list[ListingLine]:
    """A number may name a node. It is also a label if no node has a second instruction."""
    if any(line.names for line in lines):
        return list(lines)
    are_labels = all(line.number in nodes for line in lines)
    return [
        line._replace(number=line.number if are_labels else None, names=[line.number])
        if line.number is not None and line.number in nodes
        else line
        for line in lines
    ]


def parse_graph(source: Source) -> Tree:
    parsed = parse_items(source, "graphs")
    blocks, is_numbered = _blocks(parsed)
    code = Code(blocks[0].name)
    instructions = Instructions(parsed)
    end = code.new_place(blocks[0].name)
    starts = {
        line.number: b.name for b in blocks for line in b.lines[:1] if line.number is not None
    }
    for block in blocks:
        code.place(block.name)
        last: ast.Statement | WrittenJump | None = None
        for line in (line for line in joined(block.lines) if line.instruction):
            if isinstance(last, WrittenJump | ast.ReturnStatement | ast.HaltStatement):
                raise Refused(
                    last.at, f"only the last instruction of {block.name} can test or jump"
                )
            last, labels = line.instruction, label_of(line, is_numbered)
            if isinstance(last, ast.Statement):
                code.add(last := instructions.statement(last), labels)
            elif last and last.test:
                last = last._replace(test=(test := instructions.test(last.test, last.at)))
                test.labels = labels
            else:
                code.add(ast.SkipStatement(line.at, caption=parsed.text_from(line.at)), labels)
        instructions.require_no_params()
        successors = list(block.successors)
        if isinstance(last, WrittenJump):
            ways = _ways(block, last, starts)
            if last.test and not (
                last.yes or last.no or any(way is not None for way in block.successors.values())
            ):
                parsed.assumed.append(
                    (last.at, f"the test of {block.name} as leading to {ways[0]} where it holds")
                )
            code.branch(last.test, *ways) if last.test else code.edge(ways[0])
        elif isinstance(last, ast.ReturnStatement | ast.HaltStatement) and successors:
            if [name.lower() for name in successors] != ["exit"]:
                raise Refused(last.at, f"{block.name} ends here, but an edge leads on from it")
            last.leads_to = successors[0]
        elif isinstance(last, ast.Assignment) and _may_compare(parsed, block, last):
            text = f"this assigns, but the marked edges of {block.name} need a test, such as `==`"
            raise Refused(last.at, text)
        elif isinstance(last, ast.Assignment) and _may_be_less_than(parsed, block, last):
            text = f"this may assign or compare, as {block.name} has two edges; "
            raise Refused(last.at, text + "write `< -` for a test, or `:=`")
        else:
            code.choose(block.name, successors or [end])
    code.place(end)
    require_one_set_of_results(body := code.body())
    names = {block.name.value: block.name.value for block in blocks}
    return Tree([], body, "cfg", assumed=parsed.assumed, block_names=names)


def _ways(block: _Block, jump: WrittenJump, starts: dict[Token, Token]) -> list[Token]:
    """Where the last instruction leads; for a test, first where it holds."""
    successors, wanted = block.successors, 2 if jump.test else 1
    if len(successors) != wanted:
        what = "a test, so it needs two edges" if jump.test else "a jump, so it needs one edge"
        hint = "; to leave the graph, add one to EXIT" if len(successors) < wanted else ""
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


def _may_compare(parsed: Parsed, block: _Block, assignment: ast.Assignment) -> bool:
    """Is it `i = 0`, before edges that are marked as the ways of a test?"""
    is_marked = any(outcome is not None for outcome in block.successors.values())
    return is_marked and bool(re.match(r"[^=:]*=", parsed.text_from(assignment.at)))


def _may_be_less_than(parsed: Parsed, block: _Block, assignment: ast.Assignment) -> bool:
    """Is it `x<-1`, before marked edges, or in a text that has `<-` only there?"""
    if len(block.successors) < 2 or not re.match(r"[^=:]*<-\S", parsed.text_from(assignment.at)):
        return False
    is_marked = any(outcome is not None for outcome in block.successors.values())
    return is_marked or sum(token == "<-" for token in parsed.tokens) == 1
