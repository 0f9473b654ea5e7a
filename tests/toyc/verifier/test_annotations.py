"""Contracts, triples and invariants. The expected answers are worked out on paper."""

import pytest

import toyc
from tests.support import SHARED, campaign, cli, needs_shared
from toyc.languages.program import read
from toyc.support.errors import Source

WRITTEN = ("assertion", "precondition", "postcondition", "variant")


def verified(text, name="a.w", **options):
    return toyc.verify(read(Source(name, text)), **options)


def answers(result):
    """Of the annotations alone, and then of the invariants."""
    own = [check.status for check in result.checks if check.kind in WRITTEN]
    return ", ".join([*own, *(invariant.status for invariant in result.invariants)])


SWAP = "void swap(int *a, int *b) { int t = *a; *a = *b; *b = t; }"
ZERO = """void zero(int *a, int n) {{
    /*@ loop invariant 0 <= i <= n && \\forall integer k; 0 <= k < i ==> a[k] == 0; {} */
    for (int i = 0; i < n; i++) a[i] = 0; }}"""
CELLS = "requires n >= 0 && \\valid(a + (0..n-1));"
SIGN = """/*@ behavior up: assumes x > 0; ensures \\result == 1;
    behavior down: assumes x {}; ensures \\result == 0;
    complete behaviors; disjoint behaviors; */ int sign(int x) {{ return x > 0; }}"""
CONTRACTS = {
    "a parameter is what was passed": (
        "//@ ensures \\result == n - 1;\nint f(int n) { n--; return n; }",
        "holds",
    ),
    "a contract holds for every call": (
        "//@ ensures \\result > 0;\nint f(int n) { return n; }\nint main() { return f(1); }",
        "fails",
    ),
    "a call must meet the precondition": (
        "//@ requires d > 0;\nint f(int d) { return 9 / d; }\nint main() { f(1);\nf(0); }",
        "holds, fails",
    ),
    "old": (
        f"/*@ requires \\valid(a) && \\valid(b); ensures *a == \\old(*b);"
        f"ensures *a == *b; */{SWAP}",
        "holds, fails",
    ),
    "assigns": (f"/*@ requires \\valid(a) && \\valid(b); assigns *a, *b; */{SWAP}", "holds"),
    "assigns too little": (f"/*@ requires \\valid(a) && \\valid(b); assigns *a; */{SWAP}", "fails"),
    "assigns a global": ("int g; //@ assigns \\nothing;\nvoid f(void) { g = 1; }", "fails"),
    "pointers may alias": (
        "//@ requires \\valid(a) && \\valid(b); ensures *a == 1;\n"
        "void f(int *a, int *b) { *a = 1; *b = 2; }",
        "fails",
    ),
    "a pointer may lead to a global": (
        "int g; //@ requires \\valid(p); ensures \\result == 1;\n"
        "int f(int *p) { g = 1; *p = 2; return g; }",
        "fails",
    ),
    "a behaviour ends with its comment": (
        "/*@ behavior up: assumes x > 0; ensures \\result == 1; */\n"
        "/*@ ensures \\result == 1; */ int f(int x) { return x > 0; }",
        "holds, fails",
    ),
    "characters are what they are": (
        "int main() { char c = ' '; //@ assert c == '@'; assert '`' == 96 && '\\n' == 10;\n}",
        "fails, holds",
    ),
    "separated": (
        "//@ requires \\separated(a, b); ensures *a == 1;\n"
        "void f(int *a, int *b) { *a = 1; *b = 2; }",
        "holds",
    ),
    "quantifiers": (
        f"/*@ {CELLS} ensures \\forall integer k; 0 <= k < n ==> a[k] == 0;"
        f"ensures \\exists integer k; 0 <= k < n && a[k] == 0; */{ZERO.format('')}",
        "holds, fails, kept",
    ),
    "a frame and a variant": (
        f"/*@ {CELLS} assigns a[0..n-1]; */"
        + ZERO.format("; loop assigns i, a[0..n-1]; loop variant n - i;"),
        "holds, holds, kept, kept",
    ),
    "a wrong frame and variant": (
        f"/*@ {CELLS} */" + ZERO.format("; loop assigns i; loop variant i;"),
        "fails, kept, not kept",
    ),
    "behaviours": (SIGN.format("<= 0"), "holds, holds, holds, holds"),
    "behaviours with a gap": (SIGN.format("< 0"), "holds, holds, fails, holds"),
    "a recursion uses its own contract": (
        "//@ requires n >= 0; ensures \\result == n * (n + 1) / 2;\n"
        "int f(int n) { return n ? n + f(n - 1) : 0; }",
        "holds, holds",
    ),
    "a prototype's contract": (
        "//@ ensures \\result == a;\nint f(int a);\nint f(int b) { return b + 0; }",
        "holds",
    ),
    "a function that is only declared": (
        "//@ requires \\valid(p); assigns *p; ensures *p == \\old(*p) + 1;\nvoid inc(int *p);\n"
        "int main() { int x = 1, y = 5; inc(&x); //@ assert x == 2 && y == 5;\n}",
        "holds, holds",
    ),
    "integers are mathematical": (
        "#include <limits.h>\nvoid f(int x, unsigned long u) { //@ assert x + 1 > x && u >= 0;\n"
        "; //@ assert x + 1 <= INT_MAX;\n}",
        "holds, fails",
    ),
    "a chain": (
        "int main() { int a = 5; //@ assert a == 5 == a; assert 0 <= a == 1;\n}",
        "holds, fails",
    ),
    "no value is not true": ("int main() { int a[2] = {0}; //@ assert a[7] == a[7];\n}", "fails"),
    "a clause over two lines": (
        "int main() { int a = 1;\n//@ assert named: a > 0\n//@ && a > 1;\n}",
        "fails",
    ),
    "after a hash in quotes": ("int main() { char c = '#'; //@ assert c == 0;\n}", "fails"),
    "the inner loop's invariant": (
        "int main() { int j = 0; for (int i = 0; i < 3; i++) {\n"
        "//@ loop invariant j == 0;\nwhile (j < 5) j++; j = 0; } }",
        "not kept",
    ),
    "a loop that never goes round": (
        "int main() { int i = 0; //@ loop invariant i == 77;\nwhile (i < 9) { i++; break; } }",
        "not established",
    ),
    "a test as a number": (
        "int main() { int i = 0, done = 0; //@ loop invariant done == (i >= 3);\n"
        "while (i < 3) i++; }",
        "not kept",
    ),
}


