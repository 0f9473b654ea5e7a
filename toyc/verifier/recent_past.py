"""Keeping the solver's questions short in a program with many loops.

What a run has passed is one long conjunction. A question about the fortieth loop seldom needs the
first thirty, so only what came before any loop and what came since the last few is kept. Leaving
out a premise can only make a proof fail, and the kernel checks the whole anyway.
"""

from __future__ import annotations

import z3

from toyc.kernel.safety.conditions import Place, VerificationConditions

#: With no more cuts than `FEW_CUTS`, nothing is left out.
FEW_CUTS, LAST_CUTS = 12, 3


class RecentPast:
    def __init__(self, conditions: VerificationConditions) -> None:
        self.is_needed = len(conditions.cuts) > FEW_CUTS
        #: By z3's number for the symbol that stands for its invariant.
        self._places = {
            symbol.get_id(): place
            for place, cut in conditions.cuts.items()
            for symbol, _ in cut.assumptions
        }
        self._conjuncts: dict[int, tuple[z3.ExprRef, list[tuple[z3.ExprRef, Place | None]]]] = {}

    def of(self, fact: z3.BoolRef) -> tuple[z3.BoolRef, set[Place]]:
        """A weaker fact, and the cuts whose invariants may matter to it."""
        if z3.is_or(fact):
            cases = [self.of(case) for case in fact.children()]
            return z3.Or([case for case, _ in cases]), {p for _, places in cases for p in places}
        conjuncts = self._flattened(fact)
        cuts = [n for n, (_, place) in enumerate(conjuncts) if place]
        if len(cuts) > LAST_CUTS:
            conjuncts = conjuncts[: cuts[0]] + conjuncts[cuts[-LAST_CUTS - 1] + 1 :]
        places = {place for _, place in conjuncts if place}
        return z3.And([conjunct for conjunct, _ in conjuncts]), places

    def _flattened(self, fact: z3.BoolRef) -> list[tuple[z3.BoolRef, Place | None]]:
        """Each conjunction has the earlier past as its first part."""
        longer = []
        while z3.is_and(fact) and fact.num_args() and fact.get_id() not in self._conjuncts:
            longer.append(fact)
            fact = fact.arg(0)
        known = self._conjuncts.get(fact.get_id())
        conjuncts = known[1] if known else [self._with_its_place(fact)]
        for whole in reversed(longer):
            conjuncts = [*conjuncts, *map(self._with_its_place, whole.children()[1:])]
            self._conjuncts[whole.get_id()] = whole, conjuncts
        return conjuncts

    def _with_its_place(self, conjunct: z3.BoolRef) -> tuple[z3.BoolRef, Place | None]:
        return conjunct, self._places.get(conjunct.get_id())
