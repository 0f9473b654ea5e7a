"""What `toyc verify` says, in every language. The expected answers are worked out on paper."""

import json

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
            "fails holds fails",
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
        ("a.c", "int main() { int x = unknown(); if (x > 3 && x < 4) reach_error(); }", "holds"),
        ("a.c", "int f(); int main() { if (f() == 3 && f() == 4) reach_error(); }", "fails"),
        (
            "a.c",
            "int main() { int a[2][3], j = unknown(); if (j >= 0 && j < 4) a[0][j] = 1; }",
            "fails holds holds",
        ),
        (
            "a.c",
            "int f(int n) { return n > 0 ? f(n - 1) / n : 0; } int main() { f(unknown()); }",
            "holds holds holds",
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
            "holds holds holds fails holds",
        ),
    ],
)
def test_each_check_gets_its_answer_and_a_failure_is_repeated(name, text, expected, write):
    checks = toyc.verify(toyc.load(write(name, text))).checks
    assert [check.status for check in checks] == expected.split()
    for check in (check for check in checks if check.status == "fails"):
        done = cli("run", name, *check.args)
        assert done.status != 0 and check.message in done.err


@pytest.mark.parametrize(
    ("text", "method"),
    [
        ("i := 0; while i < 9 do i := i + 1; assert i = 9", "interval"),
        ("i := 0; j := 0; while i < n do (i := i + 1; j := j + 3); assert j = 3*i", "equalities"),
        (
            "read z; y := 50; x := 0;"
            "while x < 99 do (if x >= 50 then y += 1; x += 1); assert y = x",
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
    text = """int twice(int n) { return n + n; }
    int main() { for (int i = 0; i < 2; i++);
      for (int i = 3; i < 9; i++) assert(twice(i) >= i); }"""
    assert verified(text, "a.c").checks[-2].text == "twice(i) >= i"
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
        (
            "a.w",
            "x := 1; //@ assert f(x) > 0;",
            "1:20: error: toyc does not support logic functions",
        ),
        ("a.w", "x := 1; //@ asert x = 2;", "did you mean `assert`"),
        ("a.w", "x := 1; //@ assert 0 < x > 3;", "a chain must go one way"),
        ("a.w", "//@ requires x > 0;\nx := 1", "write `{P} S {Q}`"),
        ("a.w", "{x = 0} x = x + 1; {x = 1}", "may assign or assert"),
        ("a.w", "proc p(val x, res y) is {x = N} y := x {y = N}", "`N` is neither an input"),
        ("a.c", "int main() { int x; //@ assert x = 1;\n}", "cannot assign"),
        ("a.c", "int main() { //@ assert y > 0;\n}", "unknown variable `y`"),
        ("a.c", "int main() { //@ requires 1;\n}", "just before its function"),
        ("a.c", "int main() { //@ loop variant 1;\n return 0; }", "just before its loop"),
        ("a.c", "int main() { int x = //@ assert 1;\n 2; }", "before a statement"),
        ("a.c", "//@ ensures \\result > 0;\nvoid f(void) {}", "a function with a result"),
        ("a.c", "/*@ axiomatic A { } */ int main() {}", "axiomatic blocks"),
        ("a.c", "/*@ logic integer f(integer n) = n; */ int main() {}", "logic functions"),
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


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.w", "x := rand(a, 0)", "range"),
        ("a.w", "p := new(n)", "allocation"),
        ("a.w", "x := 1; p := &x; r := new(1); r[0] := r; p[0] := r[0]; print x", "access"),
        ("a.c", "int main(int x) { if (x == 5) abort(); }", "abort"),
        ("a.c", "int main(int lo, int hi) { return (lo + hi) / 2; }", "overflow"),
        ("a.c", "int main(int n) { return 1u << n > 0; }", "overflow"),
        ("a.c", "int main() { int *p = malloc(4); free(p); return *p; }", "access"),
        ("a.c", "int main(int n) { int *p = malloc(4); if (n) free(p); free(p); }", "free"),
        ("a.c", "int *f(void) { int x = 1; return &x; } int main() { return *f(); }", "access"),
        ("a.c", "int f(int x) { if (x) return 1; } int main(int n) { return f(n); }", "return"),
        ("a.c", "int main() { int x, y; return &x < &y; }", "pointers"),
        ("a.c", "int main() { int *p = malloc(8); assert(p[1] != 7); }", "assertion"),
        (
            "a.c",
            "int ratio(int a) { return 9 / a; } int one(void) { return ratio(9); }",
            "division",
        ),
        ("a.c", "void f(void) { static int calls; assert(!calls); calls = 1; }", "assertion"),
        ("a.bril", "@main { n: int = const 1; p: ptr<int> = alloc n; }", "leak"),
        ("a.bril", "@main(n: int) { c: char = int2char n; }", "conversion"),
        (
            "a.bril",
            "@main(b: bool) { br b .y .n; .y: x: int = const 1; .n: print x; }",
            "unassigned",
        ),
    ],
)
def test_each_way_to_trap_is_a_check_and_its_command_repeats_it(name, text, kind, write):
    (check,) = [c for c in toyc.verify(toyc.load(write(name, text))).checks if c.status != "holds"]
    assert (check.kind, check.status) == (kind, "fails")
    done = cli("run", name, *check.args)
    assert done.status == 3 and check.message in done.err


def test_beside_reach_error_an_abort_is_no_fault():
    text = "int main(int x) { if (x < 0) abort(); if (x == -1) reach_error(); }"
    assert answers(text, "a.c") == ["holds"]


def test_nothing_holds_where_the_order_of_evaluation_matters():
    text = """int n; int next(void) { return ++n; } int first(int a, int b) { return a; }
    int main(void) { assert(first(next(), next()) == 2); }"""
    check = verified(text, "a.c").checks[-1]
    assert check.status == "unknown" and "in which order" in check.doubt


def test_a_failing_input_is_small_and_its_command_is_quoted():
    (check,) = verified("int f(int *a) { return a && a[2] == 7 ? 1 / 0 : 0; }", "a.c").checks[1:]
    assert check.args == ["a=0,0,7"]
    assert (
        "my file.c" in check.why("my file.c")[0] and " my file.c " not in check.why("my file.c")[0]
    )


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (
            "int f(int n) { return n ? n + f(n - 1) : 0; } int main() { assert(f(9) == 45); }",
            "holds",
        ),
        (
            "int main() { long s = 1; for (int i = 0; i < 900000; i++) s = s * 3 % 7;"
            "assert(s != 1); }",
            "fails",
        ),
    ],
)
def test_a_program_without_input_is_decided_by_its_run(text, status):
    check = verified(text, "a.c").checks[-1]
    assert check.status == status and "only run" in check.why("")[0]


def test_a_contract_is_found_for_a_recursive_function():
    text = """int id(int n) { return n <= 0 ? 0 : id(n - 1) + 1; }
    int main(int n) { if (n >= 0) assert(id(n) >= n); }"""
    check = verified(text, "a.c").checks[-1]
    assert check.status == "holds" and check.contracts[-1].startswith("id ensures ")


def test_an_equality_is_found_that_holds_only_as_unsigned_numbers_wrap():
    text = """int main() { unsigned i = 0, j = 0;
    while (unknown()) { i += 1; j += 3; }
    assert(j == 3 * i); }"""
    assert answers(text, "a.c") == ["holds"]


def test_invariants_are_shown_simplified():
    text = """assume x >= 0; assume y > 0; q := 0; r := x;
    while r >= y do (r := r - y; q := q + 1); assert x = q*y + r"""
    assert verified(text).checks[0].invariants == [(2, "x = q * y + r")]


def test_many_loops_in_a_row_are_all_decided():
    loop = "i := 0; j := 0; while i < n do (i := i + 1; j := j + 2); assert j = 2*n;"
    assert answers(f"assume n >= 0; {loop * 14} skip", integers="unbounded") == ["holds"] * 14
