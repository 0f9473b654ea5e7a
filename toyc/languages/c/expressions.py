"""C's expressions as nodes of the syntax tree, each with its type."""

from __future__ import annotations

import codecs
import re
from collections import ChainMap
from typing import Any, NamedTuple

from lark import Token
from pycparser import c_ast

import toyc.languages.syntax as ast
from toyc.languages.c.parser import Unit
from toyc.languages.c.preprocessor import NotC
from toyc.languages.c.types import (
    ANY_POINTER,
    BOOLEAN,
    INTEGER,
    CType,
    Function,
    Meaning,
    Object,
    type_of,
)
from toyc.languages.refusals import FUNCTION_VALUES, Refused, unsupported
from toyc.languages.while_.parsing.building import copy_of
from toyc.languages.while_.parsing.c_like import CBuilder, evaluated, has_an_effect
from toyc.languages.while_.parsing.tokens import STATEMENT_WORDS, retyped

BUILD = CBuilder()
_PREFIXES = {"-": "MINUS", "+": "PLUS", "!": "NOT"}
_CONSTANTS = {"NULL": "null", "null": "null", "true": "true", "false": "false"}
_ORDERINGS = ("<", "<=", ">", ">=")
ON_BITS = "C's operators on bits"
POINTER_ARITHMETIC = "pointer arithmetic; write `p[i]`"
INTO_AN_ARRAY = "pointers into an array; pass the array and the index"


class Value(NamedTuple):
    node: Any
    type: CType = INTEGER


