"""The comments that `toyc verify` reads: `//@ assert e;` and `//@ loop invariant e;`."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lark import Token

from toyc.languages.parsing import error_at
from toyc.languages.syntax import COMPARISONS, EFFECTS, Node, Tree
from toyc.languages.while_.parsing.fragments import start_of
from toyc.languages.while_.parsing.lexer import COMMENT, STRING
from toyc.languages.while_.parsing.refusals import Refused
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


def place(
    annotations: Sequence[Annotation], tree: Tree, test_of: Callable[[Annotation], Node]
) -> None:
    """The grammar has left a node for each assertion. An invariant is found by its position."""
    statements = sorted(tree.statements(), key=start_of)
    for node in (node for node in statements if node.kind == "annotation"):
        annotation = annotations[int(node.at)]
        node.kind, node.at, node.args = "assert", annotation.word, [test_of(annotation)]
    for annotation in annotations:
        if annotation.word == "invariant":
            loop = _loop_of(annotation.word, statements)
            loop.args = [*loop.args, test_of(annotation)]


def _loop_of(word: Token, statements: Sequence[Node]) -> Node:
    """The loop that comes next, or else the one whose head it follows."""
    written = [node for node in statements if node.kind not in ("sequence", "group", "named")]
    at = bisect_left(written, word.start_pos or 0, key=start_of)
    loops = [node for node in written if node.kind in ("while", "repeat")]
    for loop in loops:
        if loop in written[at : at + 1]:
            return loop
    for loop in reversed(loops):
        body = [node for node in loop.bodies[0].statements() if node in written]
        if start_of(loop) < (word.start_pos or 0) and all(n in written[at:] for n in body):
            return loop
    raise Refused(word, MISPLACED)


def require_a_plain_test(word: Token, test: Node) -> Node:
    for node in test.walk():
        if node.kind in (*EFFECTS, "assign", "new"):
            raise Refused(word, "an annotation can neither assign nor call")
        if node.kind in COMPARISONS and node.args[0].kind == "truth":
            raise Refused(node.at, "this compares a comparison; write `a <= b && b <= c`")
    return test
