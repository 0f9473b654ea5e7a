"""Candidate invariants. Each has a name, by which it is remembered once it is refuted.

The guesses come from what a changed instruction tests, from the interval and octagon analyses, and
from the counters of the loop. If a pass has removed the test `i >= 0`, for example, then `i >= 0`
is a candidate.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from passes.analyses.values.intervals import Intervals
from passes.analyses.values.safety import LARGEST_RELATIONAL, OCTAGONAL
from passes.ir import types
from passes.ir.expressions import Expr, Op, Var, operations
from passes.ir.instructions import Assert, Branch, Instr, Store
from toyc.kernel.equivalence.certificate import RESULT, SIDES, SOURCE, Unproved
from toyc.kernel.equivalence.terms import BOOL, INT, MAX, MIN, Term, Terms
from toyc.prover.search.definitions import definitions
from toyc.prover.search.partitions import InvariantTerms
from toyc.prover.search.samples import Key

#: How many of the latest facts may pass a cut: in a plain invariant, and in one that explains.
MAX_PLAIN_FACTS, MAX_FACTS = 24, 120
#: How many changed instructions near a cut, and comparisons of its loop, give facts.
MAX_CHANGES, MAX_COMPARISONS = 30, 8
Candidate = tuple[object, Term]


def shared_facts(values: InvariantTerms) -> Iterator[Candidate]:
    """Those that every arrival knows."""
    terms, explains = values.terms, values.tactic.explains
    for runs in values.arrivals[: 2 if explains else 1]:
        others = [other.known for other in values.arrivals if other is not runs]
        latest = islice(
            reversed(runs.known.truths.items()), MAX_FACTS if explains else MAX_PLAIN_FACTS
        )
        for test, truth in reversed(list(latest)):
            if all(
                known.truths.get(test) is truth
                or (explains and known.simplified(test) is terms.truth(truth))
                for known in others
            ):
                fact = test if truth else terms.negation(test)
                yield fact, fact


def candidate_invariants(values: InvariantTerms) -> Iterator[Candidate]:
    if values.tactic.anticipates and values.symbols:
        yield from _from_changes(values)
    if values.tactic.uses_ranges:
        yield from _from_ranges(values)
        yield from _from_relations(values)
    if values.tactic.orders and values.experience.samples:
        yield from _from_counters(values)


def _from_changes(values: InvariantTerms) -> Iterator[Candidate]:
    """What a changed instruction tests, and that it does not trap."""
    terms = values.terms
    for side in SIDES:
        if len(values.first.sides[side].stack) > 1:
            continue
        explaining = [
            e for key in values.class_of if key.side == side for e in definitions(values, key)
        ]
        changed = _changes_ahead(values, side)
        operands = [operand for instr in changed for operand in instr.operands]
        tests = [
            e for instr in changed if isinstance(instr, Branch | Assert) for e in instr.operands
        ]
        for expr in dict.fromkeys(n for e in (*operands, *explaining) for n in operations(e)):
            if expr.type is types.BOOL and expr not in explaining:
                tests.append(expr)
            if expr.traps_itself and not expr.allocates:
                machine = values.machine(side)
                try:
                    machine.value(expr)
                except Unproved:
                    continue
                yield from (((side, expr, n), guard) for n, guard in enumerate(machine.guards))
        for store in (instr for instr in changed if isinstance(instr, Store)):
            pointer, index = (values.evaluate(side, e) for e in (store.pointer, store.index))
            if pointer and index:
                machine = values.machine(side)
                machine.address(store.pointer.type, pointer, index)
                yield from (((side, store, n), guard) for n, guard in enumerate(machine.guards))
        for condition in dict.fromkeys(tests):
            if test := values.evaluate(side, condition):
                yield (side, condition, True), test
                yield (side, condition, False), terms.negation(test)


def _changes_ahead(values: InvariantTerms, side: int) -> list[Instr]:
    setting = values.setting
    shape, place = setting.here(values.first, side)
    if place.function != setting.name:
        return []
    if len(setting.changed[side]) <= MAX_CHANGES:
        return setting.changed[side]
    found, blocks = [], [place.block]
    for name in islice(blocks, 4 * MAX_CHANGES):
        found += setting.changed_in[side].get(name, [])
        blocks += [block for block in shape.flow.successors[name] if block not in blocks]
        if len(found) >= MAX_CHANGES:
            break
    return found[:MAX_CHANGES]


def _from_ranges(values: InvariantTerms) -> Iterator[Candidate]:
    terms, setting = values.terms, values.setting
    shape, place = setting.here(values.first, SOURCE)
    if len(values.first.sides[SOURCE].stack) > 1 or place.function != setting.name:
        return
    state = shape.facts.solve(Intervals).at.get(values.first.instruction(SOURCE))
    if state is None:
        yield "unreachable", terms.false
    live = set(shape.live_at(place._replace(is_ready=False)))
    live &= setting.needed_ranges.get(values.first.instruction(SOURCE), frozenset())
    for var, (low, high) in (state or {}).items():
        term = values.evaluate(SOURCE, var) if var in live else None
        if term and term.sort == BOOL and low == high:
            yield (var, low), term if low else terms.negation(term)
        elif term and var.type in (types.INT, types.REF):
            term = term if term.sort == INT else terms.size(term)
            if low > MIN:
                yield (var, "low"), terms.at_most(terms.integer(low), term)
            if high < MAX:
                yield (var, "high"), terms.at_most(term, terms.integer(high))


def _from_relations(values: InvariantTerms) -> Iterator[Candidate]:
    """What octagons know, where something that might trap has gone."""
    setting, (shape, place) = values.setting, values.setting.here(values.first, SOURCE)
    gone = [] if setting.changed[RESULT] else setting.changed[SOURCE]
    may_trap = any(
        isinstance(i, Assert | Store) or any(e.can_trap for e in i.operands) for i in gone
    )
    if not may_trap or place.function != setting.name or shape.function.size > LARGEST_RELATIONAL:
        return
    state = shape.facts.solve(OCTAGONAL).at.get(values.first.instruction(SOURCE))
    live = shape.live_at(place._replace(is_ready=False))
    wanted = [var for var in live if var.type is types.INT]
    if state:
        for test in shape.facts.get(OCTAGONAL).states.formulas(state, wanted):
            if fact := values.evaluate(SOURCE, test):
                yield test, fact


def _from_counters(values: InvariantTerms) -> Iterator[Candidate]:
    terms = values.terms
    moved = []
    for symbol, group in values.symbols.items():
        key = group.members[0]
        if symbol.sort == INT and (start := values.raw(key, values.first)):
            yield (key, "rises"), terms.at_most(start, symbol)
            yield (key, "falls"), terms.at_most(symbol, start)
            yield (key, "is natural"), terms.at_most(terms.zero, symbol)
            moved.append(terms.negation(terms.equal(start, symbol)))
            if not values.setting.is_related:
                yield from _from_samples(values, key, symbol, start)
    for side in SIDES:
        for expr in _comparisons(values, side):
            a, b = (values.evaluate(side, arg) for arg in expr.args)
            if not (a and b):
                continue
            for number, order in enumerate(_orders_of(terms, a, b)):
                yield (side, expr, number), order
                if moved and number % 2:
                    yield (side, expr, number, "or at the start"), terms.implies(moved[0], order)
    tests = [Key(side, ("operand", 0)) for side in SIDES]
    if all(key.slot in values.slots[key.side] for key in tests):
        ours, theirs = map(values.term, tests)
        if ours.sort == theirs.sort == BOOL:
            yield "same test", terms.equal(ours, theirs)
            yield "opposite test", terms.equal(ours, terms.negation(theirs))


def _orders_of(terms: Terms, a: Term, b: Term) -> list[Term]:
    """The last two allow for a counter that has just gone past its bound."""
    orders = [terms.less(a, b), terms.at_most(a, b), terms.less(b, a), terms.at_most(b, a)]
    above, below = terms.add(b, terms.one), terms.add(b, terms.one, -1)
    return [*orders, terms.at_most(a, above), terms.at_most(below, a)]


def _from_samples(
    values: InvariantTerms, key: Key, symbol: Term, start: Term
) -> Iterator[Candidate]:
    """A counter keeps its remainder by its step. A flag is one of the constants seen, and may
    follow the parity of a counter."""
    terms = values.terms
    seen = [term for runs in values.runs if (term := values.raw(key, runs))]
    constants = list({term: None for term in seen if term.op == "constant"})
    if len(constants) == 2:
        yield (key, "is a flag"), terms.any([terms.equal(symbol, term) for term in constants])
    if len(constants) == 2:
        for counter, group in values.symbols.items():
            first = values.raw(group.members[0], values.first)
            if counter is not symbol and counter.sort == INT and first and first.op == "constant":
                is_even = terms.is_zero(terms.remainder(counter, terms.integer(2)))
                is_as_at_first = terms.negation(is_even) if first.data % 2 else is_even
                for value in constants:
                    when = is_as_at_first if value is start else terms.negation(is_as_at_first)
                    name = key, group.members[0], value is start
                    yield name, terms.implies(when, terms.equal(symbol, value))
    for step in (terms.add(term, start, -1) for term in seen if values.tactic.paces):
        if step.op == "constant" and abs(step.data) > 1:
            distance = terms.add(symbol, start, -1)
            stride = terms.integer(abs(step.data))
            yield (key, "strides"), terms.is_zero(terms.remainder(distance, stride))
            break


def _comparisons(values: InvariantTerms, side: int) -> list[Op]:
    """Those by which the loop around the cut ends."""
    shape, place = values.setting.here(values.first, side)
    loop = shape.flow.innermost.get(place.block)
    tests: list[Expr] = []
    if loop:
        for name, _ in loop.exits:
            for test in shape.function.blocks[name].terminator.operands:
                tests += shape.definitions(test, place) if isinstance(test, Var) else [test]
    nodes = [node for test in tests for node in operations(test)]
    found = [n for n in nodes if n.operator.holds_for and n.args[0].type is types.INT]
    return list(dict.fromkeys(found))[:MAX_COMPARISONS]
