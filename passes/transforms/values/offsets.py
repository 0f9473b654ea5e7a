"""Offsets: a sum or an address that lies a constant away from one at hand is computed from that.

    p := a + i;  j := i + 1;  q := a + j        becomes        p := a + i;  q := p + 1

That saves nothing by itself, so it is done only to get round a stepping stone such as j: a variable
that nothing reads but such sums. Unrolled loops are full of them.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple, TypeGuard

from passes.analyses.values.symbolic import Value
from passes.analyses.values.value_numbers import Holdings, ValueNumbers
from passes.ir import operators as op
from passes.ir.expressions import Const, Op, Var
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr
from passes.ir.types import INT
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.values.applying_facts import apply_changes
from passes.transforms.witness import Witness

#: How many of the latest sums with the same terms are looked at, and how far away one may be.
MAX_NEIGHBOURS, FARTHEST = 24, 2**16


class _Neighbour(NamedTuple):
    """The sum is `var + distance`."""

    var: Var
    distance: int


@transform("offsets", REGION, witness=Witness.DEFINITIONS)
def use_offsets(function: Function, context: Context) -> None:
    """Compute a sum or an address from a neighbour, where that makes a variable dead."""
    neighbours = _Neighbours(context).of_sum
    needed = {
        v for instr in function.instructions() if instr not in neighbours for v in instr.reads
    }
    stepping_stones = {instr.dest for instr in neighbours} - needed
    changes: dict[Instr, Instr] = {}
    for instr, near in neighbours.items():
        usable = [neighbour for neighbour in near if neighbour.var not in stepping_stones]
        if usable and instr.dest in needed and not stepping_stones.isdisjoint(instr.reads):
            changes[instr] = Assign(instr.dest, _moved(*usable[0]), instr.origin)
        else:
            fact = "computing `{0}` from {1} would make no variable dead"
            context.decline(instr, fact, instr, near[0].var)
    context.decline(None, "no sum differs by a constant from one that a variable holds")
    apply_changes(context, changes, "they differ by a constant")


def _moved(var: Var, distance: int) -> Op:
    if var.type is not INT:
        return Op(op.PTRADD, var, Const(distance))
    return Op(op.ADD if distance > 0 else op.SUB, var, Const(abs(distance)))


def _is_a_safe_operation(instr: Instr) -> TypeGuard[Assign]:
    return isinstance(instr, Assign) and isinstance(instr.value, Op) and not instr.value.can_trap


class _Neighbours(ValueNumbers):
    def __init__(self, context: Context) -> None:
        #: For each sum that has neighbours, those that are at hand, the latest first.
        self.of_sum: dict[Assign, list[_Neighbour]] = {}
        self._with_terms: dict[object, list[tuple[Var, Value]]] = defaultdict(list)
        super().__init__(context)

    def bind(self, var: Var, value: Value, state: Holdings) -> None:
        super().bind(var, value, state)
        self._with_terms[frozenset(value.linear.items())].append((var, value))

    def finish(self, instr: Instr, operands: list[Value], state: Holdings) -> None:
        if _is_a_safe_operation(instr) and (near := self._at_hand(operands[0], state)):
            self.of_sum[instr] = near
        super().finish(instr, operands, state)

    def _at_hand(self, wanted: Value, state: Holdings) -> list[_Neighbour]:
        if not wanted.is_sum:
            return []
        alike = self._with_terms[frozenset(wanted.linear.items())][-MAX_NEIGHBOURS:]
        return [
            _Neighbour(var, wanted.offset - value.offset)
            for var, value in reversed(alike)
            if state.variables.get(var) is value
            and 0 < abs(wanted.offset - value.offset) <= FARTHEST
        ]
