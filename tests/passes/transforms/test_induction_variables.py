"""Closed forms, strength, replace-tests, unswitch, promote, unroll-partly and offsets."""

import pytest

import toyc
from passes.ir.expressions import FALSE
from passes.ir.types import wrap
from passes.transforms.loops import partial_unrolling
from passes.transforms.witness import stands_for
from tests.support import MAX, MIN, after, is_left_alone, operations, optimised, parse, proved
from toyc.prover.search.simulation import Simulation

HEADER = "proc p(val n, a, b, res s) is "
COUNT = HEADER + "i := 0; while i < n do ({}; i := i+1)"
ROTATED = "rotate,cleanup,"


def per_iteration(text, passes):
    return (operations(text, passes, 240, 3, 5) - operations(text, passes, 120, 3, 5)) / 120


@pytest.mark.parametrize(
    ("loop", "expected"),
    [
        ("i := 0; while i < n do (s := s + i*i; i := i+1)", lambda n: sum(i * i for i in range(n))),
        ("i := 1; while i <= n do (s := s + i; i := i+3)", lambda n: sum(range(1, n + 1, 3))),
        ("i := n; while i > 0 do (s := s + a; i := i-2)", lambda n: 3 * len(range(n, 0, -2))),
        ("i := a; while i < n do (s := s + i; i := i+1)", lambda n: sum(range(3, n))),
        ("i := 0; while i < n do (s := i*i*a; i := i+1)", lambda n: 3 * max(n - 1, 0) ** 2),
        (
            "i := 0; while i < n do (j := 0; while j < b do (s := s+1; j := j+1); i := i+1)",
            lambda n: 5 * max(n, 0),
        ),
    ],
)
def test_closed_forms(loop, expected):
    result = optimised(HEADER + loop, "O2,induction")
    for n in (-1, 0, 1, 2, 7, 1000):
        assert toyc.run(result.program, [n, 3, 5]).results == {"s": expected(n)}
    assert toyc.run(result.program, [10**6, 3, 5]).operations < 30


@pytest.mark.parametrize(
    ("loop", "is_replaced"),
    [
        ("i := 0; while i < n do (s := s + a; i := i+1)", True),
        ("i := 0; while i < n do (s := s + i; i := i+1)", True),
        ("i := 0; while i < n do (s := s + i*i; i := i+1)", False),
        ("i := 1; while i <= n do (s := s + i; i := i+1)", False),
        ("i := 1; while i <= n do i := i+1", False),
        ("i := a; while i < n do (s := s + i; i := i+1)", False),
    ],
)
def test_a_level_writes_only_a_closed_form_that_a_student_can_follow(loop, is_replaced):
    text = optimised(HEADER + loop).text
    assert ("closed form" in text) == is_replaced and "while true" not in text
    assert optimised(HEADER + loop, "rotate,cleanup,induction").log.changes["induction"] == 1


def test_a_counter_that_steps_over_the_largest_bound_keeps_its_loop():
    text = HEADER + "i := a; while i < n do (s := s + 1; i := i+2)"
    program, limits = optimised(text).program, toyc.Limits(fuel=1000)
    assert toyc.run(program, [MAX, MAX - 1, 0], limits=limits).status == "limit"
    assert toyc.run(program, [MAX, MIN, 0], limits=limits).status == "limit"


def test_a_loop_that_ends_only_by_wrapping_gets_a_remark():
    remarks = optimised(HEADER + "while n != 0 do (s := s + 2; n := n-1)").remarks
    assert any("only by wrapping" in remark.fact for remark in remarks)


@pytest.mark.parametrize(
    ("body", "saved"),
    [("print (i*a + b) * 3", 2), ("j := j + 1; print j", 1), ("s := s + 2; print i", 1)],
)
def test_strength_saves(body, saved):
    text, rest = COUNT.format(body), ",copy-prop,value-numbering,dce"
    assert proved(text, ROTATED + "flatten,strength")
    text = text.replace("j := j + 1; print j; i := i+1", "print j; j := j + 1; i := i+1")
    with_it = per_iteration(text, ROTATED + "flatten,strength" + rest)
    assert with_it == per_iteration(text, ROTATED + "flatten" + rest) - saved


