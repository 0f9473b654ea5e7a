"""The tables of the textbook examples."""

import pytest

import toyc
from passes.solvers.strategies import SOLVERS
from tests.support import parse
from toyc.views.analyses import equation_texts

LOOP = "[k := i*j-1]^1; while [i*j-1 < n]^2 do ([t := a+k]^3; [j := j+1]^4; [k := i*j-1]^5)"
BUSY = "if [a-b > a+b]^1 then [x := a+b]^2 else [y := a+b]^3; [z := a]^4"
CHAINS = "[z := 3]^1; if [y > 0]^2 then [y := z+2]^3 else [y := y+1]^4"
TWO_BLOCKS = "x := new(); y := new(); x[0] := y; y[1] := 7"
REVERSAL = "r := null; while t != null do (h := t; t := t[0]; h[0] := r; r := h)"


def table(text, name, **options):
    return toyc.analyze(parse(text), name, **options).functions["main"]


def column(text, name, side, **options):
    """The facts at each label in turn, with `|` between labels."""
    return " | ".join(" ".join(row[side]) for row in table(text, name, **options).values())


def worked(text, name, **options):
    return toyc.analyze(parse(text), name, working=True, **options).solved["main"]


@pytest.mark.parametrize(
    ("text", "final", "flow", "isolated"),
    [
        ("if [x > 3]^1 then [y:=2]^2 else [z:=3]^3", "23", "12 13", (True, True)),
        ("(while [x <= 4]^1 do [x := x+1]^2); [assert x == 4]^3", "3", "12 13 21", (False, True)),
        (LOOP, "2", "12 23 34 45 52", (True, False)),
    ],
)
def test_flow(text, final, flow, isolated):
    facts = table(text, "flow")
    assert (facts["init"], facts["final"]) == ("1", list(final))
    assert facts["flow"] == [list(edge) for edge in flow.split()]
    assert facts["reverse_flow"] == [list(edge[::-1]) for edge in flow.split()]
    assert (facts["isolated_entry"], facts["isolated_exits"]) == isolated


@pytest.mark.parametrize("solver", SOLVERS)
def test_available_expressions(solver):
    e = "i*j i*j-1"
    assert column(LOOP, "ae", "entry", solver=solver) == f" | {e} | {e} | a+k {e} | a+k"
    assert column(LOOP, "ae", "exit", solver=solver) == f"{e} | {e} | a+k {e} | a+k | {e}"


def test_nontrivial_subexpressions():
    assert column("z := -x + -y", "ae", "exit") == "-x -x+-y -y"


def test_kill_gen_and_equations_of_available_expressions():
    solved, e = worked(LOOP, "ae"), ["i*j", "i*j-1"]
    assert [(row["kill"], row["gen"]) for row in solved.kill_and_gen().values()] == [
        (["a+k"], e),
        ([], e),
        ([], ["a+k"]),
        ([*e, "j+1"], []),
        (["a+k"], e),
    ]
    assert equation_texts(solved)[:3] == [
        "AEentry(1) = ∅",
        "AEexit(1) = (AEentry(1) \\ {a+k}) ∪ {i*j, i*j-1}",
        "AEentry(2) = AEexit(1) ∩ AEexit(5)",
    ]


