"""Checking a certificate. If `check` returns, both programs have one outcome on every input.

By induction, each time that the two runs come to a cut its invariant holds. So they print the same,
and if one ends, both end alike. It remains that one might go on for ever while the other waits, or
has trapped; `_require_progress` rules that out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from passes.ir.functions import Function
from passes.ir.instructions import Call
from toyc.kernel.equivalence.admission import admit_contract, admit_proof
from toyc.kernel.equivalence.call_effects import has_cycle
from toyc.kernel.equivalence.certificate import (
    SIDES,
    SOURCE,
    Arrive,
    Certificate,
    Contract,
    Cut,
    FunctionProof,
    Move,
    Slot,
    Split,
    Unproved,
)
from toyc.kernel.equivalence.claim import Claim
from toyc.kernel.equivalence.knowledge import Knowledge
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import BOOL, CELLS, INT, Term
from toyc.kernel.equivalence.theorem import Theorem, _theorem


def check(claim: Claim, certificate: Certificate) -> Theorem:
    """Raise Unproved unless the certificate proves the claim."""
    checker = Checker(claim, certificate.contracts)
    while names := checker.missing():
        for name in names:
            if name not in certificate.proofs:
                raise Unproved(f"there is no proof for the function {name}", function=name)
            checker.accept(name, certificate.proofs[name])
    return checker.theorem()


class Checker:
    """Takes the proofs of functions one at a time. The claim holds once none is `missing`."""

    def __init__(self, claim: Claim, contracts: Mapping[str, Contract]) -> None:
        source, result = claim.modules
        if source.dialect.name != result.dialect.name:
            raise Unproved("the programs are in different languages")
        if not claim.specification.entries:
            raise Unproved("there is no function to compare")
        self._claim = claim = claim.afresh()
        claim.contracts = {name: admit_contract(claim, name, c) for name, c in contracts.items()}
        self._needed = dict.fromkeys(claim.specification.entries)
        self._proved: set[str] = set()

    def missing(self) -> list[str]:
        return [name for name in self._needed if name not in self._proved]

    def accept(self, name: str, proof: FunctionProof) -> None:
        claim = self._claim
        if name not in claim.contracts:
            raise Unproved(f"the function {name} has no partner", function=name)
        claim.assumed = {}
        _check_function(claim, name, admit_proof(claim, proof))
        self._needed |= claim.assumed
        self._proved.add(name)

    def theorem(self) -> Theorem:
        if missing := self.missing():
            raise Unproved(f"there is no proof for the function {missing[0]}", function=missing[0])
        return _theorem(*self._claim.modules, self._claim.specification)


def are_identical(source: Function, result: Function) -> bool:
    """Instructions never change, so the same objects mean the same."""
    heads = [(f.params, f.return_type, list(f.blocks)) for f in (source, result)]
    return heads[0] == heads[1] and source.instructions() == result.instructions()


def _check_function(claim: Claim, name: str, proof: FunctionProof) -> None:
    if proof.moves is None:
        source, result = (module.functions[name] for module in claim.modules)
        callees = [instr.callee for instr in source.instructions() if isinstance(instr, Call)]
        if not (are_identical(source, result) and all(map(claim.is_unchanged, [name, *callees]))):
            raise Unproved("the function has changed", function=name)
        claim.assumed |= dict.fromkeys(callees)
        return
    known = Knowledge(claim.terms, claim.arithmetic, proof.effort)
    first = Runs(claim, proof.regions, claim.start(name, proof.regions), known)
    edges = list(_follow(name, None, first, proof.moves))
    seen: set[Cut] = set()
    for edge in edges:
        if (cut := edge.target) not in seen:
            seen.add(cut)
            effort = proof.effort if cut.effort is None else cut.effort
            known = Knowledge(claim.terms, claim.arithmetic, effort).given(cut.facts)
            runs = Runs(claim, proof.regions, cut.sides, known)
            edges += _follow(name, cut, runs, cut.moves)
    _require_progress(edges)


class _Edge(NamedTuple):
    source: Cut | None
    target: Cut
    #: For each side, whether the other might go round for ever while it does nothing.
    waits: list[bool]
    failure: Unproved | None


def _follow(name: str, start: Cut | None, first: Runs, moves: list[Move]) -> Iterator[_Edge]:
    cases = [(first, moves)]
    while cases:
        runs, moves = cases.pop()
        for move in moves:
            if runs.known.is_infeasible:
                break
            if isinstance(move, Split):
                cases.append((runs.case(move.test), move.if_true))
                cases.append((runs.case(runs.terms.negation(move.test)), move.if_false))
                break
            if isinstance(move, Arrive):
                yield _arrive(start, runs, move)
                break
            runs.make(move)
        else:
            runs.end_alike(name)


def _arrive(start: Cut | None, runs: Runs, arrival: Arrive) -> _Edge:
    cut, known, witnesses = arrival.cut, runs.known, _witnesses(runs, arrival)
    if next(violations(runs, cut, witnesses), None) is not None:
        raise runs.failure(
            "could not show that what held before the loop still holds after this iteration"
        )
    if cut is start and cut.variant and cut.variant.sort == INT and not runs.has_new_unknowns:
        # Integers are bounded, so this way round cannot be taken for ever.
        after = runs.terms.substitution(witnesses)(cut.variant)
        if known.holds(runs.terms.less(after, cut.variant)):
            return _Edge(start, cut, [False, False], None)
    # A side that has trapped does nothing either, though it is still led on.
    waits = [not runs.advanced[index] or bool(runs.sides[index].guards) for index in SIDES]
    failure = runs.failure("could not show that the loop ends") if any(waits) else None
    return _Edge(start, cut, waits, failure)


def _witnesses(runs: Runs, arrival: Arrive) -> dict[Term, Term]:
    """Any values will do. A symbol for the heap gets the source's own, as this run spells it."""
    wanted, side = arrival.cut.sides[SOURCE].values, runs.sides[SOURCE].values
    heap = {
        term: side[slot] for slot, term in wanted.items() if term.sort == CELLS and slot in side
    }
    return {symbol: heap.get(symbol, value) for symbol, value in arrival.witnesses.items()}


