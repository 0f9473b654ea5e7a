"""What a reader is told, and what it finds out about a program besides its IR."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from passes.ir.expressions import Expr, Var
from passes.ir.functions import Module
from passes.solvers.graph_algorithms import strong_components
from toyc.support.errors import Source

#: What `--unset` can name. The first is the default.
UNSET = ("zero", "any")


class Options(NamedTuple):
    #: What `--from` has named.
    dialect: str | None = None
    live_out: Sequence[str] | None = None
    entry: str | None = None
    #: What a local of C is before it is set.
    unset: str = UNSET[0]
    #: Is the function that it starts at the whole program, so that no global outlives it?
    is_alone: bool = False
    #: Do its annotations count?
    is_to_verify: bool = False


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
    #: In a graph with code on its edges, the labels that stand for its nodes.
    nodes: tuple[str, ...] = ()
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
