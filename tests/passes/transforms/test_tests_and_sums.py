"""implications, short-circuit, merge-arms, normal-form, sweep, and Bril's scalars."""

import pytest

import toyc
from tests.support import SHARED, after, is_left_alone, needs_shared, operations, optimised, proved

FIRES = [
    (
        "implications",
        "if a < b then if b <= c then if a < c then print 1",
        "if a < b then (if b <= c then print 1)",
    ),
    ("implications", "if x > 0 and x > 5 then print 1", "if x > 5 then print 1"),
    ("implications", "if x < 3 or x > 1 then print 1 else print 2", "print 1"),
    ("implications", "if x = 3 then y := x*x + 1; print y", "if x = 3 then y := 10; print y"),
    (
        "short-circuit",
        "if a > 0 and 9/a > b then print 1",
        "if a > 0 then (if 9 / a > b then print 1)",
    ),
    ("merge-arms,cleanup", "if c > 0 then print a else print a", "print a"),
    (
        "merge-arms",
        "if c > 0 then (print 1; print a) else print a",
        "if c > 0 then print 1; print a",
    ),
    (
        "thread-jumps",
        "if a > 0 then print 1 else print 2; if a > 0 then print 3",
        "if a > 0 then (print 1; print 3) else (print 2)",
    ),
    ("normal-form", "print 1 + a + b + 2, a*b + a*c, 2*a*3", "print a + b + 3, a * (b + c), 6 * a"),
    ("normal-form", "print (a+b)*(a-b) - a*a", "print 0 - b * b"),
    ("value-numbering", "print a/2/4, a mod 3 mod 3", "print a / 8, a mod 3"),
    (
        "sweep",
        "k := 2; while n > 0 do (if n >= 0 then print k*3; n := n-1)",
        "k := 2; while n > 0 do (print 6; n := n - 1)",
    ),
]
HOLDS_BACK = [
    ("implications", "if a < b then if c < b then if a < c then print 1"),
    ("implications", "if a < b then if a + 1 < b + 1 then print 1"),
    ("implications", "if x > 5 and 1/y + x > 0 then print 1"),
    ("implications", "if x = 3 then (x := y; y := x*x); print y"),
    ("short-circuit", "if a > 0 and 9/a > b then print 1 else print 2"),
    ("merge-arms", "if c > 0 then (c := 1; print 1) else (c := 1; print 2)"),
    ("merge-arms", "if 1/c > 0 then (print a; print 1) else (print a; print 2)"),
    ("normal-form", "print a/b - a/b + 1 + c, (a+b)*(c+d)"),
    ("value-numbering", f"print a / {2**62} / 4, a mod 3 mod 2"),
    ("sweep", "k := 2; while n > 0 do (print k; k := n; n := n-1)"),
]


@pytest.mark.parametrize(("passes", "text", "expected"), FIRES)
def test_it_fires(passes, text, expected):
    assert after(text, passes) == expected
    assert proved(text, passes)


@pytest.mark.parametrize(("passes", "text"), HOLDS_BACK)
def test_it_holds_back(passes, text):
    assert is_left_alone(text, passes)


def test_a_bril_test_stops_at_the_part_that_decides_it():
    text = """@main(a: int, b: int) { s: bool = lt a b; m: int = mul a b; t: bool = lt m b;
      both: bool = and s t; br both .yes .no; .yes: print a; .no: }"""
    assert operations(text, "short-circuit,sink", 2, 1) == 2


BLOCK = """@main(a: int, c: bool) {{ one: int = const 1; p: ptr<int> = alloc one; {}
  br c .yes .no; .yes: store p one; .no: {} x: int = load p; print x; {} }}"""


def test_the_cells_of_a_bril_block_become_variables():
    text = BLOCK.format("store p a;", "", "free p;")
    assert "load" not in after(text, "const-prop,scalars")
    assert proved(text, "const-prop,scalars")


@pytest.mark.parametrize(
    "parts",
    [("", "", "free p;"), ("store p a;", "free p;", ""), ("store p a;", "print p;", "free p;")],
)
def test_but_not_if_a_load_may_trap_or_the_pointer_is_seen(parts):
    assert "scalars" not in optimised(BLOCK.format(*parts), "const-prop,scalars").log.changes


def test_constants_and_invariants_cross_between_regions():
    body = "".join(f"s := s*3 + (a*b+{n})*(a-b); if debug = 1 then print s; " for n in range(600))
    text = f"proc f(val n, a, b, res s) is debug := 0; while n > 0 do ({body} n := n-1)"
    program = toyc.optimize(toyc.parse(text), check=False).program
    assert toyc.run(program, [100, 2, 3]).operations < 2.1 * 600 * 100


@needs_shared
def test_what_a_student_sees_is_not_missed():
    results = list(toyc.run_tests([SHARED / "cases" / "missed"], prove=True))
    assert [result.failures for result in results] == [[]] * 19


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("if u = v then (x := u - v; print x)", "if u = v then print 0"),
        ("if a * b > c then print (a + 1) * d else print (a + 1) * d", "print (a + 1) * d"),
        ("print a * b + c - a * d + e", "print a * (b - d) + c + e"),
        (
            "if a > 0 then f := 0 else if b > 0 then f := 1 else f := 0; if f = 1 then print c",
            "if a <= 0 then (if b > 0 then print c)",
        ),
    ],
)
def test_what_the_level_makes_of(text, expected):
    assert after(text, "O2") == expected


def test_a_loop_that_is_left_midway_is_written_with_break():
    body = "read x; if x < 0 then print x; if x = 0 then goto E; print 1"
    assert "goto" not in (text := after(f"L: {body}; goto L; E: print 2", "O2"))
    assert "if x = 0 then break" in text


def test_in_a_large_function_a_constant_crosses_regions_and_is_proved():
    filler = "".join(f"if a > {n} then print a*{n + 2} + b;" for n in range(12))
    text = f"k := 7; if b = 3 then (c := b mod 4; {filler} print k*k, c / 5)"
    result = toyc.optimize(toyc.parse(text), "small-regions,O2", runs=5)
    assert "print 49," in result.text
    assert result.changes["sweep"] and result.verdict.proof.status == "proved"
