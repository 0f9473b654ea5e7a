"""const-prop, ranges, copy-prop, coalesce, rename and scalars."""

import pytest

from tests.support import MIN, after, is_left_alone


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a := 6; print a*7", "a := 6; print 42"),
        ("a := 1; if a > 0 then print 1 else print b", "a := 1; print 1"),
        (f"print {MIN} / -1, {MIN} mod -1, -7/2, -7 mod 2", f"print {MIN}, 0, -3, -1"),
        ("p := new(2); p[1] := 4; print p[0] + p[1]", "p := new(2); p[1] := 4; print 4"),
        (
            "a := 1; while n > 0 do (if a != 1 then a := 2; n := n-1); print a",
            "a := 1; while n > 0 do n := n - 1; print 1",
        ),
    ],
)
def test_constants_are_propagated(text, expected):
    assert after(text, "const-prop") == expected


@pytest.mark.parametrize(
    "text",
    [
        "print 1/0",
        "print a/b*0",
        "x := 1; if c > 0 then x := 2; print x",
        "p := new(2); print p[2]",
        "p := new(2); p[0] := 1; p[i] := 2; print p[0]",
    ],
)
def test_what_varies_or_traps_is_not_folded(text):
    assert is_left_alone(text, "const-prop")


def test_a_float_without_a_literal_is_not_folded():
    text = "@main { a: float = const 1; z: float = const 0; q: float = fdiv a z; print q; }"
    assert "fdiv" in after(text)


def test_ranges_decide_a_test():
    text = "i := 0; while i < n do (if i >= 0 then print i; i := i+1)"
    assert after(text, "ranges") == "i := 0; while i < n do (print i; i := i + 1)"


@pytest.mark.parametrize(
    "text", ["if x > 0 then (if x+1 > 0 then print 1)", "if a mod b / c mod 3 < 5 then print 1"]
)
def test_ranges_respect_wrapping_and_traps(text):
    assert is_left_alone(text, "ranges")


def test_a_chain_of_copies_is_followed():
    assert after("x := a; y := x; print y", "copy-prop") == "x := a; y := a; print a"


@pytest.mark.parametrize(
    "text", ["x := a; a := a+1; print x", "x := a; if c > 0 then x := b; print x"]
)
def test_a_copy_is_not_propagated_past_a_write(text):
    assert is_left_alone(text, "copy-prop")


def test_coalescing_removes_a_copy():
    text = "proc p(val a, res x) is t := a*a; x := t"
    assert after(text, "coalesce") == "x := a * a"


@pytest.mark.parametrize("text", ["t := a; a := a+1; print t, a", "proc p(val a, res x) is x := a"])
def test_coalescing_keeps_apart_what_interferes_or_is_named_in_the_header(text):
    assert is_left_alone(text, "coalesce")


def test_unrelated_uses_of_a_name_are_split():
    text = "@main { x: int = const 1; print x; x: int = const 2; print x; }"
    assert "x_1: int = const 2; print x_1;" in after(text, "rename")


def test_definitions_that_meet_in_a_use_keep_one_name():
    text = "@main(c: bool) { x: int = const 1; br c .a .b; .a: x: int = const 2; .b: print x; }"
    assert is_left_alone(text, "rename")


def test_a_private_block_becomes_variables():
    text = "p := new(2); p[1] := a; print p[0], p[1]"
    assert after(text, "scalars") == "p_1 := 0; p_0 := 0; p_1 := a; print p_0, p_1"


@pytest.mark.parametrize(
    "use", ["print p[i]", "print p[2]", "q := p; q[0] := 1; print p[0]", "p[0] := p; print p[0]"]
)
def test_a_block_that_escapes_or_may_trap_stays(use):
    assert is_left_alone(f"p := new(2); {use}", "scalars")