@pytest.mark.parametrize("name", CONTRACTS)
def test_acsl(name, write):
    text, expected = CONTRACTS[name]
    result = toyc.verify(toyc.load(write("a.c", text)))
    assert answers(result) == expected
    for check in (check for check in result.checks if check.status == "fails"):
        assert check.message in cli("run", "a.c", *check.args).err


DIVISION = """{{ x >= 0 ∧ y > 0 }} q := 0; r := x;
{} while r >= y {} do r := r - y; q := q + 1 od
{{ x = q*y + r ∧ 0 ≤ r < y }}"""
TRIPLES = {
    "false": ("{ k = 0 } while k < 5 do k := k + 1 od { k = 7 }", "fails"),
    "named assertions": ("{P: x > 0} y := x + 1 {Q: y = x}", "fails"),
    "double braces": ("{{ x > 0 }} y := 0 {{ y > 1 }}", "fails"),
    "a negation": ("{x > 0} y := x {not (y > 0)}", "fails"),
    "logical variables": ("{x = X and y = Y} t := x; x := y; y := t {x = Y and y = X}", "holds"),
    "an invariant before": (DIVISION.format("{inv: x = q*y + r ∧ r ≥ 0}", ""), "holds, kept"),
    "an invariant after the test": (DIVISION.format("", "{x = q*y + r ∧ r ≥ 0}"), "holds, kept"),
    "a bound": (DIVISION.format("{bd: r}", ""), "holds, holds"),
    "an outline": (
        """{a >= 0 /\\ b >= 0} x := a; y := b; z := 0;
        while y > 0 do {z + x*y = a*b /\\ y >= 0}
          if y mod 2 = 1 then z := z + x else skip fi; x := 2*x; y := y div 2
        od {z = a*b}""",
        "holds, holds",
    ),
    "an array": (
        """{n > 0} a := new(n); i := 0;
        {inv: 0 <= i <= n and forall k. 0 <= k < i => a[k] = k}
        while i < n do (a[i] := i; i := i + 1)
        {∀ k. 0 ≤ k < n → a[k] ≥ 0}""",
        "holds, kept",
    ),
    "a procedure": (
        "proc f(val n, res r) is {n > 0} r := n {r > 0} end; call f(1, x);\ncall f(0, x)",
        "holds, holds, fails",
    ),
    "two ways in": (
        "i := 0; if c > 0 then goto L;\n#@ loop invariant i < 5;\n"
        "while i < 10 do (skip; L: i := i + 1)",
        "not kept",
    ),
    "no value": ("i := 0; {inv: 1/(i-i) = 1/(i-i)} while i < 3 do i := i + 1", "not established"),
}


