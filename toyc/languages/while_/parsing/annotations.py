"""Putting the annotations into the syntax tree of While, or of a language that looks like C.

The grammar leaves a mark for each assertion. A claim about a loop may stand where no statement can,
so it finds its loop by its position. In a Hoare triple `{P} S {Q}`, the first assertion of a body
is its precondition, and the last its postcondition.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import toyc.languages.syntax as ast
from passes.ir.annotations import ASSERTION, POSTCONDITION, PRECONDITION
from toyc.languages.annotations.clauses import BEFORE_ITS_LOOP, OF_LOOPS, Clause, Written
from toyc.languages.annotations.parser import clauses_of
from toyc.languages.refusals import Refused
from toyc.languages.traversal import statements_in
from toyc.languages.tree import Body, Tree
from toyc.languages.while_.parsing.fragments import start_of
from toyc.support.errors import Source


class Annotations:
    def __init__(self, source: Source, written: Sequence[Written], is_like_c: bool) -> None:
        self._written = written
        self._clauses = [clauses_of(one, source, not is_like_c) for one in written]
        for clause in (clause for own in self._clauses for clause in own):
            if clause.kind not in (ASSERTION, *OF_LOOPS):
                text = "a contract needs a function of valid C; in While, write `{P} S {Q}`"
                raise Refused(clause.at, text)

    def needs_a_mark(self, number: int) -> bool:
        return any(clause.kind == ASSERTION for clause in self._clauses[number])

    def added_to(self, tree: Tree) -> Tree:
        statements = sorted(tree.statements(), key=start_of)
        of_loops: dict[ast.Node, list[ast.Claim]] = {}
        for written, clauses in zip(self._written, self._clauses):
            for clause in (clause for clause in clauses if clause.kind in OF_LOOPS):
                loop = _loop_of(clause, statements, written.follows_a_test)
                of_loops.setdefault(loop, []).append(_claim(clause))
        tree = tree.with_bodies(lambda body: self._in_a_body(body, of_loops))
        names = [own.name.value for own in tree.procedures if _has_a_contract(own.body)]
        return replace(tree, with_contracts=tuple(names))

    def _in_a_body(self, body: Body, of_loops: dict[ast.Node, list[ast.Claim]]) -> Body:
        if not any(isinstance(s, ast.AnnotationMark) or s in of_loops for s in body.statements):
            return body
        first, *others = _in_a_row(body.root)
        kinds = dict.fromkeys(others[-1:], POSTCONDITION) | {first: PRECONDITION} if others else {}

        def annotated(old: ast.Node, node: ast.Node) -> ast.Node:
            if isinstance(node, ast.LoopStatement) and old in of_loops:
                return replace(node, claims=of_loops[old])
            if not isinstance(node, ast.AnnotationMark):
                return node
            number = int(node.at)
            clauses = [clause for clause in self._clauses[number] if clause.kind == ASSERTION]
            if self._written[number].is_in_braces and node in kinds:
                clauses = [clause._replace(kind=kinds[node]) for clause in clauses]
            return ast.series(node.at, *map(_claim, clauses))

        root = body.rewritten(annotated).root
        return Body(replace(root, statements=[ast.StartOfBody(root.at), *root.statements]))


def _has_a_contract(body: Body) -> bool:
    return any(claim.clause.kind == PRECONDITION for claim in body.nodes.of(ast.Claim))


def _in_a_row(root: ast.Statement) -> list[ast.Statement]:
    """The outermost statements, without the declarations that give no value."""
    found, work = [], [root]
    while work:
        if isinstance(statement := work.pop(), ast.Series):
            work += reversed(statement.statements)
        elif not isinstance(statement, ast.Declaration) or statement.value:
            found.append(statement)
    return found


def _claim(clause: Clause) -> ast.Claim:
    indexed: list[Any] = [tree.children[0] for tree in clause.formula.find_data("index")]
    arrays = [tree.children[0] for tree in indexed]
    names = [ast.Name(name, is_reference=name in arrays) for name in clause.names()]
    return ast.Claim(clause.at, names, clause)


def _loop_of(
    clause: Clause, statements: Sequence[ast.Statement], follows_a_test: bool
) -> ast.Statement:
    """The loop that comes next, or else the one whose head it follows."""
    wrappers, position = (ast.Series, ast.Named, ast.AnnotationMark), clause.at.start_pos or 0
    written = [node for node in statements if not isinstance(node, wrappers)]
    later = written[bisect_left(written, position, key=start_of) :]
    if later and isinstance(later[0], ast.LoopStatement) and not follows_a_test:
        return later[0]
    for loop in reversed(written):
        if isinstance(loop, ast.LoopStatement) and start_of(loop) < position:
            body = [node for node in statements_in(loop.body) if not isinstance(node, wrappers)]
            if all(node in later for node in body):
                return loop
    raise Refused(clause.at, BEFORE_ITS_LOOP)
