"""flatten, cse, the three kinds of PRE, value-numbering, and loads under each alias analysis."""

import pytest

import toyc
from passes.ir.expressions import operations
from tests import support
from tests.support import after, is_left_alone, optimised, parse
from toyc.checker.seeded_inputs import InputSource
from toyc.execution.interpreter import interpret
from toyc.workbench.random_programs.while_ import random_while

PRE = ["pre", "pre-busy", "pre-tidy"]
PARTIAL = "proc m(val a,b,c, res x,y) is (if c > 0 then x := a*b else skip; y := a*b)"


def evaluated(operator, text, passes, **inputs):
    """How often one run of the optimised program evaluates an operator."""
    program, seen = optimised(text, passes).program, []

    def watch(instr, frame):
        seen.extend(node.operator.name for e in instr.operands for node in operations(e))

    inputs = dict.fromkeys(program.inputs, 0) | inputs
    interpret(program.module, inputs, toyc.Limits(fuel=1000), watch)
    return seen.count(operator)


def body(text, passes):
    return [str(instr) for instr in optimised(text, passes).module.main.entry.body]


def test_flatten_shares_a_temporary_between_equal_subexpressions():
    assert body("x := (a+b)*c; y := (a+b)*d", "flatten") == [
        *["T_{a+b} := a + b", "x := T_{a+b} * c"],
        *["T_{a+b} := a + b", "y := T_{a+b} * d"],
    ]


def test_flatten_leaves_an_operand_that_may_be_skipped():
    assert body("assert b = 0 or a/b > 1", "flatten") == ["assert b = 0 or a / b > 1"]


def test_a_temporary_does_not_capture_a_name():
    text = "T_{a+b} := 5; x := (a+b)*2; y := (a+b)*3; print T_{a+b}, x, y"
    assert toyc.run(optimised(text, "cse").program, [1, 2]).output == ["5 6 9"]


@pytest.mark.parametrize("name", ["cse", *PRE])
def test_an_available_expression_is_reused(name):
    assert after("x := a*b+1; y := a*b+2", name) == (
        "T_{a*b} := a * b; x := T_{a*b} + 1; y := T_{a*b} + 2"
    )


@pytest.mark.parametrize("name", ["cse", *PRE, "value-numbering"])
@pytest.mark.parametrize(
    "text", ["x := a*b; a := c; y := a*b", "x := x*x; y := x*x", "p := new(a); q := new(a)"]
)
def test_an_expression_that_has_changed_is_evaluated_again(name, text):
    assert support.operations(text, name) == 2


def test_cse_leaves_a_partial_redundancy():
    assert is_left_alone(PARTIAL, "cse")


@pytest.mark.parametrize("passes", [*PRE, "O1", "O2"])
@pytest.mark.parametrize("c", [0, 1])
def test_a_partial_redundancy_is_evaluated_once_on_either_path(passes, c):
    assert evaluated("mul", PARTIAL, passes, a=6, b=7, c=c) == 1


def test_busy_code_motion_is_early_and_lazy_code_motion_is_late():
    early, late = (optimised(PARTIAL, name).module.main.entry.body for name in ("pre-busy", "pre"))
    assert (list(map(str, early)), late) == (["T_{a*b} := a * b"], [])


def test_lazy_code_motion_makes_no_temporary_where_nothing_is_gained():
    assert is_left_alone("if c > 0 then x := a*b else y := a*b", "pre")


def test_nested_expressions_move_as_a_whole():
    text = "if c > 0 then x := (a*b+a)*b; y := (a*b+a)*b"
    assert evaluated("mul", text, "pre", c=1) == 2


@pytest.mark.parametrize("name", PRE)
@pytest.mark.parametrize(
    "text",
    [
        "while n > 0 do (s := s + a*b; n := n-1)",
        "if c > 0 then x := a*b; if n > 0 then y := a*b",
        "if n > 0 then (x := a*b; y := a*b)",
    ],
)
def test_no_evaluation_is_added_to_a_path_that_had_none(name, text):
    assert evaluated("mul", text, name) == 0


@pytest.mark.parametrize("name", PRE)
@pytest.mark.parametrize("barrier", ["print 1", "while n != 0 do n := n-2"])
def test_a_division_does_not_move_above_a_print_or_a_loop(name, barrier):
    written = after(f"if c > 0 then x := a/b; {barrier}; y := a/b", name)
    assert written.rindex("a / b") > written.index(barrier[:5])


