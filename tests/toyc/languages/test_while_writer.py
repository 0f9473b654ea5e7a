import pytest

import toyc
from tests.support import PROGRAMS, after, optimised, parse
from toyc.workbench.random_programs.while_ import random_while


@pytest.mark.parametrize(
    "text",
    [
        "if a > 0 then x := 1 else if a < 0 then x := 2 else x := 3",
        "while a > 0 do (repeat b := b - 1 until b < 0; a := a - 1)",
        "x := a - (b - c) - (a + b) * -c / (b * c)",
        "assert (a > 0 or b > 0) and not a = b",
        "p := new(2); p[0] := p; q := p[0]; q[1] := -1",
        "if a > 0 then (if b > 0 then x := 1) else (x := 2)",
    ],
)
def test_tidy_text_comes_back_as_it_is(text):
    assert after(text, "O0") == text


def test_needless_parentheses_go():
    assert after("x := ((a*b)+(c)) - (-(d))", "O0") == "x := a * b + c - -d"


def test_a_loop_made_of_gotos_is_recovered():
    text = "L: if n <= 0 then goto E; n := n-1; goto L; E: print n"
    assert after(text, "cleanup") == "while n > 0 do n := n - 1; print n"


@pytest.mark.parametrize("start", ["", "i := 1; ", "i := a; print a; "])
def test_a_rotated_loop_that_gained_nothing_is_a_while_again(start):
    loop = f"{start}while i < n do (print i; i := i + 1)"
    assert after(f"proc p(val a, n) is {loop}", "rotate,value-numbering,cleanup") == loop


def test_a_guard_that_is_not_the_loops_test_stays():
    text = "i := 1; if 0 < n then (repeat print i; i := i + 1 until i >= n)"
    assert after(text, "O0") == text


def test_a_goto_stays_only_where_no_structured_form_exists():
    assert optimised((PROGRAMS / "irreducible.w").read_text()).text.count("goto") == 1
    for text in (random_while(seed) for seed in range(80)):
        assert "goto" in text or "goto" not in parse(text).write()


def test_temporaries_that_are_used_once_are_folded_back():
    assert after("x := (a+b)*(c-d) + a/b", "flatten") == "x := (a + b) * (c - d) + a / b"


def test_a_temporary_that_may_trap_is_not_folded_past_a_print():
    text = "T_1 := a / b; print 1; print T_1"
    assert after(text, "O0") == "T_{a/b} := a / b; print 1; print T_{a/b}"


def test_the_header_and_the_arguments_are_written():
    written = parse("// ARGS: a=1\nx := a").write()
    assert written == "// ARGS: a=1\nproc main(val a, res x, a) is\n  x := a\n"


@pytest.mark.parametrize(
    "text",
    [
        "p := new(2); p[0] := p; x := p[0]; y := x+1; p[1] := x",
        "p := new(2); q := new(2); p[0] := q; q[0] := p[0]; r := q[0]; r[1] := 1",
        "p := new(2); p[0] := p; r := p[0]; s := p[1]; if r = s then print 1; r[0] := null",
        "x := 1; x_cell := 2; p := &x; *p := x_cell",
    ],
)
@pytest.mark.parametrize("passes", ["O0", "copy-prop,dce", "O2"])
def test_kinds_are_inferred_the_same_when_read_back(text, passes):
    before, now = toyc.run(parse(text)), toyc.run(optimised(text, passes).program)
    assert (now.status, now.lines()) == (before.status, before.lines())