@pytest.mark.parametrize("name", TRIPLES)
def test_hoare_triples(name):
    text, expected = TRIPLES[name]
    assert answers(verified(text)) == expected


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.w", "{true} x := 1; {x = 2;}", "may assign or assert"),
        ("a.w", "var x, y; {x > 0} y := x {y = 0}", "`x` is no input"),
        (
            "a.c",
            "//@ ensures \\result == 4;\nint abs(int x);\nint main() { abs(1); }",
            "no contract",
        ),
    ],
)
def test_what_would_hold_for_no_good_reason_is_refused(name, text, cause):
    with pytest.raises(toyc.ToycError, match=cause):
        verified(text, name)


def test_a_global_in_memory_gets_no_rows_of_its_own():
    text = "int g; void set(void) { g = 1; }\nint main() { int *p = &g; set(); return *p; }"
    assert [check.text for check in verified(text, "a.c").checks] == ["p[0]"]


@campaign
def test_a_binary_search_finds_what_is_there():
    text = """/*@ requires n >= 0 && \\valid_read(a + (0..n-1));
        requires \\forall integer i, j; 0 <= i <= j < n ==> a[i] <= a[j];
        ensures \\result == -1 ==> \\forall integer k; 0 <= k < n ==> a[k] != v; */
    int find(const int *a, int n, int v) {
        int l = 0, h = n - 1;
        /*@ loop invariant 0 <= l && h <= n - 1;
            loop invariant \\forall integer k; 0 <= k < n && a[k] == v ==> l <= k <= h; */
        while (l <= h) {
            int m = l + (h - l) / 2;
            if (a[m] < v) l = m + 1; else if (a[m] > v) h = m - 1; else return m;
        }
        return -1;
    }"""
    assert answers(verified(text, "a.c")) == "holds, kept, kept"


def test_other_commands_pass_over_the_assertions_of_a_triple():
    text = "{k = 0} {inv: k <= 5} while k < 5 do k := k + 1 {k = 7}"
    assert toyc.run(toyc.parse(text), [2]).results == {"k": 5}


def test_a_body_in_braces_still_assigns():
    assert toyc.run(toyc.parse("x := 1; if x > 0 then { x = 7 }")).results == {"x": 7}


def test_a_row_gives_both_answers_where_the_integers_differ():
    result = verified("{n >= 0} i := 0; {inv: i <= n + 1} while i <= n do i := i + 1 {i = n + 1}")
    (invariant,) = result.invariants
    assert (invariant.status, invariant.unbounded) == ("not established", "kept")
    assert "with --integers unbounded it is established and kept" in str(result)


@campaign
@needs_shared
def test_all_that_frama_c_shows_is_shown():
    folder = SHARED / "contracts"
    for name in set((folder / "proved_by_wp.txt").read_text().split()) - {"loops/fact.c"}:
        own = set(answers(toyc.verify(toyc.load(folder / name))).split(", "))
        assert own <= {"holds", "kept"}, name
