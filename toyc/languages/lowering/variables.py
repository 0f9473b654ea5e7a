"""Where one procedure keeps its variables, and the expressions over them.

A variable whose address is taken lives in a block of one cell. The procedure that owns x calls that
block `&x`, and one that shares a global x gets it as the parameter `x_cell`.
"""

from __future__ import annotations

from collections.abc import Iterable

from passes.ir import operators as op
from passes.ir.expressions import FALSE, HIDDEN, NULL, TRUE, ZERO, Const, Expr, Op, Var
from passes.ir.instructions import Assign, Instr, Origin, Read, Store
from passes.ir.names import NamePool
from passes.ir.types import CELL, INT, MAX_INT, MIN_INT, REF, Type
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.parsing import error_at
from toyc.languages.syntax import Node, Variable
from toyc.support.errors import Source

_CONSTANTS = {"null": NULL, "true": TRUE, "false": FALSE}
_SHORT_CIRCUIT = {"and": op.AND_THEN, "or": op.OR_ELSE}


class Variables:
    def __init__(
        self, source: Source, kinds: Kinds, variables: Iterable[Variable], owns_globals: bool
    ) -> None:
        """Of `variables` with one name, the first keeps it."""
        self._source, self._kinds = source, kinds
        variables = list(dict.fromkeys(variables))
        first = {variable.name: variable for variable in reversed(variables) if variable.name}
        self._names = NamePool(set(first))
        self.named: dict[Variable, Var] = {}
        self.cells: dict[Variable, Var] = {}
        #: For the open values in the latest expressions, the reads that must come before them.
        self.pending: list[Instr] = []
        for variable in variables:
            name = variable.name
            if first.get(name) is not variable:
                name = self._names.like(name) if name else self._names.numbered("T_")
            self.named[variable] = Var(name, kinds.of(variable))
            if variable.has_address:
                is_shared = variable.is_global and not owns_globals
                cell = self._names.like(f"{name}_cell") if is_shared else f"&{name}"
                self.cells[variable] = Var(cell, REF)

    def hidden(self, type: Type) -> Var:
        """A temporary that carries a value from one part of a block to the next."""
        return Var(self._names.numbered(HIDDEN), type)

    def handle(self, variable: Variable) -> Var:
        """What is passed to share a global."""
        return self.cells.get(variable) or self.named[variable]

    def shared(self, variables: Iterable[Variable]) -> dict[str, Var]:
        return {"&" * v.has_address + v.name: self.handle(v) for v in variables}

    def get(self, variable: Variable) -> Expr:
        var = self.named[variable]
        return (
            Op(op.LOAD, self.cells[variable], ZERO, type=var.type) if variable.has_address else var
        )

    def set(self, variable: Variable, value: Expr, origin: Origin) -> Instr:
        if variable.has_address:
            return Store(self.cells[variable], ZERO, value, origin)
        return Assign(self.named[variable], value, origin)

    def expression(self, root: Node, origin: Origin) -> Expr:
        postorder, stack = [], [root]
        while stack:
            postorder.append(node := stack.pop())
            stack += node.args if node.kind != "address" else ()
        done: list[Expr] = []
        for node in reversed(postorder):
            if node.args and node.kind != "address":
                arity = len(node.args)
                done[-arity:] = [self._operation(node, done[-arity:], origin)]
            else:
                done.append(self._leaf(node, origin))
        return done[0]

    def _open(self, node: Node, bounds: list[Expr], origin: Origin) -> Var:
        name = node.at.value if node.at.type == "NAME" and not bounds else ""
        self.pending.append(Read(value := self.hidden(INT), bounds, origin, name))
        return value

    def _leaf(self, node: Node, origin: Origin) -> Expr:
        if node.kind == "open":
            return self._open(node, [], origin)
        if node.kind == "name":
            return self.get(node.variable)
        if node.kind == "int":
            text = node.at.value
            digits = text.lstrip("-0")[:25] or "0"
            value = -int(digits) if text[0] == "-" else int(digits)
            if not MIN_INT <= value <= MAX_INT:
                raise error_at(self._source, node.at, "this integer is out of the 64-bit range")
            return Const(value)
        return (
            self.cells[node.args[0].variable] if node.kind == "address" else _CONSTANTS[node.kind]
        )

    def _operation(self, node: Node, args: list[Expr], origin: Origin) -> Expr:
        match node.kind:
            case "plus":
                return args[0]
            case "open":
                return self._open(node, args, origin)
            case "nonzero":
                return Op(op.NE, args[0], Const(0, args[0].type))
            case "new":
                return Op(op.NEW, *args, type=REF, site=origin.label)
            case "load":
                kind = (
                    self._kinds.of(node.gives) if isinstance(node.gives, Variable) else node.gives
                )
                return Op(op.LOAD, *args, type=kind or CELL)
            case "and" | "or" if args[1].can_trap:
                return Op(_SHORT_CIRCUIT[node.kind], *args)
        return Op(node.kind, *args)
