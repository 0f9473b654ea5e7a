"""C's functions and statements as the syntax tree of While."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from lark import Token
from pycparser import c_ast

import toyc.languages.syntax as ast
from passes.ir.names import NamePool
from toyc.languages.c.calls import OF_BENCHMARKS, Calls
from toyc.languages.c.declarations import Declarations
from toyc.languages.c.expressions import BUILD, Value, as_a_statement
from toyc.languages.c.parser import Unit
from toyc.languages.c.preprocessor import NotC
from toyc.languages.c.types import ANY_POINTER, BOOLEAN, INTEGER, VOID, CType, Object
from toyc.languages.refusals import Refused, unsupported
from toyc.languages.traversal import walk
from toyc.languages.tree import Body, C, Procedure, Tree
from toyc.languages.while_.parsing.annotations import MISPLACED
from toyc.languages.while_.parsing.c_like import has_an_effect
from toyc.support.errors import Source

_LOOPS = (c_ast.While, c_ast.For, c_ast.DoWhile)


def parse_c(source: Source, is_to_verify: bool) -> Tree:
    """Raises `NotC` unless it is valid C that defines a function."""
    try:
        return _Reader(Unit(source, is_to_verify), is_to_verify).tree()
    except RecursionError:
        raise NotC from None  # The grammar for fragments needs no stack.
    except Refused as refusal:
        raise refusal.error(source) from None


class _Reader:
    def __init__(self, unit: Unit, is_to_verify: bool) -> None:
        self._unit, self._at = unit, unit.at
        self._defined = {
            node.decl.name: node
            for node in unit.definitions
            if isinstance(node, c_ast.FuncDef)
            and not (is_to_verify and node.decl.name in OF_BENCHMARKS)
        }
        self._of = Calls(unit, self._defined, is_to_verify)
        self._declarations = Declarations(self._of)
        self._labels = NamePool({token.value for token in unit.tokens})
        self._result = VOID
        #: For each loop or switch around the present statement, the label that `break` leads to.
        self._breaks: list[Token | None] = []
        #: For each switch around it, the value and the label of each case so far.
        self._cases: list[list[tuple[Any | None, Token]]] = []
        #: The invariants that wait for their loop.
        self._invariants: list[Any] = []

    def tree(self) -> Tree:
        if not self._defined:
            raise NotC
        # A function may be called before it is declared.
        for definition in self._defined.values():
            with suppress(Refused):
                self._of.names[definition.decl.name] = self._declarations.signature(definition.decl)
        procedures = []
        for node in self._unit.definitions:
            if isinstance(node, c_ast.FuncDef) and node.decl.name in self._defined:
                procedures.append(self._function(node))
            elif isinstance(node, c_ast.Decl | c_ast.Typedef):
                self._declarations.declare(node)
            elif isinstance(node, c_ast.Pragma):
                raise Refused(self._annotation(node).word, "an annotation must stand in a function")
        for main in (p for p in procedures if p.name == "main" and self._of.sets_status):
            main.signature.results = [ast.Name(main.name, self._of.status)]
        first = self._unit.tokens[0]
        body = ast.Compound(first, [*self._declarations.globals()])
        doubts = [(at, text) for text, at in self._of.doubts.items()]
        return Tree(
            procedures, Body(body), C, self._unit.tokens, doubts, self._of.assumed, is_valid_c=True
        )

    @contextmanager
    def _scope(self) -> Iterator[None]:
        self._of.names.maps.insert(0, {})
        yield
        del self._of.names.maps[0]

    def _function(self, definition: Any) -> Procedure:
        name, listed = self._at(definition.decl), definition.decl.type.args
        self._of.names[name] = signature = self._declarations.signature(definition.decl)
        self._declarations.within, self._result = name.value, signature.result
        is_main_and_never_called = name == "main" and self._unit.tokens.count(name) == 1
        self._of.exit_returns = is_main_and_never_called
        declared = {param.name: param for param in definition.param_decls or ()}
        inputs, prologue = list[Any](), list[Any]()
        with self._scope():
            for param in listed.params if listed else ():
                if isinstance(param, c_ast.EllipsisParam):
                    raise unsupported(name, "a function with any number of arguments")
                if param.name:
                    inputs.append(self._parameter(declared.get(param.name, param), prologue))
            body = self._block(definition.body)
        body.statements = [*prologue, *body.statements]
        self._declarations.within = ""
        header = ast.Signature(name, inputs, [], is_function=True)
        return Procedure(header, Body(body), [ast.Boundary(name), ast.Boundary(name)])

    def _parameter(self, param: Any, prologue: list[Any]) -> Any:
        at, variable = self._at(param), ast.Variable(param.name, is_declared=True)
        type = ANY_POINTER if at == "argv" else INTEGER
        if at != "argv" and not isinstance(param, c_ast.ID):
            type = self._of.type(param.type, at)
        widths, type = self._declarations.with_fixed_widths(type)
        prologue += widths
        if type is BOOLEAN:
            bit = self._of.conversion(Value(ast.Name(at, variable)), BOOLEAN)
            prologue.append(BUILD.assign([ast.Name(at, variable), bit]))
        self._of.names[at] = Object(
            variable, CType("pointer", type.target) if type.target else type
        )
        node = ast.Name(at, variable)
        node.is_reference = type.is_reference
        return node

    def _block(self, block: Any) -> Any:
        statements = []
        for item in block.block_items or ():
            if not isinstance(item, (*_LOOPS, c_ast.Pragma)):
                self._require_no_invariant()
            statements.append(self._statement(item))
        self._require_no_invariant()
        return ast.Compound(self._at(block), statements)

    def _statement(self, node: Any) -> Any:
        at = self._at(node)
        match node:
            case c_ast.Compound():
                with self._scope():
                    return self._block(node)
            case c_ast.Decl() | c_ast.Typedef():
                return self._declarations.declare(node) or ast.series(at)
            case c_ast.DeclList():
                return ast.series(at, *map(self._statement, node.decls))
            case c_ast.If():
                arms = [self._statement(arm) for arm in (node.iftrue, node.iffalse) if arm]
                return ast.IfStatement(at, self._of.test(node.cond), *arms)
            case c_ast.While() | c_ast.For() | c_ast.DoWhile():
                with self._scope():
                    return self._loop(node, at)
            case c_ast.Switch():
                return self._switch(node, at)
            case c_ast.Case() | c_ast.Default() if self._cases:
                label = at.update(value=self._labels.numbered("case"))
                self._cases[-1].append(
                    (self._of.integer(node.expr) if at == "case" else None, label)
                )
                return ast.Named(label, ast.series(at, *map(self._statement, node.stmts)))
            case c_ast.Break() if self._breaks and (after := self._breaks[-1]):
                return ast.Goto(at, after, caption="break")
            case c_ast.Break() | c_ast.Continue():
                return (ast.Break if at == "break" else ast.Continue)(at)
            case c_ast.Return():
                return ast.ReturnStatement(
                    at, *[self._of.converted(node.expr, self._result)] if node.expr else []
                )
            case c_ast.Goto():
                return BUILD.goto([at, at.update(value=node.name)])
            case c_ast.Label():
                return ast.Named(at, self._statement(node.stmt))
            case c_ast.EmptyStatement():
                return ast.series(at)
            case c_ast.Pragma() if self._annotation(node).word == "assert":
                return ast.Assertion(self._annotation(node).word, self._annotated(node), "assert")
            case c_ast.Pragma():
                self._invariants.append(node)
                return ast.series(at)
        return self._effect(node)

    def _effect(self, node: Any) -> Any:
        if isinstance(node, c_ast.ExprList):
            return ast.series(self._at(node), *map(self._effect, node.exprs))
        if isinstance(node, c_ast.FuncCall) and (known := self._of.known_statement(node)):
            return known
        value, type = self._of.expression(node)
        if type is not VOID and not has_an_effect(value):
            hint = "; to assign, write `=`" if value.at == "==" else ""
            self._of.doubts.setdefault(
                f"the value of this expression is not used{hint}", value.first_token()
            )
        return as_a_statement(value)

    def _loop(self, node: Any, at: Token) -> Any:
        first = self._statement(node.init) if getattr(node, "init", None) else None
        items = getattr(node.stmt, "block_items", None) or []
        while (
            items
            and isinstance(items[0], c_ast.Pragma)
            and self._annotation(items[0]).word != "assert"
        ):
            self._invariants.append(items.pop(0))
        invariants, self._invariants = [*map(self._annotated, self._invariants)], []
        test = self._of.test(node.cond) if node.cond else None
        step = self._effect(node.next) if getattr(node, "next", None) else None
        self._breaks.append(None)
        body = self._statement(node.stmt)
        self._breaks.pop()
        whole: Any
        if isinstance(node, c_ast.For):
            whole = BUILD.for_([at, first, test, step, body])
        elif isinstance(node, c_ast.While):
            whole = BUILD.while_([at, test, body])
        else:
            whole = BUILD.do_while([at, body, at, test, at])
        loop = whole.statements[-1] if isinstance(node, c_ast.For) else whole
        loop.invariants = invariants
        return whole

    def _switch(self, node: Any, at: Token) -> Any:
        """One test for each case, and then the body with a label on each."""
        value, after = self._of.integer(node.cond), at.update(value=self._labels.numbered("switch"))
        variable = (
            value.variable
            if isinstance(value, ast.Name) and value.variable is not ast.UNRESOLVED
            else ast.Variable("")
        )
        head: list[Any] = (
            []
            if variable.name
            else [ast.Assignment(value.first_token(), ast.Name(at, variable), value)]
        )
        self._breaks.append(after)
        self._cases.append([])
        body = self._statement(node.stmt)
        self._breaks.pop()
        otherwise = after
        for constant, label in self._cases.pop():
            if constant is None:
                otherwise = label
            else:
                test = ast.Relation(label, "eq", ast.Name(label, variable), constant)
                head.append(ast.IfStatement(label, test, ast.FallThrough(label)))
        return ast.series(
            at, *head, ast.FallThrough(otherwise), body, ast.Named(after, ast.series(at))
        )

    def _annotation(self, pragma: Any) -> Any:
        if not (isinstance(pragma.string, str) and self._unit.annotations):
            raise unsupported(self._at(pragma), "`_Pragma`")
        return self._unit.annotations[int(pragma.string)]

    def _annotated(self, pragma: Any) -> Any:
        annotation, self._of.is_in_an_annotation = self._annotation(pragma), True
        test = self._of.test(self._unit.condition(annotation))
        self._of.is_in_an_annotation = False
        if any(
            isinstance(node, ast.FunctionCall)
            or (isinstance(node, ast.Assignment) and _is_a_named_place(node.place))
            for node in walk(test)
        ):
            raise Refused(annotation.word, "an annotation can neither assign nor call")
        return test

    def _require_no_invariant(self) -> None:
        for pragma in self._invariants[:1]:
            raise Refused(self._annotation(pragma).word, MISPLACED)


def _is_a_named_place(place: Any) -> bool:
    return (
        not isinstance(place, ast.Name)
        or place.variable is ast.UNRESOLVED
        or bool(place.variable.name)
    )
