"""What is claimed of two programs: on which inputs they agree, and under which conditions.

It is fixed once, from the user's files, and holds for every step. The runs take their inputs from
it, the kernel proves it, and the verdict's sentence spells it out.
"""

from __future__ import annotations

from typing import NamedTuple

from passes.ir.expressions import Var
from passes.ir.functions import Function, Module
from passes.ir.types import IntegerType
from toyc.kernel.equivalence.call_effects import may_read_unassigned


class Conditions(NamedTuple):
    """The runs of the first program in which anything goes."""

    excepts_traps: bool = False
    #: Those that read an unassigned variable.
    excepts_ill_formed: bool = False
    #: Those in which an open function keeps a reference for a later call.
    excepts_kept_references: bool = False

    def __or__(self, other: Conditions) -> Conditions:
        return Conditions(*(ours or theirs for ours, theirs in zip(self, other)))


class Specification(NamedTuple):
    #: The functions that may be called from outside.
    entries: tuple[str, ...]
    #: What both programs are given. While programs know an input by its name.
    inputs: tuple[Var, ...] = ()
    #: Of the references among them: the ones that each have an array of integers to themselves,
    #: and the ones whose final contents are results. The others may point anywhere.
    arrays: tuple[Var, ...] = ()
    array_results: tuple[Var, ...] = ()
    #: The arrays whose size is declared. The others may have any.
    sizes: tuple[tuple[Var, int], ...] = ()
    conditions: Conditions = Conditions()
    #: In C, the type of each input that is an integer.
    types: tuple[tuple[Var, IntegerType], ...] = ()

    @staticmethod
    def of(source: Module) -> Specification:
        """That a version of `source` behaves as it does. Without `main`, any function may be
        called from outside."""
        conditions = Conditions(source.dialect.traps_are_undefined, may_read_unassigned(source))
        if "main" not in source.functions:
            return Specification(tuple(source.functions), conditions=conditions)
        main = source.main
        interface = main.params, main.arrays, main.array_results
        return Specification(("main",), *interface, conditions=conditions, types=input_types(main))

    def under(self, conditions: Conditions) -> Specification:
        return self._replace(conditions=conditions)


def input_types(main: Function) -> tuple[tuple[Var, IntegerType], ...]:
    return tuple((p, main.integer_types[p]) for p in main.params if p in main.integer_types)
