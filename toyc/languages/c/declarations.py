"""C's declarations: what each name stands for, and the statements that give it its first value.

A declarator is read from the inside out, so `int *a[3]` is an array of three pointers. An array
becomes an object and a pointer to its first cell, and its initialiser becomes a store for each cell
that it names.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from lark import Token
from pycparser import c_ast

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from passes.ir.names import NamePool
from passes.ir.types import IntegerType
from toyc.languages.c import lacking
from toyc.languages.c.arithmetic import integer_type_of
from toyc.languages.c.calls import Calls
from toyc.languages.c.scope import AlreadyRefused, FileScope, Object, Operand
from toyc.languages.c.types import (
    VOID,
    ArrayType,
    CType,
    FunctionType,
    PointerType,
    cell_of,
    in_the_ir,
    integer_type,
    pointer_to,
)
from toyc.languages.outline import Purpose
from toyc.languages.refusals import FUNCTION_VALUES, Refused, unsupported
from toyc.languages.traversal import Nodes, walk
from toyc.support.limits import DEEPEST_POINTER_TYPE


@dataclass
class StaticObject:
    """A global, or a `static` local."""

    at: Token
    object: Object
    #: By position, the cells that its initialiser sets. All others are 0.
    cells: dict[int, ast.Expression]
    #: Is it `static`, so that no other file sees it? Does only another file define it?
    is_private: bool
    is_extern: bool
    #: Its declaration, as pycparser has it.
    node: c_ast.Node = None


class Declarations(Calls):
    def __init__(self, scope: FileScope) -> None:
        super().__init__(scope)
        self._names = NamePool({token.value for token in scope.file.tokens})
        #: By the name that each has in the IR.
        self.statics: dict[str, StaticObject] = {}
        #: The assignments that hold the lengths of the latest array types, if those are not
        #: constant.
        self._lengths: list[ast.Statement] = []
        self._enums: dict[c_ast.Node, IntegerType] = {}

    # Types

    def type(self, node: c_ast.Node) -> CType:
        declarators = []
        while not isinstance(node, c_ast.IdentifierType | c_ast.Enum | c_ast.Struct | c_ast.Union):
            if isinstance(node, c_ast.FuncDecl):
                raise unsupported(self.at(node), FUNCTION_VALUES)
            declarators.append(node)
            node = node.type
        if len(declarators) > DEEPEST_POINTER_TYPE:
            raise Refused(
                self.at(node), f"over the nesting limit of {DEEPEST_POINTER_TYPE} pointers"
            )
        type = self._named_type(node)
        for declarator in reversed(declarators):
            if isinstance(declarator, c_ast.PtrDecl):
                type = PointerType(type, _is_const(declarator))
            elif isinstance(declarator, c_ast.ArrayDecl):
                length = self._length(declarator.dim) if declarator.dim else None
                type = ArrayType(type, length, _is_const(declarator))
        return type

    def _named_type(self, node: c_ast.Node) -> CType:
        at = self.at(node)
        if isinstance(node, c_ast.Enum):
            return self._enum(node)
        if not isinstance(node, c_ast.IdentifierType):
            raise unsupported(at, "`struct`" if isinstance(node, c_ast.Struct) else "`union`")
        if {"float", "double"} & {*node.names}:
            raise unsupported(at, "floating-point numbers")
        type = VOID if node.names == ["void"] else integer_type(node.names)
        type = type or self._scope.meaning(node.names[0])  # type: ignore[assignment]
        if not isinstance(type, CType):
            raise Refused(at, f"`{' '.join(node.names)}` is no type")
        return type

    def _enum(self, node: c_ast.Node) -> IntegerType:
        """gcc makes it unsigned, unless one of its values is negative."""
        if not node.values:
            known = self._scope.meaning(f"enum {node.name}")
            if not isinstance(known, IntegerType):
                raise Refused(self.at(node), f"`enum {node.name}` is not declared")
            return known
        if node not in self._enums:
            values = [-1]
            for enumerator in node.values.enumerators:
                values.append(
                    self.constant_of(enumerator.value) if enumerator.value else values[-1] + 1
                )
                if not c.SIGNED.low <= values[-1] <= c.SIGNED.high:
                    raise Refused(self.at(enumerator), "this value does not fit an `int`")
                self._scope.names[enumerator.name] = values[-1]
            self._enums[node] = c.SIGNED if min(values[1:]) < 0 else c.UNSIGNED
            self._scope.names[f"enum {node.name}"] = self._enums[node]
        return self._enums[node]

    def constant_of(self, node: c_ast.Node) -> int:
        value = self.operand(node).constant
        if value is None:
            raise Refused(self.at(node), "a constant must stand here")
        return value

    def _length(self, node: c_ast.Node) -> int | ast.Variable:
        """One that is not constant is what it was at the declaration."""
        length = self.operand(node)
        if length.constant is not None:
            if not 0 <= length.constant <= c.LARGEST_OBJECT:
                raise Refused(self.at(node), "no array can have this length")
            return length.constant
        held = ast.Variable("", c_type=integer_type_of(length))
        self._lengths.append(
            ast.Assignment(
                length.node.first_token(), ast.Name(self.at(node), held), self.value(length)
            )
        )
        return held

    def taken_lengths(self) -> list[ast.Statement]:
        lengths, self._lengths = self._lengths, []
        return lengths

    def parameter_type(self, param: c_ast.Node) -> CType:
        """An array is passed as a pointer, whatever length is written."""
        if isinstance(param, c_ast.ID):
            return c.SIGNED
        if isinstance(param, c_ast.EllipsisParam):
            raise unsupported(self.at(param), "a function with any number of arguments")
        if isinstance(param.type, c_ast.ArrayDecl):
            return PointerType(self.type(param.type.type), _is_const(param.type))
        type = self.type(param.type)
        return type.decayed if isinstance(type, ArrayType) else type

    def function_type(self, declaration: c_ast.Node, is_a_definition: bool) -> FunctionType:
        listed, params = declaration.type.args, list[CType]()
        with self._scope.block():
            if listed:
                for param in listed.params:
                    params.append(self.parameter_type(param))
                    if getattr(param, "name", None):
                        self._scope.names[param.name] = self.local(param, params[-1])
        self.taken_lengths()
        result = self.type(declaration.type.type)
        for type in (result, *params):
            _require_no_void_pointer(type, self.at(declaration))
        return FunctionType(
            result, [p for p in params if p != VOID] if listed or is_a_definition else None
        )

    # Names

    def local(self, declaration: c_ast.Node, type: CType) -> Object:
        variable = ast.Variable(declaration.name, is_declared=True, c_type=in_the_ir(type))
        return Object(variable, type, _is_const(declaration))

    def declare_other(self, declaration: c_ast.Node) -> bool:
        """Declare a type or a function, and say whether it is one. One that toyc lacks is refused
        only where it is used."""
        is_a_function = isinstance(declaration.type, c_ast.FuncDecl)
        if not (is_a_function or isinstance(declaration, c_ast.Typedef) or not declaration.name):
            return False
        if is_a_function and declaration.name in self._scope.defined:
            self._scope.names[declaration.name] = self._scope.names.maps[-1].get(
                declaration.name
            ) or self.function_type(declaration, False)
            return True
        try:
            if is_a_function and not isinstance(declaration, c_ast.Typedef):
                self._scope.names[declaration.name] = self.function_type(declaration, False)
            else:
                self._scope.names[declaration.name or ""] = self.type(declaration.type)
        except (Refused, AlreadyRefused) as refusal:
            self._scope.names[declaration.name or ""] = refusal
        if self.taken_lengths():
            raise unsupported(self.at(declaration), "a `typedef` of an array whose length varies")
        return True

    def _object_type(self, declaration: c_ast.Node) -> CType:
        at = self.at(declaration)
        try:
            type = self.type(declaration.type)
            if cell_of(type) == VOID:
                raise Refused(at, "a variable cannot be `void`")
            _require_no_void_pointer(type, at)
        except (Refused, AlreadyRefused):
            self._scope.names[at] = AlreadyRefused()
            raise
        return type

    def declare_static(self, declaration: c_ast.Node, function: str = "") -> None:
        """A `static` local n of f is the global `f_n`."""
        at = self.at(declaration)
        type = self._object_type(declaration)
        if self.taken_lengths():
            raise Refused(at, "the length of this array must be constant")
        is_private = "static" in declaration.storage
        name = self._names.like(f"{function}_{at}") if function and is_private else at.value
        variable = ast.Variable(name, True, True, c_type=in_the_ir(type))
        own = Object(variable, type, _is_const(declaration))
        static = self.statics.setdefault(
            name, StaticObject(at, own, {}, is_private, True, declaration)
        )
        if not isinstance(type, ArrayType) or type.length is not None:
            static.object = static.object._replace(type=type)
        self._scope.names[at] = static.object
        if isinstance(type, ArrayType):
            self._scope.arrays.add(static.object.variable)
        if declaration.init:
            type, static.cells = self._initialiser(static.object.type, declaration.init, True)
            self._scope.names[at] = static.object = static.object._replace(type=type)
        static.is_extern &= "extern" in declaration.storage and not declaration.init

    def hidden_global(self, like: str, at: Token) -> ast.Variable:
        variable = ast.Variable(self._names.like(like), True, True, c_type=c.SIGNED)
        self.statics[variable.name] = StaticObject(at, Object(variable, c.SIGNED), {}, True, False)
        return variable

    def require_statically(self, assertion: c_ast.Node) -> None:
        if not self.constant_of(assertion.cond):
            raise Refused(self.at(assertion), "this static assertion fails")

    def declare_local(self, declaration: c_ast.Node) -> tuple[Object, list[ast.Statement]]:
        """The statements hold any lengths that vary, the declaration, and the stores into an
        array."""
        at = self.at(declaration)
        type = self._object_type(declaration)
        if at in self._scope.names.maps[0]:
            raise Refused(at, f"`{at}` is already declared in this block")
        lengths = self.taken_lengths()
        own = self.local(declaration, type)
        self._scope.names[at], name = own, ast.Name(at, own.variable)
        cells: dict[int, ast.Expression] = {}
        own.variable.may_be_unset = self._scope.purpose is Purpose.RUN and not isinstance(
            type, ArrayType
        )
        if declaration.init:
            type, cells = self._initialiser(type, declaration.init, False)
            own = self._scope.names[at] = own._replace(type=type)
        if isinstance(type, ArrayType):
            self._scope.arrays.add(own.variable)
            return own, [*lengths, *self.array(name, type, cells, bool(declaration.init))]
        if cells and own.variable not in Nodes(walk(cells[0])).variables():
            own.variable.may_be_unset = False
        return own, [*lengths, ast.Declaration(at, name, cells.get(0))]

    # First values

    def array(
        self, name: ast.Name, type: ArrayType, cells: dict[int, ast.Expression], has_zeros: bool
    ) -> list[ast.Statement]:
        at, size = name.at, self.cells_in(type, name.at)
        is_full = size.constant == len(cells)
        operator = c.DECLARED_ZEROS if has_zeros and not is_full else c.DECLARED
        length = size.node if size.constant is None else ast.number(size.constant, at)
        statements: list[ast.Statement] = [
            ast.Declaration(at, name, ast.Allocation(at, length, operator.name, pointer_to(type)))
        ]
        for position, value in cells.items():
            cell = ast.Subscript(at, replace(name), ast.number(position, at))
            statements.append(ast.Assignment(at, cell, value))
        return statements

    def _initialiser(
        self, type: CType, node: c_ast.Node, is_static: bool
    ) -> tuple[CType, dict[int, ast.Expression]]:
        """The type with any length that the initialiser gives, and the cells that it sets."""
        if isinstance(type, ArrayType) and not isinstance(node, c_ast.InitList):
            is_a_string = getattr(node, "type", "") == "string"
            raise unsupported(
                self.at(node),
                lacking.STRINGS if is_a_string else "this initialiser; write `{1, 2}`",
            )
        cells: dict[int, ast.Expression] = {}
        for position, part in self._cells(type, node, 0):
            value = self.converted(self.operand(part), cell_of(type))
            cells[position] = self._static_value(value) if is_static else self.value(value)
        if isinstance(type, ArrayType) and type.length is None:
            rows = max(cells, default=-1) // self._size_of(type.element, node) + 1
            type = replace(type, length=rows)
        return type, cells

    def _static_value(self, value: Operand) -> ast.Expression:
        at = value.node.first_token()
        if value.constant is not None:
            return ast.number(value.constant, at)
        nodes = Nodes(walk(value.node))
        if isinstance(value.type, IntegerType) or nodes.has(
            ast.Effect, ast.Allocation, ast.Subscript
        ):
            raise Refused(at, "a global or static variable must start with a constant")
        return value.node

    def _size_of(self, type: CType, node: c_ast.Node) -> int:
        size = self.cells_in(type, self.at(node)).constant
        if not size:
            raise Refused(
                self.at(node), "only an array of a constant length can have an initialiser"
            )
        return size

    def _cells(self, type: CType, node: c_ast.Node, start: int) -> Iterator[tuple[int, c_ast.Node]]:
        """Each expression of an initialiser with its cell. Inner braces may be left out."""
        if not isinstance(node, c_ast.InitList):
            yield start, node
            return
        is_open = isinstance(type, ArrayType) and type.length is None
        size, offset = None if is_open else self._size_of(type, node), 0
        for part in node.exprs:
            inner = type.element if isinstance(type, ArrayType) else type
            if isinstance(part, c_ast.NamedInitializer):
                if len(part.name) > 1:
                    raise unsupported(
                        self.at(part), "several indices before one value of an initialiser"
                    )
                # Later versions of pycparser wrap the index in a node of its own.
                (index,) = part.name
                index = index.expr if index.__class__.__name__ == "ArrayDesignator" else index
                offset, part = self.constant_of(index) * self._size_of(inner, node), part.expr
            # Braces start the largest row that begins at this cell.
            while isinstance(inner, ArrayType) and offset % self._size_of(inner, node):
                inner = inner.element
            if offset < 0 or (size is not None and offset >= size):
                raise Refused(self.at(part), "this initialiser has too many values")
            yield from self._cells(inner, part, start + offset)
            offset += self._size_of(inner, node) if isinstance(part, c_ast.InitList) else 1


def _is_const(declaration: c_ast.Node) -> bool:
    """Is what it declares `const`? For a `*` or a `[]`, that is the target or the element."""
    return "const" in getattr(getattr(declaration, "type", None), "quals", ())


def _require_no_void_pointer(type: CType, at: Token) -> None:
    while isinstance(type, PointerType | ArrayType):
        type = type.target if isinstance(type, PointerType) else type.element
        if type == VOID:
            raise unsupported(at, "`void *`, but for `NULL`, `malloc` and `free`")
