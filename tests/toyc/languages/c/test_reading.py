"""C means what it means to a C compiler, or is refused by the name of what toyc lacks."""

import json
import subprocess
import sys

import pytest

import toyc
from tests.support import SHARED, cli, error_of, needs_shared
from toyc.languages.program import read
from toyc.support.errors import Source


def c(text, name="a.c"):
    return read(Source(name, text))


PRINTING = r"""#include <stdio.h>
#include <stdlib.h>
#define print(a) printf("%d\n", a)
#define print2(a, b) printf("%d %d\n", a, b)
#define print3(a, b, c) printf("%d %d %d\n", a, b, c)
#define print4(a, b, c, d) printf("%d %d %d %d\n", a, b, c, d)
"""


def main(body, before=""):
    return f"{PRINTING}{before}\nint main(void) {{ {body} return 0; }}"


MEANINGS = {
    "macros with parameters": (
        main("print2(SQ(1 + 2), -M);", "#define SQ(x) x * x\n#define M -1"),
        "5 1",
    ),
    "the place of an update is evaluated once": (
        main(
            "int v[3] = {0}, i = 0; v[i++] += 5; v[f(1)]++; i += v[f(0)]--;"
            "print4(v[0], v[1], i, calls);",
            "int calls; int f(int k) { calls++; return k; }",
        ),
        "4 1 6 2",
    ),
    "conditions": (
        main("print(N);", "#if 2 > 1 && !defined X\n#define N 1\n#else\n#define N 2\n#endif"),
        "1",
    ),
    "switch falls through": (
        main(
            "for (int i = 0; i < 4; i++) switch (i) { case 0: continue; "
            "default: print(9); case 1: print(i); break; case 3: print(-i); }"
        ),
        "1|9|2|-3",
    ),
    "static locals": (
        main(
            "f(); f(); g();",
            "void f() { static int n = 4; print(++n); } void g() { static int n; print(n); }",
        ),
        "5|6|0",
    ),
    "extern in a block": (main("int x = 1; { extern int x; print(x); }") + "int x = 7;", "7"),
    "a name in its own initialiser": (main("int x = 2; { int x = (x = 9) + 1; } print(x);"), "2"),
    "_Bool": (
        main("_Bool b = 7; b += 1; print2(b, f(5));", "_Bool f(_Bool c) { return c + 4; }"),
        "1 1",
    ),
    "0 as null": (main("int x = 1, *p = 0; if (p == 0) p = &x; print2(p != 0, *p);"), "1 1"),
    "two dimensions": (
        main(
            "int m[][3] = {{1, 2}, {4, 5, 6}}; print2(f(m), m[0][2]);",
            "int f(int m[][3]) { return m[1][2]; }",
        ),
        "6 0",
    ),
    "a width that changes later": (
        main("int n = 2; int m[2][n]; n = 9; m[1][1] = 5; print(m[1][1]);"),
        "5",
    ),
    "exit": (main("f(); print(2);", "void f() { print(1); exit(3); }"), "1"),
    "malloc": (main("int *p = (int *) malloc(2 * sizeof(int)); *(p + 1) = 3; print(p[1]);"), "3"),
    "putchar": (main("print(putchar('A') + 1);"), "A66"),
    "an open function": (main("print(unknown() + 1);", "extern int unknown(void);"), "4"),
    "no comment of Pascal": (
        main("int x = 1, *p = &x; (* p)++; print(x);") + "void f(int *);",
        "2",
    ),
    "an empty body": (main("int i; for (i = 0; i < 5; i++); print(i);"), "5"),
    "= in a test": ("a = 0; if (a = 1) { print(1); } else { print(2); }", "1"),
    "++ in an expression": ("x = 1; y = ++x; z = x--; print(x, y, z);", "1 2 2"),
    "-- in a test": (main("int n = 2; while (n--) print(n);"), "1|0"),
    "a chain of assignments": (main("int a, b; a = b = 3; a %= 2; print2(a, b);"), "1 3"),
    "octal and hexadecimal": (main("print3(010, 0x10, 'a');"), "8 16 97"),
    "! binds tightly": (main("int a = 2, b = 1; print(!a < b);"), "1"),
    "a spaced directive": (main("print(N * 2);", "#  define N 5 + 1"), "7"),
    "limits.h": (main("print(INT_MAX);", "#include <limits.h>"), "2147483647"),
    "typedef and const": (main("const num n = 4; print(n);", "typedef int num;"), "4"),
    "an array parameter": (
        main(
            "int a[] = {1, 2, 3}; print(sum(&a[0]));",
            "int sum(const int a[3]) { return a[0] + a[2]; }",
        ),
        "4",
    ),
    "a global array": (main("print(t[1]);", "static int t[3] = {4, 5};"), "5"),
    "printf and scanf": (main('int n; scanf("%d", &n); printf("%d %d\\n", n, n + 1);'), "3 4"),
    "do … while": (
        main("int i = 0; do { if (++i == 2) continue; print(i); } while (i < 3);"),
        "1|3",
    ),
    "?: skips an arm": (main("int z = 0; print(z ? 1 / z : 7);"), "7"),
    "the comma": (main("int i, j; for (i = 0, j = 3; i < j; i++, j--) print2(i, j);"), "0 3|1 2"),
    "a pointer as a test": (
        main("int x = 0, *p = NULL; if (!p) p = &x; if (p) (*p)++; print(x);"),
        "1",
    ),
    "its own output": (main("output(3);") + "void output(int x) { print(x * 2); }", "6"),
    "unsigned wraps": (main("unsigned u = 0; u--; print2(u == 4294967295u, -1 < u);"), "1 0"),
    "narrow types": (main("char c = 200; unsigned char u = -1; print2(c, u + 1);"), "-56 256"),
    "bits": (main("print4(12 & 10, 12 | 1, ~5 ^ 1, -8 >> 1);"), "8 13 -5 -4"),
    "sizeof": (main("short s[3]; print2((int) sizeof s, (int) sizeof(long));"), "6 8"),
    "enum": (main("print2(B, C);", "enum { A, B = 5, C };"), "5 6"),
    "a pointer into an array": (
        main("int a[] = {1, 2, 3}, *p = &a[1]; *p++ = 7; print3(a[1], *p, (int) (p - a));"),
        "7 3 2",
    ),
    "widths": (main('printf("[%4d,%-3d]%03x%%", 7, 1, 26); puts("!");'), "[   7,1  ]01a%!"),
    "the end of the input": (
        main('int a, b = 9; print(scanf("%d %d", &a, &b)); print2(b, scanf("%d", &a));'),
        "1|9 -1",
    ),
    "words of While as names": (
        main("int begin = 1, then = 2, mod = 3; print(begin + then + mod);"),
        "6",
    ),
}


