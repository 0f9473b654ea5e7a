"""What the user is told when a pass does nothing, or nothing that shows."""

import pytest

import toyc
from passes.driver.levels import LEVELS, TRANSFORMS, USUAL_NAMES, unmet
from tests.support import after, cli, parse

LOOP = "i := 0;\nwhile i < {} do (\n  print i * a;\n  i := i + 1\n)"


def test_a_pass_says_what_must_run_first(write):
    write("a.w", "while i < n do (s := s + a; i := i + 1); print s")
    assert (
        "`rotate` must run first; try --passes rotate,induction"
        in cli("a.w", "--passes", "induction").err
    )
    done = cli("a.w", "--passes", "rotate,induction")
    assert "while" not in done.out and "warning" not in done.err


def test_the_order_of_a_pipeline_is_checked():
    assert [unmet(steps) for steps in LEVELS.values()] == [{}] * len(LEVELS)
    assert list(unmet(toyc.Pipeline("induction,rotate").steps(None))) == [TRANSFORMS["induction"]]


DIAMOND = "if a > 0 then\n  print a * b\nelse\n  print a + b"
COUNTING, ROTATED = LOOP.format("n"), "rotate,cleanup,flatten,"
CALLING = "fun f(n) {\n  if n > 0 then print f(n - 1) + 1; return n * n\n};\nprint f(a)"
BRIL = "@main(a: int) {\n  b: int = add a a;\n  print b;\n}"
#: For each pass: those that run before it, a program, and the line and the reason that it gives.
REASONS = {
    "flatten": ("", "x := a + b; print x", 0, "it is three-address code already"),
    "cse": ("", "print a * b; a := 1;\nprint a * b", 2, "a*b is not available at `print a * b`"),
    "pre-busy": ("", "print a", 0, "there is no expression that could be kept in a variable"),
    "pre": ("", COUNTING, 4, "i+1 is not available at `i := i + 1`"),
    "pre-tidy": ("", DIAMOND, 0, "no expression stands in two places or in a loop"),
    "hoist": ("", DIAMOND, 1, "the arms of `a > 0` begin with no expression in common"),
    "value-numbering": ("", "print a * b", 1, "no variable or constant has the value of a*b"),
    "fold": ("", "if a > 0 then\nx := 1;\nprint x", 1, "ud(a, 1) = {?} does not give a one"),
    "const-prop": ("", COUNTING, 2, "i is not one constant at `i < n`"),
    "sweep": ("", "print a * b", 1, "one sweep finds no constant in `print a * b`"),
    "ranges": ("", "x := rand(1, 6);\nif x > 3 then print 1", 2, "either way with x=[1,6]"),
    "implications": ("", DIAMOND, 1, "`a > 0` follows from no earlier test"),
    "copy-prop": ("", "x := a; a := a + 1; print x, a", 1, "`x := a` is available at no use of x"),
    "coalesce": ("", "x := a; a := a + 1; print x, a", 1, "x and a hold two live values at once"),
    "rename": ("", COUNTING, 1, "the definitions of i belong to one live range"),
    "normal-form": ("", "print a * b + c", 1, "`print a * b + c` has no fewer operations"),
    "offsets": ("", "x := a + 1;\ny := a + 2; print x, y", 1, "would make no variable dead"),
    "scalars": ("", "p := new(2);\np[i] := 1; print p[0]", 2, "an index of p is no constant"),
    "leave-ssa": ("", BRIL, 0, "there is no `set`, `get` or `undef`"),
    "cleanup": ("", "print a", 0, "there is no `skip`, empty block"),
    "merge-arms": ("", DIAMOND, 1, "the arms of `a > 0` start with nothing in common"),
    "place-constants": ("", BRIL, 0, "no operand is a constant"),
    "thread-jumps": ("", COUNTING, 2, "the basic block of `i < n` starts a loop"),
    "layout": ("", DIAMOND, 0, "a jump costs nothing in this language"),
    "short-circuit": ("", "if a > 0 or b > 0 then print 1", 1, "`a > 0 or b > 0` is an `or`"),
    "dce": ("", "x := a / b; print a", 1, "division"),
    "dce-chains": ("", COUNTING, 1, "`i := 0` reaches a use in `i < n`"),
    "dead-stores": ("", "p := new(1);\np[0] := a; print p[0]", 2, "overwrites `p[0] := a`"),
    "sink": ("", "b := a * a;\n" + DIAMOND, 1, "`b := a * a` is needed on both ways"),
    "inline": ("", CALLING, 2, "f is recursive"),
    "tail-recursion": ("", CALLING, 2, "more than a return of its result follows"),
    "call-constants": ("", CALLING, 2, "f needs n, and its calls do not all pass one constant"),
    "rotate": ("", "repeat print a;\na := a - 1 until a < 0", 2, "tests at its end already"),
    "licm": ("", COUNTING, 4, "`i := i + 1` must stay: the loop changes i"),
    "reassociate": (ROTATED, COUNTING, 0, "no sum or product is made of three operands"),
    "induction": (ROTATED, COUNTING, 3, "in the loop has an effect"),
    "unroll": (ROTATED, COUNTING, 2, "the number of iterations is not a known constant"),
    "unroll-partly": (ROTATED, COUNTING, 0, "it is for Bril functions"),
    "unswitch": ("", COUNTING, 2, "the loop changes `i < n`"),
    "promote": (ROTATED, COUNTING, 2, "does not start by loading a fixed cell"),
    "strength": (ROTATED, "while n > 0 do\nn := n / 2", 1, "nothing in the loop grows steadily"),
    "replace-tests": (ROTATED, COUNTING, 2, "no two variables that step by 1 or -1"),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_every_pass_has_a_reason(name):
    first, text, line, reason = REASONS[name]
    result = toyc.optimize(parse(text), first + name, explain=True, check=False)
    remark = next(remark for remark in result.remarks if remark.transform == name)
    assert not result.log.changes[name]
    assert (remark.origin.line, reason in remark.fact) == (line, True), remark.fact


def test_a_pass_without_a_candidate_says_so():
    for name in TRANSFORMS:
        result = toyc.optimize(parse("print 1"), name, explain=True, check=False)
        (remark,) = result.remarks
        assert remark.text == "changed nothing" and remark.fact and not remark.origin.line, name


@pytest.mark.parametrize(("start", "changes"), [("", "none"), ("x := 1; ", "dce 1")])
def test_work_that_the_writer_undoes_is_not_listed(start, changes, write):
    write("a.w", start + "while n > 0 do n := n / 2; print n")
    assert f"changes: {changes}\n" in cli("-O", "a.w").err


def test_trivial_invariants_are_left_out_and_the_others_stand_apart(write):
    assert (
        "invariant"
        not in cli(write("a.w", "x := 1;" + LOOP.format("n")), "--passes", "dce", "--explain").err
    )
    write("b.w", "repeat print a * b; n := n - 1 until n < 0")
    shown = cli("b.w", "--passes", "licm,pre", "--explain").err
    assert shown.index("proof:") < shown.index("loop invariants of the proof")


def test_the_usual_names_are_accepted_and_listed(write):
    text, listed = "p := new(1); p[0] := a * b; print p[0], b * a", cli("list").out
    for usual, ours in USUAL_NAMES.items():
        assert after(text, usual) == after(text, ours) and f"`{usual}`" in listed
    for usual, ours in (("andersen", "points-to"), ("steensgaard", "alias")):
        assert cli("analyze", usual, write("a.w", text)) == cli("analyze", ours, "a.w")
        assert cli("a.w", "--alias", usual).status == 0 and f"`{usual}`" in listed


def test_a_plugin_wins_over_a_usual_name(write):
    write("p.py", "from toyc.plugin import transform\ngvn = transform('gvn')(lambda f, c: None)")
    assert "a - a" in cli(write("a.w", "print a - a"), "--plugin", "p.py", "--passes", "gvn").out
