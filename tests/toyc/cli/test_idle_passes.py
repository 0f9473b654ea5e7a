"""What the user is told when a pass does nothing, or nothing that shows."""

import pytest

import toyc
from passes.driver.levels import LEVELS, TRANSFORMS, USUAL_NAMES, unmet
from tests.support import after, cli, optimised, parse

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


@pytest.mark.parametrize(
    ("passes", "line", "words"),
    [
        ("rotate,unroll", 2, "not a known constant"),
        ("rotate,induction", 3, "`print i * a` in the loop has an effect"),
        ("licm", 4, "the loop changes i"),
        ("dce", 4, "`i := i + 1` is needed"),
        ("inline", 0, "there is no call"),
    ],
)
def test_a_named_pass_that_changed_nothing_says_why(passes, line, words):
    remark = optimised(LOOP.format("n"), passes).remarks[-1]
    assert (remark.transform, remark.origin.line) == (passes.split(",")[-1], line)
    assert remark.text == "changed nothing" and words in remark.fact


def test_every_pass_has_a_reason():
    for name in TRANSFORMS:
        result = toyc.optimize(
            parse("print a"), f"rotate,cleanup,flatten,{name}", explain=True, check=False
        )
        assert next(r for r in result.remarks if r.transform == name).fact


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