@pytest.mark.parametrize("name", MEANINGS)
def test_meaning(name):
    text, printed = MEANINGS[name]
    result = toyc.optimize(c(text), runs=5)
    assert result.verdict.proof.status == "proved"
    for program in (result.original, result.program):
        assert list(toyc.run(program, input=[3], engine="interp").output) == printed.split("|")


@pytest.mark.parametrize(
    ("body", "before", "cause"),
    [
        ("int x; long y = (long) &x;", "", "between pointers and integers"),
        ("p v;", "typedef struct { int x; } p;", "`struct`"),
        ("return rand();", "", "`rand`"),
        ("", "#error no", "#error no"),
        ("return D(D(D(D(D(D(1))))));", "#define D(x) x+x+x+x+x+x+x+x+x+x", "expand to more"),
        ("double x = 1;", "", "floating-point"),
        ("int x = 1e3;", "", "floating-point"),
        ("int x = 09;", "", "09"),
        ('char *s = "a";', "", "strings"),
        ('printf("%d %d", 1);', "", "2"),
        ("return f(0);", "int f(int (*g)(int)) { return 0; }", "function values"),
        ("return LIMIT;", "", "`LIMIT` is not declared"),
        ("return mian();", "", "did you mean `main`?"),
        ("int i = 0; return i++ + i;", "", "an order that C leaves undefined"),
        ("int x = 1; return x + f(&x);", "int f(int *p) { return ++*p; }", "C leaves open"),
        ("a[0] = 3;", "const int a[] = {1, 2};", "`const`, so it cannot be assigned"),
        ("const int m[1][2] = {0}; m[0][1]++;", "", "`const`, so it cannot be assigned"),
        ("", "void f(const int p[]) { *p = 1; }", "`const`, so it cannot be assigned"),
        ("int *p = a; *p = 3;", "const int a[2] = {1, 2};", "drops `const`"),
        ("const int x = 1; f(&x);", "void f(int *p) { *p = 2; }", "drops `const`"),
        ("int s = 0\n for (;;) switch (s) { }", "", "a `;` is missing"),
        ("fro (int i = 0; i < 3; i++) ;", "", "did you mean `for`?"),
    ],
)
def test_what_toyc_lacks_is_refused_by_name(body, before, cause):
    assert cause in error_of(c, main(body, before))