def violations(
    runs: Runs, cut: Cut, witnesses: Mapping[Term, Term]
) -> Iterator[tuple[int, Slot] | Term]:
    """The parts of an invariant that are not shown to hold: a side with a slot, or a fact."""
    terms, known = runs.terms, runs.known
    for symbol, value in witnesses.items():
        if (
            symbol.op != "symbol"
            or value.sort != symbol.sort
            or not value.targets <= symbol.targets
        ):
            raise runs.failure("a symbol is given a value of another kind")
    instance = terms.substitution(witnesses)
    oldest = min([symbol.number for symbol in witnesses], default=math.inf)
    for index in SIDES:
        wanted, side = cut.sides[index], runs.sides[index]
        if wanted.stack != side.stack:
            raise runs.failure("the cut is somewhere else")
        runs.claim.spend(1 + len(wanted.values) // 4)
        for slot, term in wanted.values.items():
            is_same = side.values.get(slot) is (instance(term) if term.newest >= oldest else term)
            if (
                not is_same or slot in side.assigned or slot in wanted.assigned
            ) and not _slot_holds(runs, cut, index, slot, instance):
                yield index, slot
        ours, theirs = side.guards, [instance(guard) for guard in wanted.guards]
        if set(ours) != set(theirs):
            for given, implied in ((ours, theirs), (theirs, ours)):
                if not all(map(known.given(given).holds, implied)):
                    yield index, "guards"
    for fact in cut.facts:
        if fact.sort != BOOL or not known.holds(instance(fact)):
            yield fact


def _slot_holds(
    runs: Runs, cut: Cut, index: int, slot: Slot, instance: Callable[[Term], Term]
) -> bool:
    """An invariant may call more variables assigned in the source, and fewer in the result."""
    wanted, side, terms, known = cut.sides[index], runs.sides[index], runs.terms, runs.known
    if slot not in side.values or wanted.values[slot].sort != side.values[slot].sort:
        return False
    is_assigned = side.assigned.get(slot, terms.true)
    is_said_to_be = instance(wanted.assigned.get(slot, terms.true))
    is_open = index == SOURCE and runs.claim.conditions.excepts_ill_formed
    stronger, weaker = (is_assigned, is_said_to_be) if is_open else (is_said_to_be, is_assigned)
    if not known.holds(terms.implies(stronger, weaker)):
        return False
    # The value of an unassigned variable is never used.
    known = known if stronger is terms.true else known.given([stronger])
    return known.are_equal(instance(wanted.values[slot]), side.values[slot])


def _require_progress(edges: list[_Edge]) -> None:
    for index in SIDES:
        waiting = [edge for edge in edges if edge.waits[index]]
        graph: dict[object, list[object]] = {}
        for edge in waiting:
            graph.setdefault(edge.source, []).append(edge.target)
        if has_cycle(graph):
            raise next(edge.failure for edge in reversed(waiting) if edge.failure)
