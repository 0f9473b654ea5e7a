"""Concolic execution: a run that keeps, beside each value, its term over the inputs.

Floats and addresses stay concrete. So a term may be wrong for other inputs, which only costs a try.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import z3

from passes.ir import operators as op
from passes.ir.expressions import Const, Expr, Op, Var, evaluate
from passes.ir.instructions import (
    Assert,
    Assign,
    Branch,
    Call,
    Carry,
    Exit,
    Instr,
    Print,
    Read,
    Return,
    Store,
)
from passes.ir.program import Module
from passes.ir.types import BOOL, CHAR, INT
from toyc.execution.arguments import Inputs
from toyc.execution.interpreter import Frame, Pointer, Storage, interpret
from toyc.execution.stream import place
from toyc.limits import Limits

_LIMITS = Limits(fuel=1200, heap=200_000, depth=200)
_ON_TERMS: dict[str, Any] = {
    **{name: getattr(operator, name) for name in "add sub mul neg eq ne lt le gt ge".split()},  # noqa: SIM905
    **{f"c{name}": getattr(operator, name) for name in ("eq", "lt", "le", "gt", "ge")},
    **{"div": operator.truediv, "mod": z3.SRem, "not": z3.Not, "char2int": operator.pos},
    **{"and": z3.And, "and-then": z3.And, "or": z3.Or, "or-else": z3.Or},
}


class Value(NamedTuple):
    concrete: Any
    #: None if it does not depend on the inputs.
    term: Any = None


class Decision(NamedTuple):
    """A test or a possible trap, and the condition under which it goes as it did."""

    site: tuple[Instr, int]
    outcome: bool
    condition: Any


class ConcolicRun:
    def __init__(
        self, module: Module, inputs: Inputs, unknowns: Mapping[str, Any], context: Any
    ) -> None:
        self._module, self._context = module, context
        self.decisions: list[Decision] = []
        #: What it printed, and its results by name.
        self.printed: list[Value] = []
        self.results: dict[str, Value] = {}
        self._frames = [{param: unknowns.get(param.name) for param in module.main.params}]
        self._calls: list[Call] = []
        self._cells: dict[tuple[Storage, int], Any] = {}
        #: By allocation site, the term for the size of its latest block.
        self._sizes: dict[str, Any] = {}
        self._unknowns, self._reads = unknowns, 0
        interpret(module, inputs, _LIMITS, self._watch)

    def term(self, value: Value) -> Any:
        if value.term is not None:
            return value.term
        if isinstance(value.concrete, bool):
            return z3.BoolVal(value.concrete, self._context)
        return z3.BitVecVal(value.concrete, 64, self._context)

    def _watch(self, instr: Instr, frame: Frame) -> None:
        self._at, self._count, terms = instr, 0, self._frames[-1]

        def of_leaf(leaf: Var | Const) -> Value:
            is_literal = isinstance(leaf, Const)
            return Value(leaf.value) if is_literal else Value(frame.get(leaf, 0), terms.get(leaf))  # type: ignore[union-attr,arg-type]

        expressions: tuple[Expr, ...] = instr.reads if isinstance(instr, Exit) else instr.operands
        values = [evaluate(expr, of_leaf, self._apply) for expr in expressions]
        if isinstance(instr, Read):
            # Within its range, `rand` gives the number that it reads.
            terms[instr.dest] = self._unknowns.get(place(self._reads))
            self._reads += 1
        elif isinstance(instr, Assign | Carry):
            terms[instr.dest] = values[0].term
        elif isinstance(instr, Branch | Assert):
            self._decide(bool(values[0].concrete), values[0].term)
        elif isinstance(instr, Store) and (cell := self._cell(*values[:2])):
            self._cells[cell] = values[2].term
        elif isinstance(instr, Print):
            self.printed += [v for v, e in zip(values, expressions) if e.type in (INT, BOOL, CHAR)]
        elif isinstance(instr, Exit):
            self.results = {var.name: value for var, value in zip(instr.reads, values)}
        elif isinstance(instr, Call):
            params = self._module.functions[instr.callee].params
            self._frames.append({param: value.term for param, value in zip(params, values)})
            self._calls.append(instr)
        elif isinstance(instr, Return) and self._calls:
            self._frames.pop()
            if (dest := self._calls.pop().dest) and values:
                parts = tuple(value.term for value in values)
                self._frames[-1][dest] = parts if parts[1:] else parts[0]

    def _decide(self, outcome: bool, test: Any) -> None:
        self._count += 1
        if test is not None:
            condition = test if outcome else z3.Not(test)
            self.decisions.append(Decision((self._at, self._count), outcome, condition))

    def _apply(self, node: Op, args: list[Value]) -> Value:
        first, last, name = args[0], args[-1], node.operator.name
        if node.operator.skips_at is not None and last.concrete is None:
            return first
        if any(arg.concrete is None for arg in args):
            return Value(None)
        if node.operator is op.FIELD:
            return Value(*[bundle[last.concrete] if bundle else None for bundle in first])
        if node.operator is op.LOAD:
            cell = self._cell(first, last)
            return (
                Value(cell[0].cells.get(cell[1], 0), self._cells.get(cell)) if cell else Value(None)
            )
        if node.site:
            least = int(node.operator is op.ALLOC)
            self._decide(
                first.concrete >= least, None if first.term is None else first.term >= least
            )
            self._sizes[node.site] = first.term
            return Value(Storage(first.concrete, node.site))
        if node.operator is op.PTRADD and isinstance(first.concrete, Pointer):
            return Value(first.concrete._replace(offset=first.concrete.offset + last.concrete))
        if name in ("div", "mod") and last.term is not None:
            self._decide(last.concrete != 0, last.term != 0)
        is_plain = all(isinstance(arg.concrete, int | float) for arg in args)
        concrete = (
            op.fold(node.operator, *[arg.concrete for arg in args])
            if is_plain or name in ("eq", "ne")
            else None
        )
        is_symbolic = is_plain and name in _ON_TERMS and any(arg.term is not None for arg in args)
        return Value(concrete, _ON_TERMS[name](*map(self.term, args)) if is_symbolic else None)

    def _cell(self, pointer: Value, index: Value) -> tuple[Storage, int] | None:
        target = pointer.concrete
        storage, offset = target if isinstance(target, Pointer) else (target, 0)
        if not (isinstance(storage, Storage) and isinstance(index.concrete, int)):
            return None
        size, position = Value(storage.size, self._sizes.get(storage.site)), offset + index.concrete
        is_inside = 0 <= position < storage.size
        if index.term is not None or size.term is not None:
            self._decide(is_inside, z3.ULT(self.term(index) + offset, self.term(size)))
        return (storage, position) if is_inside else None