class Expressions:
    def __init__(self, unit: Unit) -> None:
        self.unit, self.at = unit, unit.at
        #: What each name stands for, the innermost scope first.
        self.names = ChainMap[str, Meaning]()
        #: In an annotation, `a < b < c` is `a < b && b < c`.
        self.is_in_an_annotation = False

    def call(self, call: Any) -> Value:
        raise NotImplementedError

    def column(self, index: Any, width: Any) -> Any:
        """An index into a row of an array of arrays."""
        return index

    def type(self, node: Any, at: Token) -> CType:
        return type_of(node, at, self.names.get, self.integer)

    def integer(self, node: Any) -> Any:
        return BUILD.value(self.expression(node).node)

    def test(self, node: Any) -> Any:
        return self._as_a_test(self.expression(node))

    def converted(self, node: Any, wanted: CType | None) -> Any:
        """As by an assignment: 0 may be null, and a `_Bool` is 0 or 1."""
        return self.conversion(self.expression(node), wanted)

    def conversion(self, value: Value, wanted: CType | None) -> Any:
        if (
            wanted
            and wanted.is_reference
            and isinstance(value.node, ast.Number)
            and value.node.at == "0"
        ):
            return ast.Null(value.node.at)
        is_a_bit = isinstance(value.node, ast.Number) and value.node.at in ("0", "1")
        if wanted is BOOLEAN and value.type is not BOOLEAN and not is_a_bit:
            return BUILD.value(self._as_a_test(value))
        return BUILD.value(value.node)

    @staticmethod
    def _as_a_test(value: Value) -> Any:
        if value.type.is_reference and not isinstance(value.node, ast.Name):
            return ast.Relation(value.node.at, "ne", value.node, ast.Null(value.node.at))
        return BUILD.test(value.node)

    def expression(self, node: Any) -> Value:
        at = self.at(node)
        match node:
            case c_ast.ID():
                return self._name(at)
            case c_ast.Constant():
                return Value(_constant(node, at))
            case c_ast.UnaryOp():
                return self._unary(node)
            case c_ast.BinaryOp():
                return self._binary(node)
            case c_ast.Assignment():
                return self._assignment(
                    self.expression(node.lvalue), node.op[:-1], self.expression(node.rvalue)
                )
            case c_ast.TernaryOp():
                test, yes, no = (
                    self.test(node.cond),
                    self.expression(node.iftrue),
                    self.expression(node.iffalse),
                )
                type = (
                    yes.type
                    if yes.type.is_reference or yes.type is no.type
                    else no.type
                    if no.type.is_reference
                    else INTEGER
                )
                arms = [self.conversion(arm, type) for arm in (yes, no)]
                return Value(BUILD.conditional([test, self._sign(yes.node, "?"), *arms]), type)
            case c_ast.ExprList():
                *effects, last = map(self.expression, node.exprs)
                value = BUILD.value(last.node)
                for effect in reversed(effects):
                    value = ast.Comma(effect.node.first_token(), as_a_statement(effect.node), value)
                return Value(value, last.type)
            case c_ast.ArrayRef():
                return self._cell(node)
            case c_ast.FuncCall():
                return self.call(node)
            case c_ast.Cast():
                return self._cast(node, at)
            case c_ast.StructRef():
                raise unsupported(at, "records")
        raise unsupported(at, "initialiser lists, compound literals and blocks as values")

    def _sign(self, following: Any, sign: str) -> Token:
        return self.unit.sign_before(following.first_token(), sign)

    def _name(self, at: Token) -> Value:
        match self.names.get(at):
            case Object(variable, type):
                return Value(ast.Name(at, variable), type)
            case Refused() as refusal:
                raise refusal
            case Function():
                raise unsupported(at, f"{FUNCTION_VALUES}, and `{at}` is a function")
        if at in _CONSTANTS:
            return (
                Value(ast.Null(at), ANY_POINTER)
                if at.lower() == "null"
                else Value(ast.Boolean(at, at == "true"), BOOLEAN)
            )
        if at in STATEMENT_WORDS:
            raise NotC  # As in `print -x;`
        return Value(ast.Name(at))

    def _unary(self, node: Any) -> Value:
        if node.op in ("sizeof", "_Alignof", "~"):
            raise unsupported(self.at(node), ON_BITS if node.op == "~" else f"`{node.op}`")
        if node.op == "*" and isinstance(total := node.expr, c_ast.BinaryOp) and total.op == "+":
            return self._cell(c_ast.ArrayRef(total.left, total.right, total.coord))
        operand = self.expression(node.expr)
        sign = self._sign(operand.node, node.op.lstrip("p"))
        if node.op in _PREFIXES:
            inner = self._as_a_test(operand) if node.op == "!" else operand.node
            return Value(BUILD.prefix([retyped(sign, _PREFIXES[node.op]), inner]))
        if node.op == "*":
            if operand.type.target and operand.type.target.kind == "array":
                raise unsupported(sign, INTO_AN_ARRAY)
            return Value(
                BUILD.dereference([retyped(sign, "STAR"), operand.node]),
                operand.type.target or INTEGER,
            )
        if node.op == "&":
            if operand.type.kind == "array":
                raise unsupported(sign, "the address of a whole array; write it without `&`")
            return Value(BUILD.address([sign, operand.node]), CType("pointer", operand.type))
        first = _taken_out_of(operand.node)
        old = copy_of(operand.node) if node.op[0] == "p" else None
        step = self._assignment(operand, node.op[-1], Value(ast.number(1, operand.node.at)))
        value = ast.OldValue(operand.node.at, old, step.node) if old else step.node
        return Value(_after(first, value), step.type)

    def _binary(self, node: Any) -> Value:
        left = self.expression(node.left)
        if (
            self.is_in_an_annotation
            and node.op in _ORDERINGS
            and getattr(node.left, "op", "") in _ORDERINGS
        ):
            rest = self._operation(
                self.expression(node.left.right), node.op, self.expression(node.right)
            )
            return self._operation(left, "&&", rest)
        return self._operation(left, node.op, self.expression(node.right))

    def _operation(self, left: Value, op: str, right: Value) -> Value:
        sign = self._sign(right.node, op)
        if op in ("&", "|", "^", "<<", ">>"):
            raise unsupported(sign, ON_BITS)
        if op in ("&&", "||"):
            operands = [self._as_a_test(left), self._as_a_test(right)]
        elif not (left.type.is_reference or right.type.is_reference):
            operands = [left.node, right.node]
        elif op in ("==", "!="):
            operands = [self.conversion(side, ANY_POINTER) for side in (left, right)]
        else:
            raise unsupported(sign, POINTER_ARITHMETIC)
        return Value(BUILD.binary([operands[0], sign, operands[1]]))

    def _assignment(self, place: Value, op: str, value: Value) -> Value:
        """With an operator, as in `x += e`."""
        if place.type.kind == "array":
            raise Refused(place.node.at, "an array cannot be assigned")
        if op and place.type.is_reference:
            raise unsupported(place.node.at, POINTER_ARITHMETIC)
        first = _taken_out_of(place.node) if op else []
        if op:
            value = self._operation(Value(copy_of(place.node), place.type), op, value)
        assignment = BUILD.assign([place.node, self.conversion(value, place.type)])
        return Value(_after(first, assignment), place.type)

    def _cell(self, node: Any) -> Value:
        """An array of arrays is one object, with its rows one after the other."""
        subscripts: list[Any] = []
        while isinstance(node, c_ast.ArrayRef):
            node, subscripts = node.name, [node.subscript, *subscripts]
        base, type = self.expression(node)
        while subscripts:
            index, type = self.integer(subscripts.pop(0)), type.target or INTEGER
            while type.kind == "array" and type.length and type.target:
                if not subscripts:
                    raise unsupported(base.at, INTO_AN_ARRAY)
                row = ast.Arithmetic(index.at, "mul", index, copy_of(type.length))
                column = self.column(self.integer(subscripts.pop(0)), type.length)
                index, type = ast.Arithmetic(row.at, "add", row, column), type.target
            base = BUILD.load([base, index])
        return Value(base, type)

    def _cast(self, node: Any, at: Token) -> Value:
        wanted, value = self.type(node.to_type, at), self.expression(node.expr)
        converted = self.conversion(value, wanted)
        is_reference = value.type.is_reference or isinstance(converted, ast.Null)
        if wanted.kind not in ("void", "_Bool") and wanted.is_reference != is_reference:
            raise unsupported(at, "casts between pointers and integers")
        return Value(converted, wanted)