def test_the_first_three_kleene_vectors():
    solved = worked(LOOP, "ae", solver="kleene")
    names = {"": "∅", "a+k": "a", "i*j i*j-1": "e", "i*j i*j-1 j+1": "j", "a+k i*j i*j-1 j+1": "*"}
    values = "".join(names[" ".join(solved.show(step.value))] for step in solved.state.steps[:30])
    assert [values[:10], values[10:20], values[20:]] == ["∅j*****a*j", "∅ej****aaj", "∅eej***aae"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_reaching_definitions(solver):
    in_loop = "(j,?) (j,4) (k,1) (k,5) (t,?) (t,3)"
    expected = ["(j,?) (k,?) (t,?)", in_loop, in_loop]
    expected += ["(j,?) (j,4) (k,1) (k,5) (t,3)", "(j,4) (k,1) (k,5) (t,3)"]
    rows = table(LOOP, "rd", solver=solver).values()
    assert [set(row["entry"]) for row in rows] == [
        set(f"(a,?) (i,?) (n,?) {facts}".split()) for facts in expected
    ]


def test_the_first_round_of_reaching_definitions():
    solved = worked(LOOP, "rd", solver="round-robin")
    last = solved.state.steps[9]
    assert str(last.unknown) == "exit(5)"
    assert " ".join(solved.show(last.value)) == "(a,?) (i,?) (j,4) (k,5) (n,?) (t,3)"


def test_reaching_definitions_through_two_loops():
    text = """if [b > 1]^1 then (while [b > 2]^2 do [x := 1]^3)
              else (while [b > 3]^4 do [x := 2]^5); [x := 3]^6"""
    of_x = column(text, "rd", "entry").replace("(b,?) ", "").replace("(x,", "").replace(")", "")
    assert of_x == "? | ? 3 | ? 3 | ? 5 | ? 5 | ? 3 5"


@pytest.mark.parametrize(
    ("text", "entry", "exit"),
    [
        (BUSY, "a+b a-b | a+b | a+b | ", "a+b |  |  | "),
        ("[x := a+b]^1; [y := a+b]^2", "a+b | a+b", "a+b | "),
        (
            "[q := r]^7; [z := a+b]^8; if [a>b]^9 then [x := a+b]^10 else [y := a+b]^11",
            "a+b | a+b | a+b | a+b | a+b",
            "a+b | a+b | a+b |  | ",
        ),
        ("if [a>b]^12 then [x := a+b]^13 else [y := 5021]^14", " | a+b | ", " |  | "),
    ],
)
def test_very_busy_expressions(text, entry, exit):
    assert (column(text, "vb", "entry"), column(text, "vb", "exit")) == (entry, exit)


@pytest.mark.parametrize(
    ("text", "exit"),
    [
        ("x := 3; if z > 0 then y := x+2 else q := q+1", "q x z | q x |  | "),
        ("x := 3; y := x+2; y := y+1", "x | y | "),
        ("x := 3; z := 4; x := z+2", " | z | "),
        (
            "x := 3; z := 4; x := z+2; while z > 0 do (y := x+2; z := z-1)",
            " | z | x z | x z | x z | x z",
        ),
    ],
)
def test_live_variables(text, exit):
    assert column(text, "lv", "exit") == exit


def test_only_declared_results_are_live_at_the_end():
    assert column("proc p(res y) is x := 1; y := 2", "lv", "exit") == " | y"
    program = parse("x := 1; y := 2", live_out=["x"])
    assert toyc.analyze(program, "lv").functions["main"]["2"]["exit"] == ["x"]


def test_a_counter_that_feeds_only_itself_is_live_but_not_truly_live():
    text = "while n > 0 do (d := d+1; n := n-1)"
    assert table(text, "lv")["1"]["entry"] == ["d", "n"]
    assert table(text, "true-lv")["1"]["entry"] == ["n"]


def test_a_program_that_starts_and_ends_with_a_loop():
    text = "while [x < a+b]^1 do [x := x+c*d]^2"
    assert column(text, "ae", "entry") == " | a+b"
    assert column(text, "vb", "exit") == " | a+b"
    assert {"(x,?)", "(x,2)"} <= set(table(text, "rd")["1"]["entry"])


def test_chains():
    assert table(CHAINS, "ud") == {"1": {}, "2": {"y": ["?"]}, "3": {"z": ["1"]}, "4": {"y": ["?"]}}
    assert table(CHAINS, "du") == {
        "1": {"z": ["3"]},
        "2": {},
        "3": {"y": []},
        "4": {"y": []},
        "?": {"y": ["2", "4"], "z": []},
    }


def test_is_zero():
    text = "[y := 3]^1; while [y>0]^2 do ([q := y-2]^3; [y := y-1]^4); [q := q div y]^5"
    assert column(text, "is-zero", "entry") == "q y | q y | q y | q y | q y"
    assert table(text, "is-zero")["1"]["exit"] == ["q"]


@pytest.mark.parametrize(
    ("text", "known"),
    [
        ("x := 2; y := 3; z := x*y; x := n", {"y=3", "z=6"}),
        ("if n > 0 then (x := 1; y := 1) else (x := 1; y := 2); skip", {"x=1"}),
        ("x := 1; if x > 0 then y := 1 else y := 2; skip", {"x=1", "y=1"}),
        # A store overwrites what the pointer must point to, and joins into what it may.
        ("a := 1; p := &a; *p := 2; x := *p", {"a=2", "x=2"}),
        ("a := 1; b := 2; p := &a; if n > 0 then p := &b; *p := 2", {"b=2"}),
        ("a := 2; b := 2; p := &a; if n > 0 then p := &b; x := *p", {"a=2", "b=2", "x=2"}),
        ("a := 1; b := 2; p := &a; if n > 0 then p := &b; x := *p", {"a=1", "b=2"}),
        (
            "a := 1; b := 2; c := 0; x := &c; y := &a; z := &b; *x := *y + *z",
            {"a=1", "b=2", "c=3"},
        ),
    ],
)
def test_constants(text, known):
    assert set(list(table(text, "const").values())[-1]["exit"]) == known


def test_a_site_in_a_loop_is_not_one_concrete_cell():
    text = "repeat q := p; p := new(1); n := n-1 until n < 0; q[0] := 1; p[0] := 2; x := q[0]"
    assert "x=2" not in column(text, "const", "exit")


def test_intervals_are_widened_then_narrowed():
    rows = table("i := 0; while i < 100 do i := i+1; skip", "interval").values()
    assert [row["entry"] for row in rows][1:] == [["i=[0,100]"], ["i=[0,99]"], ["i=[100,100]"]]


def test_an_interval_that_may_wrap_says_nothing():
    rows = table("if x > 0 then y := x+1", "interval", integers="wrapping")
    assert rows["2"]["exit"] == ["x=[1,max]"]


def test_points_to():
    assert table(TWO_BLOCKS, "points-to") == {"x": ["1"], "y": ["2"], "1": ["2"], "2": []}


def test_points_to_by_program_point():
    both = "x=>1 y=>2"
    assert column(TWO_BLOCKS, "points-to-flow", "exit") == (
        f"x=>1 | {both} | 1->2 {both} | 1->2 {both}"
    )
    assert column("p := new(); p := new()", "points-to-flow", "exit") == "p=>1 | p=>2"


@pytest.mark.parametrize(
    ("text", "classes"),
    [
        (TWO_BLOCKS, [["x"], ["y", "x[]"], ["y[]"]]),
        (REVERSAL, [["h", "r", "t", "h[]", "r[]", "t[]"]]),
    ],
)
def test_alias_classes(text, classes):
    assert table(text, "alias")["classes"] == classes
