"""An invariant for a cut: what all the runs that have come to it have in common.

A slot that holds one term in all of them keeps that term. The others fall into classes that agree
in each run, and each class gets a symbol, unless an expression over the other slots explains it.
In a loop the first guess is that nothing changes; each run that refutes a guess is kept as a
sample.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from passes.ir.expressions import Expr, Var, operations
from passes.ir.instructions import Exit
from toyc.checking.proof.kernel.certificate import RESULT, SIDES, SOURCE, Side, Slot, Unproved
from toyc.checking.proof.kernel.knowledge import SOLVE
from toyc.checking.proof.kernel.machine import Machine, slot_of
from toyc.checking.proof.kernel.runs import Runs
from toyc.checking.proof.kernel.terms import ADDRESS, BOOL, INT, Term
from toyc.checking.proof.search.setting import Setting

#: A side with more slots than this keeps only those that are live, even if others might explain.
MAX_SLOTS = 200
#: So many of the expressions in a loop are tried as what a variable of either side holds.
MAX_OPTIONS = 24
MAX_MONOMIALS = 3


class Key(NamedTuple):
    """What an invariant gives a value: a slot, whether that is assigned, or a watched cell."""

    side: int
    slot: Slot
    is_flag: bool = False


class Sample(NamedTuple):
    """A run that came round a loop, and the one that had entered it."""

    runs: Runs
    entering: Runs


@dataclass(eq=False)
class Experience:
    """What is remembered of a cut from one guess to the next."""

    number: int
    samples: list[Sample] = field(default_factory=list)
    #: The slots that must have a symbol, and the facts that did not hold.
    demoted: set[Key] = field(default_factory=set)
    refuted: set[object] = field(default_factory=set)
    #: Has the search stopped asking which of the loop's variables stay as they are, or equal?
    is_coarse: bool = False


#: A key's value in each run; None where the variable is unassigned, so that any will do.
Signature = tuple[Term | None, ...]


@dataclass(eq=False)
class _Class:
    signature: Signature
    members: list[Key]
    term: Term | None = None
    is_being_explained: bool = False


def _is_unwieldy(term: Term, most: int) -> bool:
    monomials = term.args if term.op == "sum" else (term,)
    return len(monomials) > most or any(m.op in ("product", "whole") for m in monomials)


class _OnDemand(dict[Slot, Term]):
    def __init__(self, compute: Callable[[Slot], Term]) -> None:
        self._compute = compute

    def __missing__(self, slot: Slot) -> Term:
        return self._compute(slot)


class Values:
    """The terms of an invariant. `watched` reads further keys from a run."""

    def __init__(self, setting: Setting, arrivals: Sequence[Runs], experience: Experience) -> None:
        self.setting, self.tactic, self.terms = setting, setting.tactic, setting.claim.terms
        self.arrivals, self.experience, self.first = arrivals, experience, arrivals[0]
        self.runs = [*arrivals, *(sample.runs for sample in experience.samples)]
        self.watched: dict[Key, Callable[[Runs], Term | None]] = {}
        #: The keys that keep a term; and for the others their class, and whether they negate it.
        self.kept: dict[Key, Term] = {}
        self.class_of: dict[Key, tuple[_Class, bool]] = {}
        self.symbols: dict[Term, _Class] = {}
        self._classes: dict[object, _Class] = {}
        self.slots = [self._slots(side) for side in SIDES]
        self._unwieldy = self._terms_to_forget()
        self.add(list(self._varying_keys()))
        #: For the variables that only the result needs, what they hold by their definition.
        self._defined: dict[Slot, Term | None] = {}
        self._lone: set[Slot] = set()
        if self.tactic.defines:
            ours, theirs = (
                set(s.live_at(p)) for s, p in (setting.here(self.first, i) for i in SIDES)
            )
            self._lone.update(theirs - ours)

    def _slots(self, side: int) -> list[Slot]:
        own = self.first.sides[side]
        slots: dict[Slot, None] = {}
        for depth, place in enumerate(own.stack):
            live = self.setting.shape(side, place).live_at(place)
            slots |= dict.fromkeys([slot_of(var, depth) for var in live] if depth else live)
        if own.stack[-1].is_ready:
            instr = self.first.instruction(side)
            count = len(instr.reads if isinstance(instr, Exit) else instr.operands)
            slots |= dict.fromkeys([("operand", position) for position in range(count)])
        heap = [s for s in own.values if s.__class__ is tuple and isinstance(s[0], str)]
        slots |= {slot: None for slot in heap if slot[0] != "operand"}
        if self.tactic.explains and len(own.values) <= MAX_SLOTS:
            slots |= dict.fromkeys(self._dead_slots(side))
        for runs in self.runs:
            values = runs.sides[side].values
            slots = (
                slots if slots.keys() <= values.keys() else {s: None for s in slots if s in values}
            )
        return list(slots)

    def _dead_slots(self, side: int) -> Iterator[Slot]:
        """Those that may explain what a live one holds."""
        own, relevant = self.first.sides[side], self.setting.relevant
        doubtful = {slot for runs in self.runs for slot in runs.sides[side].assigned}
        for slot in own.values:
            if isinstance(slot, tuple):
                is_kept = isinstance(slot[0], int) and slot[0] < len(own.stack)
            else:
                is_kept = relevant is None or slot in relevant
            if is_kept and slot not in doubtful:
                yield slot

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
            for slot in self.slots[side] if flagged else ():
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
            group = self._classes.get(name)
            if None in signature and (term := self._unchanged_namesake(key, signature)):
                self.kept[key] = term
                continue
            if not group and None in signature:
                group = self._matching(key, signature)
            if not group and (term := self._kept_term(key, signature)):
                self.kept[key] = term
            elif not group and (opposite := self._classes.get(negated)):
                self.class_of[key] = opposite, True
            else:
                group = group or self._namesake(key, signature)
                group = group or self._classes.setdefault(name, _Class(signature, []))
                group.members.append(key)
                self.class_of[key] = group, False

    def _unchanged_namesake(self, key: Key, signature: Signature) -> Term | None:
        """What the other side has all along, if this variable has the same whenever it has any."""
        term = self.unchanged[1 - key.side].get(key.slot)
        fits = set(signature) == {None, term} and key not in self.experience.demoted
        return term if fits and not key.is_flag else None

    def _matching(self, key: Key, signature: Signature) -> _Class | None:
        if not any(signature):
            return None
        groups = [
            g
            for g in self._classes.values()
            if all(a in (None, b) for a, b in zip(signature, g.signature))
        ]
        groups.sort(key=lambda group: all(member.slot != key.slot for member in group.members))
        return groups[0] if groups else None

    def _namesake(self, key: Key, signature: Signature) -> _Class | None:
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

    def _by_definition(self, key: Key) -> Term | None:
        if key.slot not in self._defined and key not in self.experience.demoted:
            self._defined[key.slot] = None
            group = _Class(
                tuple([self.normal(runs, self.raw(key, runs)) for runs in self.runs]), [key]
            )
            options = [(key.side, expr) for expr in self.definitions(key)]
            self._defined[key.slot] = self._first_fit(group, options)
        return self._defined.get(key.slot)

    def term(self, key: Key) -> Term:
        is_lone = key.side == RESULT and key.slot in self._lone and not key.is_flag
        if is_lone and (term := self._by_definition(key)):
            return term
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
            group.term = (self._explained(group) if may_explain else None) or self._symbol(group)
        return self.terms.negation(group.term) if is_negated else group.term

    def _symbol(self, group: _Class) -> Term:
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

    def definitions(self, key: Key) -> list[Expr]:
        """The expressions that a slot might hold."""
        shape, place = self.setting.here(self.first, key.side)
        match key.slot:
            case _ if key.is_flag or key in self.watched:
                return []
            case ("operand", int(position)):
                operands = self.first.instruction(key.side).operands[position : position + 1]
                return [operand for operand in operands if operand.size]
            case (int(), Var() as var) | (Var() as var):
                return shape.definitions(var, place)
        return []

    def _explained(self, group: _Class) -> Term | None:
        if self.tactic.forgets and group.signature[0] in self._unwieldy:
            return None
        relevant = self.setting.relevant
        slots = [key.slot for key in group.members]
        if relevant is not None and all(isinstance(s, Var) and s not in relevant for s in slots):
            return None
        options = [(key.side, expr) for key in group.members for expr in self.definitions(key)]
        term = self._first_fit(group, options)
        if not term and self.tactic.borrows and self.experience.samples:
            # The later samples stem from wrong guesses, and may contradict the right one.
            trusted = _Class(group.signature[: len(self.arrivals) + 1], group.members)
            term = self._first_fit(trusted, self._computed_in_the_loop)
        if not term and self.tactic.relates:
            term = self._in_step_with_another(group)
        return term

    def _first_fit(self, group: _Class, options: list[tuple[int, Expr]]) -> Term | None:
        sort = next((term.sort for term in group.signature if term), None)
        # What an expression reads may be dead on its own side, but live on the other.
        for side, expr in [
            *options,
            *((1 - side, expr) for side, expr in options if self._lacks(side, expr)),
        ]:
            values = ((runs, self.evaluate(side, expr, runs)) for runs in self.runs)
            agree = (
                value and value.sort == sort and wanted in (None, self.normal(runs, value))
                for (runs, value), wanted in zip(values, group.signature)
            )
            if all(agree) and (term := self.evaluate(side, expr)):
                return term
        return None

    def _lacks(self, side: int, expr: Expr) -> bool:
        return not self._slot_sets[side].issuperset(expr.variables)

    @cached_property
    def _slot_sets(self) -> list[set[Slot]]:
        return [set(slots) for slots in self.slots]

    @cached_property
    def _computed_in_the_loop(self) -> list[tuple[int, Expr]]:
        found: list[tuple[int, Expr]] = []
        for side in SIDES:
            shape, place = self.setting.here(self.first, side)
            loop = shape.flow.innermost.get(place.block)
            instrs = [i for name in (loop.own if loop else ()) for i in shape.function.blocks[name]]
            nodes = {node: None for i in instrs for e in i.operands for node in operations(e)}
            found += [(side, node) for node in list(nodes)[:MAX_OPTIONS]]
        return found

    def _moves(self, group: _Class) -> list[Term] | None:
        """How far an integer has moved in each run."""
        key = group.members[0]
        bases = [self.first] * len(self.arrivals) + [s.entering for s in self.experience.samples]
        pairs = [(self.raw(key, runs), self.raw(key, base)) for runs, base in zip(self.runs, bases)]
        if all(a and b and a.sort == ADDRESS for a, b in pairs):
            places = [[self.terms.base_and_offset(end) for end in pair if end] for pair in pairs]
            pairs = [(a[1], b[1]) if a[0] is b[0] else (None, None) for a, b in places]
        moves = [self.terms.add(a, b, -1) for a, b in pairs if a and b and a.sort == INT]
        return moves if len(moves) == len(pairs) else None

    def _in_step_with_another(self, group: _Class) -> Term | None:
        """y = y₀ + m·(x - x₀), for an x that moves by smaller steps or comes first."""
        terms, ours = self.terms, self._moves(group)
        for other in self._classes.values() if ours else ():
            theirs = None if other.is_being_explained and not other.term else self._moves(other)
            if (
                other is group
                or not ours
                or not theirs
                or any(t and t.sort != INT for t in other.signature)
            ):
                continue
            for factor in self._ratios(ours, theirs):
                if all(terms.multiply(factor, x) is y for x, y in zip(theirs, ours)):
                    x = self.term(other.members[0])
                    x0, y0 = (self.raw(g.members[0], self.first) for g in (other, group))
                    assert x0 and y0
                    distance = terms.multiply(factor, terms.add(x, x0, -1))
                    return terms.add(y0, distance) if y0.sort == INT else terms.moved(y0, distance)
        return None

    def _ratios(self, ours: list[Term], theirs: list[Term]) -> Iterator[Term]:
        terms = self.terms
        x, y = next(((x, y) for x, y in zip(theirs, ours) if x is not terms.zero), (None, None))
        if x and y:
            (monomial, step), *_ = terms.polynomial(x).items()
            parts = terms.polynomial(y)
            if x.op == "constant" and all(k % step == 0 for k in parts.values()):
                yield terms.sum({m: k // step for m, k in parts.items()})
            elif parts.get(monomial, 0) % step == 0:
                yield terms.integer(parts.get(monomial, 0) // step)

    def sides(self) -> tuple[Side, Side]:
        sides = []
        for index in SIDES:
            side = Side(self.first.sides[index].stack, self.unchanged[index].copy())
            for key in (*self.kept, *self.class_of):
                if key.side == index and key not in self.watched:
                    (side.assigned if key.is_flag else side.values)[key.slot] = self.term(key)
            for slot in side.values if index == RESULT else ():
                if slot in self._lone:
                    side.values[slot] = self.term(Key(index, slot))
            sides.append(side)
        return sides[SOURCE], sides[RESULT]
