"""Steps of `-O` on which the search must take care. Each is reduced from a random program."""

import pytest

import toyc

TWO_BACK_EDGES = """(i, n, t live in)
L1: i = t + 1
L2: if i < n goto {}
    i = i + 1
    if i < n goto {}
    return (i live out)
"""
PROGRAMS = {
    "known tests close a cycle": (TWO_BACK_EDGES.format("L1", "L2"), "tac"),
    "an unswitched loop never ends": (TWO_BACK_EDGES.format("L1", "L1"), "tac"),
    "a loop within one that never ends": (
        "proc f(val c, res x) is while true do (i := 0; while i < c do (print 2; i := i + 1))",
        "while",
    ),
    "a loop that never ends has a test": (
        "proc f(val a, res x) is while true do (if i != 4 then i := a)",
        "while",
    ),
    "a counter of an inner loop is derived from another": (
        "repeat i := 0; repeat print i*i; g := g - 1; i := i + 1 until i >= 100; n := n - 1 "
        "until n <= 0; print g",
        "while",
    ),
    "a product that was tested is multiplied": ("if c*c = 4 then c := c*c*(c*c)", "while"),
    "the solver shows that a run has trapped": (
        "(n, a[] live in)\nn = 0 / n\nprint 1\nn = 0 / n\ni = a[2]\nreturn (a[] live out)",
        "tac",
    ),
    "assertions contradict each other": (
        "assert 3 >= a; assert a = 4294967296; while true do skip",
        "while",
    ),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_it_is_proved(name):
    text, language = PROGRAMS[name]
    assert toyc.optimize(toyc.parse(text, language=language), runs=5).verdict.proof.unproved == []
