"""The statements of one function of a listing, as they are put together from labels and jumps."""

from __future__ import annotations

from collections.abc import Sequence

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.tree import Body
from toyc.languages.while_.parsing.building import coin_toss
from toyc.languages.while_.parsing.tokens import retyped


class Code:
    def __init__(self, at: Token) -> None:
        self._at, self._count = at, 0
        self._statements: list[ast.Statement] = []

    def new_place(self, at: Token) -> Token:
        """A label that no listing can have."""
        self._count += 1
        return at.update(value=f"@{self._count}")

    def place(self, name: Token) -> None:
        self._statements.append(ast.Named(name, ast.series(name)))

    def add(self, statement: ast.Statement, labels: Sequence[Token] = ()) -> None:
        statement.labels = labels
        self._statements.append(statement)

    def edge(self, target: Token) -> None:
        """Control goes on there, with no instruction to say so."""
        self.add(ast.FallThrough(target))

    def branch(self, test: ast.Expression, yes: Token, no: Token) -> None:
        self.add(ast.ConditionalGoto(test.at, test, yes, no))

    def choose(self, at: Token, targets: Sequence[Token]) -> None:
        """Any of them may come next."""
        for target in targets[:-1]:
            self.branch(coin_toss(retyped(at, "CHOICE")), target, others := self.new_place(at))
            self.place(others)
        self.edge(targets[-1])

    def body(self) -> Body:
        return Body(ast.Compound(self._at, self._statements))
