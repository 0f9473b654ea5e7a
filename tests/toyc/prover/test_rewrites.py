"""Rewrites by hand that need more than two loops in step, each beside wrong ones that are close."""

import pytest
import z3

import toyc
from tests.support import campaign, parse
from toyc.kernel.equivalence import arithmetic

HEAD = "proc f(val n, x, res s, p) is "
LOOP = "i := 0; while i < n do ({}; i := i+1)"
#: Two equal programs, and an edit that makes the second differ.
PAIRS = {
    "recursion and a loop": (
        "fun pow(b, n) { if (n <= 0) return 1; return b * pow(b, n-1); }",
        "fun pow(b, n) { var r; r = 1; while (n > 0) { r = r*b; n = n-1; } return r; }",
        ("n > 0", "n > 1"),
    ),
    "fused loops": (
        HEAD + f"{LOOP.format('s := s*5 + i')}; {LOOP.format('p := p*x + 1')}",
        HEAD + LOOP.format("s := s*5 + i; p := p*x + 1"),
        ("p*x + 1", "p*x + 1 + s/900"),
    ),
    "fused loops that print": (
        f"{LOOP.format('a := a*5 + i')}; {LOOP.format('b := b*x + 1')}; print a, b",
        LOOP.format("a := a*5 + i; b := b*x + 1") + "; print a, b",
        ("print a, b", "print b, a"),
    ),
    "three iterations in one": (
        HEAD + "assume n < 1000000; " + LOOP.format("if i mod 3 = 0 then s := s*7 + i"),
        HEAD + "assume n < 1000000; i := 0; while i < n do (s := s*7 + i; i := i+3)",
        ("i+3", "i+2"),
    ),
    "a remainder": (
        HEAD + LOOP.format("s := s*x + i"),
        HEAD + "i := 0; while i+1 < n do (s := (s*x + i)*x + i+1; i := i+2);"
        "if i < n then s := s*x + i",
        ("if i < n", "if i <= n"),
    ),
    "a flag that stays set": (
        HEAD + LOOP.format("if i*i = x then p := 5"),
        HEAD + "i := 0; while i < n and p = 0 do (if i*i = x then p := 5; i := i+1)",
        ("p = 0", "p = 0 and i != 9"),
    ),
    "second differences": (
        HEAD + LOOP.format("print i*i"),
        HEAD + "d := 1; " + LOOP.format("print q; q := q+d; d := d+2"),
        ("d+2", "d+3"),
    ),
    "interchanged loops of a polynomial": (
        HEAD + LOOP.format("j := 0; while j < x do (s := s + i + 2*j; j := j+1)"),
        HEAD + f"j := 0; while j < x do ({LOOP.format('s := s + i + 2*j')}; j := j+1)",
        ("j < x", "j < x and j != 77777"),
    ),
    "a sign that alternates": (
        HEAD + LOOP.format("if i mod 2 = 0 then s := s + i*i else s := s - i*i"),
        HEAD + "k := 1; " + LOOP.format("s := s + k*i*i; k := -k"),
        ("k := 1", "k := -1"),
    ),
    "a count that is only compared with 0": (
        "fun f(n) { var c = 0; for (var d = 2; d < n; d++) if (n % d == 0) c++;"
        "return n > 1 && c == 0; }",
        "fun f(n) { if (n < 2) return 0;"
        "for (var d = 2; d < n; d++) if (n % d == 0) return 0; return 1; }",
        ("n < 2", "n < 1"),
    ),
    "a variable that holds a cell": (
        "void f(int *a, int n) { for (int i = 1; i < n; i++) a[i] = a[i - 1] + a[i]; }",
        "void f(int *a, int n) { if (n < 2) return; int s = a[0];"
        "for (int i = 1; i < n; i++) { s += a[i]; a[i] = s; } }",
        ("a[i] = s", "a[i - 1] = s"),
    ),
    "a running maximum": (
        "void f(int *a, int n) { for (int i = 1; i < n; i++) if (a[i] < a[i-1]) a[i] = a[i-1]; }",
        "void f(int *a, int n) { if (n < 2) return; int m = a[0];"
        "for (int i = 1; i < n; i++) { if (a[i] < m) a[i] = m; else m = a[i]; } }",
        ("else m = a[i];", ""),
    ),
    "the result of an inner loop, carried along": (
        HEAD + LOOP.format("j := 0; t := 0; while j < i do (t := t+x; j := j+1); s := s*3 + t"),
        HEAD + LOOP.format("s := s*3 + t; t := t+x"),
        ("t+x", "t+i"),
    ),
    "a sum taken backwards": (
        HEAD + LOOP.format("s := s + x*i"),
        HEAD + "while n > 0 do (n := n-1; s := s + x*n)",
        ("n > 0", "n > 1"),
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_it_is_proved(name):
    a, b, _ = PAIRS[name]
    assert toyc.check(parse(a), parse(b), runs=20).proof.status == "proved"


@pytest.mark.parametrize("name", PAIRS)
@campaign
def test_a_wrong_relative_is_not(name):
    a, b, edit = PAIRS[name]
    proof = toyc.check(parse(a), parse(b.replace(*edit)), runs=1).proof
    assert (proof.status, proof.is_contradicted) == ("unproved", False)


def test_the_work_on_products_does_not_depend_on_earlier_questions(monkeypatch):
    solved, check, questions, work = arithmetic._solved, z3.Solver.check, [], []

    def counted(solver):
        answer = check(solver)
        work.append(solver.statistics().get_key_value("decisions"))
        return answer

    monkeypatch.setattr(arithmetic, "_solved", lambda *it: questions.append(it) or solved(*it))
    a, b, edit = PAIRS["interchanged loops of a polynomial"]
    toyc.check(parse(a), parse(b.replace(*edit)), runs=1)
    with_products = [question for question in questions if "(* t" in question[0]]
    longest = max(with_products, key=lambda question: len(question[0]))
    for earlier in questions[:4]:
        solved.__wrapped__(*earlier)
        with monkeypatch.context() as patch:
            patch.setattr(z3.Solver, "check", counted)
            solved.__wrapped__(*longest)
    assert len(work) == 4 and len(set(work)) == 1


def test_a_cap_on_a_loop_that_runs_to_a_root_is_found():
    text = "r := 1; i := 2; while i*i <= n{} do (if n mod i = 0 then r := 0; i := i+1); print r"
    verdict = toyc.check(parse(text.format("")), parse(text.format(" and i < 50")), prove=False)
    assert verdict.mismatch.inputs == {"n": 53 * 53}


def test_a_failure_says_how_far_the_proof_got():
    a = "proc g(val n, res p) is p := 1;\n" + LOOP.format("p := p*(i+1)")
    b = "proc g(val n, res p) is p := 1;\n\n" + LOOP.format("p := p*(n-i)")
    text = "\n".join(toyc.check(parse(a), parse(b), runs=20).proof.lines())
    assert "in g: could not show that p ends the same" in text
    assert "the loops at line 2 of the first and line 3 of the second keep: i' = i" in text
    assert "they could not keep: p' = p" in text


@pytest.mark.parametrize(
    "text",
    [
        "@main(n: int) { one: int = const 1; z: int = const 0; u: int = undef; set a z; set l u;"
        ".l: a: int = get; l: int = get; b: int = add a one; set a b; set l a;"
        "go: bool = lt a n; br go .l .e; .e: some: bool = gt n z; br some .p .q; .p: print l;"
        ".q: }",
        "proc f(val c, j) is t := new(2); t[j] := 5; if c > 0 then print 1 else print 2;"
        "if t[0] > 1 then (t[0] := 0; print 1) else (t[0] := 0; print 2); print t[0], t[1]",
    ],
    ids=["a variable that is undefined at first", "a store moved over a test"],
)
def test_a_step_that_needs_a_second_look_is_proved(text):
    assert toyc.optimize(parse(text), runs=1).verdict.proof.status == "proved"


def test_code_motion_is_proved_where_a_factor_is_a_large_polynomial():
    text = (
        "y := a - 2*b + c; while n > 0 do (if x*y > n then x := (p - q + r) * (s - t + u + n)"
        "* (a - n + r + 3) else print x*y + 2; n := n - 1); print x*y"
    )
    result = toyc.optimize(parse(text), "flatten,pre", runs=1)
    assert result.changes["pre"] and result.verdict.proof.status == "proved"


def test_closed_forms_are_proved_in_a_huge_function(monkeypatch):
    monkeypatch.setattr("toyc.prover.search.modules.HUGE", 10)
    text = "print a;" * 60 + LOOP.format("s := s + a") + "; print s"
    result = toyc.optimize(parse(text), "rotate,induction", runs=1)
    assert result.changes["induction"] and result.verdict.proof.status == "proved"
