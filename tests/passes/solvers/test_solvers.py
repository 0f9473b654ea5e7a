"""The solvers on random systems: they agree with plain iteration, within the stated bounds."""

import random

import pytest

from passes.analyses.values.interval_arithmetic import WRAPPING
from passes.solvers.lattices import Powerset
from passes.solvers.strategies import SOLVERS, solve
from passes.solvers.system import Constraint, System, violations
from tests.passes.solvers.systems import A, system
from tests.support import campaign

UNIVERSE = "abcde"


def random_system(seed, bit_vector=False):
    choose = random.Random(seed)
    size = choose.randint(1, 9)

    def subset():
        return frozenset(choose.sample(UNIVERSE, choose.choice([0, 0, 1, 2])))

    def constraint(x):
        gen, kill, reads = subset(), subset(), choose.choices(range(size), k=choose.randint(1, 3))
        combine = frozenset.union if bit_vector or choose.random() < 0.6 else frozenset.intersection
        return Constraint(x, lambda value: combine(*map(value, reads)) - kill | gen, reads)

    repeated = [] if bit_vector else choose.choices(range(size), k=2)
    return System(Powerset(), [constraint(x) for x in [*range(size), *repeated]])


def least_solution(of):
    values = dict.fromkeys(of.defining, frozenset())
    for _ in range(len(values) * len(UNIVERSE)):
        for constraint in of.constraints:
            values[constraint.unknown] |= constraint.term(values.get)
    return values


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_finds_the_least_solution(solver):
    for seed in range(300):
        of = random_system(seed)
        assert solve(of, solver, seed=seed).values == least_solution(of), seed


@pytest.mark.parametrize("solver", ["lifo", "fifo", "worklist", "rpo", "scc"])
def test_a_worklist_needs_at_most_height_times_size_evaluations(solver):
    for seed in range(300):
        of = random_system(seed)
        size = sum(1 + len(set(constraint.depends_on)) for constraint in of.constraints)
        assert len(solve(of, solver).order) <= len(UNIVERSE) * size, seed


def test_round_robin_needs_at_most_d_plus_3_rounds_on_bit_vectors():
    for seed in range(500):
        of = random_system(seed, bit_vector=True)
        assert solve(of, "round-robin").rounds <= of.forest.loop_depth() + 3, seed


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_term_that_is_not_monotone_still_ends_in_a_solution(solver):
    flipping = System(Powerset(), [Constraint("x", lambda v: frozenset("a") - v("x"), ["x"])])
    assert violations(flipping, solve(flipping, solver).values) == []


@pytest.mark.parametrize("solver", SOLVERS)
def test_narrowing_takes_back_what_widening_gave_away(solver):
    lattice = WRAPPING

    def next_below_a_billion(value):
        low, high = value("i")
        return lattice.bottom if low > high else (low + 1, min(high, 10**9 - 1) + 1)

    start = Constraint("i", lambda value: (0, 0), [])
    counting = System(lattice, [start, Constraint("i", next_below_a_billion, ["i"])])
    assert solve(counting, solver).values == {"i": (0, 10**9)}


def test_the_local_solver_touches_only_what_the_query_needs():
    assert set(solve(system(A), "local", query=["x3"]).order) == {"x1", "x2", "x3"}


def test_the_local_solver_needs_no_list_of_dependencies():
    terms = {
        "which": lambda value: frozenset(["y"]),
        "x": lambda value: frozenset().union(*map(value, value("which"))),
        "y": lambda value: frozenset("1"),
        "z": lambda value: frozenset("2"),
    }
    dynamic = System(Powerset(), [Constraint(x, term, []) for x, term in terms.items()])
    assert solve(dynamic, "local", query=["x"]).values == {"which": {"y"}, "x": {"1"}, "y": {"1"}}


@campaign
@pytest.mark.parametrize("solver", ["local", "scc"])
def test_a_chain_of_100_000_unknowns(solver):
    links = [Constraint(n, lambda value, n=n: value(n + 1), [n + 1]) for n in range(99_999)]
    chain = System(Powerset(), [*links, Constraint(99_999, lambda value: frozenset("a"), [])])
    assert solve(chain, solver, query=[0]).values[0] == {"a"}
