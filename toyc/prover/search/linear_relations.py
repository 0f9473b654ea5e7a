"""Invariants that relate two induction variables: y = y₀ + m·(x - x₀).

The factor m is read off the first run in which x has moved, and must fit all the others.
"""

from __future__ import annotations

from collections.abc import Iterator

from toyc.kernel.equivalence.terms import ADDRESS, INT, Term
from toyc.prover.search.partitions import InvariantTerms
from toyc.prover.search.samples import Congruent


def in_step_with_another(values: InvariantTerms, group: Congruent) -> Term | None:
    """For an x that moves by smaller steps or comes first."""
    terms, ours = values.terms, _moves(values, group)
    if ours:
        for other in values.classes.values():
            theirs = None if other.is_being_explained and not other.term else _moves(values, other)
            if (
                other is group
                or not ours
                or not theirs
                or any(t and t.sort != INT for t in other.signature)
            ):
                continue
            for factor in _ratios(values, ours, theirs):
                fits = all(terms.multiply(factor, x) is y for x, y in zip(theirs, ours))
                if fits and _is_known_on_entry(values, factor):
                    x = values.term(other.members[0])
                    x0, y0 = (values.raw(g.members[0], values.first) for g in (other, group))
                    assert x0 and y0
                    distance = terms.multiply(factor, terms.add(x, x0, -1))
                    return terms.add(y0, distance) if y0.sort == INT else terms.moved(y0, distance)
    return None


def _is_known_on_entry(values: InvariantTerms, factor: Term) -> bool:
    """One sample fits any factor, even one that counts the trips of an inner loop.

    But such a count is another number each time round, and so is no factor of an invariant.
    """
    if factor.op == "constant":
        return True
    on_entry = [term for side in values.first.sides for term in side.values.values()]
    return _symbols_in([factor]) <= _symbols_in(on_entry)


def _symbols_in(terms: list[Term]) -> set[Term]:
    seen = set(terms)
    work = list(terms)
    while work:
        new = set(work.pop().args) - seen
        seen |= new
        work += new
    return {term for term in seen if term.op == "symbol"}


def _moves(values: InvariantTerms, group: Congruent) -> list[Term] | None:
    """How far an integer has moved in each run."""
    key = group.members[0]
    bases = [values.first] * len(values.arrivals) + [s.entering for s in values.experience.samples]
    pairs = [
        (values.raw(key, runs), values.raw(key, base)) for runs, base in zip(values.runs, bases)
    ]
    if all(a and b and a.sort == ADDRESS for a, b in pairs):
        places = [[values.terms.base_and_offset(end) for end in pair if end] for pair in pairs]
        pairs = [(a[1], b[1]) if a[0] is b[0] else (None, None) for a, b in places]
    moves = [values.terms.add(a, b, -1) for a, b in pairs if a and b and a.sort == INT]
    return moves if len(moves) == len(pairs) else None


def _ratios(values: InvariantTerms, ours: list[Term], theirs: list[Term]) -> Iterator[Term]:
    terms = values.terms
    x, y = next(((x, y) for x, y in zip(theirs, ours) if x is not terms.zero), (None, None))
    if x and y:
        (monomial, step), *_ = terms.polynomial(x).items()
        parts = terms.polynomial(y)
        if x.op == "constant" and all(k % step == 0 for k in parts.values()):
            yield terms.sum({m: k // step for m, k in parts.items()})
        elif parts.get(monomial, 0) % step == 0:
            yield terms.integer(parts.get(monomial, 0) // step)
