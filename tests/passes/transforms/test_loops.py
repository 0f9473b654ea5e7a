"""rotate, licm, reassociate, induction and unroll."""

import pytest

import toyc
from tests.support import MAX, after, is_left_alone, operations, optimised

HEADER = "proc p(val n, a, b, res s) is "


def per_iteration(body, passes):
    text = f"{HEADER} while n > 0 do ({body}; n := n-1)"
    return (operations(text, passes, 200, 3, 5) - operations(text, passes, 100, 3, 5)) / 100


def test_rotation_puts_the_test_at_the_bottom():
    main = optimised("while n > 0 do n := n-1", "rotate,cleanup").module.main
    (loop,) = (block for block in main.blocks.values() if block.name in block.successors)
    assert [str(instr) for instr in loop.body] == ["n := n - 1"]


@pytest.mark.parametrize("results", ["s", "s, k"])
def test_o1_hoists_an_invariant_to_where_the_loop_is_sure_to_run(results):
    loop = "while n > 0 do (k := a*b; s := s + k*n; n := n-1)"
    text = f"proc p(val n, a, b, res {results}) is {loop}"
    assert after(text, "O1").startswith("if n > 0 then (k := a * b; repeat")
    assert operations(text, "O1", 0, 3, 5) == operations(text, "O0", 0, 3, 5)


def test_a_loop_that_tests_last_is_not_rotated():
    assert not optimised("repeat n := n-1 until n < 0", "rotate").log.changes


@pytest.mark.parametrize("dead", ["skip", "d := d*3+n"])
def test_an_invariant_and_a_dead_cycle_leave_the_loop(dead):
    body = f"s := s + (a*b+a)*b; {dead}"
    assert per_iteration(body, "rotate,O1") == 4
    assert per_iteration(body, "O2") <= 4


@pytest.mark.parametrize("passes", ["rotate,pre", "rotate,flatten,licm", "O2"])
def test_an_invariant_division_is_done_once_and_only_if_the_loop_runs(passes):
    text = f"{HEADER} while n > 0 do (s := s + a/b; n := n-1)"
    assert per_iteration("s := s + a/b", passes) <= 4
    assert toyc.run(optimised(text, passes).program, [0, 1, 0]).results == {"s": 0}


def test_an_invariant_is_hoisted():
    text = "repeat t := a*b; print t; n := n-1 until n < 0"
    assert after(text, "licm") == "t := a * b; repeat print t; n := n - 1 until n < 0"


@pytest.mark.parametrize(
    "text",
    [
        "while n > 0 do (t := a/b; print t; n := n-1)",
        "repeat print n; t := a/b; n := n-t until n < 0",
        "repeat if c > 0 then (t := a/b; print t); n := n-1 until n < 0",
        "repeat t := a*b; a := a+t; n := n-1 until n < 0",
        "repeat p := new(1); print p[0]; p[0] := n; n := n-1 until n < 0",
        "p := new(2); q := p; repeat t := p[0]; q[i] := t+1; n := n-1 until n < 0",
    ],
)
def test_what_varies_or_may_trap_is_not_hoisted(text):
    assert is_left_alone(text, "licm")


def test_invariant_operands_are_grouped():
    assert per_iteration("print n + a + b", "flatten,reassociate,flatten,dce,licm") == 5


def test_floats_are_not_regrouped():
    text = """@main(x: float, a: float, b: float) {
      .l: t: float = fadd x a; x: float = fadd t b; c: bool = flt x a; br c .l .e; .e: print x; }"""
    assert is_left_alone(text, "reassociate")
    assert is_left_alone("x := n + a; y := x + b", "reassociate")


