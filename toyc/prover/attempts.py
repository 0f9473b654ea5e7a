"""Translation validation: proving one step after another, within a budget."""

from __future__ import annotations

import math
from functools import lru_cache

from passes.ir.functions import Module
from passes.transforms.witness import Witness
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.equivalence.claim import Claim
from toyc.kernel.equivalence.specification import Conditions, Specification
from toyc.kernel.equivalence.theorem import Theorem
from toyc.prover.notation import invariants_of, progress_of
from toyc.prover.search.modules import Prover
from toyc.prover.search.shapes import Shape
from toyc.prover.search.tactics import TRIED_ON_A_BATCH
from toyc.prover.status import Gap, Progress, Proof, ShownInvariant, TrivialInvariant

#: In statements. A larger program is proved only on request.
LARGEST_PROVED = 16_000
#: The kernel's steps that one step of a pipeline may take: so many, and so many an instruction.
#: There are about 100,000 to a second.
STEPS, STEPS_AN_INSTRUCTION = 400_000, 150
#: Once a step has failed, the run is unproved anyway, and the later ones get this share.
SHARE_AFTER_A_FAILURE = 0.15
#: How much longer each attempt may take if the user insists.
EFFORT_IF_INSISTING = 10
STEPS_OF_A_SURVEY = 50_000
SHAPES_KEPT = 64


class Validation:
    def __init__(
        self, specification: Specification, insists: bool = False, explains: bool = False
    ) -> None:
        self.specification, self.insists, self._explains = specification, insists, explains
        self.proof = Proof(was_insisted_on=insists, **specification.conditions._asdict())
        #: The two sides of each step that was not proved, where an input that differs may be found.
        self.unproved_pairs: list[tuple[Module, Module]] = []
        # One step's result is the next one's source.
        self._shape_of = lru_cache(maxsize=SHAPES_KEPT)(Shape)

    def attempt(
        self,
        step: str,
        source: Module,
        result: Module,
        *,
        witness: Witness | None,
        conditions: Conditions | None = None,
        share: float = 1,
        is_a_batch: bool = False,
        is_swapped: bool = False,
    ) -> Theorem | Gap:
        """The `conditions` are those of the whole proof, unless others are given.

        If it `is_a_batch`, several passes lie between the modules, of which `step` is the hardest.
        If it `is_swapped`, the user knows `result` as the first program.
        """
        size = sum(function.size for module in (source, result) for function in module)
        share *= SHARE_AFTER_A_FAILURE if self.proof.unproved else 1
        budget = math.inf if self.insists else share * (STEPS + STEPS_AN_INSTRUCTION * size)
        specification = self.specification.under(conditions or self.specification.conditions)
        claim = Claim(source, result, budget, specification)
        patience = EFFORT_IF_INSISTING if self.insists else 1
        with self.proof.surviving_faults(step):
            most = TRIED_ON_A_BATCH if is_a_batch else None
            prover = Prover(claim, witness, self._shape_of, patience, most)
            try:
                theorem = prover.prove()
            except Unproved as failure:
                where = failure.function or "main", failure.origin.line
                return Gap(step, *where, failure.reason, is_exhausted=prover.is_exhausted)
            found = invariants_of(claim, prover.certificate, is_swapped) if self._explains else ()
            for function, line, text, is_trivial in found:
                kind = TrivialInvariant if is_trivial else ShownInvariant
                self.proof.invariants.append(kind(step, function, line, text))
            return theorem
        return self.proof.faults[-1]

    def progress(self, name: str, source: Module, result: Module) -> Progress | None:
        """How far a proof of the function `name` gets. Nothing rests on this."""
        claim = Claim(source, result, STEPS_OF_A_SURVEY, self.specification)
        with self.proof.surviving_faults():
            if loops := Prover(claim, None, self._shape_of).survey(name):
                return progress_of(claim, loops[-1])
        return None

    def leave_unproved(self, gap: Gap, source: Module, result: Module) -> None:
        self.proof.steps += 1
        self.proof.unproved.append(gap)
        self.unproved_pairs.append((source, result))


def reason_to_skip(prove: bool | None, *modules: Module) -> str:
    if prove is False:
        return "--no-prove was given"
    statements = max(sum(bool(i.label) for i in module.instructions()) for module in modules)
    return (
        "the program is large; --prove tries it"
        if statements > LARGEST_PROVED and not prove
        else ""
    )
