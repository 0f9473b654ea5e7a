"""A file that parses in two dialects. If the readings differ, its layout must tell them apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.traversal import inner_statements
from toyc.languages.tree import Definition, Tree
from toyc.support.errors import Source

_SYMBOLS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "mod": "mod", "and": "and", "or": "or"}
_SYMBOLS |= {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
#: How a node is shown that is not shown by its own token.
_WORDS: dict[type, str] = {
    ast.IfStatement: "if",
    ast.WhileLoop: "while",
    ast.RepeatLoop: "repeat",
    ast.Declaration: "declare",
    ast.PrintStatement: "print",
    ast.Subscript: "load",
    ast.Input: "input",
    ast.Open: "open",
    ast.Conditional: "conditional",
    ast.OldValue: "old value",
    ast.Comma: "comma",
    ast.ExpressionList: "tuple",
    ast.New: "new",
    ast.Null: "null",
    ast.SkipStatement: "skip",
    Definition: "procedure",
}
#: The characters shown before and after the place where two readings part.
_BEFORE, _AFTER = 50, 40


def outline(tree: Tree) -> list[tuple[str, Token]]:
    """The program with every bracket spelled out, as pieces of text with their places."""
    work: list[ast.Node | tuple[str, Token]] = []
    for procedure in tree.procedures:
        work += [(f"proc {procedure.name} is ", procedure.name), procedure.body.root]
        work.append(("end; ", procedure.name))
    work, pieces = [tree.body.root, *reversed(work)], []
    while work:
        if isinstance(item := work.pop(), ast.Node):
            parts = [p if isinstance(p, ast.Node) else (p, item.at) for p in _spelled_out(item)]
            work += reversed(parts)
        else:
            pieces.append(item)
    return pieces


def _spelled_out(node: ast.Node) -> list[ast.Node | str]:
    pieces: list[ast.Node | str] = []
    match node:
        case ast.Series():
            for statement in node.statements:
                is_compound = isinstance(statement, ast.Series) or inner_statements(statement)
                pieces += [statement, "" if is_compound else "; "]
            return pieces
        case ast.TruthValue() | ast.NonZero() | ast.Perform():
            return [*node.parts()]
        case ast.Binary():
            return [*_bracketed(node.left), f" {_SYMBOLS[node.operator]} ", *_bracketed(node.right)]
        case ast.Assignment():
            return [*_bracketed(node.place), " := ", *_bracketed(node.value)]
        case ast.Signed() | ast.AddressOf():
            return [node.at.value, *_bracketed(node.parts()[0])]
        case ast.Not():
            return ["not ", *_bracketed(node.operand)]
        case ast.Boolean():
            return [str(node.value).lower()]
        case ast.Goto():
            return [f"goto {node.target}"]
    is_a_name = isinstance(node, ast.Name | ast.FunctionCall | ast.Named)
    pieces.append(_WORDS.get(type(node)) or (node.at.value if is_a_name else node.at.lower()))
    bodies = inner_statements(node) if isinstance(node, ast.Statement) else ()
    for part in node.parts():
        if part not in bodies:
            pieces += [" ", *_bracketed(part)]
    for body in bodies:
        pieces += [" { ", ast.series(body.at, body), "} "]
    return pieces


def _bracketed(node: ast.Node) -> list[ast.Node | str]:
    while isinstance(node, ast.TruthValue | ast.NonZero):
        node = node.operand
    return ["(", node, ")"] if node.parts() else [node]


def text_of(tree: Tree) -> str:
    return "".join(text for text, _ in outline(tree))


def contrast(first: Tree, second: Tree) -> tuple[Token, str]:
    """Where two readings part, and a line that shows each."""
    texts = [text_of(first), text_of(second)]
    shared = next((n for n, (a, b) in enumerate(zip(*texts)) if a != b), min(map(len, texts)))
    length, place = 0, first.body.root.at
    for text, place in outline(first):  # noqa: B007
        if (length := length + len(text)) > shared:
            break
    start, lines = max(0, shared - _BEFORE), ""
    for tree, text in zip((first, second), texts):
        excerpt = " ".join(text[start : shared + _AFTER].split())
        opening = "… " if start > 0 else ""
        ending = " …" if len(text) > shared + _AFTER else ""
        lines += f"\n  with --from {tree.dialect + ':':<7} {opening}{excerpt}{ending}"
    return place, lines


def is_nonsense(tree: Tree) -> bool:
    """Is a test assigned, or a procedure left open so long that it takes in the next one?"""
    return any(
        isinstance(node, Definition)
        or (isinstance(node, ast.Assignment) and isinstance(node.value, ast.Test))
        for node in tree.statements()
    )


def by_layout(source: Source, book: Tree, closed: Tree) -> Tree | None:
    """The reading that the brackets and the indentation speak for, if they speak for just one."""
    votes = {id(tree): tree for tree in (book, closed) if _fits_the_indentation(source, tree)}
    votes = votes if len(votes) == 1 else {}
    if any(map(_goes_on_after_brackets, closed.statements())):
        votes[id(book)] = book
    # Statements that call a procedure just after its `end` are the main program.
    if not votes and book.body.nodes.has(ast.FunctionCall):
        return book
    # Who closes one procedure with `end` closes the last one so too.
    if not votes and len(book.procedures) > 1 and len(book.procedures) == len(closed.procedures):
        return book
    return next(iter(votes.values())) if len(votes) == 1 else None


def _fits_the_indentation(source: Source, tree: Tree) -> bool:
    lines = source.text.split("\n")

    def indent(token: Token) -> int:
        line = lines[(token.line or 1) - 1]
        return len(line[: len(line) - len(line.lstrip())].expandtabs())

    def deeper(nodes: Sequence[ast.Node], than: Token) -> Iterator[bool]:
        starts = (node.first_token() for node in nodes)
        return (indent(start) > indent(than) for start in starts if start.line != than.line)

    for procedure in (
        procedure for procedure in tree.procedures if not procedure.signature.is_function
    ):
        closer = procedure.ends[1].at
        starts_a_line = closer and lines[(closer.line or 1) - 1].lstrip().startswith(closer)
        if starts_a_line and indent(closer) > indent(procedure.name):
            return False
        if any(deeper(_in_a_row(tree.body.root), procedure.name)):
            return False
    for row in (_in_a_row(node) for node in tree.statements() if isinstance(node, ast.Compound)):
        for position, node in enumerate(row):
            has_a_body = isinstance(node, ast.IfStatement | ast.WhileLoop)
            if has_a_body and node.at.type in ("IF", "WHILE", "FOR"):
                inside = _in_a_row(inner_statements(node)[0])
                following = row[position + 1 : position + 2]
                if not all(deeper(inside, node.at)) or any(deeper(following, node.at)):
                    return False
    return True


def _goes_on_after_brackets(node: ast.Statement) -> bool:
    """In `do (S₁; S₂); S₃ end`, the brackets would be pointless if S₃ were in the body too."""
    if not isinstance(node, ast.IfStatement | ast.WhileLoop):
        return False
    match node.body if isinstance(node, ast.WhileLoop) else node.otherwise or node.then:
        case ast.Compound(statements=[ast.Compound() as first, _, *_]):
            return first.at.type != "FOR"
    return False


def _in_a_row(root: ast.Statement) -> list[ast.Statement]:
    """The statements of a sequence, with those of the sequences in it."""
    found, stack = [], [root]
    while stack:
        if isinstance(node := stack.pop(), ast.Series):
            stack += reversed(node.statements)
        else:
            found.append(node)
    return found
