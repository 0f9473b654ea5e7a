"""What two files are compared on, and that the verdict says it."""

import pytest

import toyc
from tests.support import cli, error_of, parse
from tests.toyc.checker import interfaces
from toyc.kernel.comparison import agreement, matching


def check(a, b, language="c", entry=None, **options):
    programs = (toyc.parse(text, language=language, entry=entry) for text in (a, b))
    return toyc.check(*programs, runs=30, **options)


def test_no_run_contradicts_a_proof_of_two_interfaces():
    proved, found = interfaces.false_proofs(range(90))
    assert found == [] and set(proved) == {kind.__name__ for kind in interfaces.KINDS}


@pytest.mark.parametrize(
    ("module", "name", "fault", "kind"),
    [
        (matching, "_globals", lambda program, names: {}, "global_arrays"),
        (agreement, "_other_names", lambda what, partners: (), "parameters"),
        (agreement, "_different_first_values", lambda a, b: (), "global_integers"),
    ],
)
def test_the_oracle_catches_a_planted_fault(module, name, fault, kind, monkeypatch):
    monkeypatch.setattr(module, name, fault)
    first, step = [k.__name__ for k in interfaces.KINDS].index(kind), len(interfaces.KINDS)
    assert any(interfaces.false_proofs([seed])[1] for seed in range(first, 400 * step, step))


@pytest.mark.parametrize(
    ("a", "b", "language", "entry"),
    [
        ("int f(int i) { return a[i] - b[i]; }", "int f(int i) { return b[i] - a[i]; }", "c", None),
        (
            "int a[4], b[4]; int f(int i) { return a[i] - b[i]; }",
            "int a[4], b[4]; int f(int i) { return b[i] - a[i]; }",
            "c",
            None,
        ),
        (
            "int f(int result, int n) { result = result - n; return result; }",
            "int f(int n, int result) { result = result - n; return result; }",
            "c",
            None,
        ),
        (
            "proc e(val p, res lo, hi) is lo := p[0]; hi := p[1]",
            "proc e(val p, res hi, lo) is hi := p[0]; lo := p[1]",
            "while",
            None,
        ),
        (
            "int t; int add(int x) { t = t + x; return x; } int main() { return add(2); }",
            "int t; int add(int x) { t = x; return x; } int main() { return add(2); }",
            "c",
            "add",
        ),
        (
            "g := 1; proc p(res r) is r := g end",
            "g := 1; proc p(res r) is r := 0 end",
            "while",
            "p",
        ),
        ("(n, s live in)\ns = s + n\nprint s", "(n live in)\ns = s + n\nprint s", "tac", None),
        ("*p := 1; q[0] := 2; print *p", "p[0] := 1; *q := 2; print 1", "while", None),
        (
            "proc n() is skip end; proc f(val x, res x) is call n()",
            "proc n() is skip end; proc f(val y, res y) is call n(); y := 0",
            "while",
            None,
        ),
    ],
)
def test_files_that_differ_in_their_interface_are_told_apart(a, b, language, entry):
    assert check(a, b, language, entry).mismatch and check(b, a, language, entry).mismatch


def test_the_sentence_says_how_inputs_are_paired():
    verdict = check(
        "int f(int a, int b) { return a - b; }", "int f(int b, int a) { return b - a; }"
    )
    assert "where the first's inputs `a`, `b` are the second's `b`, `a`" in str(verdict)
    assert verdict.proof.status == "proved" and verdict.to_json()["proof"]["provisos"]


def test_two_ways_to_pair_are_refused_until_one_is_chosen(write):
    a = write("a.w", "fun f(a, b) { return a - b }")
    b = write("b.w", "proc f(val b, a, res result) is result := a - b")
    done = cli("check", a, b)
    assert done.status == 2 and "--match name or --match position" in done.err
    assert [cli("check", a, b, "--match", way).status for way in ("name", "position")] == [0, 1]
    assert "two ways" in error_of(
        check, "int f(int a, int b) { return b; }", "int f(int b) { return b; }"
    )


