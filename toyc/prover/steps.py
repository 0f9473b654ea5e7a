"""Proving a pipeline as it runs: each pass that changes something, and last the writer.

Each step gives a theorem about the module before and after it, and the theorems are chained. To
save time, easy steps are first tried together with their neighbours, and taken apart only if that
fails.
"""

from __future__ import annotations

from collections import Counter
from functools import reduce
from typing import NamedTuple

from passes.driver import forking
from passes.driver.instruments import PREPARATION, Current, Instrument, Rollback
from passes.ir.functions import Module
from passes.transforms.framework import Log, Transform
from passes.transforms.witness import Witness
from toyc.kernel.equivalence.specification import Specification
from toyc.kernel.equivalence.theorem import Theorem, proved_elsewhere
from toyc.prover.attempts import Validation, reason_to_skip
from toyc.prover.background import Background
from toyc.prover.search.tactics import needs_the_solver
from toyc.prover.status import WRITER, Gap, Proof

#: A pass is proved together with the easy ones around it. With --explain or --prove, that is only
#: so in a program of more instructions than this.
LARGEST_STEP_BY_STEP = 400
#: In instructions. For a smaller program, a fork costs more than it saves.
SMALLEST_FORKED = 100


class _Step(NamedTuple):
    transform: Transform
    result: Module
    #: The log before it ran, in case it is taken back: its counts, and how many remarks it had.
    counts: Counter[str]
    remarks: int

    @property
    def is_easy(self) -> bool:
        return self.transform.is_built_in and self.transform.witness is Witness.SAME_VALUES


