"""`toyc verify`: does all that was written hold, and can no run trap?

The runs of a file may start at several functions: at each one if it has no `main`, and at each one
that has a contract. `one_entry` verifies those of one start, by the `search`. A check holds if it
does from every start.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any, TypeVar, cast

from passes.analyses.values.domains.value_analysis import ValueAnalysis
from passes.ir.annotations import PRECONDITION, Annotation, Snapshot
from passes.ir.expressions import Var
from passes.ir.functions import Function
from toyc.analyzer import blaming
from toyc.analyzer.catalogue import named
from toyc.analyzer.settings import INTEGERS, UNBOUNDED, WRAPPING
from toyc.languages.program import Program
from toyc.languages.tree import LISTINGS
from toyc.support.errors import unknown, usage_error
from toyc.support.files import PathLike
from toyc.verifier.one_entry import FromOneEntry
from toyc.verifier.verification import (
    FAILS,
    HOLDS,
    KEPT,
    NOT_ESTABLISHED,
    NOT_KEPT,
    UNKNOWN,
    CheckResult,
    InvariantResult,
    Verification,
)

#: In instructions.
LARGEST = 3000
#: Of the answers from several starts, the earliest here counts.
_WORST_FIRST = (FAILS, NOT_ESTABLISHED, NOT_KEPT, UNKNOWN, HOLDS, KEPT)
Row = TypeVar("Row", CheckResult, InvariantResult)


def verify(
    program: Program,
    *,
    integers: str | None = None,
    domain: str | None = None,
    plugins: Sequence[PathLike] = (),
) -> Verification:
    """Say of each annotation, and of each place where a run could trap, that it holds, that it
    fails, or neither.

    `integers` is "wrapping" or "unbounded". By default the answers are for the program's own, and
    outside C each also says what it would be with unbounded ones. With a `domain`, a check holds
    only if that domain alone shows it.
    """
    if integers not in (None, *INTEGERS):
        raise usage_error(unknown("kind of integers", integers or "", INTEGERS))
    analysis = _domain(domain, plugins) if domain else None
    program = _read_to_verify(program)
    checks, invariants, routine = [], [], set()
    for entry, version in _entries(program).items():
        _refuse_stray_names(version)
        one = FromOneEntry(version, integers == UNBOUNDED, entry)
        with blaming(domain or "", plugins):
            if domain and analysis:
                one.with_one_domain(domain, analysis)
            else:
                one.with_everything()
            if not (domain or integers or program.is_c):
                one.also_with_unbounded_integers()
            results = one.checks()
        routine |= {id(result) for result, is_routine in results if is_routine}
        checks.append([result for result, _ in results])
        invariants.append(one.invariants())
    rows = [row for row in _combined(checks) if row.status != HOLDS or id(row) not in routine]
    name, kind = program.source.name, integers or WRAPPING
    return Verification(name, kind, rows, _combined(invariants), program.is_c)


def _read_to_verify(program: Program) -> Program:
    source = program.source
    if sum(function.size for function in program.module) > LARGEST:
        raise source.error(f"it is over the limit of {LARGEST:,} instructions for verifying")
    has_none = program.is_bril or program.dialect in LISTINGS
    if has_none and (
        comment := re.search(r"(/[/*]|#)@\s*(assert|loop|requires|ensures)", source.text)
    ):
        before = source.text[: comment.start()].split("\n")
        text = "a listing has no annotations; write `assert e` as an instruction"
        text = "Bril has no annotations" if program.is_bril else text
        raise source.error(text, len(before), len(before[-1]) + 1)
    return program.to_verify()


def _domain(name: str, plugins: Sequence[PathLike]) -> type[ValueAnalysis[Any]]:
    _, analysis = named(name, plugins)
    if not issubclass(analysis, ValueAnalysis):
        raise usage_error(f"--domain takes a domain, such as `interval`, and `{name}` is none")
    return cast("type[ValueAnalysis[Any]]", analysis)


def _entries(program: Program) -> dict[str | None, Program]:
    """The program as it starts at each function that needs it. None is where it starts anyway."""
    outline = program.outline
    names = outline.functions if outline.uncalled else outline.with_contracts
    usual = {None: program} if outline.entry or not outline.uncalled else {}
    return usual | {name: program.read_again(entry=name) for name in names if name != outline.entry}


def _refuse_stray_names(program: Program) -> None:
    """A variable that only annotations mention would be 0, unless it is an input."""
    if program.is_c:
        return  # C declares its names, and its reader has checked them.
    for function in program.module:
        claims = [i for i in function.instructions() if isinstance(i, Annotation)]
        code = [i for i in function.instructions() if not isinstance(i, Annotation | Snapshot)]
        used = {*function.params, *(v for instr in code for v in (*instr.reads, *instr.writes))}
        for claim in claims:
            if strays := [variable for variable in claim.reads if variable not in used]:
                text = f"`{strays[0]}` is neither an input nor a variable of the program"
                raise program.source.error(text, *claim.origin[1:])
            if claim.kind == PRECONDITION and (zeros := _still_zero(claim, function)):
                text = f"`{zeros[0]}` is no input, so it is 0 here; a precondition speaks of inputs"
                raise program.source.error(text, *claim.origin[1:])


def _still_zero(precondition: Annotation, function: Function) -> list[Var]:
    """The variables of a precondition that nothing has given a value before it."""
    before = takewhile(lambda instr: instr is not precondition, function.entry.body)
    given = {*function.params, *(instr.dest for instr in before)}
    return [variable for variable in precondition.reads if variable not in given]


def _combined(by_entry: Iterable[Sequence[Row]]) -> list[Row]:
    """One row for each place in the text. Each start has a reading of its own, with the same
    places."""
    rows: dict[object, list[Row]] = {}
    for own in by_entry:
        seen = Counter[object]()
        for row in own:
            place = row.line, row.column, getattr(row, "kind", ""), row.text
            seen[place] += 1
            rows.setdefault((place, seen[place]), []).append(row)
    return sorted(map(_worst, rows.values()), key=lambda row: row.line)


def _worst(rows: list[Row]) -> Row:
    def badness(row: Row) -> tuple[int, bool]:
        return _WORST_FIRST.index(row.status), getattr(row, "is_unreached", False)

    worst = min(rows, key=badness)
    if others := [row.unbounded for row in rows if row.unbounded]:
        worst.unbounded = min(others, key=_WORST_FIRST.index)
    return worst
