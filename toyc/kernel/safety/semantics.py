"""What the expressions and instructions of a program do, as formulas for z3.

Each takes a symbolic state to the next. Where a run could trap, it notes what must hold there, and
goes on with the runs in which that does hold. Of a float nothing is known.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import z3

from passes.ir.c_output import Ending
from passes.ir.expressions import Const, Expr, Op, Var, postorder
from passes.ir.functions import Module
from passes.ir.instructions import (
    Assert,
    Assign,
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
from passes.ir.types import BOOL, CELL, FLOAT, INT, IntegerType, Type
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.checks import (
    ACCESS,
    ALLOCATION,
    FREE,
    POINTERS,
    RANGE,
    Check,
    of_an_assert,
)
from toyc.kernel.safety.heap import Heap, object_and_offset
from toyc.kernel.safety.integers import Integers, within
from toyc.kernel.safety.states import SymbolicState, Symbols, Value, merged

_SKIPPING = ("and-then", "or-else")


class Obligation(NamedTuple):
    """One way in which runs come to a check."""

    reach: z3.BoolRef
    must_hold: z3.BoolRef

    @property
    def failure(self) -> z3.BoolRef:
        return z3.And(self.reach, z3.Not(self.must_hold))


class Semantics:
    def __init__(self, module: Module, unbounded: bool, context: z3.Context) -> None:
        self.unbounded, self.symbols = unbounded, Symbols(context)
        self.heap = Heap(module, self.symbols)
        self.integers = Integers(context, unbounded)
        #: In C the plain operators are those of `unsigned long`, which always wraps.
        self.wraps = self.heap.language == "c" or not unbounded
        self.obligations: dict[Check, list[Obligation]] = {}

    def require(self, check: Check, condition: z3.BoolRef, state: SymbolicState) -> None:
        """A run ends at the first check that it fails."""
        self.obligations.setdefault(check, []).append(Obligation(state.reach, condition))
        state.assume(condition)

    # Values

    def unknown(self, type: Type, state: SymbolicState, c_type: object = None) -> Value:
        """Any value of this type. What holds of all of them is added to `state`."""
        if type.fields:
            return tuple(self.unknown(field, state) for field in type.fields)
        if type is BOOL:
            return self.symbols.new(self.symbols.truths)
        value = self.symbols.new(self.symbols.integers)
        if type is CELL:
            return value, self.unknown(BOOL, state)
        self._assume_its_type(value, type, c_type, state)
        return (value, self.unknown(INT, state)) if type.pointee else value

    def _assume_its_type(
        self, value: z3.ExprRef, type: Type, c_type: object, state: SymbolicState
    ) -> None:
        """The reader of C converts each value to the type of the place that it goes to."""
        if type.is_address:
            state.assume(self.heap.is_known(value, state.values))
        elif isinstance(c_type, IntegerType) and c_type.bits < 64:
            if not (self.unbounded and c_type.is_signed and c_type.bits == 32):
                state.assume(value >= c_type.low, value <= c_type.high)
        elif type is not FLOAT and not self.unbounded:
            state.assume(within(value, "i64"))

    def literal(self, value: Any, type: Type) -> Value:
        if type.fields:
            return tuple(self.literal(0, field) for field in type.fields)
        if type is BOOL:
            return self.symbols.truth(bool(value))
        if type is FLOAT:
            return self.symbols.new(self.symbols.integers)
        zero = self.symbols.number(0)
        return (zero, zero) if type.pointee else self.symbols.number(int(value))

    # Expressions

    def evaluate(
        self, root: Expr, state: SymbolicState, read: Callable[[Var], Value], at: Instr
    ) -> Value:
        """An expression may be thousands of levels deep, so this keeps its own stack."""
        values: list[Value] = []
        # Each node waits with the number of its operands that are done, and with the runs that skip
        # its second operand.
        work: list[tuple[Expr, int, SymbolicState | None]] = [(root, 0, None)]
        while work:
            node, done, skipping = work.pop()
            if isinstance(node, Const):
                values.append(self.literal(node.value, node.type))
            elif isinstance(node, Var):
                values.append(read(node))
            elif isinstance(node, Op) and done < len(node.args):
                if done and node.operator.name in _SKIPPING:
                    goes_on = values[-1] if node.operator.name == "and-then" else z3.Not(values[-1])
                    skipping = state.given(z3.Not(goes_on))
                    state.assume(goes_on)
                work += [(node, done + 1, skipping), (node.args[done], 0, None)]
            elif isinstance(node, Op):
                if skipping:
                    joined = merged([skipping, state])
                    state.reach, state.values = joined.reach, joined.values
                values[-done:] = [self._apply(node, values[-done:], state, at)]
        return values[0]

    def _apply(self, node: Op, args: list[Value], state: SymbolicState, at: Instr) -> Value:
        name, a, b = node.operator.name, args[0], args[-1]
        if node.args[0].type is FLOAT or (node.args[0].type is CELL and name in ("eq", "ne")):
            return self.unknown(node.type, state)
        if node.operator.allocates:
            self.require(Check(ALLOCATION, at, node), self.heap.allows(node, a), state)
            return self.heap.allocate(node, a, state)
        match name:
            case "not":
                return z3.Not(a)
            case "and" | "and-then":
                return z3.And(a, b)
            case "or" | "or-else":
                return z3.Or(a, b)
            case "bool2int":
                return z3.If(a, self.symbols.number(1), self.symbols.number(0))
            case "field" if isinstance(node.args[1], Const):
                return a[node.args[1].value]
            case "eq" | "ne" if isinstance(a, tuple):
                are_equal = z3.And(a[0] == b[0], a[1] == b[1])
                return are_equal if name == "eq" else z3.Not(are_equal)
            case "ptradd":
                return a[0], self._moved(a[1], b)
            case "distance":
                self.require(Check(POINTERS, at, node), a[0] == b[0], state)
                return self._moved(a[1], -b[1])
            case "load":
                return self.load(Check(ACCESS, at, node), node, a, b, state)
        value, needs = self.arithmetic(node, a, b, self.wraps)
        for kind, condition in needs.items():
            self.require(Check(kind, at, node), condition, state)
        return value

    def arithmetic(
        self, node: Op, a: z3.ExprRef, b: z3.ExprRef, wraps: bool
    ) -> tuple[z3.ExprRef, dict[str, z3.BoolRef]]:
        is_of_products = node.args[0].type is INT and node.type is BOOL and _has_a_product(node)
        if wraps and node.operator.name == "eq" and is_of_products and self.heap.language != "c":
            return self.integers.are_equal(a, b), {}
        return self.integers.operation(node.operator.name, a, b, wraps)

    def _moved(self, offset: z3.ExprRef, step: z3.ExprRef) -> z3.ExprRef:
        if z3.is_int_value(offset) and offset.as_long() == 0:
            return step
        return self.integers.wrapped(offset + step) if self.wraps else offset + step

    def _cell(
        self, pointer: Value, index: z3.ExprRef, state: SymbolicState
    ) -> tuple[z3.ExprRef, z3.ExprRef, z3.ExprRef]:
        """Its object, its index in that, and whether it exists."""
        block, offset = object_and_offset(pointer)
        # In C it is an error to get back into an object by way of 2⁶⁴.
        index = offset + index if self.heap.language == "c" else self._moved(offset, index)
        return block, index, self.heap.has_cells(block, index, index, state.values)

    def load(
        self, check: Check, node: Op, pointer: Value, index: z3.ExprRef, state: SymbolicState
    ) -> Value:
        block, index, exists = self._cell(pointer, index, state)
        value, fits = self.heap.load(node.type, block, index, state.values)
        self.require(check, z3.And(exists, fits), state)
        if node.type not in (BOOL, CELL):
            own = value[0] if node.type.pointee else value
            self._assume_its_type(own, node.type, node.args[0].type.c_target, state)
        return value

    # Instructions

    def perform(self, instr: Instr, operands: Sequence[Value], state: SymbolicState) -> Value:
        """Gives what it assigns."""
        match instr:
            case Assign() | Carry():
                return operands[0]
            case Undefine():
                return self.unknown(instr.dest.type, state)
            case Read():
                return self.read(instr, operands, state)
            case Store():
                block, index, exists = self._cell(operands[0], operands[1], state)
                self.require(Check(ACCESS, instr), exists, state)
                self.heap.store(instr.value.type, block, index, operands[2], state)
            case Free():
                if not instr.ends_a_scope:
                    can_free = self.heap.can_free(operands[0], state.values)
                    self.require(Check(FREE, instr), can_free, state)
                self.heap.free(operands[0], state)
            case Assert() if check := of_an_assert(instr):
                self.require(check, operands[0], state)
            case Assert():
                state.assume(operands[0])
            case Print(format=Ending("exit")):
                state.assume(self.symbols.truth(False))
            case _ if not isinstance(instr, Print | Skip | Terminator) or _ends_the_run(instr):
                raise Unproved(f"the kernel does not know the instruction `{instr}`")
        return None

    def read(self, instr: Read, bounds: Sequence[z3.ExprRef], state: SymbolicState) -> z3.ExprRef:
        value = self.unknown(INT, state)
        if bounds:
            self.require(Check(RANGE, instr), bounds[0] <= bounds[1], state)
            state.assume(bounds[0] <= value, value <= bounds[1])
        return value


def _ends_the_run(instr: Instr) -> bool:
    return isinstance(instr, Print) and isinstance(instr.format, Ending)


def _has_a_product(expr: Expr) -> bool:
    products = (n for n in postorder(expr) if isinstance(n, Op) and n.operator.name == "mul")
    return any(all(arg.variables for arg in node.args) for node in products)