@pytest.mark.parametrize("body", ["print i*i + a", "print (i/a + b) * 3", "s := s + 2; print s"])
def test_strength_holds_back(body):
    assert "strength" not in optimised(COUNT.format(body), ROTATED + "flatten,strength").log.changes


def test_strength_does_the_textbooks_case_only_when_it_is_named():
    text = COUNT.format("print i*a")
    assert "strength" in optimised(text, ROTATED + "flatten,strength").log.changes
    assert "strength" not in optimised(text, "O2").log.changes


def test_a_test_is_replaced_only_by_a_variable_that_cannot_come_round_again():
    passes = ROTATED + "replace-tests,dce"
    assert per_iteration(COUNT.format("print a; a := a - 1"), passes) == 4
    assert proved(COUNT.format("print a; a := a - 1"), passes)
    for body in ("print a; a := a + 2", "print a, i; a := a + 1"):
        assert "replace-tests" not in optimised(COUNT.format(body), passes).log.changes


def test_unswitching():
    text = COUNT.format("if a > 0 then print i else print b")
    assert (per_iteration(text, "unswitch"), proved(text, "unswitch")) == (4, True)


@pytest.mark.parametrize("test", ["a > i", "1/a > 0"])
def test_a_test_that_changes_or_can_trap_stays_in_its_loop(test):
    assert is_left_alone(COUNT.format(f"if {test} then print i"), "unswitch")


def test_an_invariant_leaves_an_arm_only_if_it_cannot_trap():
    assert after(COUNT.format("if i > 5 then print a*b + i"), "licm").startswith("i := 0; T_{a*b}")
    assert is_left_alone(COUNT.format("if i > 5 then print a/b + i"), "licm")


CELL = "p := new(n); q := {}; repeat {}; n := n - 1 until n < 0; print p[0]"


def test_a_cell_stays_in_a_variable():
    text = CELL.format("new(1)", "p[0] := p[0] + n; q[0] := n")
    assert "T_1 := p[0]; repeat T_1 := T_1 + n;" in after(text, "promote")
    assert proved(text, "promote")


@pytest.mark.parametrize(
    ("q", "body"),
    [
        ("p", "p[0] := p[0] + n; print q[n]"),
        ("p", "p[0] := p[0] + n; q[n] := 1"),
        ("null", "print 1; p[0] := p[0] + n"),
    ],
)
def test_a_cell_that_others_see_or_whose_trap_would_move_stays_in_memory(q, body):
    assert is_left_alone(CELL.format(q, body), "promote")


PRINTS = """@main(n: int, a: int, b: int) {{ one: int = const 1; i: int = const 0;
  c: bool = {0} i n; br c .loop .end; .loop: print i; i: int = add i one;
  c: bool = {0} i n; br c .loop .end; .end: }}"""


@pytest.mark.parametrize("compare", ["lt", "le"])
def test_partial_unrolling(compare):
    text = PRINTS.format(compare)
    result = optimised(text, "unroll-partly,dce,sink")
    assert (per_iteration(text, "unroll-partly,dce,sink"), result.verdict.proof.status) == (
        2.5,
        "proved",
    )
    for n in (MIN, *range(10)):
        printed = toyc.run(result.program, [n, 0, 0]).output
        assert list(printed) == list(map(str, range(n + (compare == "le"))))


UNGUARDED = """@main(n: int) {{ one: int = const 1; i: int = const {start};
  .loop: print i; {first}; {second}; br done .end .loop; .end: }}"""
STEP, TEST = "i: int = add i one", "done: bool = eq i n"


@pytest.mark.parametrize("start", [0, MAX - 7, MAX - 2])
@pytest.mark.parametrize(("first", "second"), [(STEP, TEST), (TEST, STEP)])
def test_partial_unrolling_of_a_loop_that_ends_on_equality(start, first, second):
    result = optimised(UNGUARDED.format(start=start, first=first, second=second), "unroll-partly")
    assert result.verdict.proof.status == "proved"
    assert "unroll-partly" in result.log.changes or start == MAX - 2
    for distance in range(1, 13):
        counted = [str(wrap(start + k)) for k in range(distance + (first == TEST))]
        assert list(toyc.run(result.program, [wrap(start + distance)]).output) == counted


