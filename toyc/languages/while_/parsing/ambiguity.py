"""A file that parses in two dialects. If the readings differ, its layout must tell them apart."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from lark import Token

from toyc.languages.syntax import TESTS, Node, Tree
from toyc.support.errors import Source

_SYMBOLS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "mod": "mod", "and": "and", "or": "or"}
_SYMBOLS |= {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "up to": "<="}
_SYMBOLS |= {"assign": ":="}
_PREFIXES = {"neg": "-", "plus": "+", "not": "not ", "address": "&"}
#: The characters shown before and after the place where two readings part.
_BEFORE, _AFTER = 50, 40


def outline(tree: Tree) -> list[tuple[str, Token]]:
    """The program with every bracket spelled out, as pieces of text with their places."""
    work: list[Node | tuple[str, Token]] = []
    for procedure in tree.procedures:
        work += [(f"proc {procedure.name} is ", procedure.name), procedure.body]
        work.append(("end; ", procedure.name))
    work, pieces = [tree.body, *reversed(work)], []
    while work:
        if isinstance(item := work.pop(), Node):
            work += reversed([p if isinstance(p, Node) else (p, item.at) for p in _parts(item)])
        else:
            pieces.append(item)
    return pieces


def _parts(node: Node) -> list[Node | str]:
    kind, args = node.kind, node.args
    if kind in ("sequence", "group"):
        ends = [
            "" if body.bodies or body.kind in ("sequence", "group") else "; "
            for body in node.bodies
        ]
        return [part for pair in zip(node.bodies, ends) for part in pair]
    if kind in ("truth", "nonzero", "perform"):
        return [*args]
    if kind in _SYMBOLS:
        return [*_bracketed(args[0]), f" {_SYMBOLS[kind]} ", *_bracketed(args[1])]
    if kind in _PREFIXES:
        return [_PREFIXES[kind], *_bracketed(args[0])]
    head = node.at.value if kind in ("name", "int", "call", "target", "named") else kind
    parts: list[Node | str] = [head, *(part for arg in args for part in (" ", *_bracketed(arg)))]
    for body in node.bodies:
        parts += [" { ", Node("group", body.at, bodies=[body]), "} "]
    return parts


def _bracketed(node: Node) -> list[Node | str]:
    while node.kind in ("truth", "nonzero"):
        node = node.args[0]
    return ["(", node, ")"] if node.args else [node]


def text_of(tree: Tree) -> str:
    return "".join(text for text, _ in outline(tree))


def contrast(first: Tree, second: Tree) -> tuple[Token, str]:
    """Where two readings part, and a line that shows each."""
    texts = [text_of(first), text_of(second)]
    shared = next((n for n, (a, b) in enumerate(zip(*texts)) if a != b), min(map(len, texts)))
    length, place = 0, first.body.at
    for text, place in outline(first):  # noqa: B007
        if (length := length + len(text)) > shared:
            break
    start, lines = max(0, shared - _BEFORE), ""
    for tree, text in zip((first, second), texts):
        excerpt = " ".join(text[start : shared + _AFTER].split())
        ending = " …" * (len(text) > shared + _AFTER)
        lines += f"\n  with --from {tree.dialect + ':':<7} {'… ' * (start > 0)}{excerpt}{ending}"
    return place, lines


def is_nonsense(tree: Tree) -> bool:
    """Is a test assigned, or a procedure left open so long that it takes in the next one?"""
    return any(
        node.kind == "procedure" or (node.kind == "assign" and node.args[1].kind in TESTS)
        for node in tree.statements()
    )


def by_layout(source: Source, book: Tree, closed: Tree) -> Tree | None:
    """The reading that the brackets and the indentation speak for, if they speak for just one."""
    votes = {id(tree): tree for tree in (book, closed) if _fits_the_indentation(source, tree)}
    votes = votes if len(votes) == 1 else {}
    if any(map(_goes_on_after_brackets, closed.statements())):
        votes[id(book)] = book
    # Statements that call a procedure just after its `end` are the main program.
    if not votes and any(node.kind == "call" for node in book.body.walk()):
        return book
    # Who closes one procedure with `end` closes the last one so too.
    if not votes and len(book.procedures) == len(closed.procedures) > 1:
        return book
    return next(iter(votes.values())) if len(votes) == 1 else None


def _fits_the_indentation(source: Source, tree: Tree) -> bool:
    lines = source.text.split("\n")

    def indent(token: Token) -> int:
        line = lines[(token.line or 1) - 1]
        return len(line[: len(line) - len(line.lstrip())].expandtabs())

    def deeper(nodes: Sequence[Node], than: Token) -> Iterator[bool]:
        starts = (node.first_token() for node in nodes)
        return (indent(start) > indent(than) for start in starts if start.line != than.line)

    for procedure in (procedure for procedure in tree.procedures if not procedure.is_function):
        closer = procedure.ends[1].at
        starts_a_line = closer and lines[(closer.line or 1) - 1].lstrip().startswith(closer)
        if starts_a_line and indent(closer) > indent(procedure.name):
            return False
        if any(deeper(_in_a_row(tree.body), procedure.name)):
            return False
    for row in (_in_a_row(node) for node in tree.statements() if node.kind == "sequence"):
        for position, node in enumerate(row):
            if node.kind in ("if", "while") and node.at.type in ("IF", "WHILE", "FOR"):
                inside, following = _in_a_row(node.bodies[0]), row[position + 1 : position + 2]
                if not all(deeper(inside, node.at)) or any(deeper(following, node.at)):
                    return False
    return True


def _goes_on_after_brackets(node: Node) -> bool:
    """In `do (S₁; S₂); S₃ end`, the brackets would be pointless if S₃ were in the body too."""
    if node.kind not in ("if", "while"):
        return False
    body = node.bodies[-1 if node.kind == "if" else 0]
    first = body.bodies[0] if body.kind == "sequence" and len(body.bodies) > 1 else None
    return bool(first and first.kind == "sequence" and first.at.type != "FOR")


def _in_a_row(root: Node) -> list[Node]:
    """The statements of a sequence, with those of the sequences in it."""
    found, stack = [], [root]
    while stack:
        if (node := stack.pop()).kind in ("sequence", "group"):
            stack += reversed(node.bodies)
        else:
            found.append(node)
    return found


def misleadingly_indented(source: Source, nodes: Sequence[Node]) -> Iterator[tuple[Node, Node]]:
    """Each `if` or `while` with a statement after it that is laid out as a part of it."""
    lines = source.text.split("\n")

    def indent(node: Node) -> int:
        line = lines[(node.at.line or 1) - 1]
        margin = re.match(r"\s*(\(?\d+[:.)]?\s+)?", line)
        return len(margin[0].expandtabs()) if margin else 0

    for sequence in (node for node in nodes if node.kind == "sequence"):
        for outer, following in zip(sequence.bodies, sequence.bodies[1:]):
            is_for = outer.kind == "sequence" and outer.at.lower() == "for"
            body = outer = outer.bodies[-1] if is_for else outer
            while body.kind in ("if", "while") and body.args[0].at.type != "CHOICE":
                body = body.bodies[-1 if body.kind == "if" else 0]
            is_plain = body is outer or body.kind == "sequence" or body.at == ";"
            if is_plain or following.at.line == outer.at.line:
                continue
            if indent(following) > indent(outer) and indent(following) >= indent(body):
                yield outer, following
