"""Two programs that no pass links: the ways to part their claim into easier ones.

The kernel proves each part, and its rules make the whole of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from passes.analyses.calls.effects import call_graph
from passes.driver.levels import TRANSFORMS
from passes.driver.running import run_passes
from passes.ir.functions import Module
from passes.solvers.graph_algorithms import on_cycles
from passes.transforms.framework import Log
from toyc.kernel.equivalence.specification import Conditions
from toyc.kernel.equivalence.theorem import OneOutputAtATime, Theorem
from toyc.prover.attempts import Validation
from toyc.prover.status import Gap

#: Of the budget for one step: for the programs as they are, and for each part.
SHARE_EACH_WAY, SHARE_OF_A_PART = 0.5, 0.2
NORMALISING = ["rename", "copy-prop", "dce", "cleanup", "tail-recursion", "inline", "cleanup"]
_TIDYING = ["copy-prop", "value-numbering", "dce", "cleanup"]
#: Each round replaces the innermost loops by their closed forms.
SUMMING = [*NORMALISING, "flatten", "rotate", "rename"]
SUMMING += 3 * ["induction", *_TIDYING, "licm", "unswitch", *_TIDYING]
MOST_OUTPUTS = 6


def prove_rewrite(validation: Validation, a: Module, b: Module) -> Theorem | Gap:
    """A gap says how far the proof of the programs as they are has got."""
    rewrite, invariants = _Rewrite(validation), validation.proof.invariants
    for way in rewrite.ways(a, b):
        with validation.proof.surviving_faults():
            if theorem := way():
                invariants[:] = dict.fromkeys(invariants)
                return theorem
        invariants.clear()
    gap = rewrite.gap or validation.proof.faults[-1]
    return gap._replace(progress=validation.progress(gap.function, a, b))


class _Rewrite:
    def __init__(self, validation: Validation) -> None:
        self._validation = validation
        self.gap: Gap | None = None

    def ways(self, a: Module, b: Module) -> Iterator[Callable[[], Theorem | None]]:
        has_mains = "main" in a.functions and "main" in b.functions
        ours, theirs = (set(on_cycles(call_graph(module))) for module in (a, b))
        if has_mains and ours != theirs:
            yield lambda: self._after(NORMALISING, a, b)
        yield lambda: self._as_they_are(a, b)
        if has_mains and ours and ours == theirs:
            yield lambda: self._after(NORMALISING, a, b)
        if has_mains:
            yield lambda: self._one_output_at_a_time(a, b)
            yield lambda: self._by_closed_forms(a, b)

    def _as_they_are(self, a: Module, b: Module) -> Theorem | None:
        outcome = self._either_way(a, b, SHARE_EACH_WAY)
        if isinstance(outcome, Theorem):
            return outcome
        self.gap = outcome
        return None

    def _either_way(self, a: Module, b: Module, share: float) -> Theorem | Gap:
        """The search does better with some pairs if it takes the second for the source."""
        attempt, conditions = self._validation.attempt, self._validation.specification.conditions
        forwards = attempt("", a, b, witness=None, share=share)
        if isinstance(forwards, Theorem) or conditions.excepts_traps:
            return forwards
        backwards = attempt(
            "", b, a, witness=None, conditions=Conditions(), share=share, is_swapped=True
        )
        if isinstance(backwards, Theorem):
            return backwards.converse()
        return forwards._replace(is_exhausted=forwards.is_exhausted or backwards.is_exhausted)

    def _one_output_at_a_time(self, a: Module, b: Module) -> Theorem | None:
        whole, theorems = OneOutputAtATime(a, b), []
        if not 1 < len(whole.outputs) <= MOST_OUTPUTS:
            return None
        for output in whole.outputs:
            if not (theorem := self._after(NORMALISING, *whole.part(output))):
                return None
            theorems.append(theorem)
        return whole.combined(theorems)

    def _by_closed_forms(self, a: Module, b: Module) -> Theorem | None:
        return self._after(SUMMING, a, b) if _has_closed_forms(a) or _has_closed_forms(b) else None

    def _after(self, passes: list[str], a: Module, b: Module) -> Theorem | None:
        """a is equal to what the passes make of it, that to what they make of b, and that to b."""
        ours, theirs = self._normalised(a, passes), self._normalised(b, passes)
        simpler = ours.result if ours else a, theirs.result if theirs else b
        theorem = self._either_way(*simpler, SHARE_OF_A_PART)
        if isinstance(theorem, Gap):
            return None
        theorem = ours.then(theorem) if ours else theorem
        return theorem.then(theirs.converse()) if theirs else theorem

    def _normalised(self, module: Module, passes: list[str]) -> Theorem | None:
        """Each step is proved with no exception, so it holds both ways."""
        so_far: Theorem | None = None
        validation, invariants = self._validation, len(self._validation.proof.invariants)
        keeping_traps = replace(module.dialect, traps_are_undefined=False)
        for transform in map(TRANSFORMS.__getitem__, passes):
            log = Log(named=["induction"])
            latest = so_far.result if so_far else module
            copy = latest.in_dialect(keeping_traps).copy()
            result = run_passes(copy, [transform], log, "alias", [], may_fork=False)
            step = log.changes and validation.attempt(
                transform.name,
                latest,
                result,
                witness=transform.witness,
                conditions=Conditions(),
                share=SHARE_OF_A_PART,
            )
            if isinstance(step, Theorem):
                so_far = so_far.then(step) if so_far else step
        del validation.proof.invariants[invariants:]
        return so_far


def _has_closed_forms(module: Module) -> bool:
    log = Log(named=["induction"])
    run_passes(module.copy(), [TRANSFORMS[name] for name in SUMMING], log, "alias", [], False)
    return bool(log.changes["induction"])
