"""The value of an annotation in one state of a run. It shares nothing with the kernel's reading.

A formula is true, false, or has no value, which is None here. A quantifier is tried on each number
between the bounds that its formula gives, such as `0 <= k < n`.
"""

from __future__ import annotations

import operator as python
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import passes.ir.annotations as logic
import passes.ir.operators as op
from passes.ir.c_operators import DISTANCE
from passes.ir.expressions import Const, Expr, Op, Var, postorder
from passes.ir.types import BOOL, INT, wrap
from toyc.execution.interpreter import Pointer, Storage

#: How many values of bound variables one formula may try, and how far to look where there is no
#: bound.
MOST_TRIES, NEARBY = 20_000, 12


class Undecided(Exception):
    """A run cannot tell what the formula is."""


class Memory(Protocol):
    """The heap of a run, now or at an earlier moment."""

    def is_alive(self, storage: Storage, moment: int | None) -> bool: ...

    def cell(self, load: Op, storage: Storage, index: int, moment: int | None) -> Any: ...

    def changed_since(self, moment: int) -> Iterator[tuple[Storage, int]]: ...


class View(NamedTuple):
    """The variables, and the moment of the heap. None is now."""

    variables: Mapping[Any, Any]
    moment: int | None = None


def _quotient(a: int, b: int) -> int | None:
    return None if b == 0 else abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _remainder(a: int, b: int) -> int | None:
    return None if b == 0 else abs(a) % abs(b) * (1 if a >= 0 else -1)


