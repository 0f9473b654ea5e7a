"""The annotations of a file of C: where each belongs, and what the names in it stand for.

The parser has left a `#pragma` with its number in the place of each. A contract belongs to the
function that is declared next, and holds for its definition too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lark import Token
from pycparser import c_ast

import toyc.languages.syntax as ast
from passes.ir.annotations import ASSERTION, POSTCONDITION, PRECONDITION
from toyc.languages.annotations.clauses import (
    BEFORE_ITS_LOOP,
    COVERAGE,
    OF_FUNCTIONS,
    OF_LOOPS,
    RESULT,
    Clause,
)
from toyc.languages.c.scope import FileScope, Object
from toyc.languages.c.types import ArrayType, PointerType
from toyc.languages.refusals import Refused, unsupported
from toyc.support.errors import unknown

_BEFORE_ITS_FUNCTION = "a contract must stand just before its function"


class _Contract(NamedTuple):
    clauses: list[Clause]
    #: The names of the parameters, as the declaration after it has them.
    params: list[str]


class Contracts:
    def __init__(self, scope: FileScope, clauses: Sequence[list[Clause]]) -> None:
        """`clauses` has those of each annotation, by its number."""
        self._scope, self._clauses = scope, clauses
        self._contracts: dict[str, list[_Contract]] = {}
        self._unplaced = {id(clause): clause for own in clauses for clause in own}
        definitions = scope.file.definitions
        for node, following in zip(definitions, [*definitions[1:], None]):
            if isinstance(node, c_ast.Pragma):
                self._note_a_contract(clauses[int(node.string)], following)

    def _note_a_contract(self, clauses: list[Clause], function: c_ast.Node) -> None:
        declaration = getattr(function, "decl", function)
        is_a_function = isinstance(getattr(declaration, "type", None), c_ast.FuncDecl)
        for clause in clauses:
            if clause.kind not in (*OF_FUNCTIONS, COVERAGE):
                raise Refused(clause.at, "this belongs inside a function")
            if not is_a_function:
                raise Refused(clause.at, _BEFORE_ITS_FUNCTION)
        if clauses:
            listed = declaration.type.args.params if declaration.type.args else []
            params = [getattr(param, "name", "") for param in listed]
            self._contracts.setdefault(declaration.name, []).append(_Contract(clauses, params))

    @property
    def functions(self) -> list[str]:
        """Those that have a contract."""
        return list(self._contracts)

    def refuse_the_unplaced(self) -> None:
        """The contract of a function that is neither defined nor called says nothing."""
        for name, contracts in self._contracts.items():
            declarations = [
                d for d in self._scope.file.definitions if getattr(d, "name", "") == name
            ]
            is_used = [token.value for token in self._scope.file.tokens].count(name) > len(
                declarations
            )
            for clause in (clause for own in contracts for clause in own.clauses):
                if self._unplaced.pop(id(clause), None) and is_used:
                    raise Refused(
                        clause.at, f"toyc knows `{name}` itself, so it can have no contract"
                    )
        if self._unplaced:
            clause = next(iter(self._unplaced.values()))
            text = BEFORE_ITS_LOOP if clause.kind in OF_LOOPS else "toyc does not read this here"
            raise Refused(clause.at, _BEFORE_ITS_FUNCTION if clause.kind in OF_FUNCTIONS else text)

    def of_a_function(self, header: ast.Signature, params: Sequence[Object]) -> list[ast.Statement]:
        """The statements that start its body."""
        if not self._clauses:
            return []
        claims = []
        for contract in self._contracts.get(header.name, ()):
            with self._scope.block():
                self._scope.names.update(zip(contract.params, params))
                claims += [self._claim(clause, header.results) for clause in contract.clauses]
        claims.sort(key=lambda claim: claim.clause.kind != PRECONDITION)
        for claim in claims:
            # No caller can see to the precondition of a `main` without parameters.
            is_closed = claim.clause.kind == PRECONDITION and header.name == "main" and not params
            if claim.clause.kind == COVERAGE or is_closed:
                claim.clause = claim.clause._replace(kind=ASSERTION)
        return [ast.StartOfBody(header.name), *claims]

    def assertions(self, pragma: c_ast.Node) -> list[ast.Claim]:
        return [self._claim(c) for c in self._clauses[int(pragma.string)] if c.kind == ASSERTION]

    def of_a_loop(self, pragma: c_ast.Node) -> list[ast.Claim]:
        """None, unless the statement is an annotation."""
        clauses = self._clauses[int(pragma.string)] if isinstance(pragma, c_ast.Pragma) else []
        return [self._claim(clause) for clause in clauses if clause.kind in OF_LOOPS]

    def _claim(self, clause: Clause, results: Sequence[ast.Name] = ()) -> ast.Claim:
        self._unplaced.pop(id(clause), None)
        results = results if clause.kind == POSTCONDITION else ()
        return ast.Claim(clause.at, [self._meaning(n, results) for n in clause.names()], clause)

    def _meaning(self, name: Token, results: Sequence[ast.Name]) -> ast.Expression:
        if name == RESULT and results:
            return ast.Name(name, results[0].variable)
        if name == RESULT:
            raise Refused(name, f"`{RESULT}` belongs in the `ensures` of a function with a result")
        match self._scope.meaning(name):
            case Object(_, ArrayType(ArrayType()) | PointerType(ArrayType())):
                raise unsupported(name, "an array of arrays in an annotation")
            case Object(variable):
                return ast.Name(name, variable)
            case int(value):
                return ast.number(value, name)
        if name.startswith("\\"):
            raise unsupported(name, f"`{name}`")
        variables = [
            own for own, meaning in self._scope.names.items() if isinstance(meaning, Object)
        ]
        raise Refused(name, unknown("variable", name, variables))