def test_each_condition_is_stated_though_no_run_meets_it():
    verdict = check("x := a / b; print 1", "print 1", "while", traps="undefined")
    assert "on which the first program does not trap" in str(verdict)
    assert verdict.to_json()["proof"]["excepts_traps"]
    rare = "@main(n: int) { k: int = const 7654321; m: int = mul n n; c: bool = eq m k; br c .b .a;"
    rare += ".a: x: int = const 1; .b: print x; }"
    verdict = check(rare, "@main(n: int) { x: int = const 1; print x; }", "bril")
    assert not verdict.ill_formed and verdict.to_json()["proof"]["excepts_ill_formed"]
    assert "reads no unassigned variable" in str(verdict)


COUNTER = "int total = 3; int seen[4]; int add(int x) { total += x; seen[1] = total; return x; }"


def test_optimising_a_function_keeps_what_it_does_to_globals():
    source = toyc.parse(COUNTER, language="c")
    result = toyc.optimize(source)
    assert result.verdict.proof.status == "proved"
    for program in (source, toyc.parse(result.text)):
        assert toyc.run(program, [5]).results == {"result": 5, "total": 8, "seen": (0, 8, 0, 0)}
        assert toyc.run(program, {"x": 1, "total": 9}).results["total"] == 10
    assert toyc.check(source, toyc.parse(result.text), runs=30).proof.status == "proved"


def test_a_global_that_nothing_changes_is_a_constant():
    table = "int k = 3; int t[] = {4, 5}; int f(int x) { return k * x + t[1]; }"
    assert check(table, "int f(int x) { return 3 * x + 5; }").proof.status == "proved"


def test_a_declared_array_has_its_size():
    verdict = check("int a[4]; int f() { return a[3] * 0; }", "int f() { return 0; }")
    assert verdict.proof.status == "proved" and "`a` has 4 cells" in str(verdict)


@pytest.mark.parametrize(
    "text",
    [
        "int g = {}; int f() {{ g = g + 1; return g; }}",
        "int a, b; int *p = &a; void f() {{ p = &b; *p = 0 * {}; }}",
    ],
)
def test_what_cannot_be_compared_is_named(text):
    verdict = check(text.format(1), text.format(2))
    assert (verdict.status, verdict.proof.status) == ("unknown", "unproved")
    assert "NOT COMPARED" in str(verdict)


def test_an_analysis_and_a_stored_test_take_the_function_alone(write):
    source = toyc.parse(COUNTER, language="c")
    assert "total=3" in toyc.analyze(source, "const").functions["main"]["2"]["exit"]
    assert cli("test", write("t.c", "// ARGS: 5\n// OUT: result = 5\n" + COUNTER)).status == 0


def test_open_tests_that_are_swapped_are_not_proved():
    text = "if {} then print 1; if {} then print 2"
    proofs = [
        check(text.format("b1", "b2"), text.format(*o), "while")
        for o in (("b1", "b2"), ("b2", "b1"))
    ]
    assert [verdict.proof.status for verdict in proofs] == ["proved", "unproved"]


def test_an_open_function_may_keep_an_address():
    text = "u := keep(&x); x := 1; u := poke(); print {}"
    assert check(text.format("x"), text.format("1"), "while").proof.status == "unproved"
    assert check(text.format("x"), text.format("x + 0"), "while").proof.status == "proved"
    sentence = str(toyc.optimize(parse(text.format("x"))).verdict)
    assert "if no open function keeps a reference" in sentence


def test_an_open_function_is_not_the_same_as_its_stand_in():
    main = "proc main(val x, res y) is call f(x, y)"
    pair = "proc f(val x, res y) is ... end;", "proc f(val x, res y) is print x; read y end;"
    assert check(*(head + main for head in pair), "while").proof.status == "unproved"