def as_a_statement(node: Any) -> Any:
    """An expression whose value is not used. It may still trap."""
    if isinstance(node, ast.Comma):
        return ast.Series(node.at, [node.first, as_a_statement(node.value)])
    if has_an_effect(node):
        return BUILD.statement([node.operand if isinstance(node, ast.TruthValue) else node])
    return evaluated(BUILD.value(node))


def _constant(node: Any, at: Token) -> Any:
    text = node.value
    if node.type == "string":
        raise unsupported(at, "strings")
    if text[0] == "'" and len(letters := codecs.decode(text[1:-1], "unicode_escape")) == 1:
        return ast.number(ord(letters), at)
    if not re.fullmatch(r"0[xX][0-9a-fA-F]+|0[bB][01]+|[0-9]+", text):
        is_real = "float" in node.type or "double" in node.type
        raise unsupported(at, "reals" if is_real else "a suffix on a number, or a wide character")
    if text[0] != "0":
        return ast.Number(at.update(value=text))
    return ast.number(min(int(text, 8 if text.isdigit() else 0), 2**64), at)


def _taken_out_of(place: Any) -> list[Any]:
    """In `a[i++] += 1` the index is evaluated once, so it goes into a temporary first."""
    first, parts = [], list(place.parts())
    for position, part in enumerate(parts):
        if has_an_effect(part):
            temporary = ast.Name(part.at, ast.Variable(""))
            first.append(ast.Assignment(part.at, temporary, part))
            parts[position] = copy_of(temporary)
    if first:
        place.pointer, place.index = parts
    return first


def _after(statements: list[Any], value: Any) -> Any:
    for statement in reversed(statements):
        value = ast.Comma(statement.at, statement, value)
    return value