@pytest.mark.parametrize(
    ("loop", "total"),
    [
        ("while i < n do (s := s + a; i := i+1)", 3 * 1000),
        ("while i < n do (s := s + i; i := i+1)", 1000 * 999 // 2),
        ("i := 1; while i <= n do (s := s + i*5; i := i+1)", 5 * 500_500),
        ("while n > 0 do (s := s + 2; n := n-1)", 2000),
    ],
)
def test_a_counted_loop_becomes_its_closed_form(loop, total):
    outcome = toyc.run(optimised(HEADER + loop, "rotate,cleanup,induction").program, [1000, 3, 5])
    assert outcome.results == {"s": total}
    assert outcome.operations < 30


@pytest.mark.parametrize(
    "loop",
    [
        "while i != n do i := i+2",
        "while i < n do (print i; i := i+1)",
        "while i < n do (s := s + a/i; i := i+1)",
        "while i < n do (s := s*2 + 1; i := i+1)",
    ],
)
def test_a_loop_that_may_not_end_or_has_no_closed_form_stays(loop):
    assert "induction" not in optimised(HEADER + loop, "rotate,cleanup,induction").log.changes


def test_the_one_bound_that_never_ends_still_never_ends():
    program = optimised(f"{HEADER} while i <= n do (s := s+1; i := i+1)").program
    assert toyc.run(program, [MAX], limits=toyc.Limits(fuel=10**5)).status == "limit"


def test_a_short_loop_is_unrolled():
    text = "i := 0; while i < 3 do (print a+i; i := i+1)"
    assert after(text, "rotate,cleanup,unroll,const-prop,dce") == (
        "print a + 0; print a + 1; print a + 2"
    )


@pytest.mark.parametrize("bound", ["n", "1000"])
def test_a_long_loop_is_not_unrolled(bound):
    assert is_left_alone(f"i := 0; repeat print i; i := i+1 until i >= {bound}", "unroll")


def test_a_loop_that_folds_is_unrolled_whatever_steps_it():
    text = "m := 40; s := a; repeat m := m / 3; if m > 9 then s := s + m until m = 0; print s"
    assert after(text, "unroll,const-prop,dce,cleanup") == "s := a; s := s + 13; print s"


def test_a_loop_on_floats_is_unrolled():
    text = """@main { x: float = const 9; two: float = const 2;
        .l: x: float = fdiv x two; c: bool = fgt x two; br c .l .e; .e: print x; }"""
    assert operations(text, "O2") == 1


def test_an_early_exit_stays_in_each_copy():
    text = "@main(a: int) { i: int = const 0; one: int = const 1; three: int = const 3;"
    text += ".l: hit: bool = eq i a; br hit .e .on; .on: i: int = add i one;"
    text += "more: bool = lt i three; br more .l .e; .e: print i; }"
    # A comparison and a branch for each value tried, and the print.
    assert [operations(text, "O2", a) for a in (0, 1, 2, 7)] == [3, 5, 7, 7]


def test_copies_that_save_little_are_not_made_for_a_reader():
    text = "i := 0; repeat read x; read y; print x * y, x + y; i := i + 1 until i >= 4"
    assert "unroll" not in toyc.optimize(toyc.parse(text), runs=5).log.changes
    assert not is_left_alone(text, "unroll")


def test_sums_that_share_terms_compute_them_once():
    text = "proc f(val a, b, c, d, e, f, res x, y) is x := a + b + c + d + e + f; y := a + c + e"
    assert operations(text, "O2", 1, 2, 3, 4, 5, 6) == 5


def test_terms_are_not_shared_across_a_change():
    assert is_left_alone("t := a + b; x := t + c; a := x; print a + c", "reassociate")


def test_a_closed_form_says_what_it_stands_for():
    program = toyc.parse("s := 0;\nfor i := 1 to n do s := s + i * i; print s")
    text = toyc.optimize(program, "rotate,cleanup,induction").text
    assert "// No integer lies beyond this bound, so the loop of line 2 never ends." in text
    formula = next(line for line in text.splitlines() if "s = " in line).partition("=")[2]
    assert [eval(formula, {"n": n}) for n in range(1, 5)] == [1, 5, 14, 30]
