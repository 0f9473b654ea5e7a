"""What `toyc verify` says, in every language. The expected answers are worked out on paper."""

import json
import shlex

import pytest

import toyc
from tests.support import EXAMPLES, cli, error_of
from toyc.languages.program import read
from toyc.support.errors import Source

TWICE = EXAMPLES / "twice.w"
COUNT = "assume n >= 0; i := 0; s := 0;\n{}\nwhile i < n do (s := s + i; i := i + 1);\n{}"


def verified(text, name="a.w", **options):
    return toyc.verify(read(Source(name, text)), **options)


def answers(text, name="a.w", **options):
    return [check.status for check in verified(text, name, **options).checks]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.w", "if d != 0 and 12 / d > 1 then print 7 mod (d - 1)", "holds fails"),
        (
            "a.w",
            "p := new(n); i := 0; while i < n do (p[i] := i; i := i + 1); print p[i]",
            "holds fails",
        ),
        ("a.w", "x := rand(1, 6); print 1 / x; assert x < 6", "holds fails"),
        ("a.w", "p := new(1); q := p; q[0] := 3; assert p[0] = 3", "holds holds holds"),
        ("a.w", "x := 1; p := &x; *p := 0; print 1 / x", "holds fails"),
        ("a.w", "assume x > 5; assert x > 4; assert x > 6", "holds fails"),
        ("a.w", "proc f(val a, res b) is b := 9 / a end; call f(2, x); call f(x, y)", "holds"),
        ("a.w", "proc f(val a, res b) is b := 9 / a end; call f(10, x); call f(x, y)", "fails"),
        ("a.c", "int main() { int x; assert(x != 12345); }", "fails"),
        ("a.c", "int g; int main() { assert(g == 0); }", "holds"),
        (
            "a.c",
            "int main() { int x = __VERIFIER_nondet_int(); __VERIFIER_assert(x != 77); }",
            "fails",
        ),
        ("a.c", "int main() { int x = f(); if (x > 3 && x < 4) reach_error(); }", "holds"),
        ("a.c", "int main() { if (f() == 3 && f() == 4) reach_error(); }", "fails"),
        (
            "a.c",
            "int main() { int a[2][3]; int j = f(); if (j >= 0 && j < 4) a[0][j] = 1; }",
            "fails holds",
        ),
        (
            "a.c",
            "int f(int n) { return n ? 5 / n + f(n - 1) : 0; } int main() { f(g()); }",
            "holds",
        ),
        (
            "a.tac",
            "1: i = 0\n2: if i >= 9 goto 6\n3: t = 9 - i\n4: i = i + 1\n5: goto 2\n6: x = y / i",
            "holds",
        ),
        (
            "a.bril",
            "@main(a: int) { one: int = const 1; b: int = div a one; b: int = div b a; }",
            "holds fails",
        ),
        (
            "a.bril",
            "@main { n: int = const 1; p: ptr<int> = alloc n; store p n; free p; n: int = load p;}",
            "holds holds fails",
        ),
    ],
)
def test_each_check_gets_its_answer_and_a_failure_is_repeated(name, text, expected, write):
    checks = toyc.verify(toyc.load(write(name, text))).checks
    assert [check.status for check in checks] == expected.split()
    for check in (check for check in checks if check.status == "fails"):
        done = cli(*shlex.split(check.why(name)[-1].partition(": toyc ")[2]))
        assert done.status != 0 and check.message in done.err


@pytest.mark.parametrize(
    ("text", "method"),
    [
        ("i := 0; while i < 9 do i := i + 1; assert i = 9", "interval"),
        ("i := 0; j := 0; while i < n do (i := i + 1; j := j + 3); assert j = 3*i", "equalities"),
        (
            "y := 50; x := 0; while x < 99 do (if x >= 50 then y += 1; x += 1); assert y = x",
            "equalities",
        ),
        (COUNT.format("", "assert 2*s = n*n - n"), "equalities"),
    ],
)
def test_the_cheapest_way_comes_first(text, method):
    (check,) = verified(text, integers="unbounded").checks
    assert check.status == "holds" and method in check.method and 0 < len(check.invariants) < 5


def test_spacer_finds_an_inequality_that_is_not_in_the_text():
    text = """x := 0; y := 0;
    while ... do if ... then (x := x + 2; y := y + 1) else (x := x + 1; y := y + 3);
    while x > 0 do (x := x - 2; y := y - 1);
    assert y >= -1"""
    assert [(c.status, c.method) for c in verified(text, integers="unbounded").checks] == [
        ("holds", "spacer")
    ]


def test_it_says_when_only_wrapping_makes_a_check_fail():
    text = "assume x > 0; assert x + 1 > 0"
    assert "only because integers wrap" in str(verified(text))
    assert answers(text, integers="unbounded") == ["holds"]
    assert "Integers are unbounded" in str(verified(text, integers="unbounded"))


def test_with_unbounded_integers_a_failing_run_has_no_overflow():
    text = "assume x > 4611686018427387904; assert 2*x <= 9223372036854775807"
    assert answers(text, integers="unbounded") == ["unknown"]
    assert answers(text) == ["holds"]


def test_it_says_when_no_run_comes_there():
    first, second = verified("if x > 0 then (assert x > 0; if x < 0 then print 1 / 0)").checks
    assert (first.is_unreached, second.status, second.is_unreached) == (False, "holds", True)