def test_all_that_a_file_lacks_is_named_at_once():
    message = error_of(c, main("double x; union u *p; return rand();"))
    assert all(cause in message for cause in ("floating-point", "`union`", "`rand`"))


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("main() { var x; x = y; return x; }", "a.tip", "`y` is not declared"),
        (main("int a = 1; a == 1;"), "a.c", "to assign, write `=`"),
        (main("int a = 0, b = 0; if (!a < b) print(1);"), "a.c", "negates only the left side"),
        (
            main("int a = 0;\nif (a)\n  if (a > 1) a = 1;\nelse a = 2;"),
            "a.c",
            "this `else` stands under",
        ),
    ],
)
def test_what_may_surprise_gets_a_warning(text, name, words):
    (warning,) = c(text, name).warnings
    assert words in warning


@pytest.mark.parametrize("engine", ["interp", "jit"])
@pytest.mark.parametrize(
    ("body", "before", "error"),
    [
        ("int x = 2147483647; x++;", "", "signed overflow"),
        ("int x = -2147483647 - 1, y = -1; x /= y;", "", "signed overflow"),
        ("int n = 32; n = 1 << n;", "", "a bad shift"),
        ("int *p = malloc(4); free(p); *p = 1;", "", "already been freed"),
        ("int *p = malloc(4); free(p); free(p);", "", "already been freed"),
        ("int x; free(&x);", "", "what malloc has not given"),
        ("print(*f());", "int *f(void) { int x = 1; return &x; }", "after the end of its block"),
        ("int x; print(x);", "", "had no value"),
        ("int a[2]; print(a[1]);", "", "never written"),
        ("print(f(0));", "int f(int x) { if (x) return 1; }", "without returning a value"),
        ("int m[2][2] = {0}, j = 2; print(m[0][j]);", "", "out of range"),
    ],
)
def test_a_run_stops_at_an_error_of_c(body, before, error, engine):
    assert error in toyc.run(c(main(body, before)), engine=engine).message


def test_a_header_beside_the_file_is_read(write):
    write("sizes.h", "#define N 7")
    path = write("a.c", main("print(N);", '#include "sizes.h"'))
    assert cli("run", path).out.splitlines()[0] == "7"


def test_exit_gives_the_result_of_main():
    assert toyc.run(c(main("f();", "void f() { exit(3); }"))).results == {"result": 3}


def test_with_unset_any_the_stream_decides():
    text = main("int x, a[2], y = 1, z; _Bool b; z = y; print4(x, a[0], a[1], b + z);")
    program = toyc.parse(text, language="c", unset="any")
    assert not program.warnings
    assert toyc.run(program, input=[4, 5, 6, 7]).output == ["4 6 5 2"]
    assert (
        toyc.analyze(program, "flow").functions["main"]["labels"]
        == toyc.analyze(c(text), "flow").functions["main"]["labels"]
    )


def test_an_assertion_on_an_unset_local_stays_and_nothing_is_known_of_that():
    program = toyc.parse(main("int x; assert(x == 0);"), language="c", unset="any")
    assert "assert" in toyc.optimize(program).text
    assert toyc.analyze(program, "const").functions["main"]["2"]["entry"] == []


@needs_shared
@pytest.mark.parametrize(("folder", "refusals"), [("c-tests", 0), ("c-wider", 1)])
def test_a_public_test_suite_gives_its_recorded_results(folder, refusals):
    expected = json.loads((SHARED / folder / "expected_results.json").read_text())
    refused = 0
    for name, recorded in expected.items():
        try:
            outcome = toyc.run(toyc.load(SHARED / folder / name), limits=toyc.Limits(fuel=10**7))
        except toyc.ToycError:
            refused += 1
            continue
        if outcome.status != "limit":
            assert outcome.results["result"] % 256 == recorded["return_code"], name
            assert outcome.output.printed == recorded.get("stdout", outcome.output.printed), name
    assert refused == refusals


def test_only_c_imports_the_c_parser():
    code = "import sys, toyc; toyc.parse('x := 1'); print('pcpp' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
