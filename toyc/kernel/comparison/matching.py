"""Which input of one While program stands for which of the other, and likewise for the results.

Globals and the inputs of programs are known by name. The parameters of functions are known by
position. Where that leaves two ways, the user must choose.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from passes.ir.expressions import Var
from toyc.languages.program import Program
from toyc.support.errors import ToycError, unknown, usage_error

#: What `--match` can name.
WAYS = ("name", "position")

#: For variables of the second program, the first's that each stands for.
Partners = dict[Var, Var]


class Matching(NamedTuple):
    inputs: Partners
    results: Partners
    by_position: bool


def match(a: Program, b: Program, by: str | None) -> Matching:
    if by not in (None, *WAYS):
        raise usage_error(unknown("way to match inputs", by or "", WAYS))
    names = (
        [*dict.fromkeys([*a.outline.globals, *b.outline.globals])] if _has_a_function(a, b) else []
    )
    ours, theirs = (_globals(program, names) for program in (a, b))
    shared = {theirs[n]: ours[n] for n in ours if n in theirs and ours[n].type is theirs[n].type}
    own = [
        _but(a.module.main.params, [*ours.values()]),
        _but(b.module.main.params, [*theirs.values()]),
    ]
    by_position = by == "position" if by else _is_by_position(a, b, *own)
    inputs = _by_position(a, b, *own) if by_position else _by_name(*own)

    given = [
        _but(a.module.main.results, [*ours.values()]),
        _but(b.module.main.results, [*theirs.values()]),
    ]
    has_other_names = set(given[0]) != set(given[1]) and len(given[0]) == len(given[1])
    if by == "position" or (by_position and has_other_names and set(given[0]).isdisjoint(given[1])):
        results = _by_position(a, b, *given)
    else:
        results = _by_name(*given)
    matching = Matching(inputs | shared, results | shared, by_position)
    _require_one_meaning(a, b, matching)
    return matching


def _has_a_function(a: Program, b: Program) -> bool:
    return a.is_positional or b.is_positional


def _globals(program: Program, names: Sequence[str]) -> dict[str, Var]:
    """A header has no globals, but toyc writes those of a function into one."""
    own = program.outline.globals
    listed = {var.name: var for var in program.module.main.params if not program.outline.returns}
    return {name: var for name in names if (var := own.get(name) or listed.get(name))}


def _but(variables: Sequence[Var], others: Sequence[Var]) -> list[Var]:
    return [var for var in variables if var not in others]


def _by_name(ours: Sequence[Var], theirs: Sequence[Var]) -> Partners:
    return {var: var for var in theirs if var in ours}


def _by_position(a: Program, b: Program, ours: Sequence[Var], theirs: Sequence[Var]) -> Partners:
    if any(x.type is not y.type for x, y in zip(ours, theirs)):
        raise usage_error(f"{a.source.name} and {b.source.name} take different inputs")
    return dict(zip(theirs, ours))


def _is_by_position(a: Program, b: Program, ours: Sequence[Var], theirs: Sequence[Var]) -> bool:
    if not _has_a_function(a, b):
        return False
    if a.is_positional and b.is_positional and [v.type for v in ours] == [v.type for v in theirs]:
        return True
    has_headers = a.names_inputs and b.names_inputs
    if has_headers and _by_name(ours, theirs) != dict(zip(theirs, ours)):
        lists = [f"({', '.join(map(str, own))})" for own in (ours, theirs)]
        raise usage_error(
            f"the inputs {lists[0]} of {a.source.name} and {lists[1]} of {b.source.name} can be "
            "matched in two ways; choose one with --match name or --match position"
        )
    return False


def _require_one_meaning(a: Program, b: Program, matching: Matching) -> None:
    """What has no partner keeps its name, so that name must not stand for something else."""
    ours, theirs = a.module.main, b.module.main
    renamed = {
        var.name
        for partners in (matching.inputs, matching.results)
        for pair in partners.items()
        for var in pair
        if pair[0] is not pair[1]
    }
    lone_results = _but(ours.results, [*matching.results.values()])
    lone_results += _but(theirs.results, [*matching.results])
    for var in lone_results:
        if var.name in renamed:
            raise _two_meanings(a, b, var)
    for var in _but(theirs.params, [*matching.inputs]):
        if any(var.name == other.name for other in ours.params):
            raise _two_meanings(a, b, var)


def _two_meanings(a: Program, b: Program, var: Var) -> ToycError:
    return usage_error(
        f"`{var}` does not stand for the same in {a.source.name} and {b.source.name}; "
        "give it another name in one of them"
    )
