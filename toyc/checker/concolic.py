"""Concolic execution: a run in which each value that depends on the inputs carries its term.

Floats and addresses stay concrete. So a term may be wrong for other inputs, which only costs a try.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import z3

from passes.ir import operators as op
from passes.ir.expressions import Op
from passes.ir.functions import Module
from passes.ir.instructions import Assert, Branch, Instr, Print
from passes.ir.types import BOOL, CHAR, INT, MAX_INT, MIN_INT, Type
from toyc.execution.arguments import Inputs
from toyc.execution.interpreter import Frame, Interpreter, Pointer, Storage
from toyc.execution.stream import place
from toyc.support.limits import Limits

_LIMITS = Limits(fuel=1200, heap=200_000, depth=200)
#: Later products and quotients stay concrete, as z3 makes their circuits before it counts steps.
MAX_PRODUCTS = 16
_ON_TERMS: dict[str, Any] = {
    **{name: getattr(operator, name) for name in "add sub mul neg eq ne lt le gt ge".split()},  # noqa: SIM905
    **{f"c{name}": getattr(operator, name) for name in ("eq", "lt", "le", "gt", "ge")},
    **{"div": operator.truediv, "mod": z3.SRem, "not": z3.Not, "char2int": operator.pos},
    **{"and": z3.And, "and-then": z3.And, "or": z3.Or, "or-else": z3.Or},
    **{"bitand": operator.and_, "bitor": operator.or_, "bitxor": operator.xor},
    "bool2int": lambda test: z3.If(test, *[z3.BitVecVal(n, 64, test.ctx) for n in (1, 0)]),
}


class Symbolic(int):
    """The interpreter takes it for the number that it is."""

    term: Any


def with_term(value: Any, term: Any) -> Any:
    if term is not None:
        value = Symbolic(value)
        value.term = term
    return value


class Decision(NamedTuple):
    """A test or a possible trap, and the condition under which it goes as it did."""

    site: tuple[Instr, int]
    outcome: bool
    condition: Any


class ConcolicRun(Interpreter):
    def __init__(
        self, module: Module, inputs: Inputs, unknowns: Mapping[str, Any], context: Any
    ) -> None:
        super().__init__(module, _LIMITS)
        self._unknowns, self._context = unknowns, context
        self.decisions: list[Decision] = []
        #: The terms of what it printed.
        self.shown: list[Any] = []
        self._products = 0
        self.run({name: with_term(value, unknowns.get(name)) for name, value in inputs.items()})

    def term(self, value: int, type: Type = INT) -> Any:
        if isinstance(value, Symbolic):
            return value.term
        if type is BOOL:
            return z3.BoolVal(bool(value), self._context)
        return z3.BitVecVal(value, 64, self._context)

    def _decide(self, outcome: bool, test: Any, *about: object) -> None:
        self._count += 1
        if any(isinstance(value, Symbolic) for value in about):
            condition = test if outcome else z3.Not(test)
            self.decisions.append(Decision((self._at, self._count), outcome, condition))

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        self._at, self._count = instr, 0
        values = super().begin(instr, frame)
        if isinstance(instr, Branch | Assert):
            self._decide(bool(values[0]), self.term(values[0], BOOL), values[0])
        elif isinstance(instr, Print):
            typed = zip(values, [operand.type for operand in instr.operands])
            self.shown += [self.term(v, type) for v, type in typed if type in (INT, BOOL, CHAR)]
        return values

    def read(self, low: int = MIN_INT, high: int = MAX_INT) -> Any:
        """Within its range, `rand` gives the number that it reads."""
        term = self._unknowns.get(place(self.reads))
        return with_term(super().read(low, high), term)

    def apply(self, node: Op, args: list[Any]) -> Any:
        # A signed operator of C is the plain one, for as long as it does not trap.
        type, last = node.operator.in_type, args[-1]
        name = ((type and type.is_signed and node.operator.plain) or node.operator).name
        if not any(isinstance(arg, Symbolic) for arg in args):
            return super().apply(node, args)
        if node.site:
            least = int(node.operator is op.ALLOC)
            self._decide(last >= least, last.term >= least, last)
        elif name in ("div", "mod"):
            self._decide(last != 0, self.term(last) != 0, last)
        value = super().apply(node, args)
        is_product = name in ("mul", "div", "mod")
        self._products += is_product
        if name not in _ON_TERMS or (is_product and self._products > MAX_PRODUCTS):
            return value
        return with_term(value, _ON_TERMS[name](*map(self.term, args, [e.type for e in node.args])))

    def locate(self, pointer: Any, index: int) -> tuple[Storage, int]:
        storage, offset = pointer if isinstance(pointer, Pointer) else (pointer, 0)
        if storage and (isinstance(index, Symbolic) or isinstance(storage.size, Symbolic)):
            is_inside = z3.ULT(self.term(index) + offset, self.term(storage.size))
            self._decide(0 <= offset + index < storage.size, is_inside, index, storage.size)
        return super().locate(pointer, index)
