"""Translation validation: proving one step after another, within a budget."""

from __future__ import annotations

import math
from functools import lru_cache

from passes.ir.program import Module
from passes.transforms.witness import Witness
from toyc.checking.proof.kernel.certificate import Unproved
from toyc.checking.proof.kernel.claim import Claim, Scope
from toyc.checking.proof.notation import invariants_of, progress_of
from toyc.checking.proof.search.prover import Prover
from toyc.checking.proof.search.shapes import Shape
from toyc.checking.proof.search.tactics import TRIED_ON_A_BATCH
from toyc.checking.proof.status import Gap, Invariant, Progress, Proof, TrivialInvariant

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
    def __init__(self, scope: Scope, insists: bool = False, explains: bool = False) -> None:
        self._scope = scope
        #: May the source of a step read an unassigned variable, and the result do anything then?
        self.source_may_be_open = True
        self.proof, self.insists, self._explains = Proof(was_insisted_on=insists), insists, explains
        #: The two sides of each step that was not proved, where an input that differs may be found.
        self.unproved_pairs: list[tuple[Module, Module]] = []
        # One step's result is the next one's source.
        self._shape_of = lru_cache(maxsize=SHAPES_KEPT)(Shape)

    def afresh(self) -> Validation:
        """One with the same scope and settings, and nothing counted yet."""
        twin = Validation(self._scope, self.insists, self._explains)
        twin.source_may_be_open = self.source_may_be_open
        return twin

    def attempt(
        self,
        step: str,
        source: Module,
        result: Module,
        *,
        witness: Witness | None,
        either_way: bool = False,
        share: float = 1,
        steps: int = 1,
    ) -> Gap | None:
        """Count the step if it is proved. Otherwise say why not, and leave it to the caller.

        With `either_way`, the search may also take the result for the source. `steps` is how many
        passes lie between them, of which `step` is the hardest.
        """
        size = sum(function.size for module in (source, result) for function in module)
        share *= SHARE_AFTER_A_FAILURE if self.proof.unproved else 1
        budget = math.inf if self.insists else share * (STEPS + STEPS_AN_INSTRUCTION * size)
        claims = [Claim(source, result, budget, self.source_may_be_open, self._scope)]
        if either_way:
            claims.append(Claim(result, source, budget, False, self._scope))
        self.proof.excepts_traps = source.dialect.traps_are_undefined
        failures, is_exhausted = [], False
        for claim in claims:
            patience, most = (
                EFFORT_IF_INSISTING if self.insists else 1,
                TRIED_ON_A_BATCH if steps > 1 else None,
            )
            prover = Prover(claim, witness, self._shape_of, patience, most)
            try:
                certificate = prover.prove()
            except Unproved as failure:
                failures.append(failure)
                is_exhausted |= prover.is_exhausted
                continue
            self.proof.steps += steps
            if self._explains:
                found = invariants_of(claim, certificate, is_swapped=claim is not claims[0])
                for function, line, text, is_trivial in found:
                    kind = TrivialInvariant if is_trivial else Invariant
                    self.proof.invariants.append(kind(step, function, line, text))
            return None
        first = failures[0]
        where = first.function or "main", first.origin.line
        return Gap(step, *where, first.reason, is_exhausted=is_exhausted)

    def progress(self, name: str, source: Module, result: Module) -> Progress | None:
        """How far a proof of the function `name` gets. Nothing rests on this."""
        claim = Claim(source, result, STEPS_OF_A_SURVEY, self.source_may_be_open, self._scope)
        loops = Prover(claim, None, self._shape_of).survey(name)
        return progress_of(claim, loops[-1]) if loops else None

    def leave_unproved(self, gap: Gap, source: Module, result: Module) -> None:
        self.proof.steps += 1
        self.proof.unproved.append(gap)
        self.unproved_pairs.append((source, result))


def reason_to_skip(prove: bool | None, *modules: Module) -> str:
    if prove is False:
        return "--no-prove was given"
    statements = max(
        sum(bool(i.label) for f in module for i in f.instructions()) for module in modules
    )
    return (
        "the program is large; --prove tries it"
        if statements > LARGEST_PROVED and not prove
        else ""
    )
