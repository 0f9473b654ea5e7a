"""The invariants that the user has written: is each established, and kept?

As on paper, an iteration starts from any state in which all of them hold. What the loop does not
change is as it was before the loop. Only a loop without one gets help from what the search has
found.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import z3

from passes.analyses.values.safety import RELATIONAL
from passes.ir.annotations import INVARIANT, Annotation
from passes.ir.types import INT
from toyc.kernel.safety.checks import Check
from toyc.kernel.safety.conditions import Invariant
from toyc.kernel.safety.states import SymbolicState
from toyc.verifier.cuts import LoopAt
from toyc.verifier.domains import Abstraction
from toyc.verifier.failing_runs import Runner
from toyc.verifier.houdini import Candidate, Houdini
from toyc.verifier.search import InvariantSearch, stated_candidates
from toyc.verifier.spelling import Spelling
from toyc.verifier.verification import KEPT, NOT_ESTABLISHED, NOT_KEPT, UNKNOWN, InvariantResult

SMALL = 100


def judged(
    search: InvariantSearch, runner: Runner | None, names: Spelling
) -> Iterator[InvariantResult]:
    checks = [check for check in search.checks if check.kind == INVARIANT]
    if doubtful := [check for check in checks if check not in search.proofs]:
        again = _with_help_elsewhere(search, doubtful)
    for check in checks:
        claim = check.instr
        assert isinstance(claim, Annotation)
        result = InvariantResult(claim.origin.line, claim.text, KEPT, column=claim.origin.column)
        if check in doubtful and check not in again.proofs:
            result.status = UNKNOWN
            _break_on_paper(result, claim, again, names)
            if result.status == UNKNOWN and runner and claim in runner.broken:
                values, was_true = runner.broken[claim]
                shown = {names.text(v): n for v, n in values.items() if v.type is INT}
                result.status = NOT_KEPT if was_true else NOT_ESTABLISHED
                result.before, result.after = ({}, shown) if was_true else (shown, {})
        yield result


def _with_help_elsewhere(search: InvariantSearch, checks: Sequence[Check]) -> InvariantSearch:
    again = InvariantSearch(search.subject, None, checks)
    others = [cut.place for cut in again.cuts if not cut.stated]
    found = Abstraction(search.subject, RELATIONAL, thresholds=True).candidates(others)
    known = [candidate for candidate in search.houdini.kept if candidate[0] in others]
    again.houdini.add([*found, *known, *stated_candidates(again.cuts)])
    again.conclude("your invariant", checks)
    return again


def _break_on_paper(
    result: InvariantResult, claim: Annotation, search: InvariantSearch, names: Spelling
) -> None:
    """Look for a state that meets all the user's invariants, and from which this one fails."""
    houdini = search.houdini
    assumed = [*houdini.kept, *filter(houdini.prepare, stated_candidates(search.cuts))]
    for loop in (cut for cut in search.cuts if isinstance(cut, LoopAt) and claim in cut.stated):
        candidate = loop.place, Invariant(claim.formula, not claim.is_exact)
        tests = houdini.arriving(candidate) if candidate in assumed else []
        shown = {names.text(e): e for e in loop.integers if names.is_written(e)}
        for state, is_true in zip(loop.cut.arrivals, tests):
            before = {name: loop.value(e, loop.state) for name, e in shown.items()}
            after = {name: loop.value(e, state) for name, e in shown.items()}
            if model := _a_small_model(houdini, assumed, state.given(z3.Not(is_true)), after):
                if any(state is other for other in loop.cut.entering):
                    result.status, result.before = NOT_ESTABLISHED, _values(after, model)
                else:
                    result.status, result.before = NOT_KEPT, _values(before, model)
                    result.after = _values(after, model)
                return


def _a_small_model(
    houdini: Houdini, assumed: list[Candidate], state: SymbolicState, terms: dict[str, z3.ExprRef]
) -> z3.ModelRef | None:
    for wishes in [z3.And(term >= -SMALL, term <= SMALL) for term in terms.values()], []:
        answer, solver = houdini.ask(assumed, state.reach, *wishes)
        if answer == z3.sat:
            return solver.model()
    return None


def _values(terms: dict[str, z3.ExprRef], model: z3.ModelRef) -> dict[str, int]:
    values = {name: model.eval(term, True) for name, term in terms.items()}
    return {name: value.as_long() for name, value in values.items() if z3.is_int_value(value)}
