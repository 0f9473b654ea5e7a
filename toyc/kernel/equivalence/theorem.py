"""Theorems: the only evidence of a proof. The checker makes the first ones, and the rules here make
further ones of those. No code outside the kernel can make any.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from operator import or_

from passes.driver import forking
from passes.ir.expressions import Const, Var
from passes.ir.functions import Module
from passes.ir.instructions import Exit, Instr, Print
from passes.ir.types import INT
from toyc.kernel.equivalence.call_effects import may_read_unassigned
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.equivalence.specification import Conditions, Specification


@dataclass(frozen=True, eq=False, init=False)
class Theorem:
    """`result` behaves as `source` does, in the sense of `specification`."""

    source: Module
    result: Module
    specification: Specification

    def __init__(self) -> None:
        raise TypeError("only the kernel makes a theorem")

    @property
    def _conditions(self) -> Conditions:
        return self.specification.conditions

    def then(self, other: Theorem) -> Theorem:
        """Transitivity. The middle program traps only where the source does, and so on."""
        _require(self.result is other.source and _are_alike(self, other))
        conditions = self._conditions | other._conditions
        return _theorem(self.source, other.result, self.specification.under(conditions))

    def converse(self) -> Theorem:
        """Symmetry, unless the source is excused some runs."""
        _require(not (self._conditions.excepts_traps or self._conditions.excepts_ill_formed))
        return _theorem(self.result, self.source, self.specification)


def _theorem(source: Module, result: Module, specification: Specification) -> Theorem:
    theorem = object.__new__(Theorem)
    vars(theorem).update(source=source, result=result, specification=specification)
    return theorem


def _require(condition: bool) -> None:
    if not condition:
        raise Unproved("the parts of the proof do not fit together")


def _are_alike(a: Theorem, b: Theorem) -> bool:
    return a.specification.under(Conditions()) == b.specification.under(Conditions())


def establishes(
    theorem: object, source: Module, result: Module, specification: Specification
) -> bool:
    """Is it a theorem of these very programs, with no condition that is not claimed?"""
    if type(theorem) is not Theorem or (theorem.source, theorem.result) != (source, result):
        return False
    needed, stated = theorem.specification.conditions, specification.conditions
    if needed.excepts_ill_formed and not stated.excepts_ill_formed:
        needed = needed._replace(excepts_ill_formed=may_read_unassigned(source))
    return theorem.specification.under(needed | stated) == specification


@contextmanager
def proved_elsewhere(
    prove: Callable[[], object], source: Module, result: Module, specification: Specification
) -> Iterator[Callable[[], Theorem | None]]:
    """Runs `prove` on another core. Gives a function that waits for its theorem."""
    with forking.started(lambda: establishes(prove(), source, result, specification)) as answer:
        yield lambda: _theorem(source, result, specification) if answer() is True else None


class OneOutputAtATime:
    """Runs are deterministic. So two programs that agree on each output alone agree on all, and
    each output may be proved with other loops in step. That is how fused loops are compared."""

    def __init__(self, source: Module, result: Module) -> None:
        self._whole = source, result
        self.outputs = [var for var in _outputs(source) if var in _outputs(result)]
        self._parts: dict[Var, tuple[Module, Module]] = {}

    def part(self, output: Var) -> tuple[Module, Module]:
        """Both programs, with the other outputs hidden."""
        if output not in self._parts:
            source, result = (_hiding(set(self.outputs) - {output}, m) for m in self._whole)
            self._parts[output] = source, result
        return self._parts[output]

    def combined(self, theorems: Sequence[Theorem]) -> Theorem:
        outputs = [var for var in _outputs(self._whole[0]) if var in _outputs(self._whole[1])]
        _require(outputs == self.outputs and bool(outputs) and len(theorems) == len(outputs))
        for output, theorem in zip(outputs, theorems):
            _require((theorem.source, theorem.result) == self.part(output))
            _require(_are_alike(theorem, theorems[0]))
        conditions = reduce(or_, [theorem.specification.conditions for theorem in theorems])
        return _theorem(*self._whole, theorems[0].specification.under(conditions))


def _outputs(module: Module) -> list[Var]:
    """The integer variables that `main` prints or gives as results."""
    instrs = module.main.instructions()
    shown = [e for instr in instrs if isinstance(instr, Print) for e in instr.operands]
    shown += [var for instr in instrs if isinstance(instr, Exit) for var in instr.reads]
    return list({e: None for e in shown if isinstance(e, Var) and e.type is INT})


def _hiding(hidden: set[Var], module: Module) -> Module:
    """Print 0 for these variables, and drop them from the results."""

    def hide(instr: Instr) -> Instr:
        if isinstance(instr, Print):
            zero = Const(0, INT)
            return Print([zero if e in hidden else e for e in instr.operands], instr.origin)
        if isinstance(instr, Exit):
            return Exit([var for var in instr.reads if var not in hidden])
        return instr

    module = module.copy()
    module.main.map(hide)
    module.main.results = tuple(var for var in module.main.results if var not in hidden)
    return module