@pytest.mark.parametrize(("start", "step"), [(MIN + 2, 1), (MAX, -1)])
def test_partial_unrolling_is_proved_where_the_distance_to_the_bound_wraps(start, step):
    text = f"""@main {{ bound: int = const {23 * step}; step: int = const {step};
      i: int = const {start}; .loop: print i; i: int = add i step;
      done: bool = {"gt" if step > 0 else "lt"} i bound; br done .end .loop; .end: }}"""
    assert proved(text, "const-prop,unroll-partly")


def test_partial_unrolling_spares_while_and_a_counter_that_leaves_its_bound():
    assert is_left_alone(COUNT.format("print i"), ROTATED + "unroll-partly")
    assert is_left_alone(PRINTS.format("gt"), "unroll-partly")


def test_an_unrolled_walk_steps_its_counter_once():
    text = """@main(n: int, a: int, b: int) { one: int = const 1; i: int = const 0;
      p: ptr<int> = alloc n; .loop: q: ptr<int> = ptradd p i; store q a; v: int = load q; print v;
      i: int = add i one; c: bool = lt i n; br c .loop .end;
      .end: v: int = load p; print v; free p; }"""
    # An address, a store and a print each time; and an add, a test and a branch one time in four.
    assert (per_iteration(text, "O2"), proved(text, "O2")) == (3.75, True)


NEIGHBOURS = "proc f(val a, i) is p := a + i; print p; j := i - 2; {}"


def test_a_sum_is_computed_from_its_neighbour():
    text = NEIGHBOURS.format("q := a + j; print q")
    assert after(text, "offsets,dce") == "p := a + i; print p; q := p - 2; print q"
    assert proved(text, "offsets")


@pytest.mark.parametrize(
    "rest",
    [
        "q := a + j; print q, j",
        "p := 0; q := a + j; print q, p",
        "if a > 0 then p := i; q := a + j; print q, p",
        "q := a + j + 0 * (1 / a); print q",
        "q := a + 2 * j; print q",
    ],
)
def test_a_sum_stays_if_nothing_would_die_or_no_neighbour_is_at_hand_or_it_can_trap(rest):
    assert is_left_alone(NEIGHBOURS.format(rest), "offsets")


def test_a_variable_that_grows_steadily_keeps_its_name():
    text = "proc f(val i, j, n) is k := i*j-1; while k < n do (j := j+1; k := i*j-1); print k"
    assert after(text) == "k := i * j - 1; while k < n do k := k + i; print k"
    assert proved(text, "O2")


def test_an_unrolled_loop_that_runs_to_what_another_left_is_proved():
    text = """@main(n: int) { one: int = const 1; i: int = const 1;
      .a: i: int = add i one; c: bool = lt i n; br c .a .between; .between: j: int = const 0;
      .b: j: int = add j one; print j; d: bool = lt j i; br d .b .end; .end: }"""
    result = optimised(text, "const-prop,unroll-partly")
    assert (result.log.changes["unroll-partly"], result.verdict.proof.status) == (2, "proved")


NEST = """@main {{ one: int = const 1; many: int = const 500; few: int = const {few};
  i: int = const 0; s: int = const 1;
.first: s: int = mul s i; s: int = add s one; i: int = add i one; c: bool = lt i few;
  br c .first .outer;
.outer: j: int = const 0;
.inner: s: int = mul s j; s: int = add s i; j: int = add j one; c: bool = lt j many;
  br c .inner .next;
.next: i: int = add i one; c: bool = lt i many; br c .outer .end;
.end: print s; }}"""


def test_only_the_loop_that_runs_most_is_copied_and_its_proof_is_not_searched_for(monkeypatch):
    runs, run = [], Simulation.run
    monkeypatch.setattr(Simulation, "run", lambda self: runs.append(run(self)) or runs[-1])
    result = optimised(NEST.format(few=40), "O2")
    assert result.log.changes["unroll-partly"] == len(runs) == 1
    assert result.verdict.proof.status == "proved"


def test_a_wrong_correspondence_proves_nothing(monkeypatch):
    def unrolled_too_far(copy, original, facts=()):
        stands_for(copy, original, [FALSE])
        copy.body = copy.body[:-1]

    monkeypatch.setattr(partial_unrolling, "stands_for", unrolled_too_far)
    program = parse(NEST.format(few=40))
    verdict = toyc.optimize(program, "unroll-partly", runs=1).verdict
    assert (verdict.proof.status, verdict.proof.is_contradicted) == ("unproved", False)
