"""The comments that `toyc verify` reads: `//@ assert e;` and `//@ loop invariant e;`."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.parsing import error_at
from toyc.languages.refusals import Refused
from toyc.languages.traversal import statements_in, walk
from toyc.languages.tree import Tree
from toyc.languages.while_.parsing.fragments import start_of
from toyc.languages.while_.parsing.lexer import COMMENT, STRING
from toyc.support.errors import Source

ANNOTATION = "ANNOTATION"
MISPLACED = "an invariant must stand just before its loop"
_BORDER = "`"


class Annotation(NamedTuple):
    #: `assert` or `invariant`
    word: Token
    condition: list[Token]


def uncovered(source: Source) -> Source:
    """With a border in the place of the comment marks of each annotation, so that it is lexed."""

    def bordered(comment: re.Match[str]) -> str:
        text = comment[0]
        if not re.match(r"/[/*]@[\s@]*(assert|loop)\b", text):
            return text
        inside = text[3 : -2 if text[1] == "*" else None].replace("@", " ")
        return f"{_BORDER}  {re.sub('//.*', '', inside)} {_BORDER}"

    return source._replace(text=re.sub(f"{STRING}|{COMMENT}", bordered, source.text))


def separated(source: Source, tokens: Sequence[Token]) -> tuple[list[Token], list[Annotation]]:
    """The tokens, with just one for each annotation, which holds its number."""
    outside, annotations = list[Token](), list[Annotation]()
    clause: list[Token] | None = None
    for token in tokens:
        if clause is not None and token in (";", _BORDER):
            if annotation := _annotation(source, clause):
                outside.append(annotation.word.update(ANNOTATION, str(len(annotations))))
                annotations.append(annotation)
            clause = [] if token == ";" else None
        elif token == _BORDER:
            clause = []
        else:
            (outside if clause is None else clause).append(token)
    return outside, annotations


def _annotation(source: Source, clause: list[Token]) -> Annotation | None:
    """`loop assigns` and `loop variant` claim nothing that a check depends on."""
    if not clause or clause[:2] in (["loop", "assigns"], ["loop", "variant"]):
        return None
    word, *condition = clause[clause[:2] == ["loop", "invariant"] :]
    if word not in ("assert", "invariant") or not condition:
        raise error_at(source, word, "an annotation reads `assert e;` or `loop invariant e;`")
    kept = []
    for token, following in zip(condition, [*condition[1:], word]):
        if (token, following) == ("==", ">"):
            raise error_at(source, token, "an annotation has no `==>`; write `!a || b`")
        if token != "\\":
            kept.append(token)
        elif following not in ("true", "false"):
            raise error_at(source, token, f"toyc does not support `\\{following}`")
    return Annotation(word, kept)


def with_annotations(
    annotations: Sequence[Annotation], tree: Tree, test_of: Callable[[Annotation], ast.Expression]
) -> Tree:
    """The grammar has left a node for each assertion. An invariant is found by its position."""
    statements = sorted(tree.statements(), key=start_of)
    invariants: dict[ast.Node, list[ast.Expression]] = {}
    for annotation in annotations:
        if annotation.word == "invariant":
            loop = _loop_of(annotation.word, statements)
            invariants.setdefault(loop, []).append(test_of(annotation))

    def annotated(old: ast.Node, node: ast.Node) -> ast.Node:
        if isinstance(node, ast.AnnotationMark):
            annotation = annotations[int(node.at)]
            return ast.Assertion(annotation.word, test_of(annotation))
        if isinstance(node, ast.LoopStatement) and old in invariants:
            return replace(node, invariants=invariants[old])
        return node

    return tree.with_bodies(lambda body: body.rewritten(annotated))


def _loop_of(word: Token, statements: Sequence[ast.Statement]) -> ast.Statement:
    """The loop that comes next, or else the one whose head it follows."""
    written = [node for node in statements if not isinstance(node, ast.Series | ast.Named)]
    at = bisect_left(written, word.start_pos or 0, key=start_of)
    loops = [node for node in written if isinstance(node, ast.LoopStatement)]
    for loop in loops:
        if loop in written[at : at + 1]:
            return loop
    for loop in reversed(loops):
        body = [node for node in statements_in(loop.body) if node in written]
        if start_of(loop) < (word.start_pos or 0) and all(n in written[at:] for n in body):
            return loop
    raise Refused(word, MISPLACED)


def require_a_plain_test(word: Token, test: ast.Expression) -> ast.Expression:
    for node in walk(test):
        if isinstance(node, ast.Effect | ast.Assignment | ast.New):
            raise Refused(word, "an annotation can neither assign nor call")
        if isinstance(node, ast.Relation) and isinstance(node.left, ast.TruthValue):
            raise Refused(node.at, "this compares a comparison; write `a <= b && b <= c`")
    return test
