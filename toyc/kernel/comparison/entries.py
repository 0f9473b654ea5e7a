"""Which functions of two files are to be compared. This is settled before any run or search."""

from __future__ import annotations

from typing import NamedTuple

from passes.analyses.calls.effects import call_graph
from passes.ir.functions import Module
from passes.solvers.graph_algorithms import depth_first
from toyc.languages.program import Program


class Pairing(NamedTuple):
    #: Each pair starts at the two functions that stand for each other.
    pairs: list[tuple[Program, Program]]
    #: Of each function that nothing calls and that the other file lacks, a line that says so.
    unpaired: list[str]


def pair_up(a: Program, b: Program) -> Pairing:
    """Without `main`, every function that nothing calls counts. They are paired by name, but if
    each file has just one of its own, those two stand for each other."""
    ours, theirs = a.outline.uncalled, b.outline.uncalled
    if not (ours and theirs):
        (a, others), (b, more) = _at_its_last(a), _at_its_last(b)
        return Pairing([(a, b)], others + more)
    shared = [
        n
        for n in dict.fromkeys(ours + theirs)
        if n in a.outline.functions and n in b.outline.functions
    ]
    names = [(name, name) for name in shared]
    left, right = ([name for name in own if name not in shared] for own in (ours, theirs))
    if len(left) == len(right) == 1:
        names.append((left.pop(), right.pop()))
    pairs = [(_trimmed(a, x), _trimmed(b, y)) for x, y in names]
    unpaired = [_alone(a, name) for name in left] + [_alone(b, name) for name in right]
    return Pairing(pairs, unpaired)


def _at_its_last(program: Program) -> tuple[Program, list[str]]:
    if not program.outline.uncalled:
        return program, []
    *others, last = program.outline.uncalled
    return _trimmed(program, last), [_alone(program, name) for name in others]


def _alone(program: Program, name: str) -> str:
    return f"only {program.source.name} has `{name}`; --entry names the one function to compare"


def _trimmed(program: Program, entry: str) -> Program:
    """Starting there, and without the functions that no run could reach."""
    program = program.starting_at(entry)
    module = program.module
    reached = depth_first(call_graph(module), [program.start])[1]
    return program.with_module(
        Module(module.dialect, {f.name: f for f in module if f.name in reached})
    )
