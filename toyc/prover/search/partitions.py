"""The equalities at a cut point, by partition refinement over the runs that have come to it.

A slot that holds one term in all of them keeps that term. The others fall into classes that agree
in each run, and each class gets a symbol, unless an expression over the other slots explains it
(`equations`). In a loop the first guess is that nothing changes; each run that refutes a guess is
kept as a sample, and splits the classes further.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

from passes.ir.expressions import Expr, Var
from toyc.kernel.equivalence.certificate import RESULT, SIDES, SOURCE, Side, Slot, Unproved
from toyc.kernel.equivalence.knowledge import SOLVE
from toyc.kernel.equivalence.machine import Machine
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import BOOL, Term
from toyc.prover.search.samples import Congruent, Experience, Key, Signature
from toyc.prover.search.setting import Setting
from toyc.prover.search.slots import slots_at_a_cut

MAX_MONOMIALS = 3


def _is_unwieldy(term: Term, most: int) -> bool:
    monomials = term.args if term.op == "sum" else (term,)
    return len(monomials) > most or any(m.op in ("product", "whole") for m in monomials)


class _OnDemand(dict[Slot, Term]):
    def __init__(self, compute: Callable[[Slot], Term]) -> None:
        self._compute = compute

    def __missing__(self, slot: Slot) -> Term:
        return self._compute(slot)


class InvariantTerms(ABC):
    """The terms of an invariant. `watched` reads further keys from a run."""

    def __init__(self, setting: Setting, arrivals: Sequence[Runs], experience: Experience) -> None:
        self.setting, self.tactic, self.terms = setting, setting.tactic, setting.claim.terms
        self.arrivals, self.experience, self.first = arrivals, experience, arrivals[0]
        self.runs = [*arrivals, *(sample.runs for sample in experience.samples)]
        self.watched: dict[Key, Callable[[Runs], Term | None]] = {}
        #: The keys that keep a term; and for the others their class, and whether they negate it.
        self.kept: dict[Key, Term] = {}
        self.class_of: dict[Key, tuple[Congruent, bool]] = {}
        self.symbols: dict[Term, Congruent] = {}
        self.classes: dict[object, Congruent] = {}
        self.slots = [slots_at_a_cut(setting, self.runs, side) for side in SIDES]
        self._unwieldy = self._terms_to_forget()
        self.add(list(self._varying_keys()))

    def _terms_to_forget(self) -> set[Term]:
        """Along a large function polynomials grow, and make every question to the solver slow."""
        if not (self.tactic.forgets or (self.setting.borders and self.tactic.effort == SOLVE)):
            return set()
        ours, theirs = ({self.first.sides[i].values[s] for s in self.slots[i]} for i in SIDES)
        most = 1 if self.tactic.forgets else MAX_MONOMIALS
        return {term for term in ours & theirs if _is_unwieldy(term, most)}

    def _varying_keys(self) -> Iterator[Key]:
        """Most slots hold the very same term in all runs, and are dealt with here at once."""
        experience, tactic = self.experience, self.tactic
        self.unchanged: list[dict[Slot, Term]] = []
        for side in SIDES:
            first = self.first.sides[side].values
            same = {slot: first[slot] for slot in self.slots[side]}
            pairs = [(runs, self.first) for runs in self.arrivals[1:]] + experience.samples
            for runs, base in pairs:
                now, then = runs.sides[side].values, base.sides[side].values
                same = {slot: term for slot, term in same.items() if now[slot] is then.get(slot)}
            flagged = {slot: None for runs in self.runs for slot in runs.sides[side].assigned}
            if flagged:
                for slot in self.slots[side]:
                    if slot in flagged:
                        same.pop(slot, None)
                        yield Key(side, slot, is_flag=True)
            for key in experience.demoted:
                same.pop(key.slot if key.side == side else None, None)
            for slot in [s for s, term in same.items() if term in self._unwieldy]:
                del same[slot]
            self.unchanged.append(same)
            yield from (Key(side, slot) for slot in self.slots[side] if slot not in same)
        if tactic.explains:
            self._unify_namesakes()

    def _unify_namesakes(self) -> None:
        """Two terms for one variable that are equal only by the facts become one, while those
        last.
        """
        ours, theirs = self.unchanged
        for slot, term in theirs.items():
            if (
                slot in ours
                and ours[slot] is not term
                and isinstance(slot, Var)
                and all(self.are_equal(runs, ours[slot], term) for runs in self.arrivals)
            ):
                ours[slot] = term

    def are_equal(self, runs: Runs, a: Term | None, b: Term | None) -> bool:
        return a is None or b is None or runs.known.are_equal(a, b)

    def raw(self, key: Key, runs: Runs) -> Term | None:
        if key in self.watched:
            return self.watched[key](runs)
        side = runs.sides[key.side]
        is_assigned = side.assigned.get(key.slot, self.terms.true)
        if key.is_flag:
            return is_assigned
        return None if is_assigned is self.terms.false else side.values.get(key.slot)

    def normal(self, runs: Runs, term: Term | None) -> Term | None:
        if term is None or not self.tactic.explains:
            return term
        return runs.known.simplified(term) if term.sort == BOOL else runs.known.rewritten(term)

    def add(self, keys: list[Key]) -> None:
        signatures = {k: tuple([self.normal(r, self.raw(k, r)) for r in self.runs]) for k in keys}
        for key in sorted(keys, key=lambda key: None in signatures[key]):
            signature = signatures[key]
            negated = tuple([t and t.sort == BOOL and self.terms.negation(t) for t in signature])
            # i and i*i agree on the first two trips, so a search for the latter keeps them apart.
            name = (
                (signature, key.slot)
                if self.tactic.borrows or self.experience.is_coarse
                else signature
            )
            group = self.classes.get(name)
            if None in signature and (term := self._unchanged_namesake(key, signature)):
                self.kept[key] = term
                continue
            if not group and None in signature:
                group = self._matching(key, signature)
            if not group and (term := self._kept_term(key, signature)):
                self.kept[key] = term
            elif not group and (opposite := self.classes.get(negated)):
                self.class_of[key] = opposite, True
            else:
                group = group or self._namesake(key, signature)
                group = group or self.classes.setdefault(name, Congruent(signature, []))
                group.members.append(key)
                self.class_of[key] = group, False

    def _unchanged_namesake(self, key: Key, signature: Signature) -> Term | None:
        """What the other side has all along, if this variable has the same whenever it has any."""
        term = self.unchanged[1 - key.side].get(key.slot)
        fits = set(signature) == {None, term} and key not in self.experience.demoted
        return term if fits and not key.is_flag else None

    def _matching(self, key: Key, signature: Signature) -> Congruent | None:
        if not any(signature):
            return None
        groups = [
            g
            for g in self.classes.values()
            if all(a in (None, b) for a, b in zip(signature, g.signature))
        ]
        groups.sort(key=lambda group: all(member.slot != key.slot for member in group.members))
        return groups[0] if groups else None

    def _namesake(self, key: Key, signature: Signature) -> Congruent | None:
        group, is_negated = self.class_of.get(key._replace(side=SOURCE), (None, True))
        if (
            group
            and not is_negated
            and self.tactic.effort == SOLVE
            and key not in self.experience.demoted
        ):
            return (
                group if all(map(self.are_equal, self.runs, signature, group.signature)) else None
            )
        return None

    def _kept_term(self, key: Key, signature: Signature) -> Term | None:
        if key in self.experience.demoted:
            return None
        count = len(self.arrivals)
        for sample, value in zip(self.experience.samples, signature[count:]):
            if value not in (None, self.normal(sample.runs, self.raw(key, sample.entering))):
                return None
        options = [term for runs in self.arrivals[:3] if (term := self.raw(key, runs))]
        if not any(signature[:count]):
            return self.first.sides[key.side].values.get(key.slot)
        for term in (term for term in options if term not in self._unwieldy):
            if all(v in (None, self.normal(r, term)) for r, v in zip(self.arrivals, signature)):
                return term
        return None

    def term(self, key: Key) -> Term:
        if not key.is_flag and (term := self.unchanged[key.side].get(key.slot)):
            return term
        if key in self.kept:
            return self.kept[key]
        group, is_negated = self.class_of[key]
        if group.term is None:
            if group.is_being_explained:
                raise KeyError(key)
            group.is_being_explained = True
            may_explain = self.tactic.explains and self.experience.demoted.isdisjoint(group.members)
            may_explain &= not (self.tactic.forgets and group.signature[0] in self._unwieldy)
            group.term = (self.explained(group) if may_explain else None) or self._symbol(group)
        return self.terms.negation(group.term) if is_negated else group.term

    @abstractmethod
    def explained(self, group: Congruent) -> Term | None:
        """What the class holds, in terms of the other classes."""

    def _symbol(self, group: Congruent) -> Term:
        values = [t for key in group.members for runs in self.runs if (t := self.raw(key, runs))]
        targets: frozenset[Any] = frozenset().union(*[value.targets for value in values])
        name = (self.experience.number, group.members[0])
        symbol = self.terms.symbol(name, values[0].sort, targets)
        self.symbols[symbol] = group
        return symbol

    def witnesses(self, runs: Runs) -> dict[Term, Term]:
        found = {}
        for symbol, group in self.symbols.items():
            values = (value for key in group.members if (value := self.raw(key, runs)))
            found[symbol] = next(values, symbol)
        return found

    def machine(self, side: int, runs: Runs | None = None) -> Machine:
        """To evaluate expressions in a run, or else in the invariant."""
        if runs:
            return runs.machine(side)
        values = _OnDemand(lambda slot: self.term(Key(side, slot)))
        own, claim = Side(self.first.sides[side].stack, values), self.setting.claim
        return Machine(own, self.first.known, claim.dialect, self.first.regions)

    def evaluate(self, side: int, expr: Expr, runs: Runs | None = None) -> Term | None:
        try:
            return None if expr.allocates else self.machine(side, runs).value(expr)
        except Unproved:
            return None

    def lacks(self, side: int, expr: Expr) -> bool:
        return not self._slot_sets[side].issuperset(expr.variables)

    @cached_property
    def _slot_sets(self) -> list[set[Slot]]:
        return [set(slots) for slots in self.slots]

    def sides(self) -> tuple[Side, Side]:
        sides = []
        for index in SIDES:
            side = Side(self.first.sides[index].stack, self.unchanged[index].copy())
            for key in (*self.kept, *self.class_of):
                if key.side == index and key not in self.watched:
                    (side.assigned if key.is_flag else side.values)[key.slot] = self.term(key)
            sides.append(side)
        return sides[SOURCE], sides[RESULT]
