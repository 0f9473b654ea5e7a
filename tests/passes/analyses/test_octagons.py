"""Octagons stay exact where they take a short cut, and their work stays within bounds."""

import random
from itertools import combinations, product

import pytest

import toyc
from passes.analyses.values.domains.octagons import MAX_RELATED, Octagons
from passes.analyses.values.interval_arithmetic import UNBOUNDED
from passes.ir.expressions import Const, Op, Var
from tests.benchmarks.shapes import ring
from tests.support import error_of, parse
from toyc.analyzer.against_runs.table_check import check_table

VARIABLES = [Var(name) for name in "xyz"]


@pytest.mark.parametrize("seed", range(30))
def test_bounds_are_those_of_the_stores_themselves(seed):
    """Tests on sums and differences, and assignments `x := ±y + c`, lose nothing."""
    choose, domain = random.Random(seed), Octagons(UNBOUNDED)
    state, stores = domain.anything, set(product(range(-3, 4), repeat=3))
    for var in VARIABLES:
        state = domain.within(state, var, (-3, 3))
    for _ in range(6):
        (a, b), c, sign = choose.sample(range(3), 2), choose.randint(-1, 3), choose.choice([1, -1])
        other = VARIABLES[b] if sign > 0 else Op("neg", VARIABLES[b])
        if choose.random() < 0.5:
            state = domain.assume(state, Op("le", Op("add", VARIABLES[a], other), Const(c)), True)
            stores = {s for s in stores if s[a] + sign * s[b] <= c}
        else:
            state = domain.assign(state, VARIABLES[a], Op("add", other, Const(c)))
            stores = {(*s[:a], sign * s[b] + c, *s[a + 1 :]) for s in stores}
        assert (state is None) == (not stores)
        if not stores:
            break
        for (a, b), (name, sign) in product(combinations(range(3), 2), [("add", 1), ("sub", -1)]):
            values = [s[a] + sign * s[b] for s in stores]
            found = domain.bounds(state, Op(name, VARIABLES[a], VARIABLES[b]))
            assert found == (min(values), max(values))


def test_the_evaluations_on_a_ring_grow_with_its_size_and_no_faster():
    small, large = (toyc.analyze(parse(ring(size)), "octagon") for size in (16, 48))
    assert large.evaluations < 3 * small.evaluations
    facts = large.functions["main"]["9999"]["entry"]
    assert facts == ["i=[0,+∞]", "i-n>=0", "x0-x47<=-1", "x0-x47>=-47"]
    assert check_table(small, parse(ring(16)), runs=10).ok


def test_too_many_related_variables_are_refused_and_unrelated_ones_are_not():
    size = MAX_RELATED + 10
    assert f"more than {MAX_RELATED} other variables" in error_of(
        toyc.analyze, parse(ring(size)), "octagon"
    )
    pairs = "".join(f"y{k} := x{k} + 1; " for k in range(size)) + "[skip]^9999"
    assert len(toyc.analyze(parse(pairs), "octagon").functions["main"]["9999"]["entry"]) == size
