"""C's operators and conversions, on operands that have their types.

Both operands are first brought to one type, by C's usual conversions. That type picks the operator
of the IR. With `unsigned u; int i;` the sum `u + i` converts i to `unsigned`, and then uses
`add.u32`, which wraps.
"""

from __future__ import annotations

from dataclasses import replace

from lark import Token

import passes.ir.c_operators as c
import passes.ir.operators as op
import toyc.languages.syntax as ast
from passes.ir.types import IntegerType
from toyc.languages.c.scope import FileScope, Operand
from toyc.languages.c.types import (
    BINARY_OPERATORS,
    RELATIONS,
    UNARY_OPERATORS,
    VOID,
    ArrayType,
    CType,
    PointerType,
    bytes_of_a_cell,
    common_type,
    keeps_every_value,
    pointer_to,
    promoted,
    type_text,
)
from toyc.languages.outline import Purpose
from toyc.languages.refusals import Refused, unsupported
from toyc.languages.traversal import Nodes, walk


def constant(value: int, at: Token, type: IntegerType = c.SIGNED) -> Operand:
    return Operand(ast.number(value, at), type, value)


def decayed(operand: Operand) -> Operand:
    """An array stands for a pointer to its first element."""
    if isinstance(operand.type, ArrayType):
        return Operand(operand.node, operand.type.decayed)
    return operand


def integer_type_of(operand: Operand) -> IntegerType:
    if not isinstance(operand.type, IntegerType):
        text = f"an integer must stand here, but this has the type `{type_text(operand.type)}`"
        raise Refused(operand.node.first_token(), text)
    return operand.type


def _is_null(operand: Operand) -> bool:
    return operand.constant == 0 or (
        isinstance(operand.node, ast.Null) and operand.type == PointerType(VOID)
    )


