"""What expressions and instructions do, as formulas for z3.

A number is an integer, which wraps to 64 bits unless integers are unbounded. An object is its
number in the order of allocation, and null is 0. A Bril pointer is an object and an offset. Of a
float nothing is known.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import z3

from passes.ir.expressions import Const, Expr, Op, Var, operations, postorder
from passes.ir.functions import Module
from passes.ir.instructions import (
    Assert,
    Assign,
    Call,
    Carry,
    Free,
    Instr,
    Print,
    Read,
    Skip,
    Store,
    Terminator,
    Undefine,
)
from passes.ir.types import BOOL, CELL, FLOAT, INT, REF, Type
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.integers import GREATEST, LEAST, Integers

#: The parts of the heap. A cell is marked if it holds a reference in While, or anything in Bril.
VALUES, OFFSETS, MARKS, FREED, NEXT = HEAP = ("values", "offsets", "marks", "freed", "next")

#: A term of z3, or a tuple of values.
Value = Any
_ORDERS = {
    "eq": "__eq__",
    "ne": "__ne__",
    "lt": "__lt__",
    "le": "__le__",
    "gt": "__gt__",
    "ge": "__ge__",
}


class Check(NamedTuple):
    """A division or a load in an instruction; or, without an operation, what that itself checks."""

    instr: Instr
    operation: Op | None = None


@dataclass
class SymbolicState:
    """A run is here if `reach` holds. A slot is a part of the heap, or a depth and a variable."""

    reach: Any
    values: dict[Any, Value]

    def given(self, fact: Any) -> SymbolicState:
        return SymbolicState(z3.And(self.reach, fact), self.values.copy())


class Semantics:
    def __init__(self, module: Module, unbounded: bool, context: z3.Context) -> None:
        self.unbounded, self.context, self._numbers = unbounded, context, count()
        self.is_while, self._integers = module.dialect.zero_initialised, z3.IntSort(context)
        self._size = z3.Function("size", self._integers, self._integers)
        instrs = [instr for function in module for instr in function.instructions()]
        given = [v for f in module if f.open_name for v in f.variables()]
        #: The open functions, if none of them ever has a reference to reach the heap by.
        self._heapless = {
            f.name for f in module if f.open_name and all(v.type in (INT, BOOL) for v in given)
        }
        nodes = (n for instr in instrs for e in instr.operands for n in operations(e))
        in_cells = {n.type for n in nodes if n.operator.name == "load"}
        in_cells |= {instr.value.type for instr in instrs if isinstance(instr, Store)}
        is_exposed = any(f.open_name for f in module) and not self._heapless
        self._has_marks = bool(in_cells - {INT}) or is_exposed or not self.is_while
        self._arithmetic = Integers(context)
        #: For each check: when a run comes to it, and what must hold then.
        self.checks: dict[Check, list[tuple[Any, Any]]] = {}
        #: In their order: when a run reads, and what.
        self.reads: list[tuple[Any, Any]] = []

    # Values

    def number(self, value: int) -> Any:
        return z3.IntVal(value, self.context)

    def truth(self, value: bool) -> Any:
        return z3.BoolVal(value, self.context)

    def symbol(self, sort: Any) -> Any:
        return z3.Const(f"v{next(self._numbers)}", sort)

    def size(self, block: Any) -> Any:
        return self._size(block)

    def unknown(self, type: Type, state: SymbolicState) -> Value:
        """Any value of this type. What holds of all of them is added to `state`."""
        if type.fields:
            return tuple(self.unknown(field, state) for field in type.fields)
        if type is BOOL:
            return self.symbol(z3.BoolSort(self.context))
        if type is CELL:
            return self.symbol(self._integers), self.unknown(BOOL, state)
        value = self.symbol(self._integers)
        self._assume_well_formed(value, type, state)
        return (value, self.unknown(INT, state)) if type.is_address and type is not REF else value

    def _assume_well_formed(self, value: Any, type: Type, state: SymbolicState) -> None:
        if type.is_address:
            exists = z3.And(value >= 0, value < state.values[NEXT], self.size(value) >= 0)
            state.reach = z3.And(state.reach, exists, z3.Implies(value == 0, self.size(value) == 0))
        elif type is not FLOAT and not self.unbounded:
            state.reach = z3.And(state.reach, value >= LEAST, value <= GREATEST)

    def literal(self, value: Any, type: Type, state: SymbolicState) -> Value:
        if type.fields:
            return tuple(self.literal(0, field, state) for field in type.fields)
        if type is BOOL:
            return self.truth(bool(value))
        if type is FLOAT or type is CELL:
            return self.unknown(type, state)
        zero = self.number(0)
        return (zero, zero) if type.is_address and type is not REF else self.number(int(value))

    def forget(self, state: SymbolicState, part: str, block: Any = None) -> None:
        """A part of the heap may now be anything: in one object, or in all."""
        numbers, truths = self._integers, z3.BoolSort(self.context)
        cells = z3.ArraySort(numbers, truths if part == MARKS else numbers)
        if part == NEXT:
            earlier, state.values[NEXT] = state.values.get(NEXT, 1), self.symbol(numbers)
            state.reach = z3.And(state.reach, state.values[NEXT] >= earlier)
        elif part == FREED:
            state.values[FREED] = self.symbol(z3.ArraySort(numbers, truths))
        elif part == MARKS and not self._has_marks:
            state.values[MARKS] = None
        elif block is None:
            state.values[part] = self.symbol(z3.ArraySort(numbers, cells))
        else:
            state.values[part] = z3.Store(state.values[part], block, self.symbol(cells))

    # Expressions

    def evaluate(
        self, root: Expr, state: SymbolicState, read: Any, at: Instr | None, wraps: bool = True
    ) -> Value:
        """In an instruction, the run goes on only if nothing traps. An invariant has no `at`."""
        values: list[Value] = []
        work: list[tuple[Expr, int, Any]] = [(root, 0, None)]
        while work:
            node, done, skipping = work.pop()
            if isinstance(node, Const):
                values.append(self.literal(node.value, node.type, state))
            elif isinstance(node, Var):
                values.append(read(node))
            elif isinstance(node, Op) and done < len(node.args):
                if (
                    done
                    and node.operator.name in ("and-then", "or-else")
                    and _may_stop(node.args[1])
                ):
                    goes_on = values[-1] if node.operator.name == "and-then" else z3.Not(values[-1])
                    skipping = state.given(z3.Not(goes_on))
                    state.reach = z3.And(state.reach, goes_on)
                work += [(node, done + 1, skipping), (node.args[done], 0, None)]
            elif isinstance(node, Op):
                if skipping:
                    joined = merged([skipping, state])
                    state.reach, state.values = joined.reach, joined.values
                values[-done:] = [self._apply(node, values[-done:], state, at, wraps)]
        return values[0]

    def _apply(
        self, node: Op, args: list[Value], state: SymbolicState, at: Instr | None, wraps: bool
    ) -> Value:
        name, a, b = node.operator.name, args[0], args[-1]
        arithmetic, wraps = self._arithmetic, wraps and not self.unbounded
        wrapped = arithmetic.wrapped if wraps else lambda exact: exact
        if node.args[0].type is FLOAT or (name in ("eq", "ne") and isinstance(a, tuple)):
            return self.unknown(node.type, state)
        if wraps and name in ("add", "sub", "neg", "mul"):
            a, b = arithmetic.congruent(a), arithmetic.congruent(b)
        if wraps and name == "eq" and node.args[0].type is INT and _has_a_product(node):
            return arithmetic.are_equal(a, b)
        if name.removeprefix("c") in _ORDERS and not isinstance(a, tuple):
            return getattr(a, _ORDERS[name.removeprefix("c")])(b)
        match name:
            case "add" | "sub" | "neg":
                return wrapped(a + b if name == "add" else a - b if name == "sub" else -a)
            case "mul":
                return wrapped(arithmetic.product(a, b))
            case "div" | "mod":
                self.require(Check(at, node) if at else None, b != 0, state)
                if name == "mod":
                    return z3.If(a >= 0, a % b, -(-a % b))
                return wrapped(z3.If(a >= 0, a / b, -(-a / b)))
            case "not":
                return z3.Not(a)
            case "and" | "and-then":
                return z3.And(a, b)
            case "or" | "or-else":
                return z3.Or(a, b)
            case "bool2int":
                return z3.If(a, self.number(1), self.number(0))
            case "char2int" | "int2char":
                return a
            case "field" if isinstance(node.args[1], Const):
                return a[node.args[1].value]
            case "ptradd" if isinstance(a, tuple):
                return a[0], wrapped(a[1] + b)
            case "load":
                return self._load(node, a, b, state, at)
            case "new" | "alloc" if at:
                return self._allocate(name, a, state)
        raise Unproved(f"the kernel does not know the operator {name} here")

    def require(self, check: Check | None, condition: Any, state: SymbolicState) -> None:
        if check:
            self.checks.setdefault(check, []).append((state.reach, condition))
            state.reach = z3.And(state.reach, condition)

    # The heap

    def _allocate(self, name: str, size: Any, state: SymbolicState) -> Value:
        heap, block = state.values, state.values[NEXT]
        state.reach = z3.And(state.reach, size >= int(name == "alloc"), self.size(block) == size)
        for part, blank in (VALUES, self.number(0)), (MARKS, self.truth(False)):
            if heap[part] is not None:
                heap[part] = z3.Store(heap[part], block, z3.K(self._integers, blank))
        heap[FREED], heap[NEXT] = z3.Store(heap[FREED], block, False), block + 1
        return block if name == "new" else (block, self.number(0))

    def _cell(self, pointer: Value, index: Any, state: SymbolicState) -> tuple[Any, Any, Any]:
        """Its object, its index in that, and whether it exists."""
        block, exists = pointer, []
        if isinstance(pointer, tuple):
            block, index = pointer[0], pointer[1] + index
            index = index if self.unbounded else self._arithmetic.wrapped(index)
            exists = [z3.Not(state.values[FREED][block])]
        return block, index, z3.And(block != 0, index >= 0, index < self.size(block), *exists)

    def _load(
        self, node: Op, pointer: Value, index: Any, state: SymbolicState, at: Instr | None
    ) -> Value:
        heap, (block, index, exists) = state.values, self._cell(pointer, index, state)
        value = heap[VALUES][block][index]
        mark = self.truth(False) if heap[MARKS] is None else heap[MARKS][block][index]
        fits = mark
        if self.is_while:
            is_the_kind = mark if node.type is REF else z3.Not(mark)
            fits = self.truth(True) if node.type is CELL else z3.Or(value == 0, is_the_kind)
        self.require(Check(at, node) if at else None, z3.And(exists, fits), state)
        if node.type is CELL:
            return value, mark
        if node.type is BOOL:
            return value != 0
        if at:
            self._assume_well_formed(value, node.type, state)
        is_a_pointer = node.type.is_address and not self.is_while
        return (value, heap[OFFSETS][block][index]) if is_a_pointer else value

    def _store(
        self, store: Store, pointer: Value, index: Any, value: Value, state: SymbolicState
    ) -> None:
        block, index, exists = self._cell(pointer, index, state)
        self.require(Check(store), exists, state)
        type = store.value.type
        parts = {VALUES: value, MARKS: self.truth(type is REF or not self.is_while)}
        if type is BOOL:
            parts[VALUES] = z3.If(value, self.number(1), self.number(0))
        elif isinstance(value, tuple):
            parts[VALUES], parts[MARKS if type is CELL else OFFSETS] = value
        for part, held in parts.items():
            if (objects := state.values[part]) is not None:
                state.values[part] = z3.Store(objects, block, z3.Store(objects[block], index, held))

    # Instructions

    def may_change_the_heap(self, call: Call) -> bool:
        return call.callee not in self._heapless

    def perform(self, instr: Instr, operands: Sequence[Value], state: SymbolicState) -> Value:
        """Gives what it assigns. A call that comes here is opaque."""
        match instr:
            case Assign() | Carry():
                return operands[0]
            case Store():
                self._store(instr, operands[0], operands[1], operands[2], state)
            case Free():
                (block, offset), freed = operands[0], state.values[FREED]
                self.require(
                    Check(instr), z3.And(block != 0, offset == 0, z3.Not(freed[block])), state
                )
                state.values[FREED] = z3.Store(freed, block, True)
            case Assert() if instr.word != "invariant":
                self.require(Check(instr), operands[0], state)
            case Read():
                value = self.unknown(INT, state)
                if operands:
                    state.reach = z3.And(state.reach, operands[0] <= value, value <= operands[1])
                self.reads.append((state.reach, value))
                return value
            case Call():
                for part in HEAP if self.may_change_the_heap(instr) else ():
                    self.forget(state, part)
            case _ if not isinstance(instr, Assert | Print | Skip | Undefine | Terminator):
                raise Unproved(f"the kernel does not know the instruction `{instr}`")
        return self.unknown(instr.dest.type, state) if instr.dest else None


def _may_stop(expr: Expr) -> bool:
    names = (node.operator.name for node in postorder(expr) if isinstance(node, Op))
    return any(name in ("div", "mod", "load", "new", "alloc") for name in names)


def _has_a_product(expr: Expr) -> bool:
    products = (n for n in postorder(expr) if isinstance(n, Op) and n.operator.name == "mul")
    return any(all(arg.variables for arg in node.args) for node in products)


def merged(states: Sequence[SymbolicState]) -> SymbolicState:
    """No run is in two of them at once."""

    def chosen(when: Any, a: Value, b: Value) -> Value:
        if isinstance(a, tuple):
            return tuple(chosen(when, x, y) for x, y in zip(a, b))
        return a if a is b or a.eq(b) else z3.If(when, a, b)

    values = states[-1].values.copy()
    for state in states[:-1]:
        values = {
            slot: chosen(state.reach, state.values[slot], value)
            for slot, value in values.items()
            if slot in state.values
        }
    return SymbolicState(
        z3.Or([state.reach for state in states]) if states[1:] else states[0].reach, values
    )
