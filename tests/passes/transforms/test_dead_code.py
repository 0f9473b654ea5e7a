"""dce, dead-stores and sink."""

import pytest

from tests.support import after, is_left_alone, optimised, proved


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x := a; x := b; print x", "x := b; print x"),
        ("x := a; y := x; z := y; print a", "print a"),
        ("while n > 0 do (d := d*3+n; n := n-1); print n", "while n > 0 do n := n - 1; print n"),
        ("x := a/2; print a", "print a"),
        ("if b > 0 then (x := a/b; print a)", "if b > 0 then print a"),
        ("p := new(3); x := p[2]; print a", "print a"),
    ],
)
def test_dead_assignments_go(text, expected):
    assert after(text, "dce") == expected


def test_unreachable_code_goes():
    result = optimised("goto L; print 1; L: print 2", "dce")
    assert "print 1" not in str(result.module)


@pytest.mark.parametrize(
    "text",
    [
        "proc p(res x) is x := 1",
        "x := a/b; print a",
        "p := new(3); x := p[i]; print a",
        "p := new(n); print a",
        "while n != 0 do n := n-2; print a",
        "x := 1; p := &x; print *p",
    ],
)
def test_results_traps_and_loops_stay(text):
    assert is_left_alone(text, "dce")


def test_the_remark_says_why_a_dead_division_stays():
    (remark,) = optimised("x := a/b; print a", "dce").remarks
    assert remark.text == "kept the dead `x := a / b`"
    assert "division by zero" in remark.fact


@pytest.mark.parametrize(
    ("body", "stays"),
    [("", False), ("print a;", True), ("a: int = div a a;", True), (".l: jmp .l;", True)],
)
def test_an_unused_call_goes_only_if_the_callee_has_no_effect(body, stays):
    text = f"@f(a: int): int {{ {body} ret a; }} @main(a: int) {{ x: int = call @f a; }}"
    assert ("call" in after(text, "dce")) == stays


def test_a_store_that_is_overwritten_goes():
    text = "p := new(n); p[i] := 1; p[i] := 2; print p[j]"
    assert after(text, "dead-stores") == "p := new(n); p[i] := 2; print p[j]"


def test_a_safe_store_that_nothing_reads_goes():
    assert after("p := new(2); p[1] := a; print a", "dead-stores") == "p := new(2); print a"


@pytest.mark.parametrize(
    "between", ["print 1", "x := p[j]", "q := p; x := q[0]", "i := i+1", "while a != 0 do a := a-2"]
)
def test_a_store_stays_if_it_or_its_trap_may_be_seen(between):
    assert is_left_alone(f"p := new(n); p[i] := 1; {between}; p[i] := 2; print p[j]", "dead-stores")


def test_an_assignment_sinks_into_the_branch_that_needs_it():
    text = "x := a*b; if c > 0 then print x else print c"
    assert after(text, "sink") == "if c > 0 then (x := a * b; print x) else (print c)"


@pytest.mark.parametrize(
    "text",
    [
        "x := a/b; if c > 0 then print x",
        "x := a*b; if x > 0 then print x",
        "x := a*b; if c > 0 then print x else print -x",
        "x := a*b; a := 0; if c > a then print x",
        "x := a*b; while c > 0 do (print x; c := c-1)",
    ],
)
def test_an_assignment_does_not_sink_past_its_uses_or_into_a_loop(text):
    assert is_left_alone(text, "sink")


COUNTING = "assume n > 0; assume n < 99; p := new(99); i := 0; j := 0;\n"
COUNTING += "while i < n do ({}; i := i + 1; if x > i then j := j + 1); print i"


@pytest.mark.parametrize(
    ("holding", "doubtful", "name"),
    [
        ("t := x / (n - i)", "t := x / (n - i - 1)", "dce"),
        ("t := p[j]", "t := p[j + 2]", "dce"),
        ("assert j <= i", "assert j < i", "dce"),
        ("p[j] := 1", "p[j - 1] := 1", "dead-stores"),
    ],
)
def test_a_check_that_octagons_show_keeps_nothing_alive(holding, doubtful, name):
    text = COUNTING.format(holding)
    assert holding not in after(text, name) and proved(text, name)
    assert doubtful in after(COUNTING.format(doubtful), name)


def test_an_odd_divisor_is_not_0():
    assert proved("t := a / (2*b + 1); print a", "dce")
    assert after("t := a / (2*b + 1); print a", "dce") == "print a"
    assert is_left_alone("t := a / (3*b + 1); print a", "dce"), "it is 0 once b wraps"
