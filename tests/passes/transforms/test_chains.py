"""fold and dce-chains, and that each pass relies on the analysis that it names."""

import pytest

import toyc
from passes.driver.levels import TRANSFORMS
from passes.transforms.framework import ALIAS_ANALYSIS
from tests.support import after, is_left_alone, optimised, parse, proved
from toyc.analyzer import ANALYSES

FIRES = [
    ("fold", "x := 10; y := x + 10; print y + 10", "x := 10; y := 20; print 30"),
    (
        "fold",
        "if a > 0 then x := 2 else x := 1 + 1; print x * a",
        "if a > 0 then x := 2 else x := 2; print 2 * a",
    ),
    ("fold", "x := 1; if x = 2 then x := 3; print x", "x := 1; print 1"),
    ("dce-chains", "x := a; y := x; x := b; print x", "x := b; print x"),
    (
        "dce-chains",
        "while n > 0 do (d := d + n; n := n - 1); print n",
        "while n > 0 do n := n - 1; print n",
    ),
]
HOLDS_BACK = [
    ("fold", "if a > 0 then x := 1 else x := 2; print x"),
    ("fold", "if a > 0 then x := 1; print x"),
    ("fold", "x := 1; while a > x do x := x + 1; print x"),
    ("fold", "print 1 / 0"),
    ("fold", "x := 1; p := &x; *p := 2; print x"),
    ("dce-chains", "proc p(val a, res x) is x := a"),
    ("dce-chains", "x := a / b; print a"),
    ("dce-chains", "m := n; while m != 0 do m := m - 2; print a"),
]


@pytest.mark.parametrize(("name", "text", "expected"), FIRES)
def test_fires(name, text, expected):
    assert after(text, name) == expected
    assert proved(text, name)


@pytest.mark.parametrize(("name", "text"), HOLDS_BACK)
def test_holds_back(name, text):
    assert is_left_alone(text, name)


def test_the_remarks_cite_the_chains():
    text = "if a > 0 then x := 2 else x := 2; y := x; z := y + a; print a"
    facts = [remark.fact for remark in optimised(text, "fold").remarks]
    assert facts[0] == "ud(x, 4) = {2, 3}, where x gets 2"
    facts = [remark.fact for remark in optimised(text, "dce-chains").remarks]
    assert facts[-2:] == ["du(y, 4) = {5}, which holds nothing useful", "du(z, 5) = ∅"]


BUSY = """p := new(2); p[0] := 1; p[0] := a; T_1 := a + b; print T_1; T_1 := c; x := T_1;
if a > 0 then (y := a * b; print a * b, x) else print a + b, a * b;
repeat p[0] := p[0] + 1 until p[0] > c"""


@pytest.mark.parametrize("name", [name for name, t in TRANSFORMS.items() if t.relies_on])
def test_a_pass_uses_the_analysis_that_it_names(name, monkeypatch):
    named = TRANSFORMS[name].relies_on.replace(ALIAS_ANALYSIS, "points-to-flow")
    kind, made, program = ANALYSES[named.replace("ud", "rd")], [], parse(BUSY)
    construct = kind.__init__
    monkeypatch.setattr(kind, "__init__", lambda *args: made.append(construct(*args)))
    toyc.optimize(program, name, check=False)
    assert made
