"""The invariants that the user has written: is each established, and kept?

As on paper, an iteration starts from any state in which all of them hold. What the loop does not
change is as it was before the loop.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import z3

from passes.ir.expressions import Expr
from passes.ir.instructions import Instr
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.conditions import Invariant
from toyc.kernel.safety.inlined_graph import Segment
from toyc.kernel.safety.invariant_checker import certify
from toyc.kernel.safety.semantics import SymbolicState
from toyc.verifier.houdini import Candidate, Houdini
from toyc.verifier.loops import LoopAt
from toyc.verifier.spelling import Spelling
from toyc.verifier.verification import InvariantResult

SMALL = 100


def stated_candidates(loops: Sequence[LoopAt]) -> list[Candidate]:
    return [(loop.head, Invariant(i.operands[0], True)) for loop in loops for i in loop.stated]


def judged(houdini: Houdini, loops: Sequence[LoopAt], names: Spelling) -> list[InvariantResult]:
    """`houdini` has kept what is known of the loops that have no invariant of the user's."""
    stated = [candidate for candidate in stated_candidates(loops) if houdini.prepare(candidate)]
    assumed, results = [*houdini.kept, *stated], dict[Instr, InvariantResult]()
    houdini.add(stated)
    try:
        certify(houdini.conditions.subject, by_head(houdini.kept), [])
        certified = houdini.kept
    except Unproved:
        certified = []
    for loop, instr in [(own, i) for own in loops for i in own.stated]:
        test = instr.operands[0]
        result = InvariantResult(instr.origin.line, names.text(test), "kept")
        if (candidate := (loop.head, Invariant(test, True))) not in certified:
            result.status = "unknown"
            if candidate in stated:
                shown = {e: names.text(e) for e in loop.integers if names.is_written(e)}
                _break(result, houdini, assumed, candidate, shown)
        if instr not in results or results[instr].status == "kept":
            results[instr] = result
    return list(results.values())


def _break(
    result: InvariantResult,
    houdini: Houdini,
    assumed: list[Candidate],
    candidate: Candidate,
    shown: dict[Expr, str],
) -> None:
    conditions, (head, (test, _)) = houdini.conditions, candidate
    own = conditions.loops[head]

    def values(state: SymbolicState, model: z3.ModelRef) -> dict[str, int]:
        return {
            shown[e]: model.eval(conditions.value(head, e, state), True).as_long() for e in shown
        }

    for state in houdini.arrivals(head):
        broken = state.reach, z3.Not(conditions.value(head, test, state, True))
        terms = [conditions.value(head, e, state) for e in shown]
        for wishes in [z3.And(term >= -SMALL, term <= SMALL) for term in terms], []:
            answer, solver = houdini.ask(assumed, *broken, *wishes)
            if answer == z3.sat and any(state is other for other in own.entering):
                result.status, result.before = "not established", values(state, solver.model())
                return
            if answer == z3.sat:
                result.status, result.after = "not kept", values(state, solver.model())
                result.before = values(own.state, solver.model())
                return


def by_head(candidates: Iterable[Candidate]) -> dict[Segment, list[Invariant]]:
    found: dict[Segment, list[Invariant]] = {}
    for head, invariant in candidates:
        found.setdefault(head, []).append(invariant)
    return found
