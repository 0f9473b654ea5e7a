"""The ways to look for a proof, and the order in which to try them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from passes.transforms.witness import Witness
from toyc.kernel.equivalence.knowledge import LOOK_UP, REWRITE, SOLVE


@dataclass(frozen=True)
class Tactic:
    """By default, invariants say only which values are equal, and the heap is one region."""

    effort: int = LOOK_UP
    #: Pass over unchanged code, but for a slice of this depth from the changes; None for nothing.
    slice: int | None = None
    #: The solver is told what a product of unknowns is.
    multiplies: bool = True
    #: Each allocation site has a region of its own.
    tells_sites_apart: bool = False
    #: Invariants also say what expression a variable holds, and what a cell does.
    explains: bool = False
    #: A variable that only the result needs holds its definition, whatever else it is equal to.
    defines: bool = False
    #: A polynomial that both sides hold becomes a symbol, as large products have no normal form.
    forgets: bool = False
    #: They also hold that what a changed instruction tests is true, or that it does not trap.
    anticipates: bool = False
    #: They also say which variables move in step.
    relates: bool = False
    #: What was learnt of a loop is dropped when the loop around it changes, as its steps may.
    starts_afresh: bool = False
    #: They may say that a variable holds any expression that its loop computes, on either side.
    borrows: bool = False
    #: They also hold what the interval analysis finds.
    uses_ranges: bool = False
    #: They also compare counters with their starts and bounds.
    orders: bool = False
    #: Cut at the joins that both sides have, where the analyses have their facts.
    cuts_at_joins: bool = False
    #: Cut only in loops, and follow every path elsewhere.
    cuts_sparsely: bool = False
    #: Replace a loop by its closed form: if the other side lacks it, or wherever possible.
    summarises: bool = False
    summarises_all: bool = False
    #: How often a loop whose test is open may be followed round on one side.
    unrolls: int = 1
    #: Of two loops whose counters take different steps, the slower goes round until it catches up.
    paces: bool = False
    #: Enter a call that has no partner; and how deep into a recursion.
    enters: bool = False
    recursion: int = 1
    #: Enter every call that is not recursive.
    enters_all: bool = False
    follows_tail_calls: bool = False
    #: Drop a path that fails. That gives no proof, but shows how far one would get.
    forgives: bool = False


PLAIN = Tactic()
EXPLAINED = Tactic(tells_sites_apart=True, explains=True, cuts_at_joins=True)
AT_JOINS = replace(EXPLAINED, effort=REWRITE, anticipates=True)
AT_TESTS = replace(AT_JOINS, cuts_at_joins=False, relates=True)
RANGES = replace(AT_JOINS, effort=SOLVE, uses_ranges=True)
CLOSED_FORMS = replace(AT_JOINS, effort=SOLVE, summarises=True)
COUNTERS = replace(CLOSED_FORMS, relates=True, orders=True)
INLINED = Tactic(enters=True, recursion=3)
TAIL_CALLS = replace(INLINED, follows_tail_calls=True)

_ANY_PASS = [PLAIN, EXPLAINED, AT_JOINS, AT_TESTS, RANGES, COUNTERS]
_DEFINED = replace(EXPLAINED, defines=True)
#: For each witness, how far back from a change its facts begin, and the invariants that hold them.
_FOR_WITNESS = {
    Witness.NONE: (2, [PLAIN, EXPLAINED]),
    Witness.SAME_VALUES: (0, [PLAIN, _DEFINED]),
    Witness.TEMPORARIES: (1, [_DEFINED, replace(_DEFINED, forgets=True)]),
    Witness.DEFINITIONS: (1, [_DEFINED, EXPLAINED]),
    Witness.TESTS: (0, [Tactic(cuts_at_joins=True), AT_TESTS]),
    Witness.SPLIT_TESTS: (0, [Tactic(cuts_at_joins=True, cuts_sparsely=True)]),
    Witness.IMPLICATIONS: (2, [replace(t, effort=SOLVE) for t in (EXPLAINED, AT_JOINS)]),
    Witness.RANGES: (3, [AT_JOINS, RANGES]),
    Witness.CELLS: (None, [replace(AT_JOINS, starts_afresh=True)]),
    Witness.CLOSED_FORMS: (
        0,
        [Tactic(SOLVE, summarises=True), CLOSED_FORMS, replace(CLOSED_FORMS, slice=1)],
    ),
    Witness.INDUCTION_VARIABLES: (
        1,
        [replace(EXPLAINED, relates=True, starts_afresh=True), AT_TESTS],
    ),
    Witness.COUNTERS: (2, [COUNTERS, replace(AT_TESTS, effort=SOLVE, orders=True)]),
    Witness.SEVERAL_ITERATIONS: (None, [COUNTERS]),
    Witness.INLINING: (
        None,
        [
            INLINED,
            replace(INLINED, enters_all=True),
            replace(INLINED, effort=REWRITE, explains=True),
        ],
    ),
    Witness.TAIL_CALLS: (None, [TAIL_CALLS, replace(TAIL_CALLS, effort=SOLVE, explains=True)]),
}
_BY_HAND = replace(AT_TESTS, effort=SOLVE, orders=True, cuts_sparsely=True)
_FOR_UNRELATED = [
    PLAIN,
    AT_TESTS,
    replace(_BY_HAND, summarises=True),
    replace(_BY_HAND, summarises=True, summarises_all=True),
    replace(_BY_HAND, paces=True),
    replace(_BY_HAND, borrows=True),
    replace(_BY_HAND, unrolls=24, multiplies=False),
]
SURVEY = replace(_BY_HAND, enters_all=True, enters=True, forgives=True)
_ACROSS_CALLS = [
    replace(INLINED, enters_all=True),
    TAIL_CALLS,
    *(replace(tactic, enters_all=True, enters=True) for tactic in _FOR_UNRELATED[1:4]),
    replace(_BY_HAND, enters_all=True, enters=True, recursion=12, unrolls=24),
]


#: So many tactics are tried on several steps at once, before the steps are taken apart.
TRIED_ON_A_BATCH = 3
#: In instructions. In a smaller function, to look for unchanged code costs more than it saves.
SMALLEST_SLICED = 60


def needs_the_solver(witness: Witness) -> bool:
    return any(tactic.effort == SOLVE for tactic in _FOR_WITNESS[witness][1][-1:]) and (
        witness is not Witness.TAIL_CALLS
    )


def tactics_for(witness: Witness | None, has_calls: bool, size: int) -> list[Tactic]:
    """Without a witness, the programs are unrelated: no pass has made one from the other's IR."""
    if witness is None:
        tactics = _FOR_UNRELATED
        tactics = [*tactics[:2], *_ACROSS_CALLS, *tactics[2:]] if has_calls else tactics
    else:
        depth, own = _FOR_WITNESS[witness]
        sliced = [replace(tactic, slice=depth) for tactic in own if size >= SMALLEST_SLICED]
        tactics = [*sliced, *own, *_ANY_PASS, *([*_ACROSS_CALLS[:2], INLINED] if has_calls else ())]
    return list(dict.fromkeys(tactics))