_EXACTLY: dict[str, Callable[..., Any]] = {"div": _quotient, "mod": _remainder, "bool2int": int}
_EXACTLY |= {"bitand": python.and_, "bitor": python.or_, "bitxor": python.xor, "bitnot": python.inv}
_EXACTLY |= {name: getattr(python, name) for name in ("add", "sub", "mul", "neg")}
_EXACTLY |= {name: getattr(python, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")}


class Evaluation:
    def __init__(self, frame: Mapping[Any, Any], memory: Memory, wraps: bool) -> None:
        """The `frame` also has the `View` of each snapshot, under its name."""
        self._frame, self._memory, self._wraps = frame, memory, wraps
        self._bound: dict[Expr, int] = {}
        self._tries = 0
        self.has_wrapped = False

    def value(self, expr: Expr, view: View) -> Any:
        if isinstance(expr, Const):
            return _as_a_pointer(0) if expr.type.is_address else expr.value
        if isinstance(expr, Var):
            value = view.variables.get(expr, 0)
            return _as_a_pointer(value) if expr.type.is_address else value
        assert isinstance(expr, Op)
        match expr.operator:
            case op.AND | op.OR:
                return _connective(expr.operator is op.OR, (self.value(e, view) for e in expr.args))
            case logic.FORALL | logic.EXISTS:
                return _connective(expr.operator is logic.EXISTS, self._instances(expr, view))
            case logic.BOUND:
                return self._bound[expr]
            case logic.AT:
                return self.value(expr.args[0], self._frame[expr.site])
            case logic.CHOICE:
                test = self.value(expr.args[0], view)
                return None if test is None else self.value(expr.args[1].args[not test], view)
            case logic.ONLY_CHANGED:
                return self._only_changed(expr, view)
        operands = [self.value(arg, view) for arg in expr.args]
        if any(operand is None for operand in operands):
            return None
        if expr.args[0].type.is_address:
            return self._on_an_address(expr, operands[0], operands[-1], view)
        return self._on_numbers(expr, operands)

    def _on_numbers(self, node: Op, operands: list[Any]) -> Any:
        if node.operator is op.NOT:
            return not operands[0]
        if node.operator is logic.CUT:
            size = 2 ** int(node.site[1:])
            low = -size // 2 if node.site[0] == "i" else 0
            return (operands[0] - low) % size + low
        exact = _EXACTLY[node.operator.name](*operands)
        if exact is None or node.type is not INT or wrap(exact) == exact or not self._wraps:
            return exact
        self.has_wrapped = True
        return wrap(exact)

    def _on_an_address(self, node: Op, a: Any, b: Any, view: View) -> Any:
        storage, offset, *count = a
        match node.operator:
            case op.EQ | op.NE:
                return (a == b) == (node.operator is op.EQ)
            case op.PTRADD:
                return storage, offset + b
            case logic.LENGTH:
                return storage.size if storage else 0
            case logic.CELLS:
                return storage, offset, b
            case logic.VALID:
                return count[0] <= 0 or self._has_cells(storage, offset, count[0], view)
            case logic.SEPARATED:
                overlap = min(offset + count[0], b[1] + b[2]) - max(offset, b[1])
                return storage is not b[0] or overlap <= 0
            case _ if node.operator is DISTANCE:
                return offset - b[1] if storage is b[0] else None
        if not self._has_cells(storage, offset + b, 1, view):
            return None
        cell = self._memory.cell(node, storage, offset + b, view.moment)
        if node.type.is_address:
            return _as_a_pointer(cell)
        return None if isinstance(cell, Storage) else cell

    def _has_cells(self, storage: Storage | None, first: int, count: int, view: View) -> bool:
        if not storage or not self._memory.is_alive(storage, view.moment):
            return False
        return 0 <= first <= storage.size - count

    def _only_changed(self, node: Op, view: View) -> bool:
        listed, rest = [], node.args[0]
        while rest.args:
            listed.append(self.value(rest.args[0], view))
            rest = rest.args[1]
        if None in listed:
            raise Undecided
        return all(
            any(storage is own and 0 <= index - first < count for own, first, count in listed)
            for storage, index in self._memory.changed_since(self._frame[node.site].moment)
        )

    # Quantifiers

    def _instances(self, node: Op, view: View) -> Iterator[bool | None]:
        """The values of its body. Outside the bounds, that cannot decide the quantifier."""
        variable, body = node.args
        orders = list(_orders(body, node.operator is logic.EXISTS))
        self._bound.pop(variable, None)
        low = self._bound_of(variable, [(b, a, gap) for a, b, gap in orders], -1, view, set())
        high = self._bound_of(variable, orders, 1, view, set())
        first = low if low is not None else min(high or 0, 0) - NEARBY
        for number in range(first, (high if high is not None else max(first, 0) + NEARBY) + 1):
            self._tries += 1
            if self._tries > MOST_TRIES:
                raise Undecided
            self._bound[variable] = number
            value = self.value(body, view)
            del self._bound[variable]
            yield value
        if low is None or high is None:
            raise Undecided

    def _bound_of(
        self,
        expr: Expr,
        orders: list[tuple[Expr, Expr, int]],
        sign: int,
        view: View,
        seen: set[Expr],
    ) -> int | None:
        """The most that it can be, or with the `sign` -1 the least. `k <= j < n` bounds k too."""
        if all(node in self._bound for node in postorder(expr) if _is_bound(node)):
            value: int | None = self.value(expr, view)
            return value
        beyond = [(other, gap) for own, other, gap in orders if own is expr and other not in seen]
        ends = [(self._bound_of(e, orders, sign, view, seen | {expr}), gap) for e, gap in beyond]
        known = [sign * end - gap for end, gap in ends if end is not None]
        return sign * min(known) if known else None


def _is_bound(node: Expr) -> bool:
    return isinstance(node, Op) and node.operator is logic.BOUND


def _orders(formula: Expr, outcome: bool) -> Iterator[tuple[Expr, Expr, int]]:
    """Each `a + gap <= b` without which the formula has the other outcome."""
    if not isinstance(formula, Op) or formula.type is not BOOL:
        return
    operator, first, last = formula.operator, formula.args[0], formula.args[-1]
    if operator is op.NOT:
        yield from _orders(first, not outcome)
    elif operator is (op.AND if outcome else op.OR):
        yield from (*_orders(first, outcome), *_orders(last, outcome))
    elif operator is (logic.EXISTS if outcome else logic.FORALL):
        yield from _orders(last, outcome)
    elif operator in op.OPPOSITE and first.type is INT:
        operator = operator if outcome else op.OPPOSITE[operator]
        if operator in (op.LT, op.LE, op.EQ):
            yield first, last, int(operator is op.LT)
        if operator in (op.GT, op.GE, op.EQ):
            yield last, first, int(operator is op.GT)


def _connective(decisive: bool, values: Iterator[bool | None]) -> bool | None:
    """`or` if true is `decisive`, and `and` if false is."""
    result: bool | None = not decisive
    for value in values:
        if value is None:
            result = None
        elif bool(value) == decisive:
            return decisive
    return result


def _as_a_pointer(value: Any) -> tuple[Storage | None, int]:
    if isinstance(value, Pointer):
        return value.storage if value.storage.site or value.storage.size else None, value.offset
    return value or None, 0
