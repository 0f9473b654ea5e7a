"""What a reader is told, and what it finds out about a program besides its IR."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

from passes.ir.expressions import Expr, Var
from passes.ir.functions import Module
from passes.solvers.graph_algorithms import strong_components
from toyc.support.errors import Source

#: What `--unset` can name.
UNSET = ("zero", "any")


class Purpose(Enum):
    """What a program is read for. Its meaning stays the same, but each job needs another form of
    C."""

    #: Every error traps.
    RUN = "run"
    #: The same, with the annotations, and what is not set may be anything.
    VERIFY = "verify"
    #: Only the source's own expressions and labels, with no test for an error among them.
    ANALYZE = "analyze"
    #: Each function by itself, in a form that can be written as C again.
    OPTIMIZE = "optimize"


class Options(NamedTuple):
    #: What `--from` has named.
    dialect: str | None = None
    live_out: Sequence[str] | None = None
    entry: str | None = None
    #: What a local of C is before it is set, if the user has said so.
    unset: str | None = None
    #: Is the function that it starts at the whole program, so that no global outlives it?
    is_alone: bool = False
    purpose: Purpose = Purpose.RUN
    #: The globals of C that a pointer is to be able to lead to, even if the text takes no address.
    exposed: frozenset[str] = frozenset()
    #: The globals that are to be inputs, even if the text never changes them.
    given: frozenset[str] = frozenset()

    def unset_in(self, is_valid_c: bool) -> str | None:
        """None if reading an unset local is an error."""
        if self.purpose is Purpose.OPTIMIZE:
            return "zero"  # The optimiser may assume that none is read.
        if self.unset or self.purpose is Purpose.VERIFY:
            return self.unset or "any"
        if not is_valid_c:
            return "zero"
        return "any" if self.purpose is Purpose.ANALYZE else None


class Outline(NamedTuple):
    #: The dialect that it was read in, as `--from` names it.
    dialect: str
    #: The functions by their names in the source, in text order.
    functions: tuple[str, ...] = ()
    #: The one that it starts at. None if it starts at statements, or nowhere.
    entry: str | None = None
    #: Where neither a `main` nor the user says where it starts: the functions that no other calls.
    uncalled: tuple[str, ...] = ()
    #: Does any function use a global?
    has_globals: bool = False
    #: The integer variables that it uses without declaring them.
    undeclared: frozenset[str] = frozenset()
    #: Does a `live out` line say what its results are?
    lists_results: bool = False
    #: In an exercise: by function, the variable that only stands for what `return` gives.
    returned: Mapping[str, Var] = {}
    #: Does it start at a function, which `return` ends, rather than at a header?
    returns: bool = False
    #: Does a `live in` line say what its inputs are?
    lists_inputs: bool = False
    #: The inputs that are globals, by their names in the source.
    globals: Mapping[str, Var] = {}
    #: Are some of them inputs only because they outlive a call of the function that it starts at?
    shares_globals: bool = False
    #: By name, what an input is if a run gives it no value. An array has that size in every run.
    first_values: Mapping[str, int | tuple[int, ...]] = {}
    #: The globals that outlive a call, and yet can be neither inputs nor results.
    uncompared: tuple[str, ...] = ()
    #: In C, the lines whose meaning depends on the order of evaluation.
    open_orders: tuple[int, ...] = ()
    #: The integer globals that a pointer among its inputs may lead to, although no run shows that.
    in_reach: tuple[str, ...] = ()
    #: The functions that have a contract.
    with_contracts: tuple[str, ...] = ()
    #: If C is read to be optimised, the `Linkage` that its writer needs.
    linkage: Any = None


class Reading(NamedTuple):
    source: Source
    module: Module
    outline: Outline
    warnings: list[str]
    #: None if it has no header.
    name: str | None = "main"
    #: Does it start at a function, whose parameters are known by their position?
    is_positional: bool = False
    #: The integers in its Bril source that no double can hold.
    verbatim: frozenset[Expr] = frozenset()


def uncalled_in(calls: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """Functions that only call each other all count."""
    group = {name: n for n, members in enumerate(strong_components(calls)) for name in members}
    called = {
        group[callee] for name in calls for callee in calls[name] if group[callee] != group[name]
    }
    return tuple(name for name in calls if group[name] not in called)
