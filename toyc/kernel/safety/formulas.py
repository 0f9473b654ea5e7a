"""What an annotation or an invariant says of a state. It changes nothing, and cannot trap.

A term may have no value, as `a[7]` has none in an array of two cells. So a formula is true, false
or neither, as in Kleene's logic: a comparison with such a term is neither, and `a or b` is true if
one of them is. Only a true formula holds. `1/0 = 1/0` does not, and `n = 0 or 1/n < 2` does.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import z3

from passes.ir.expressions import Const, Expr, Op, Var, operations
from passes.ir.types import BOOL, CELL, FLOAT
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.checks import DIVISION
from toyc.kernel.safety.heap import CONTENTS, FREED, HEAP, NEXT, object_and_offset
from toyc.kernel.safety.semantics import Semantics
from toyc.kernel.safety.states import Slot, SymbolicState, Value, chosen


class Term(NamedTuple):
    value: Value
    #: It has that value if all of these hold.
    needs: list[z3.BoolRef]


class Formulas:
    def __init__(
        self,
        semantics: Semantics,
        state: SymbolicState,
        slot_of: Callable[[Var], Slot],
        depth: int,
        wraps: bool,
    ) -> None:
        """The snapshots that it can look back at are those of the call at this `depth`."""
        self._semantics, self._symbols, self._heap = semantics, semantics.symbols, semantics.heap
        self._state, self._depth, self._wraps = state, depth, wraps
        self._slot_of, self._cells = slot_of, {part: state.values[part] for part in HEAP}
        self._bound: dict[Expr, z3.ExprRef] = {}

    def _remembered(self, slot: Slot) -> Value:
        if slot not in self._state.values:
            raise Unproved("a formula speaks of what is not there")
        return self._state.values[slot]

    def _at(self, snapshot: str) -> Formulas:
        """The same, but in the state that the snapshot has."""
        depth = self._depth
        then = Formulas(
            self._semantics, self._state, lambda var: (depth, snapshot, var), depth, self._wraps
        )
        then._cells = {part: self._remembered((depth, snapshot, part)) for part in HEAP}
        then._bound = self._bound
        return then

    def is_so(self, formula: Expr, outcome: bool = True) -> z3.BoolRef:
        """That the formula is true; or, with the other `outcome`, that it is false."""
        if formula.type is not BOOL:
            raise Unproved("a formula is no test")
        name = formula.operator.name if isinstance(formula, Op) else ""
        match name, formula.args:
            case "not", [operand]:
                return self.is_so(operand, not outcome)
            case "and" | "and-then" | "or" | "or-else", _:
                needs_both = name.startswith("and") == outcome
                return (z3.And if needs_both else z3.Or)(
                    [self.is_so(f, outcome) for f in formula.args]
                )
            case "forall" | "exists", [variable, body]:
                outer, symbol = self._bound, self._symbols.new(self._symbols.integers)
                self._bound = outer | {variable: symbol - self._offset_of_its_array(variable, body)}
                inside, self._bound = self.is_so(body, outcome), outer
                return (z3.ForAll if (name == "forall") == outcome else z3.Exists)(symbol, inside)
            case "at", [operand] if isinstance(formula, Op):
                return self._at(formula.site).is_so(operand, outcome)
        value, needs = self._term(formula)
        said = value if outcome else z3.Not(value)
        return z3.And(*needs, said) if needs else said

    def _offset_of_its_array(self, variable: Expr, body: Expr) -> z3.ExprRef:
        """`a[k]` is the cell `offset + k` of an object, and z3 cannot match such a sum. So the
        quantifier ranges over that cell's number instead, which makes no difference to it."""
        for node in operations(body):
            pointer = node.args[0]
            is_fixed = all(own.operator.name == "at" for own in operations(pointer))
            if node.operator.name == "load" and node.args[1] is variable and is_fixed:
                return object_and_offset(self.term(pointer).value)[1]
        return 0

    def term(self, expr: Expr) -> Term:
        if expr.type is not BOOL:
            return self._term(expr)
        is_true = self.is_so(expr)
        return Term(is_true, [z3.Or(is_true, self.is_so(expr, False))])

    def _term(self, expr: Expr) -> Term:
        if expr.type in (FLOAT, CELL) or expr.type.fields or expr.allocates:
            raise Unproved("a formula can speak only of integers and addresses")
        if isinstance(expr, Const):
            return Term(self._semantics.literal(expr.value, expr.type), [])
        if isinstance(expr, Var):
            return Term(self._remembered(self._slot_of(expr)), [])
        assert isinstance(expr, Op)
        match expr.operator.name:
            case "bound" if expr in self._bound:
                return Term(self._bound[expr], [])
            case "at":
                return self._at(expr.site).term(expr.args[0])
            case "choice":
                return self._choice(expr.args[0], *expr.args[1].args)
            case "only-changed":
                return Term(self._only_changed(expr), [])
        parts = [self.term(arg) for arg in expr.args]
        value, needs = self._operation(expr, parts[0].value, parts[-1].value)
        return Term(value, [*(need for part in parts for need in part.needs), *needs])

    def _choice(self, test: Expr, yes: Expr, no: Expr) -> Term:
        is_yes, arms = self.is_so(test), [self.term(yes), self.term(no)]
        values = [arm.value for arm in arms]
        if yes.type.is_address:
            values = [*map(object_and_offset, values)]
        ways = z3.And(is_yes, *arms[0].needs), z3.And(self.is_so(test, False), *arms[1].needs)
        return Term(chosen(is_yes, *values), [z3.Or(ways)])

    def _operation(self, node: Op, a: Value, b: Value) -> Term:
        name, integers = node.operator.name, self._semantics.integers
        match name:
            case "bool2int":
                return Term(z3.If(a, self._symbols.number(1), self._symbols.number(0)), [])
            case "cut":
                return Term(integers.cut(a, node.site), [])
            case "valid":
                block, first, last = a
                is_valid = self._heap.has_cells(block, first, last, self._cells)
                return Term(z3.Or(last < first, is_valid), [])
            case "separated":
                are_apart = a[0] != b[0], a[2] < b[1], b[2] < a[1], a[2] < a[1], b[2] < b[1]
                return Term(z3.Or(are_apart), [])
        if node.args[0].type.is_address:
            return self._on_an_address(node, *object_and_offset(a), b)
        value, needs = self._semantics.arithmetic(node, a, b, self._wraps)
        # Any value will do where C's own operator has an error, as it is the same in each state.
        return Term(value, [needs[DIVISION]] if DIVISION in needs else [])

    def _on_an_address(self, node: Op, block: z3.ExprRef, offset: z3.ExprRef, b: Value) -> Term:
        match node.operator.name:
            case "length":
                return Term(self._heap.size(block), [])
            case "offset":
                return Term(offset, [])
            case "ptradd":
                return Term((block, offset + b), [])
            case "cells":  # Its object, its first cell and its last.
                return Term((block, offset, offset + b - 1), [])
            case "load":
                index = z3.simplify(offset + b)
                value, fits = self._heap.load(node.type, block, index, self._cells)
                return Term(value, [self._heap.has_cells(block, index, index, self._cells), fits])
        other, its_offset = object_and_offset(b)
        match node.operator.name:
            case "distance":
                return Term(offset - its_offset, [block == other])
            case "eq":
                return Term(z3.And(block == other, offset == its_offset), [])
            case "ne":
                return Term(z3.Or(block != other, offset != its_offset), [])
        raise Unproved(f"the kernel does not know the operator {node.operator.name} here")

    def _only_changed(self, node: Op) -> z3.BoolRef:
        """Each cell that existed then, still exists and is not listed holds what it held."""
        now, then = self._cells, self._at(node.site)._cells
        parts = [part for part in CONTENTS if part in self._heap.parts]
        if all(now[part].eq(then[part]) for part in parts):
            return self._symbols.truth(True)
        block, index = (self._symbols.new(self._symbols.integers) for _ in range(2))
        excuses = [block <= 0, block >= then[NEXT], index < 0, index >= self._heap.size(block)]
        if self._heap.language != "while":
            excuses.append(now[FREED][block])
        rest = node.args[0]
        while rest.args:
            cells, rest = rest.args
            listed, first, last = self.term(cells).value
            excuses.append(z3.And(block == listed, first <= index, index <= last))
        is_the_same = z3.And(
            [now[part][block][index] == then[part][block][index] for part in parts]
        )
        return z3.ForAll([block, index], z3.Or(*excuses, is_the_same))