def test_what_is_unknown_comes_with_what_is_known_in_the_sources_names():
    text = """int sum(int n) { return n <= 0 ? 0 : n + sum(n - 1); }
    int main() { for (int i = 0; i < 2; i++);
      for (int i = 3; i < 9; i++) assert(sum(i) >= i); }"""
    (check,) = verified(text, "a.c").checks
    assert (check.status, check.text) == ("unknown", "sum(i) >= i")
    assert verified("assume x > 1; assume x < 9; " + "x := x*x; " * 40 + "assert x != 3").checks
    (check,) = verified(
        "assume x > 1; assert x*x*x + y*y*y != 33 + z*z*z", integers="unbounded"
    ).checks
    assert check.known == ["x >= 2"]


@pytest.mark.parametrize(
    ("text", "status"),
    [("print 1", 0), ("assert x > 0", 1), ("assert x*x*x + y*y*y != 33 + z*z*z", 4)],
)
def test_the_exit_status(text, status, write):
    assert cli("verify", write("a.w", text), "--integers", "unbounded").status == status


def test_json():
    answer = json.loads(cli("verify", TWICE, "--json").out)
    rows = [(check["line"], check["kind"], check["status"]) for check in answer["checks"]]
    assert answer["status"] == "fails" and rows[2:] == [
        (6, "assertion", "fails"),
        (7, "division", "holds"),
    ]


def test_one_domain_alone_and_a_plugins_too():
    text = "i := 0; j := 1; while i < 90 do (i := i + 3; j := j + 2); assert i != 91; assert j != 0"
    plugins = [EXAMPLES / "thirds.py"]
    assert answers(text, domain="const") == ["unknown", "unknown"]
    assert answers(text, domain="parity") == ["unknown", "holds"]
    assert answers(text, domain="thirds", plugins=plugins, integers="unbounded")[0] == "holds"
    assert "takes a domain" in cli("verify", TWICE, "--domain", "lv").err
    shown = json.loads(cli("verify", TWICE, "--domain", "all", "--json").out)["domains"]
    assert (shown["octagon"][1], shown["interval"][1]) == (True, False)


def test_a_wrong_domain_proves_nothing(write):
    wrong = (EXAMPLES / "thirds.py").read_text("utf-8").replace("% 3", "% 3 * 0")
    text = "i := 0; while i < n do i := i + 1; assert i != 4000000"
    options = {"domain": "thirds", "plugins": [write("thirds.py", wrong)], "integers": "unbounded"}
    assert answers(text, **options) == ["unknown"]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.w", "x := 1 //@ assert x = 1;\n; x := 2; /*@ assert x = 1; */", "holds fails"),
        ("a.w", "if x > 0 then //@ assert x > 0;\n y := 1;\n//@ assert y = 1", "holds fails"),
        ("a.w", "while i < 3 do i := i + 1 //@ assert i >= 3", "holds"),
        ("a.w", "while i < 3 do i := i + 1 //@ assert i <= 3;\nod //@ assert i = 3", "holds fails"),
        ("a.c", "x = 1\n//@ assert x == 1;\ny = x\n//@ assert y == 2;", "holds fails"),
        (
            "a.c",
            "x = 1; if (x > 1) //@ assert \\false;\n x = 5;\n//@ assert x == 1;",
            "holds holds",
        ),
        ("a.c", "int main() { int i = 5; //@ assert 0 <= i <= 3;\n}", "fails"),
        (
            "a.c",
            "int main() { int x = 0; if (x) //@ assert x;\n x = 1; assert(x == 0); }",
            "holds holds",
        ),
    ],
)
def test_an_annotation_is_an_assertion_and_changes_no_nesting(name, text, expected):
    assert answers(text, name) == expected.split()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.w", "x := 1; //@ loop invariant x > 0;\nprint x", "just before its loop"),
        ("a.w", "while x < 3 do x := x + 1; //@ loop invariant x > 0;", "just before its loop"),
        ("a.w", "x := 1; //@ assert f(x) > 0;", "neither assign nor call"),
        ("a.c", "x = 1; //@ assert 0 <= x <= 3;", "compares a comparison"),
        ("a.c", "int main() { int x; //@ assert x ==> x;\n}", "write `!a || b`"),
        ("a.c", "int main() { //@ assert \\forall k; k;\n}", "does not support `\\forall`"),
        ("a.tac", "1: x = 1 //@ assert x > 0\n2: goto 1", "a listing has no annotations"),
    ],
)
def test_an_annotation_that_cannot_be_read_is_refused(name, text, message):
    assert message in str(error_of(verified, text, name))


@pytest.mark.parametrize("integers", ["wrapping", "unbounded"])
def test_a_students_invariant_is_checked_and_used(integers):
    text = COUNT.format("//@ loop invariant 2*s = i*(i-1) and i <= n;", "assert 2*s = n*(n-1)")
    result = verified(text, integers=integers)
    assert (result.status, result.checks[0].method) == ("holds", "your invariant")


def test_a_wrong_invariant_is_broken_by_a_state_and_not_used():
    result = verified(
        COUNT.format("//@ loop invariant i > 0; loop invariant s < 9;", "assert s < 9")
    )
    early, late = result.invariants
    assert (early.status, early.before["i"]) == ("not established", 0)
    assert late.status == "not kept" and late.before["s"] < 9 <= late.after["s"]
    assert late.after["s"] == late.before["s"] + late.before["i"]
    assert result.status == "fails"
