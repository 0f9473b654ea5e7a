"""What a file of C shows to other files, and takes from them: its functions and its globals.

A function that is only declared gets a body that stands in for the real one. The writer gets the
types and first values that the IR does not keep, so that it can declare everything as the source
did.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lark import Token

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from passes.ir.c_output import Format
from passes.ir.types import IntegerType
from toyc.languages.c.arithmetic import constant
from toyc.languages.c.calls import gives_an_input
from toyc.languages.c.contracts import Contracts
from toyc.languages.c.declarations import Declarations, StaticObject
from toyc.languages.c.scope import FileScope, Object, Operand
from toyc.languages.c.text_io import any_value, scanning
from toyc.languages.c.types import VOID, ArrayType, FunctionType, PointerType, cell_of, in_the_ir
from toyc.languages.lowering.procedures import MAIN_IN_A_LIBRARY
from toyc.languages.refusals import Refused, unsupported
from toyc.languages.traversal import walk
from toyc.languages.tree import Body, Procedure


def signature(name: Token, type: FunctionType, params: Sequence[ast.Name]) -> ast.Signature:
    result = ast.Variable("result", c_type=in_the_ir(type.result))
    results = [] if type.result == VOID else [ast.Name(name, result)]
    return ast.Signature(name, params, results, is_function=True)


def first_values(of: Declarations, scope: FileScope) -> list[ast.Statement]:
    """The declarations of the globals. One that only another file defines may hold anything."""
    statements: list[ast.Statement] = []
    # An array comes first, since a pointer may start with its address.
    for static in sorted(of.statics.values(), key=lambda own: _holds_addresses(own)):
        at, (variable, type, _) = static.at, static.object
        name = ast.Name(at, variable)
        own = list[ast.Statement]()
        if static.is_extern and not isinstance(type, IntegerType):
            if variable in scope.mentioned:
                scope.refusals.append(
                    unsupported(at, "an array or a pointer that another file defines")
                )
            continue
        if isinstance(type, ArrayType):
            with scope.going_on_after_a_refusal():
                own = of.array(name, type, static.cells, has_zeros=True)
        elif static.is_extern and isinstance(type, IntegerType):
            own = [ast.Declaration(at, name, any_value(type, at, scope))]
        else:
            zero = of.converted(constant(0, at), type).node if scope.finds_errors else None
            own = [ast.Declaration(at, name, static.cells.get(0, zero))]
        statements.append(ast.Series(at.update("DECLARE"), own))
    return statements


def _holds_addresses(static: StaticObject) -> bool:
    return isinstance(cell_of(static.object.type), PointerType) and bool(static.cells)


def open_function(
    at: Token,
    type: FunctionType,
    of: Declarations,
    contracts: Contracts,
    scope: FileScope,
) -> Procedure:
    """A function that is only declared. Its body stands in for the real one in a run: it prints the
    integers that it can see, and the input stream says what it changes and what it returns."""
    if isinstance(type.result, PointerType):
        raise unsupported(
            at, f"a function that returns a pointer but is not defined here, as `{at}`"
        )
    params = [
        Object(ast.Variable(f"x{n}", is_declared=True, c_type=in_the_ir(own)), own)
        for n, own in enumerate(type.params or (), start=1)
    ]
    header = signature(at, type, [ast.Name(at, own.variable) for own in params])
    header.open_name = at.value
    if at.startswith("scanf("):
        header.is_of_the_library = True
        places = [_first_cell(own, at, of) for own in params]
        statements = scanning(at, places, header.results[0].variable, scope)
    else:
        statics = [] if gives_an_input(at) else of.statics.values()
        globals_ = [static.object for static in statics if not static.is_private]
        statements = contracts.of_a_function(header, params)
        statements += _seeing_and_changing(at, params, globals_, of, scope)
        if isinstance(type.result, IntegerType):
            statements.append(ast.ReturnStatement(at, any_value(type.result, at, scope)))
    root = ast.Series(at, statements)
    for node in walk(root):
        node.labels = ast.no_label(at)
    return Procedure(header, Body(root))


def _first_cell(pointer: Object, at: Token, of: Declarations) -> Operand:
    cell = Operand(ast.Name(at, pointer.variable), pointer.type)
    cell = of.element(cell, constant(0, at), at, False)
    while isinstance(cell.type, ArrayType):
        cell = of.element(cell, constant(0, at), at, False)
    return cell


def _seeing_and_changing(
    at: Token, params: list[Object], globals_: list[Object], of: Declarations, scope: FileScope
) -> list[ast.Statement]:
    statements: list[ast.Statement] = []
    integers = [own for own in (*params, *globals_) if isinstance(own.type, IntegerType)]
    if not gives_an_input(at) or integers:
        format = Format(f"{at}({', '.join('%ld' for _ in integers)})\n")
        statements.append(ast.PrintStatement(at, [ast.Name(at, v) for v, _, _ in integers], format))
    for own in (*params, *globals_):
        variable, type, is_const = own
        name = ast.Name(at, variable)
        if isinstance(type, IntegerType):
            if variable.is_global and not is_const:
                statements.append(ast.Assignment(at, name, any_value(type, at, scope)))
            continue
        if variable.is_global and isinstance(type, PointerType):
            statements.append(ast.Assignment(at, name, ast.Name(at, variable)))
        cell = _first_cell(own, at, of)
        change = list[ast.Statement]()
        if isinstance(cell.type, IntegerType):
            change.append(ast.Assignment(at, cell.node, any_value(cell.type, at, scope)))
        statements.append(
            ast.IfStatement(at, ast.NonZero(at, ast.Name(at, variable)), ast.Series(at, change))
        )
    return statements


# What the writer needs to know of the source


class Declared(NamedTuple):
    """A name with its type. The writer has every array as one row of cells."""

    name: str
    #: How the source spells its integer type, such as `uint8_t`, or `void`.
    base: str
    stars: int = 0
    length: int | None = None
    #: Its type, if it is an integer.
    integer_type: IntegerType | None = None


class Prototype(NamedTuple):
    result: Declared
    params: Sequence[Declared]
    is_static: bool = False
    #: How the source spells the integer type of each local.
    spellings: Mapping[str, str] = {}
    #: For `scanf`, the text of its first argument.
    format: str = ""

    @property
    def types(self) -> list[tuple[str, int]]:
        return [(own.base, own.stars) for own in (self.result, *self.params)]


class Global(NamedTuple):
    declared: Declared
    #: "static", "extern" or ""
    storage: str
    #: By position, the text of each cell that does not start at 0.
    cells: Mapping[int, str]


class Linkage(NamedTuple):
    #: By the names that the source calls them by, with the open ones.
    functions: Mapping[str, Prototype]
    globals: Sequence[Global]
    #: The functions that can be called from outside, as the IR names them.
    entries: Sequence[str]
    #: The globals that a pointer may lead to.
    exposed: frozenset[str]
    #: What the source calls the functions that "assume" and "fail".
    words: Mapping[str, str]
    #: The first line with a local of an inner block that may be used while it has no value, or
    #: after its end. This form of the program would not show that error.
    lenient_line: int | None

    def of(self, function: str) -> Prototype:
        """By its name in the IR."""
        return self.functions["main" if function == MAIN_IN_A_LIBRARY else function]


def global_of(name: str, static: StaticObject, declared: Declared) -> Global:
    storage = "extern" if static.is_extern else ""
    if static.is_private:
        storage = "static"
    texts = {position: _constant_text(value, static) for position, value in static.cells.items()}
    cells = {position: text for position, text in sorted(texts.items()) if text != "0"}
    if static.is_extern and (declared.length or 0) > c.LARGEST_OBJECT:
        declared = declared._replace(
            length=c.LARGEST_OBJECT
        )  # Its rows together are too long to say.
    return Global(declared._replace(name=name), storage, cells)


def _constant_text(node: ast.Expression, static: StaticObject) -> str:
    match node:
        case ast.Number(at=digits):
            is_unsigned = cell_of(static.object.type) in (c.UNSIGNED_LONG, c.UNSIGNED_LONG_LONG)
            if int(digits) < 0 and (is_unsigned or int(digits) == c.LONG.low):
                return f"{int(digits) % 2**64}UL"
            return str(digits)
        case ast.Null():
            return "0"
        case ast.Name():
            return node.variable.name
        case ast.AddressOf():
            return "&" + _constant_text(node.place, static)
        case ast.Arithmetic(operator=operator) if sign := _SIGNS.get(operator.partition(".")[0]):
            return (
                f"({_constant_text(node.left, static)} {sign} {_constant_text(node.right, static)})"
            )
    raise Refused(node.first_token(), "a global or static variable must start with a constant")


_SIGNS = {"ptradd": "+", "add": "+", "sub": "-", "mul": "*"}