@pytest.mark.parametrize("name", PRE)
def test_nothing_is_inserted_because_a_loop_never_exits(name):
    assert evaluated("mul", "if c > 0 then (L: goto L); x := a*b; y := a*b", name, c=1) == 0


def test_only_plain_pre_puts_code_on_the_back_edge_of_a_repeat():
    text = "x := a*b; repeat s := s + a*b; if s > 9 then a := a+1; n := n-1; b := n until n < 0"
    assert "repeat" in after(text, "pre-tidy")
    assert evaluated("mul", text, "pre", n=3) == evaluated("mul", text, "pre-tidy", n=3) - 1


@pytest.mark.parametrize("name", PRE)
def test_no_path_of_a_random_program_gets_more_operations(name):
    for seed in range(40):
        program = parse(random_while(seed))
        modules = program.module, toyc.optimize(program, name, check=False).module
        source = InputSource(program.module.main.params, [])
        for inputs in (source.small() for _ in range(5)):
            before, now = (interpret(m, inputs, toyc.Limits(fuel=2000)) for m in modules)
            assert before.stop or now.operations <= before.operations, (seed, inputs)


@pytest.mark.parametrize("passes", ["cse", "pre", "value-numbering", "O1", "O2"])
@pytest.mark.parametrize(("q", "loads"), [("new(n+1)", 1), ("new(n+1); if c > 0 then q := p", 2)])
def test_a_load_is_reused_across_a_store_unless_that_may_alias(passes, q, loads):
    text = f"p := new(n+1); p[i] := a; q := {q}; x := p[j]; q[k] := 7; y := p[j]; print x, y, q[i]"
    assert evaluated("load", text, passes) == loads + 1


@pytest.mark.parametrize(
    ("alias", "pointers"),
    [
        ("alias", "p := new(2); q := new(2)"),
        ("points-to", "p := new(2); q := new(2); r := p; r := q"),
        ("points-to-flow", "p := new(2); q := p; q := new(2)"),
    ],
)
def test_each_alias_analysis_removes_a_load_that_the_one_before_keeps(alias, pointers):
    coarser = {"alias": "none", "points-to": "alias", "points-to-flow": "points-to"}[alias]
    text = f"{pointers}; x := p[i]; q[j] := 1; y := p[i]"
    assert after(text, "cse", alias=alias).count(":= p[i]") == 1
    assert after(text, "cse", alias=coarser).count(":= p[i]") == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x := a+b; y := b+a", "x := a + b; y := x"),
        ("x := (a+1)+b-a-1", "x := b"),
        ("x := a*1 + 0*b", "x := a"),
        ("p := new(2); p[i] := a; x := p[i]", "p := new(2); p[i] := a; x := a"),
        ("if a < b then (if b > a then x := 1 else x := 2)", "if a < b then x := 1"),
    ],
)
def test_value_numbering_simplifies(text, expected):
    assert after(text, "value-numbering") == expected


@pytest.mark.parametrize("text", ["x := a*2/2", "x := a/a", "if a+1 > a then x := 1"])
def test_value_numbering_respects_wrapping_and_traps(text):
    assert is_left_alone(text, "value-numbering")


def test_a_product_with_zero_keeps_its_trap():
    assert "a / b" in after("x := a/b*0", "O2")


@pytest.mark.parametrize(
    ("operation", "literal"), [("fadd", "0.0"), ("fmul", "0.0"), ("fsub", "-0.0")]
)
def test_floats_are_not_simplified_like_integers(operation, literal):
    text = f"@main(x: float) {{ z: float = const {literal}; y: float = {operation} x z; print y; }}"
    assert operation in after(text)


def test_nan_is_not_equal_to_itself():
    assert "feq" in after("@main(x: float) { t: bool = feq x x; print t; }")


def test_what_both_arms_evaluate_is_hoisted():
    text = "if c > 0 then (print 1; print a * b) else print a * b + 1"
    assert after(text, "hoist") == (
        "T_{a*b} := a * b; if c > 0 then (print 1; print T_{a*b}) else (print T_{a*b} + 1)"
    )


@pytest.mark.parametrize(
    "text",
    [
        "if c > 0 then print a * b else print 1",
        "if c > 0 then (a := 1; print a * b) else print a * b",
        "if c > 0 then (print 1; print a / b) else print a / b",
    ],
    ids=["one arm", "an operand changes", "a trap would come before the print"],
)
def test_what_is_not_very_busy_is_not_hoisted(text):
    assert is_left_alone(text, "hoist")
