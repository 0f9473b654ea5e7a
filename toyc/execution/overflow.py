"""Whether an operation wraps. A run in which none does is also a run on unbounded integers."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

from passes.ir import operators as op
from passes.ir.expressions import Op
from passes.ir.types import INT, MAX_INT, MIN_INT

_EXACTLY: dict[object, Callable[..., int]] = {
    op.ADD: operator.add,
    op.SUB: operator.sub,
    op.MUL: operator.mul,
    op.NEG: operator.neg,
    op.DIV: lambda a, b: -a if b == -1 else 0,
}


def overflows(node: Op, args: Sequence[Any]) -> bool:
    exactly = _EXACTLY.get(node.operator) if node.type is INT else None
    return bool(exactly and not MIN_INT <= exactly(*args) <= MAX_INT)
