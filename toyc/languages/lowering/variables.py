"""Where one procedure keeps its variables, and the expressions over them.

A variable whose address is taken lives in a block of one cell. The procedure that owns x calls that
block `&x`, and one that shares a global x gets it as the parameter `x_cell`.
"""

from __future__ import annotations

from collections.abc import Iterable

from lark import Token

import toyc.languages.syntax as ast
from passes.ir import operators as op
from passes.ir.expressions import FALSE, HIDDEN, TRUE, ZERO, Const, Expr, Op, Var
from passes.ir.instructions import Assign, Instr, Origin, Read, Store
from passes.ir.names import NamePool
from passes.ir.types import CELL, INT, MAX_INT, MIN_INT, REF, Type
from toyc.languages.lowering.kinds import Kinds, cell_type
from toyc.languages.parsing import error_at
from toyc.support.errors import Source

_SHORT_CIRCUIT = {"and": op.AND_THEN, "or": op.OR_ELSE}


class Variables:
    def __init__(
        self,
        source: Source,
        kinds: Kinds,
        variables: Iterable[ast.Variable],
        owns_globals: bool,
        names_all_cells: bool = False,
    ) -> None:
        """Of `variables` with one name, the first keeps it."""
        self._source, self._kinds = source, kinds
        variables = list(dict.fromkeys(variables))
        first = {variable.name: variable for variable in reversed(variables) if variable.name}
        self._names = NamePool(set(first))
        self.named: dict[ast.Variable, Var] = {}
        self.cells: dict[ast.Variable, Var] = {}
        #: For the open values in the latest expressions, the reads that must come before them.
        self.pending: list[Instr] = []
        for variable in variables:
            name = variable.name
            if first.get(name) is not variable:
                name = self._names.like(name) if name else self._names.numbered("T_")
            self.named[variable] = Var(name, kinds.of(variable))
            if variable.has_address:
                is_shared = variable.is_global and not (owns_globals or names_all_cells)
                cell = self._names.like(f"{name}_cell") if is_shared else f"&{name}"
                self.cells[variable] = Var(cell, cell_type(variable))

    def hidden(self, type: Type) -> Var:
        """A temporary that carries a value from one part of a block to the next."""
        return Var(self._names.numbered(HIDDEN), type)

    def handle(self, variable: ast.Variable) -> Var:
        """What is passed to share a global."""
        return self.cells.get(variable) or self.named[variable]

    def shared(self, variables: Iterable[ast.Variable]) -> dict[str, Var]:
        return {f"&{v.name}" if v.has_address else v.name: self.handle(v) for v in variables}

    def get(self, variable: ast.Variable) -> Expr:
        var = self.named[variable]
        return (
            Op(op.LOAD, self.cells[variable], ZERO, type=var.type) if variable.has_address else var
        )

    def set(self, variable: ast.Variable, value: Expr, origin: Origin) -> Instr:
        if variable.has_address:
            return Store(self.cells[variable], ZERO, value, origin)
        return Assign(self.named[variable], value, origin)

    def expression(self, root: ast.Node, origin: Origin) -> Expr:
        # From the top down and from right to left. Backwards, that is the order of evaluation.
        nodes: list[tuple[ast.Node, int]] = []
        stack = [root]
        while stack:
            node = stack.pop()
            operands = node.parts() if node.PARTS and type(node) is not ast.AddressOf else ()
            nodes.append((node, len(operands)))
            stack += operands
        done: list[Expr] = []
        for node, count in reversed(nodes):
            if count:
                done[-count:] = [self._operation(node, done[-count:], origin)]
            else:
                done.append(self._leaf(node, origin))
        return done[0]

    def _open(self, node: ast.Node, bounds: list[Expr], origin: Origin) -> Var:
        name = node.at.value if node.at.type == "NAME" and not bounds else ""
        self.pending.append(Read(value := self.hidden(INT), bounds, origin, name))
        return value

    def _leaf(self, node: ast.Node, origin: Origin) -> Expr:
        match node:
            case ast.Name():
                return self.get(node.variable)
            case ast.Number():
                return self._number(node.at)
            case ast.Boolean():
                return TRUE if node.value else FALSE
            case ast.AddressOf(place=ast.Name() as name):
                return self.cells[name.variable]
            case ast.Open():
                return self._open(node, [], origin)
        assert isinstance(node, ast.Null)
        return Const(0, node.type)

    def _number(self, at: Token) -> Const:
        digits = at.lstrip("-0")[:25] or "0"
        value = -int(digits) if at[0] == "-" else int(digits)
        if not MIN_INT <= value <= MAX_INT:
            raise error_at(self._source, at, "this integer is out of the 64-bit range")
        return Const(value)

    def _operation(self, node: ast.Node, operands: list[Expr], origin: Origin) -> Expr:
        match node:
            case ast.Binary():
                if node.operator in _SHORT_CIRCUIT and operands[1].can_trap:
                    return Op(_SHORT_CIRCUIT[node.operator], *operands)
                return Op(node.operator, *operands)
            case ast.Subscript():
                return Op(op.LOAD, *operands, type=self._kinds.of_cell(node) or CELL)
            case ast.Signed():
                return Op(op.NEG, *operands) if node.is_negative else operands[0]
            case ast.Operation():
                return Op(node.operator, *operands)
            case ast.Not():
                return Op(op.NOT, *operands)
            case ast.NonZero():
                return Op(op.NE, operands[0], Const(0, operands[0].type))
            case ast.Bit():
                return Op(op.BOOL2INT, *operands)
            case ast.New():
                return Op(op.NEW, *operands, type=REF, site=origin.label)
        assert isinstance(node, ast.Open)
        return self._open(node, operands, origin)
