"""Resolving: which variable each name stands for, and which procedure each call.

A declaration holds to the end of its sequence, and hides what had that name. A name that is neither
declared nor a parameter is global.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.refusals import FUNCTION_VALUES, Refused, unsupported
from toyc.languages.traversal import Calls, in_place_of, trampoline
from toyc.languages.tree import TIP, Body, Definition, Procedure, Tree
from toyc.support.errors import Source, plural, unknown

_TRUTHS = {"tt": True, "True": True, "ff": False, "False": False}
#: These are constants in a program that never gives them a value.
_NULLS, _BITS = ("Null", "nil", "Nil", "NIL", "None", "nullptr"), {"True": 1, "False": 0}
#: The calls that read the input stream, with how many arguments each takes.
_READS = {"read": 0, "input": 0, "rand": 2}
_PHI = ("φ", "ϕ", "Φ", "ɸ")


def resolve(source: Source, tree: Tree) -> Tree:
    """The tree in which each name has its variable, and each call its callee."""
    try:
        scopes = _Scopes(tree)
        body = Body(trampoline(scopes.series(tree.body.root)))
        procedures = [scopes.procedure(procedure) for procedure in tree.procedures]
    except Refused as refusal:
        raise refusal.error(source) from None
    procedures += [Procedure(own, Body(ast.series(own.name))) for own in scopes.open.values()]
    doubts = [*tree.doubts, *scopes.doubts]
    return replace(tree, procedures=procedures, body=body, doubts=doubts, tokens=())


def _resolved_signature(procedure: Procedure) -> ast.Signature:
    """A procedure that returns a value is a function."""
    old, own = procedure.signature, dict[str, ast.Variable]()

    def resolved(listed: Sequence[ast.Name]) -> list[ast.Name]:
        if not any(name.variable is ast.UNRESOLVED for name in listed):
            return list(listed)
        names: dict[str, ast.Name] = {}
        for name in listed:
            if name.at in names:
                raise Refused(name.at, f"`{name.at}` is listed twice")
            variable = own.setdefault(name.at, ast.Variable(name.at.value, is_declared=True))
            names[name.at] = replace(name, variable=variable)
        return list(names.values())

    new = replace(old, inputs=resolved(old.inputs), results=resolved(old.results))
    if new.results:
        return new
    for statement in procedure.body.statements:
        if isinstance(statement, ast.ReturnStatement) and statement.value:
            result = ast.Name(statement.at, ast.Variable("result"))
            return replace(new, results=[result], is_function=True)
    return new


class _Scopes:
    def __init__(self, tree: Tree) -> None:
        self.doubts: list[tuple[Token, str]] = []
        self._signatures: dict[str, ast.Signature] = {}
        for procedure in tree.procedures:
            if first := self._signatures.get(procedure.name):
                text = f"`{procedure.name}` is already defined in line {first.name.line}"
                raise Refused(procedure.name, text)
            self._signatures[procedure.name] = _resolved_signature(procedure)

        declared = {s.at.value for s in tree.statements() if isinstance(s, ast.Declaration)}
        self._input_is_a_read = tree.dialect == TIP or bool(declared and "input" not in declared)
        #: A fragment of C may declare nothing, but a program declares everything.
        is_like_c = not (tree.is_while or tree.is_listing)
        self._expects_declarations = is_like_c and bool(declared or tree.procedures)
        self._is_fragment = tree.is_listing or not tree.procedures
        self._is_listing, self._tree = tree.is_listing, tree

        #: The functions that are called but not defined, by name and number of arguments.
        self.open: dict[tuple[str, int], ast.Signature] = {}
        self._open_names: set[str] = set()
        self._globals: dict[str, ast.Variable] = {}
        self._undeclared = self._globals
        #: The declared variables by name, innermost last, and in the order of their declarations.
        self._visible: dict[str, list[ast.Variable]] = {}
        self._declared: list[ast.Variable] = []
        self._within: ast.Signature | None = None

    @cached_property
    def _given_a_value(self) -> set[str]:
        nodes = self._tree.nodes
        places = [node.parts()[0] for node in nodes.any_of(ast.Assignment, ast.AddressOf)]
        places += [name for line in nodes.of(ast.LiveIn) for name in line.names]
        return {place.at.value for place in places if isinstance(place, ast.Name)}

    def procedure(self, procedure: Procedure) -> Procedure:
        signature = self._within = self._signatures[procedure.name]
        self._undeclared = {} if procedure.is_sealed else self._globals
        # The reader of C has resolved the names that it could, its parameters among them.
        written = (*procedure.signature.inputs, *procedure.signature.results)
        listed = zip(written, (*signature.inputs, *signature.results))
        params = {old.at: new.variable for old, new in listed if old.variable is ast.UNRESOLVED}
        with self._scope():
            for variable in params.values():
                self._bring_into_sight(variable)
            for name in procedure.own_names:
                if name not in params:
                    self._declare(name)
            body = Body(trampoline(self.series(procedure.body.root)))
        if procedure.is_sealed:
            for name in sorted(self._undeclared.keys() & self._globals.keys()):
                text = f"`{procedure.name}` has a `{name}` of its own; "
                self.doubts.append((procedure.name, text + "with `val` and `res` it is global"))
        return replace(procedure, signature=signature, body=body)

    @contextmanager
    def _scope(self) -> Iterator[None]:
        outer = len(self._declared)
        yield
        self._leave_scope(outer)

    def _leave_scope(self, outer: int) -> None:
        while len(self._declared) > outer:
            self._visible[self._declared.pop().name].pop()

    def _declare(self, name: str) -> ast.Variable:
        variable = ast.Variable(name, is_global=self._within is None, is_declared=True)
        self._bring_into_sight(variable)
        return variable

    def _bring_into_sight(self, variable: ast.Variable) -> None:
        self._visible.setdefault(variable.name, []).append(variable)
        self._declared.append(variable)

    # Statements

    def series(self, series: ast.Series) -> Calls[ast.Series]:
        """What it declares stays in sight."""
        statements = []
        for statement in series.statements:
            if type(statement) is ast.Assignment:  # The commonest, and it needs no generator.
                statements.append(self._with_names(statement))
            else:
                statements.append((yield self._statement(statement)))
        return type(series)(series.at, statements, labels=series.labels)

    def _statement(self, node: ast.Statement) -> Calls[Any]:
        outer, new = len(self._declared), node
        match node:
            case ast.Compound():
                new = yield self.series(node)
            case ast.Series():
                return (yield from self.series(node))
            case ast.Named():
                return replace(node, statement=(yield self._statement(node.statement)))
            case ast.Declaration():
                return self._declaration(node)
            case ast.RepeatLoop(body=ast.Series() as body):
                # Its test sees what its body declares.
                body = yield self.series(body)
                others = [self._with_names(part, node) for part in (*node.claims, node.test)]
                new = node.with_parts([body, *others])
            case ast.IfStatement() | ast.WhileLoop():
                parts = []
                for part in node.parts():
                    if part in node.tests():
                        parts.append(self._with_names(part, node))
                    elif isinstance(part, ast.Statement):
                        parts.append((yield self._statement(part)))
                        self._leave_scope(outer)
                new = node.with_parts(parts)
            case ast.ReturnStatement():
                return self._return(node)
            case ast.PrintAll():
                return self._print_all(node)
            case Definition():
                raise unsupported(node.at, "procedures inside a statement or procedure")
            case _:
                return self._with_names(node)
        self._leave_scope(outer)
        return new

    def _declaration(self, node: ast.Declaration) -> ast.Node:
        """Its value does not see the variable yet."""
        values = [self._with_names(node.value, node)] if node.value else []
        place = node.place
        if place.variable is ast.UNRESOLVED:
            place = replace(place, variable=self._declare(node.at.value))
        return node.with_parts([place, *values])

    def _print_all(self, node: ast.PrintAll) -> ast.Statement:
        visible = [v for v in self._declared if self._visible[v.name][-1] is v]
        names = [ast.Name(node.at, variable) for variable in visible]
        printing = ast.PrintStatement(node.at, names) if names else ast.SkipStatement(node.at)
        return in_place_of(node, printing)

    def _return(self, node: ast.ReturnStatement) -> ast.Statement:
        node = node.with_parts([self._with_names(part, node) for part in node.parts()])
        if not node.value:
            return node
        if self._within and self._within.is_function:
            result = self._within.results[0].variable
        elif not self._is_fragment:
            raise Refused(node.at, "only a function can return a value")
        elif visible := self._visible.get("result"):
            result = visible[0]
        else:
            result = self._globals.setdefault("result", ast.Variable("result", is_global=True))
        return replace(node, place=ast.Name(node.at, result))

    # Expressions

    def _with_names(self, root: ast.Node, around: ast.Node | None = None) -> Any:
        """Of an expression, or of a statement that declares nothing."""
        # From the top down and from left to right, find out what each node means.
        meanings: list[tuple[ast.Node, int]] = []
        stack = [(root, around or root)]
        while stack:
            node, parent = stack.pop()
            if type(node) is ast.Name:
                meanings.append((self._name(node, parent), 0))
            elif not node.PARTS:
                meanings.append((node, 0))
            elif not isinstance(node, ast.Binary) and (new := self._meaning(node, parent)):
                stack.append((new, parent))
            else:
                parts = node.parts()
                meanings.append((node, len(parts)))
                stack += [(part, node) for part in parts[::-1]]
        # From the bottom up, put each together from its new parts.
        done: list[ast.Node] = []
        for node, count in reversed(meanings):
            if count:
                done[-count:] = [node.with_parts(done[: -count - 1 : -1])]
            else:
                done.append(node)
        return done[0]

    def _meaning(self, node: ast.Node, parent: ast.Node) -> ast.Node | None:
        """What it stands for, if that is another node."""
        match node:
            case ast.FunctionCall() if node.callee is ast.UNKNOWN_CALLEE:
                return in_place_of(node, self._call(node, isinstance(parent, ast.Perform)))
            case ast.NonZero(operand=ast.Name() as name) if self._is_a_truth(name):
                return in_place_of(node, ast.Boolean(node.at, _TRUTHS[name.at]))
            case ast.AddressOf(place=ast.Subscript(pointer=pointer, index=index)):
                # `&a[0]` is a. A reference is always to the start of its object.
                if isinstance(index, ast.Number) and index.at.strip("0") == "":
                    return in_place_of(node, replace(pointer))
                raise unsupported(node.at, "pointers into an array; pass the array and the index")
            case ast.ExpressionList():
                text = "brackets hold one expression here; only `print` and a call take several"
                raise Refused(node.members[1].first_token(), text)
        return None

    def _is_a_truth(self, name: ast.Name) -> bool:
        is_declared = name.variable is not ast.UNRESOLVED or self._visible.get(name.at)
        return name.at in _TRUTHS and not is_declared

    def _name(self, node: ast.Name, parent: ast.Node) -> ast.Expression:
        name, variable = node.at.value, node.variable
        if variable is not ast.UNRESOLVED:
            pass
        elif visible := self._visible.get(name):
            variable = visible[-1]
        elif name in _TRUTHS and node in parent.tests():
            return in_place_of(node, ast.Boolean(node.at, _TRUTHS[name]))
        elif name in _NULLS and name not in self._given_a_value:
            return in_place_of(node, ast.Null(node.at))
        elif name in _BITS and name not in self._given_a_value:
            return in_place_of(node, ast.number(_BITS[name], node.at))
        elif name == "input" and self._input_is_a_read and not _is_the_place(node, parent):
            return in_place_of(node, ast.Input(node.at))
        elif name in self._signatures and self._signatures[name].is_function:
            raise unsupported(node.at, f"{FUNCTION_VALUES}, and `{name}` is a function")
        else:
            variable = self._undeclared.get(name) or self._first_use(node.at)
        if type(parent) is ast.AddressOf:
            variable.has_address = True
        return ast.Name(
            node.at, variable, node.is_reference, labels=node.labels, caption=node.caption
        )

    def _first_use(self, name: Token) -> ast.Variable:
        if self._expects_declarations:
            what = "global" if self._within else "variable, which may be an input"
            self.doubts.append((name, f"`{name}` is not declared; it is taken as a {what}"))
        is_global = self._undeclared is self._globals
        variable = self._undeclared[name.value] = ast.Variable(name.value, is_global)
        return variable

    def _call(self, call: ast.FunctionCall, is_statement: bool) -> ast.Expression:
        name, callee = call.at.value, self._signatures.get(call.at.value)
        if self._visible.get(name) and (not callee or callee.is_function):
            raise unsupported(call.at, f"{FUNCTION_VALUES}, and `{name}` is a variable")
        if callee:
            return _call_of(callee, call, is_statement)
        if name in _READS:
            _require_arguments(call, _READS[name])
            return ast.Input(call.at, call.arguments)
        if name == "malloc":
            if not call.arguments:
                return ast.New(call.at, ast.number(ast.DEFAULT_CELLS, call.at))
            _require_arguments(call, 1)
            return ast.New(call.at, call.arguments[0])
        if name in _PHI or (name.lower() == "phi" and self._is_listing):
            raise unsupported(call.at, "φ-functions in a source; `toyc analyze ssa` makes them")
        if not self._is_fragment:
            raise Refused(call.at, unknown("procedure", name, self._signatures))
        return replace(call, callee=self._open_function(call.at, len(call.arguments)))

    def _open_function(self, at: Token, count: int) -> ast.Signature:
        """A name that is called with two numbers of arguments stands for two functions."""
        if (at.value, count) not in self.open:
            name = at.update(value=f"{at}_{count}") if at.value in self._open_names else at
            self._open_names.add(at.value)
            names = ["result", *(f"x{n + 1}" for n in range(count))]
            result, *params = (ast.Name(at, ast.Variable(n, is_declared=True)) for n in names)
            self.open[at.value, count] = ast.Signature(name, params, [result], True, at.value)
        return self.open[at.value, count]


def _is_the_place(name: ast.Name, parent: ast.Node) -> bool:
    return isinstance(parent, ast.AddressOf | ast.Assignment) and name is parent.place


def _call_of(callee: ast.Signature, call: ast.FunctionCall, is_statement: bool) -> ast.Expression:
    """As a statement, a call of a procedure names a variable for each result too."""
    inputs = len(callee.inputs)
    if not is_statement and len(callee.results) != 1:
        text = f"`{call.at}` gives {plural(len(callee.results), 'value')}, but one is needed"
        raise Refused(call.at, text)
    lists_results = is_statement and not callee.is_function
    _require_arguments(call, inputs + len(callee.results) if lists_results else inputs)
    results = []
    for argument in call.arguments[inputs:]:
        if not isinstance(argument, ast.Name):
            raise Refused(argument.first_token(), "a result needs a variable")
        results.append(argument)
    return ast.FunctionCall(call.at, call.arguments[:inputs], results, callee)


def _require_arguments(call: ast.FunctionCall, wanted: int) -> None:
    if len(call.arguments) != wanted:
        text = f"`{call.at}` takes {plural(wanted, 'argument')}, but gets {len(call.arguments)}"
        raise Refused(call.at, text)