class Operations:
    def __init__(self, scope: FileScope) -> None:
        self._scope = scope

    # Tests and values

    def test(self, operand: Operand) -> ast.Expression:
        if operand.type == VOID:
            raise Refused(operand.node.first_token(), "this has no value")
        node = operand.node
        return node if isinstance(node, ast.Test) else ast.NonZero(node.at, self.value(operand))

    def value(self, operand: Operand) -> ast.Expression:
        node = operand.node
        if isinstance(node, ast.Allocation) and operand.type == PointerType(VOID):
            raise unsupported(node.at, "`void *`; assign the new object to a pointer of its type")
        if not isinstance(node, ast.Test):
            return node
        needs_a_branch = self._scope.purpose is Purpose.ANALYZE or Nodes(walk(node)).has(
            ast.Connective
        )
        return (ast.TruthValue if needs_a_branch else ast.Bit)(node.first_token(), node)

    def logical(self, left: Operand, sign: Token, word: str, right: Operand) -> Operand:
        tests = self.test(left), self.test(right)
        # Only a branch keeps the right side from reading a variable that has no value yet.
        may_be_unset = any(v.may_be_unset for v in Nodes(walk(tests[1])).variables())
        kind = ast.Branching if may_be_unset else ast.Connective
        value = None
        if left.constant is not None:
            is_decided = bool(left.constant) == (word == "or")
            value = left.constant if is_decided else right.constant
        return Operand(kind(sign, word, *tests), constant=value and int(value != 0))

    # Conversions

    def converted(self, operand: Operand, wanted: CType, is_a_cast: bool = False) -> Operand:
        at = operand.node.first_token()
        operand = decayed(operand)
        if wanted == c.BOOLEAN and operand.type != c.BOOLEAN:
            if operand.constant is not None:
                return constant(int(operand.constant != 0), at, c.BOOLEAN)
            return Operand(self.value(Operand(self.test(operand))), c.BOOLEAN)
        if isinstance(wanted, PointerType):
            return Operand(self._to_a_pointer(operand, wanted), wanted)
        if isinstance(operand.type, PointerType):
            raise unsupported(at, "conversions between pointers and integers")
        if not isinstance(wanted, IntegerType):
            raise Refused(at, f"nothing can be converted to `{type_text(wanted)}`")
        source = integer_type_of(operand)
        if operand.constant is not None and wanted.cut(operand.constant) != operand.constant:
            return constant(wanted.cut(operand.constant), at, wanted)
        is_small = isinstance(operand.node, ast.Test) or operand.constant is not None
        # The optimiser's kernel knows no variable's type, so it must see each cast that is written.
        is_kept = is_a_cast and self._scope.purpose is Purpose.OPTIMIZE and 1 < wanted.bits < 64
        if is_small or (keeps_every_value(source, wanted) and not is_kept):
            return Operand(self.value(operand), wanted, operand.constant)
        operator = c.conversion(wanted, is_a_cast or self._scope.purpose is not Purpose.ANALYZE)
        return Operand(ast.Operation(at, self.value(operand), operator.name), wanted)

    def _to_a_pointer(self, operand: Operand, wanted: PointerType) -> ast.Expression:
        node, at = operand.node, operand.node.first_token()
        if _is_null(operand):
            return ast.Null(at, pointer_to(wanted.target))
        if isinstance(node, ast.Allocation) and operand.type == PointerType(VOID):
            if wanted.target == VOID:
                return node
            cells = _divided(node.size, bytes_of_a_cell(wanted.target))
            if not cells:
                size = ast.number(bytes_of_a_cell(wanted.target), at)
                cells = ast.Arithmetic(at, "div.u64", node.size, size)
            return replace(node, size=cells, type=pointer_to(wanted.target))
        if not isinstance(operand.type, PointerType):
            raise unsupported(at, "conversions between pointers and integers")
        if wanted.target == VOID:
            raise unsupported(at, "`void *`, but for `NULL`, `malloc` and `free`")
        if pointer_to(operand.type.target) is not pointer_to(wanted.target):
            types = f"`{type_text(operand.type)}` to `{type_text(wanted)}`"
            raise unsupported(at, f"conversions between pointers, as from {types}")
        if operand.type.is_to_const and not wanted.is_to_const:
            # A store through the new pointer could change an object that must never change.
            raise unsupported(at, "a conversion that drops `const`; declare both pointers with it")
        return node

    def balanced(self, left: Operand, right: Operand) -> tuple[Operand, Operand]:
        """Both in one type."""
        left, right = decayed(left), decayed(right)
        pointers = [side.type for side in (left, right) if isinstance(side.type, PointerType)]
        if pointers:
            pointers.sort(key=lambda pointer: not pointer.is_to_const)
            type: CType = next((own for own in pointers if own.target != VOID), pointers[0])
        else:
            type = common_type(integer_type_of(left), integer_type_of(right))
        return self.converted(left, type), self.converted(right, type)

    # Operators

    def _operator(self, name: str, type: IntegerType) -> op.Operator:
        """A table may assume that nothing signed overflows."""
        operator = c.in_type(name, type)
        if self._scope.purpose is not Purpose.ANALYZE:
            return operator
        if type.is_signed:
            return operator.plain or operator
        return c.WRAPPING.get(operator, operator)

    def unary(self, sign: Token, symbol: str, operand: Operand) -> Operand:
        type = promoted(integer_type_of(operand))
        operand = self.converted(operand, type)
        if symbol == "+":
            return operand
        name, value = UNARY_OPERATORS[symbol], None
        if operand.constant is not None:
            value = op.fold(c.in_type(name, type), operand.constant)
        if value is not None and symbol == "-" and isinstance(operand.node, ast.Number):
            return constant(value, sign, type)
        return Operand(
            ast.Operation(sign, operand.node, self._operator(name, type).name), type, value
        )

    def binary(self, left: Operand, sign: Token, symbol: str, right: Operand) -> Operand:
        left, right = decayed(left), decayed(right)
        if isinstance(left.type, PointerType) or isinstance(right.type, PointerType):
            return self._on_pointers(left, sign, symbol, right)
        if symbol in ("<<", ">>"):
            left, right = (self.converted(e, promoted(integer_type_of(e))) for e in (left, right))
        else:
            left, right = self.balanced(left, right)
        name, type, value = (BINARY_OPERATORS | RELATIONS)[symbol], integer_type_of(left), None
        if left.constant is not None and right.constant is not None:
            value = op.fold(c.in_type(name, type), left.constant, right.constant)
        name = self._operator(name, type).name
        if symbol in RELATIONS:
            truth = None if value is None else int(value)
            return Operand(ast.Relation(sign, name, left.node, right.node), constant=truth)
        return Operand(ast.Arithmetic(sign, name, left.node, right.node), type, value)

    # Pointers

    def _on_pointers(self, left: Operand, sign: Token, symbol: str, right: Operand) -> Operand:
        are_both = isinstance(left.type, PointerType) and isinstance(right.type, PointerType)
        if symbol in ("==", "!="):
            left, right = self.balanced(left, right)
            return Operand(ast.Relation(sign, RELATIONS[symbol], *map(self.value, (left, right))))
        if are_both and symbol in (*RELATIONS, "-"):
            return self._distance(*self.balanced(left, right), sign, symbol)
        if symbol == "+" and not isinstance(left.type, PointerType):
            left, right = right, left
        if are_both or symbol not in ("+", "-") or not isinstance(left.type, PointerType):
            raise Refused(sign, f"`{symbol}` cannot be applied to these operands")
        cells = self._in_cells(right, left.type, sign)
        if symbol == "-":
            cells = self.unary(sign, "-", self._as_an_index(cells))
        return Operand(ast.Arithmetic(sign, "ptradd", self.value(left), cells.node), left.type)

    def _distance(self, left: Operand, right: Operand, sign: Token, symbol: str) -> Operand:
        assert isinstance(left.type, PointerType)
        distance = Operand(ast.Arithmetic(sign, "distance", left.node, right.node), c.LONG)
        if symbol in RELATIONS:
            return self.binary(distance, sign, symbol, constant(0, sign))
        width = self.cells_in(left.type.target, sign)
        return distance if width.constant == 1 else self.binary(distance, sign, "/", width)

    def _as_an_index(self, index: Operand) -> Operand:
        """In a signed type, so that arithmetic on it cannot wrap back into the object."""
        type = promoted(integer_type_of(index))
        return self.converted(index, c.SIGNED if type == c.SIGNED else c.LONG)

    def _in_cells(self, index: Operand, pointer: PointerType, at: Token) -> Operand:
        width = self.cells_in(pointer.target, at)
        if width.constant == 1:
            return self.converted(index, integer_type_of(index))
        return self.binary(self._as_an_index(index), index.node.at, "*", width)

    def cells_in(self, type: CType, at: Token) -> Operand:
        if type == VOID:
            raise unsupported(at, "`void *`, but for `NULL`, `malloc` and `free`")
        total = constant(1, at)
        while isinstance(type, ArrayType):
            if type.length is None:
                raise Refused(at, "the size of this array is not known")
            if isinstance(type.length, int):
                length = constant(
                    type.length, at, c.SIGNED if type.length <= c.SIGNED.high else c.LONG
                )
            else:
                assert isinstance(type.length.c_type, IntegerType)
                length = self._as_an_index(Operand(ast.Name(at, type.length), type.length.c_type))
            total = length if total.constant == 1 else self.binary(total, at, "*", length)
            type = type.element
        return total

    def element(self, array: Operand, index: Operand, at: Token, is_accessed: bool) -> Operand:
        """`array[index]`. Of an array of arrays, `a[i][j]` is the cell `a[i*n + j]`."""
        if isinstance(array.type, IntegerType):
            array, index = index, array
        pointer = decayed(array)
        if not isinstance(pointer.type, PointerType):
            raise Refused(at, "only an array or a pointer can be indexed")
        base, target = self.value(pointer), pointer.type.target
        is_a_row = isinstance(array.type, ArrayType) and isinstance(base, ast.Row)
        if is_a_row and is_accessed and self._scope.finds_errors:
            assert isinstance(array.type, ArrayType)
            length = self.cells_in(replace(array.type, element=c.SIGNED), at).node
            index = self._as_an_index(index)
            index = Operand(ast.Arithmetic(index.node.at, "column", index.node, length), index.type)
        cells = self._in_cells(index, pointer.type, at)
        if isinstance(base, ast.Row):
            start = Operand(base.right, base.index_type)
            base, cells = base.left, self.binary(start, at, "+", self._as_an_index(cells))
        elif isinstance(base, ast.Arithmetic) and cells.constant == 0:  # `*(p + i)` is `p[i]`.
            cells, base = Operand(base.right, c.LONG), base.left
        if isinstance(target, ArrayType):
            index_type = integer_type_of(self._as_an_index(cells))
            return Operand(
                ast.Row(at, "ptradd", base, cells.node, index_type), target, is_place=True
            )
        cell = ast.Subscript(at, base, cells.node)
        return Operand(cell, target, is_place=True, is_const=pointer.type.is_to_const)

    def address(self, place: Operand, sign: Token) -> Operand:
        node = place.node
        if not place.is_place:
            raise Refused(sign, "only a variable or a cell has an address")
        if isinstance(node, ast.Subscript):
            is_first = isinstance(node.index, ast.Number) and node.index.at == "0"
            node = (
                node.pointer
                if is_first
                else ast.Arithmetic(sign, "ptradd", node.pointer, node.index)
            )
        elif isinstance(node, ast.Name) and not isinstance(place.type, ArrayType):
            node.variable.has_address = True
            node = ast.AddressOf(sign, node)
        return Operand(node, PointerType(place.type, place.is_const))


def _divided(size: ast.Expression, divisor: int) -> ast.Expression | None:
    """So many bytes as a number of cells, if a constant factor shows that: n for `n *
    sizeof(int)`."""
    if divisor == 1:
        return size
    if isinstance(size, ast.Number) and int(size.at) >= 0 and int(size.at) % divisor == 0:
        return ast.number(int(size.at) // divisor, size.at)
    if isinstance(size, ast.Arithmetic) and size.operator == "mul":
        for factor, other in ((size.right, size.left), (size.left, size.right)):
            if cells := _divided(factor, divisor):
                is_one = isinstance(cells, ast.Number) and cells.at == "1"
                return other if is_one else replace(size, left=other, right=cells)
    return None
