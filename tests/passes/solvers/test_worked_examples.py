"""The solvers, row by row against the textbook tables."""

import pytest

from passes.solvers.graph_algorithms import strong_components
from passes.solvers.strategies import SOLVERS, solve
from passes.solvers.system import violations
from tests.passes.solvers.systems import A, B, digits, system

A_AS_INEQUATIONS = r"""
x1 ⊇ {?}; x2 ⊇ x1; x2 ⊇ x3 \ {3,5,6,?}; x2 ⊇ {3}; x3 ⊇ x2
x4 ⊇ x1; x4 ⊇ x5 \ {3,5,6,?}; x4 ⊇ {5}; x5 ⊇ x4; x6 ⊇ x2; x6 ⊇ x4
"""


def spelled(value):
    return "".join(sorted(value))


def column(text, solver, name):
    return [digits(step.lists[name]) for step in solve(system(text), solver, trace=99).steps]


def changes(state):
    return [(step.unknown, spelled(step.value)) for step in state.steps if step.changed]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("text", "solution"),
    [(A, "? 3? 3? 5? 5? 35?"), (A_AS_INEQUATIONS, "? 3? 3? 5? 5? 35?"), (B, "ac a ac")],
)
def test_solutions(solver, text, solution):
    assert " ".join(map(spelled, solve(system(text), solver).values.values())) == solution


@pytest.mark.parametrize(
    ("solver", "text", "order"),
    [
        ("lifo", A, "12326454623456"),
        ("fifo", A, "12345624362564"),
        ("worklist", B, "123132"),
        ("rpo", A, "12345623456"),
        ("round-robin", A, "123456123456"),
        ("scc", A, "1232345456"),
    ],
)
def test_order_of_evaluations(solver, text, order):
    assert digits(solve(system(text), solver).order) == order


@pytest.mark.parametrize(
    ("text", "influenced"), [(A, ["24", "36", "2", "56", "4", ""]), (B, ["3", "", "12"])]
)
def test_influence(text, influenced):
    found = system(text).influenced.values()
    assert ["".join(str(index + 1) for index in indices) for indices in found] == influenced


def test_lifo_table():
    assert column(A, "lifo", "worklist") == [
        *["2423456", "36423456", "26423456", "6423456", "423456", "5623456", "4623456"],
        *["623456", "23456", "3456", "456", "56", "6", ""],
    ]
    assert changes(solve(system(A), "lifo", trace=99)) == [
        *[("x1", "?"), ("x2", "3?"), ("x3", "3?"), ("x6", "3?")],
        *[("x4", "5?"), ("x5", "5?"), ("x6", "35?")],
    ]


def test_reverse_postorder_table():
    rounds = ["23456", "3456", "456", "56", "6", ""]
    assert column(A, "rpo", "current") == [*rounds, *rounds[1:]]
    assert column(A, "rpo", "pending")[:5] == ["24", "2346", "2346", "23456", "23456"]


def test_round_robin_table():
    state = solve(system(A), "round-robin", trace=99)
    assert [step.changed for step in state.steps] == [True] * 6 + [False] * 6
    assert state.rounds == 2


def test_strong_component_table():
    assert column(A, "scc", "current") == ["", "3", "", "3", "", "5", "", "5", "", ""]
    pending = ["23456", "3456", "23456", "456", "456", "56", "456", "6", "6", ""]
    assert column(A, "scc", "pending") == pending


def test_worklist_table():
    assert column(B, "worklist", "worklist") == ["23", "3", "12", "32", "2", ""]
    state = solve(system(B), "worklist", trace=99)
    assert changes(state) == [("x1", "a"), ("x3", "ac"), ("x1", "ac"), ("x2", "a")]


def test_local_solver_trace():
    state = solve(system(B), "local", query=["x2"], trace=99)
    assert digits(state.order) == "23113"
    assert changes(state) == [("x1", "a"), ("x3", "ac"), ("x1", "ac"), ("x2", "a")]


def test_spanning_tree_and_components():
    a = system(A)
    assert (a.forest.handle, a.forest.order) == ([0], [0, 1, 2, 3, 4, 5])
    kinds = {f"{i + 1}{j + 1}": a.forest.edge_kind(i, j) for i in a.graph for j in a.graph[i]}
    assert kinds == dict.fromkeys(["12", "14", "23", "45", "46"], "tree") | {
        "32": "back",
        "54": "back",
        "26": "cross",
    }
    assert strong_components(a.graph, a.forest.order) == [[0], [1, 2], [3, 4], [5]]
    assert a.forest.loop_depth() == 1


def test_a_wrong_solution_is_told_from_one_that_is_only_too_large():
    b, everything = system(B), frozenset("abc")
    assert violations(b, dict.fromkeys(["x1", "x2", "x3"], everything)) == []
    wrong = {"x1": frozenset("ac"), "x2": frozenset(), "x3": frozenset("ac")}
    assert [constraint.unknown for constraint in violations(b, wrong)] == ["x2"]
