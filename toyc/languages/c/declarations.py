"""C's declarations: what each name stands for, and the statements that give it its first value."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod
from typing import Any

from lark import Token
from pycparser import c_ast

import toyc.languages.syntax as ast
from passes.ir.names import NamePool
from toyc.languages.c.calls import Calls
from toyc.languages.c.expressions import BUILD
from toyc.languages.c.types import BOOLEAN, CType, Function, Object
from toyc.languages.lowering.outliving import constant_value
from toyc.languages.refusals import Refused, unsupported
from toyc.languages.while_.parsing.building import copy_of


class Declarations:
    def __init__(self, expressions: Calls) -> None:
        self._of, self._at = expressions, expressions.at
        self._names = NamePool({token.value for token in expressions.unit.tokens})
        #: By name, the variables that the whole file shares.
        self._linked: dict[str, Object] = {}
        #: The declaration of each global and static variable, and whether it is only `extern`.
        self._static: dict[ast.Variable, tuple[Any, bool]] = {}
        #: The function that is being read.
        self.within = ""

    def globals(self) -> Iterator[Any]:
        for variable, (declaration, is_extern) in self._static.items():
            if is_extern:
                text = f"`{variable.name}` is `extern` and never defined; it is taken to start at 0"
                self._of.doubts[text] = declaration.at
            yield declaration

    def signature(self, declaration: Any) -> Function:
        at, params = self._at(declaration), list[CType | None]()
        for param in declaration.type.args.params if declaration.type.args else ():
            try:
                params.append(self._of.type(getattr(param, "type", None), at))
            except Refused:
                params.append(None)
        return Function(self._of.type(declaration.type.type, at), params)

    def declare(self, declaration: Any) -> Any | None:
        """A function or a type that toyc lacks is refused only where it is used."""
        at, names = self._at(declaration), self._of.names
        if isinstance(declaration, c_ast.Typedef) or isinstance(declaration.type, c_ast.FuncDecl):
            is_a_type = isinstance(declaration, c_ast.Typedef)
            try:
                names[declaration.name] = (
                    self._of.type(declaration.type, at)
                    if is_a_type
                    else self.signature(declaration)
                )
            except Refused as refusal:
                names[declaration.name] = refusal
            return None
        type = self._of.type(declaration.type, at)
        if self.within and not {"static", "extern"} & {*declaration.storage}:
            widths, type = self.with_fixed_widths(type)
            own = names[at] = Object(
                ast.Variable(at.value, False, True, is_boolean=type is BOOLEAN), type
            )
            return ast.series(
                at.update("DECLARE"), *widths, self._definition(at, own, declaration.init)
            )
        if self.within and "static" in declaration.storage:
            own = Object(ast.Variable(self._names.like(f"{self.within}_{at}"), True, True), type)
        else:
            own = self._linked[at] = Object(
                self._linked.get(at, Object(ast.Variable(at.value, True, True), type)).variable,
                type,
            )
        names[at] = own
        is_extern = "extern" in declaration.storage and not declaration.init
        was_extern = self._static.get(own.variable, (None, True))[1]
        if declaration.init or (was_extern and (type.kind != "array" or type.length)):
            definition = ast.series(
                at.update("DECLARE"), self._definition(at, own, declaration.init)
            )
            self._static[own.variable] = definition, is_extern
        return None

    def with_fixed_widths(self, type: CType) -> tuple[list[Any], CType]:
        """The width of a row is what it was at the declaration."""
        if not (type.target and type.target.kind == "array" and (width := type.target.length)):
            return [], type
        statements, row = self.with_fixed_widths(type.target)
        if constant_value(width) is None:
            held = ast.Name(width.at, ast.Variable(""))
            statements, row = (
                [ast.Assignment(width.at, held, width), *statements],
                row._replace(length=held),
            )
        return statements, type._replace(target=row)

    def _definition(self, at: Token, own: Object, initialiser: Any) -> Any:
        name, type = ast.Name(at, own.variable), own.type
        name.is_reference = type.is_reference
        if type.kind == "array":
            return self._array(name, type, initialiser)
        return ast.Declaration(
            at, name, *([self._of.converted(initialiser, type)] if initialiser else [])
        )

    def _array(self, name: Any, type: CType, initialiser: Any) -> Any:
        at, lengths, cell = name.at, list[Any | None](), type
        while cell.kind == "array" and cell.target:
            lengths, cell = [*lengths, cell.length], cell.target
        widths = [constant_value(length) if length else None for length in lengths[1:]]
        values = self._cells(initialiser, widths) if initialiser else []
        if initialiser and not lengths[0]:
            lengths[0] = ast.number(-(-len(values) // _product(widths)), at)
        known = [copy_of(length) if n else length for n, length in enumerate(lengths) if length]
        if len(known) < len(lengths):
            raise unsupported(at, "an array without a size")
        size = known[0]
        for length in known[1:]:
            size = ast.Arithmetic(at, "mul", size, length)
        stores = [
            BUILD.assign(
                [
                    BUILD.load([copy_of(name), ast.number(n, at)]),
                    self._of.converted(value, cell) if value else ast.number(0, at),
                ]
            )
            for n, value in enumerate(values)
        ]
        declaration = ast.Declaration(at, name, ast.New(at, size))
        declaration.is_unset = bool(self.within and not (initialiser or name.variable.is_global))
        return ast.series(at, declaration, *stores)

    def _cells(self, initialiser: Any, widths: list[int | None]) -> list[Any]:
        """The expressions for the cells, in their order; None where a row is left short."""
        if not isinstance(initialiser, c_ast.InitList) or None in widths:
            raise unsupported(self._at(initialiser), "this initialiser; write `{1, 2}`")
        cells: list[Any] = []
        for part in initialiser.exprs:
            if isinstance(part, c_ast.InitList) and widths and not len(cells) % _product(widths):
                row = self._cells(part, widths[1:])
                cells += (row + [None] * _product(widths))[: _product(widths)]
            else:
                cells.append(part)
        return cells


def _product(widths: list[int | None]) -> int:
    return prod(width or 1 for width in widths)