class StepProver(Instrument):
    def __init__(
        self,
        source: Module,
        specification: Specification,
        prove: bool | None,
        log: Log,
        may_fork: bool = False,
    ) -> None:
        self._source, self._validation = source, Validation(specification, bool(prove), log.explain)
        # Whether a later step can start from an unassigned variable depends on the source alone.
        conditions = specification.conditions._replace(excepts_ill_formed=True)
        self._of_a_step = specification.under(conditions)
        #: By the module that it starts from, the theorem of each step.
        self._theorems: dict[Module, Theorem] = {}
        self.proof, self.unproved_pairs = self._validation.proof, self._validation.unproved_pairs
        self.proof.skipped = reason_to_skip(prove, source)
        size = sum(function.size for function in source)
        needs_each_step = log.explain or prove
        self._batches = size > LARGEST_STEP_BY_STEP or not needs_each_step
        is_worth_a_fork = size >= SMALLEST_FORKED and forking.has_second_core()
        self._forks = may_fork and is_worth_a_fork and not needs_each_step
        self.background = Background()
        #: The module up to which all has been tried, and the steps since.
        self._latest, self._waiting = source, list[_Step]()
        #: If steps may be left out: those that were kept, each with its result.
        self.kept: list[tuple[str, Module]] = []
        #: How much of the usual budget a step gets that is not ours.
        self.share_of_others = 1.0
        self._is_finished = False
        self._log, self._mark = log, (log.changes.copy(), 0)

    def before(self, transform: Transform) -> None:
        self._mark = self._log.changes.copy(), len(self._log.remarks)

    def after(self, transform: Transform, changed: bool, current: Current) -> Rollback | None:
        if not changed:
            return None
        step, earlier = _Step(transform, current().copy(), *self._mark), self._waiting[:]
        may_wait = (
            self._batches and transform.is_built_in and not needs_the_solver(transform.witness)
        )
        joins_them = may_wait and self._may_join(step)
        self._waiting.append(step)
        if not joins_them and (rollback := self._prove_the_first(len(earlier))):
            return rollback
        # After the cutting into regions, the next steps must find their borders on both sides.
        return None if may_wait and transform is not PREPARATION else self.at_the_end()

    def _may_join(self, step: _Step) -> bool:
        """Two hard steps are proved together if they need the same invariants and change little."""
        witnesses = {s.transform.witness for s in (*self._waiting, step) if not s.is_easy}
        if step.is_easy or all(other.is_easy for other in self._waiting):
            return True
        old, new = ({i for f in m for i in f.instructions()} for m in (self._latest, step.result))
        return witnesses <= {Witness.TEMPORARIES, Witness.DEFINITIONS} and len(
            old & new
        ) > 0.75 * len(old)

    def at_the_end(self) -> Rollback | None:
        return self._prove_the_first(len(self._waiting))

    def _prove_the_first(self, count: int) -> Rollback | None:
        """Of the waiting steps. One that is left out takes the later ones back with it."""
        steps, self._waiting = self._waiting, self._waiting[count:]
        if count and self._forks:
            self._prove_in_the_background(self._latest, steps[:count])
            return None
        if (failed := self._first_left_out(steps[:count])) is None:
            return None
        self._waiting, self._log.changes = [], failed.counts
        del self._log.remarks[failed.remarks :]
        later = steps[steps.index(failed) + 1 :]
        return Rollback(self._latest, [step.transform for step in later])

    def _prove_in_the_background(self, source: Module, steps: list[_Step]) -> None:
        def prove() -> None:
            latest, self._latest = self._latest, source
            self._first_left_out(steps)
            self._latest = latest

        def prove_alone() -> Theorem | None:
            self._theorems, self.proof.faults = {}, []
            prove()
            return None if self.proof.faults else self._chain(source)

        def settle(theorem: Theorem | None) -> None:
            if theorem:
                self._note(theorem, len(steps))
            else:
                prove()

        with self._log.timing("(proof)"):
            process = proved_elsewhere(prove_alone, source, steps[-1].result, self._of_a_step)
            self.background.start(process, settle)
        self._keep(*steps)

    def _first_left_out(self, steps: list[_Step]) -> _Step | None:
        """If they cannot be proved together, they are parted at the hard one, or in the middle."""
        if len(steps) < 2:
            return next((step for step in steps if not self._is_kept(step)), None)
        hard = [position for position, step in enumerate(steps) if not step.is_easy]
        middle = hard[0] if hard else len(steps) // 2
        hardest = steps[middle].transform
        if not self._attempt(hardest.name, steps[-1].result, hardest.witness, len(steps)):
            self._keep(*steps)
            return None
        parts = steps[:middle], steps[middle : middle + 1], steps[middle + 1 :]
        return next(filter(None, map(self._first_left_out, parts)), None)

    def _is_kept(self, step: _Step) -> bool:
        transform, name = step.transform, step.transform.name
        share = 1 if transform.is_built_in else self.share_of_others
        witness = None if transform.is_external else transform.witness
        gap = self._attempt(name, step.result, witness, share=share)
        if gap and not (transform.is_built_in or transform.is_external):
            gap = self._attempt(name, step.result, None, share=share) and gap
        if (
            gap
            and self._validation.insists
            and transform.is_built_in
            and transform is not PREPARATION
        ):
            self.proof.left_out.append(gap)
            return False
        if gap:
            self._validation.leave_unproved(gap, self._latest, step.result)
        self._keep(step)
        return True

    def _keep(self, *steps: _Step) -> None:
        self._latest = steps[-1].result
        if self._validation.insists:
            self.kept += [(step.transform.name, step.result) for step in steps]

    def finish(self, written: Module) -> Proof:
        """Prove the last step: writing the IR, and reading it back."""
        if not (self.proof.skipped or self._is_finished):
            self._is_finished, written = True, _with_names_of(self._latest, written).copy()
            gap = self._attempt(WRITER, written, None)
            with self._log.timing("(proof)"):
                self.background.finish()
            if gap:
                self._validation.leave_unproved(gap, self._latest, written)
            theorem, self._theorems = self._chain(self._source), {}
            self.proof.conclude(theorem, self._source, written, self._validation.specification)
        return self.proof

    def _chain(self, start: Module) -> Theorem | None:
        """The steps from here on, as far as they are proved."""
        links = []
        while link := self._theorems.get(start):
            links.append(link)
            start = link.result
        return reduce(Theorem.then, links) if links else None

    def _note(self, theorem: Theorem, steps: int) -> None:
        """Joined to the one before where it can be, so that no module in between is kept."""
        earlier = next((t for t in self._theorems.values() if t.result is theorem.source), None)
        theorem = earlier.then(theorem) if earlier else theorem
        self._theorems[theorem.source] = theorem
        self.proof.steps += steps

    def _attempt(
        self, step: str, result: Module, witness: Witness | None, steps: int = 1, share: float = 1
    ) -> Gap | None:
        with self._log.timing("(proof)"):
            outcome = self._validation.attempt(
                step,
                self._latest,
                result,
                witness=witness,
                conditions=self._of_a_step.conditions,
                share=share,
                is_a_batch=steps > 1,
            )
        if isinstance(outcome, Gap):
            return outcome
        self._note(outcome, steps)
        return None


def _with_names_of(original: Module, written: Module) -> Module:
    """The writer gives a function another name if the text could not hold its own."""
    names = dict(zip(written.functions, original.functions))
    is_renaming = len(names) == len(written.functions) and names.get("main", "main") == "main"
    if (
        not is_renaming
        or original.dialect.name == "c"
        or written.functions.keys() == original.functions.keys()
    ):
        return written
    return written.renamed(names)
