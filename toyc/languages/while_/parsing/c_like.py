"""The syntax tree of the languages that look like C.

A test is any integer there, and an assignment is an expression. `flattening.py` takes both apart.
"""

from __future__ import annotations

import re
from typing import Any

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.refusals import Refused, unsupported
from toyc.languages.traversal import walk
from toyc.languages.while_.parsing.building import Builder, copy_of

_CONVERSION = re.compile(r"%(?:%|[-+ #0-9.*]*[hlz]*.?)")
_DECIMAL = re.compile(r"%[-0-9]*l*[di]")


class CBuilder(Builder):
    def test(self, node: ast.Expression) -> ast.Expression:
        return node if isinstance(node, ast.Test) else ast.NonZero(node.at, self.value(node))

    def value(self, node: ast.Expression) -> ast.Expression:
        if isinstance(node, ast.ExpressionList):
            *effects, last = node.members
            node = self.value(last)
            for effect in reversed(effects):
                node = ast.Comma(effect.first_token(), self.statement([effect]), node)
        return ast.TruthValue(node.first_token(), node) if isinstance(node, ast.Test) else node

    def statement(self, parts: list[ast.Expression]) -> ast.Statement:
        """An expression whose value is not used."""
        match node := parts[0]:
            case ast.Assignment():
                return node
            case ast.Open():
                return ast.Elided(node.at)
            case ast.OldValue():
                return node.assignment
            case ast.ExpressionList():
                return ast.series(node.at, *(self.statement([part]) for part in node.members))
            case ast.Conditional():
                return ast.IfStatement(node.at, node.test, evaluated(node.yes), evaluated(node.no))
        if not has_an_effect(node):
            hint = "; to assign, write `=`" if node.at == "==" else ""
            raise Refused(node.first_token(), f"the value of this expression is not used{hint}")
        return ast.Perform(node.first_token(), self.value(node))

    def simple(self, parts: list[Any]) -> ast.Statement:
        if parts[0].type == "ASSERT" and isinstance(parts[1], ast.Assignment):
            raise Refused(parts[1].at, f"this assigns; to compare in an `{parts[0]}`, write `==`")
        return super().simple(parts)

    def conditional(self, parts: list[Any]) -> ast.Conditional:
        test, mark, yes, no = parts
        return ast.Conditional(mark, self.test(test), self.value(yes), self.value(no))

    def increment_after(self, parts: list[Any]) -> ast.OldValue:
        place, sign = parts
        return ast.OldValue(sign, copy_of(place), self.increment(parts))

    def do_while(self, parts: list[Any]) -> ast.RepeatLoop:
        word, body, _, test, _ = parts
        has_ended = ast.Not(test.first_token(), self.test(test))
        return ast.RepeatLoop(word, has_ended, ast.Compound(word, [body]))

    def filled_array(self, parts: list[Any]) -> ast.Series:
        name, size, _, brace, *values = parts
        statements: list[ast.Statement] = [
            self.array([name, size or ast.number(len(values), brace)])
        ]
        for index, value in enumerate(values):
            cell = self.load([ast.Name(name.at), ast.number(index, brace)])
            statements.append(self.assign([cell, value]))
        return ast.Series(name.at, statements)

    def printf(self, parts: list[Any]) -> ast.Statement:
        word, format, *values = parts
        _require_decimals(word, format, len(values))
        if not values:
            return ast.SkipStatement(word)
        return ast.PrintStatement(word, [self.value(value) for value in values])

    def scanf(self, parts: list[Any]) -> ast.Series:
        word, format, *pointers = parts
        _require_decimals(word, format, len(pointers))
        places = [
            p.place if isinstance(p, ast.AddressOf) else self.dereference([word, p])
            for p in pointers
        ]
        return ast.series(word, *(self.read([word, place]) for place in places))

    def alloc(self, parts: list[Any]) -> ast.Alloc:
        word, value = parts
        return ast.Alloc(word, self.value(value))

    def empty(self, parts: list[Token]) -> ast.Series:
        return ast.series(parts[0])


def has_an_effect(node: ast.Node) -> bool:
    return any(isinstance(part, ast.Effect | ast.Assignment | ast.Comma) for part in walk(node))


def evaluated(value: ast.Expression) -> ast.Statement:
    """A statement that does nothing with the value. It may still trap."""
    if has_an_effect(value):
        return ast.Perform(value.first_token(), value)
    return ast.Assignment(value.first_token(), ast.temporary(value.at), value)


def _require_decimals(word: Token, format: Token, count: int) -> None:
    conversions = [found for found in _CONVERSION.findall(format[1:-1]) if found != "%%"]
    for conversion in conversions:
        if not _DECIMAL.fullmatch(conversion):
            raise unsupported(format, f"`{conversion}` in `{word}`, only `%d`")
    if len(conversions) != count:
        raise Refused(format, f"this format has {len(conversions)} `%d`, but {count} follow it")
