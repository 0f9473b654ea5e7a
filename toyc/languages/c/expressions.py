"""C's expressions as nodes of the syntax tree, each with its type.

This walks pycparser's tree from the leaves up, and leaves the operators to `arithmetic`. What has
an effect stays inside its expression for now: `a[i++] = 0` still holds the assignment to i. The
shared stages take that out later.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace

from lark import Token
from pycparser import c_ast

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from toyc.languages.c import lacking
from toyc.languages.c.arithmetic import Operations, constant, decayed, integer_type_of
from toyc.languages.c.constants import integer_constant
from toyc.languages.c.scope import FileScope, NotC, Object, Operand
from toyc.languages.c.types import (
    VOID,
    ArrayType,
    CType,
    FunctionType,
    PointerType,
    bytes_of_a_cell,
    pointer_to,
)
from toyc.languages.refusals import FUNCTION_VALUES, Refused, unsupported
from toyc.languages.traversal import Nodes, rewritten, walk
from toyc.support.errors import unknown

#: Undeclared, these show a teaching language, as in `print -x;`.
_OF_LOOKALIKES = (
    "print",
    "output",
    "write",
    "error",
    "read",
    "input",
    "null",
    "skip",
    "halt",
    "fail",
)
_OF_LOOKALIKES += ("print_all", "new", "tt", "ff", "True", "False", "assert", "assume")  # type: ignore[assignment]
_IN_HEADERS = dict.fromkeys(("true", "false"), "stdbool.h")
_IN_HEADERS |= dict.fromkeys(("INT_MAX", "INT_MIN", "UINT_MAX", "LONG_MAX", "LONG_MIN"), "limits.h")


class Expressions(Operations, ABC):
    def __init__(self, scope: FileScope) -> None:
        super().__init__(scope)
        self.at, self._sign = scope.at, scope.file.sign_before

    @abstractmethod
    def type(self, node: c_ast.Node) -> CType: ...

    @abstractmethod
    def call(self, call: c_ast.Node) -> Operand: ...

    @abstractmethod
    def call_as_a_statement(self, call: c_ast.Node) -> ast.Statement: ...

    def condition(self, node: c_ast.Node) -> ast.Expression:
        return self.test(self.operand(node))

    def operand(self, node: c_ast.Node, is_accessed: bool = True) -> Operand:
        """A cell of which only the address is taken is not accessed."""
        at = self.at(node)
        match node:
            case c_ast.ID():
                return self._name(at)
            case c_ast.Constant():
                return _constant(node, at)
            case c_ast.UnaryOp():
                return self._unary(node)
            case c_ast.BinaryOp():
                left, right = self.operand(node.left), self.operand(node.right)
                sign = self._sign(node.right, node.op)
                if node.op in ("&&", "||"):
                    return self.logical(left, sign, "and" if node.op == "&&" else "or", right)
                return self.binary(left, sign, node.op, right)
            case c_ast.Assignment():
                place = self.operand(node.lvalue)
                sign = self._sign(node.rvalue, node.op)
                return self._assignment(place, sign, node.op[:-1], self.operand(node.rvalue))
            case c_ast.TernaryOp():
                return self._conditional(node)
            case c_ast.ExprList():
                last = decayed(self.operand(node.exprs[-1]))
                effects = [self.statement(effect) for effect in node.exprs[:-1]]
                return Operand(after(effects, self.value(last)), last.type)
            case c_ast.ArrayRef():
                array, index = self.operand(node.name), self.operand(node.subscript)
                return self.element(array, index, array.node.at, is_accessed)
            case c_ast.FuncCall():
                return self.call(node)
            case c_ast.Cast():
                return self.converted(self.operand(node.expr), self.type(node.to_type), True)
            case c_ast.StructRef():
                raise unsupported(at, "`struct`")
        raise unsupported(at, "compound literals, or blocks and lists as values")

    def statement(self, node: c_ast.Node) -> ast.Statement:
        """Of an expression whose value is not used. It may still have an error."""
        at = self.at(node)
        match node:
            case c_ast.ExprList():
                return ast.Series(at, [self.statement(part) for part in node.exprs])
            case c_ast.FuncCall():
                return self.call_as_a_statement(node)
            case c_ast.Cast() if self.type(node.to_type) == VOID:
                is_idle = isinstance(node.expr, c_ast.Constant | c_ast.ID)
                return ast.series(at) if is_idle else self.statement(node.expr)
            case c_ast.TernaryOp():
                arms = self.statement(node.iftrue), self.statement(node.iffalse)
                return ast.IfStatement(at, self.condition(node.cond), *arms)
        value = self.value(self.operand(node))
        if not has_an_effect(value):
            hint = "; to assign, write `=`" if getattr(node, "op", "") == "==" else ""
            self._scope.doubts.setdefault(f"the value of this expression is not used{hint}", at)
        return _without_its_value(value)

    def _name(self, at: Token) -> Operand:
        match self._scope.meaning(at):
            case Object(variable, type, is_const):
                return Operand(ast.Name(at, variable), type, is_place=True, is_const=is_const)
            case int(value):
                return constant(value, at)
            case FunctionType():
                raise unsupported(at, f"{FUNCTION_VALUES}, and `{at}` is a function")
        # Many leave out the headers of these, and there is no doubt what they mean.
        if at == "NULL":
            return Operand(ast.Null(at, pointer_to(VOID)), PointerType(VOID))
        if at == "EOF":
            return constant(-1, at)
        raise self.undeclared("name", at)

    def undeclared(self, what: str, name: Token, others: Iterable[str] = ()) -> Exception:
        if name in _OF_LOOKALIKES:
            return NotC(Refused(name, f"`{name}` is not declared, and C has no such word"))
        if name in lacking.LIBRARY_NAMES:
            return lacking.of_the_library(name)
        if name in _IN_HEADERS:
            return Refused(name, f"`{name}` needs #include <{_IN_HEADERS[name]}>")
        near = unknown(what, name, [*self._scope.names, *others]).partition("; did")[2]
        refusal = Refused(name, f"the {what} `{name}` is not declared" + (near and f"; did{near}"))
        is_whole = self._scope.has_a_header or "main" in self._scope.defined
        return refusal if is_whole else NotC(refusal)  # A fragment need not declare its names.

    def _unary(self, node: c_ast.Node) -> Operand:
        if node.op == "sizeof":
            return self._size(node)
        if node.op == "_Alignof":
            raise unsupported(self.at(node), "`_Alignof`")
        if node.op == "&":
            return self.address(self.operand(node.expr, False), self._sign(node.expr, "&"))
        operand = self.operand(node.expr)
        sign = operand.node.at if node.op.startswith("p") else self._sign(node.expr, node.op)
        match node.op:
            case "!":
                value = None if operand.constant is None else int(not operand.constant)
                return Operand(ast.Not(sign, self.test(operand)), constant=value)
            case "*":
                if not isinstance(decayed(operand).type, PointerType):
                    raise Refused(sign, "only a pointer can stand after `*`")
                return self.element(decayed(operand), constant(0, sign), sign, False)
            case "++" | "--":
                return self._assignment(operand, sign, node.op[0], constant(1, sign))
            case "p++" | "p--":
                first, place = evaluated_once(operand)
                step = self._assignment(place, sign, node.op[1], constant(1, sign)).node
                assert isinstance(step, ast.Assignment)
                return Operand(
                    after(first, ast.OldValue(sign, copy_of(place.node), step)), place.type
                )
        return self.unary(sign, node.op, operand)

    def _size(self, node: c_ast.Node) -> Operand:
        at = self.at(node)
        is_a_type = isinstance(node.expr, c_ast.Typename)
        type = self.type(node.expr) if is_a_type else self.operand(node.expr).type
        cells = self.cells_in(type, at)
        size = constant(bytes_of_a_cell(type), at, c.UNSIGNED_LONG)
        total = self.binary(cells, at, "*", size)
        return total if total.constant is None else constant(total.constant, at, c.UNSIGNED_LONG)

    def _conditional(self, node: c_ast.Node) -> Operand:
        test = self.operand(node.cond)
        yes, no = self.balanced(self.operand(node.iftrue), self.operand(node.iffalse))
        value = None if test.constant is None else (yes if test.constant else no).constant
        arms = self.value(yes), self.value(no)
        return Operand(
            ast.Conditional(self._sign(node.iftrue, "?"), self.test(test), *arms), yes.type, value
        )

    def _assignment(self, place: Operand, sign: Token, symbol: str, value: Operand) -> Operand:
        """With the `symbol` of an operator, it is `x += e` or the like."""
        require_assignable(place)
        first: list[ast.Statement] = []
        if symbol:
            first, place = evaluated_once(place)
            own = place.node.variable if isinstance(place.node, ast.Name) else None
            is_private = own and not (own.is_global or own.name in self._scope.addressed)
            if Nodes(walk(value.node)).has(ast.FunctionCall) and not is_private:
                # No call can come between the reading and the writing of the place.
                held = ast.temporary(value.node.at)
                first.append(ast.Assignment(value.node.first_token(), held, self.value(value)))
                value = Operand(replace(held), integer_type_of(value))
            value = self.binary(place._replace(node=copy_of(place.node)), sign, symbol, value)
        stored = self.value(self.converted(value, place.type))
        assignment = ast.Assignment(place.node.first_token(), place.node, stored)
        return Operand(after(first, assignment), place.type)


def require_assignable(place: Operand) -> None:
    at = place.node.first_token()
    if isinstance(place.type, ArrayType):
        raise Refused(at, "an array cannot be assigned")
    if not place.is_place:
        raise Refused(at, "only a variable or a cell can be assigned")
    if place.is_const:
        what = f"`{at}`" if isinstance(place.node, ast.Name) else "this cell"
        raise Refused(at, f"{what} is `const`, so it cannot be assigned")


def _constant(node: c_ast.Node, at: Token) -> Operand:
    if node.type == "string":
        raise unsupported(at, lacking.STRINGS)
    if "float" in node.type or "double" in node.type:
        raise unsupported(at, "floating-point numbers")
    try:
        value, type = integer_constant(node.value)
    except ValueError as reason:
        raise Refused(at, f"`{node.value[:40]}` {reason}") from None
    return constant(value, at, type)


def has_an_effect(node: ast.Node) -> bool:
    return Nodes(walk(node)).has(ast.Effect, ast.Assignment, ast.Comma)


def copy_of(root: ast.Expression) -> ast.Expression:
    return rewritten(root, lambda _, node: replace(node))


def after(statements: list[ast.Statement], value: ast.Expression) -> ast.Expression:
    for statement in reversed(statements):
        value = ast.Comma(statement.at, statement, value)
    return value


def evaluated_once(place: Operand, always: bool = False) -> tuple[list[ast.Statement], Operand]:
    """In `a[i++] += 1` the index is evaluated once, so it goes into a temporary first."""
    first: list[ast.Statement] = []
    parts = list(place.node.parts()) if isinstance(place.node, ast.Subscript) else []
    for position, part in enumerate(parts):
        if isinstance(part, ast.Expression) and (always or has_an_effect(part)):
            held = ast.temporary(part.at)
            first.append(ast.Assignment(part.first_token(), held, part))
            parts[position] = replace(held)
    return first, place._replace(node=place.node.with_parts(parts)) if first else place


def _without_its_value(node: ast.Expression) -> ast.Statement:
    match node:
        case ast.Assignment():
            return node
        case ast.OldValue():
            return node.assignment
        case ast.Comma():
            return ast.series(node.at, node.first, _without_its_value(node.value))
    return ast.Assignment(node.first_token(), ast.temporary(node.at), node)
