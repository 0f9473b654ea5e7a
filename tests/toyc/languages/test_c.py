"""C means what it means to a C compiler, or is refused by the name of what toyc lacks."""

import json
import random
import shutil
import subprocess
import sys

import pytest

import toyc
from tests.support import SHARED, cli, error_of, needs_shared
from toyc.languages.program import read
from toyc.support.errors import Source


def c(text, name="a.c"):
    return read(Source(name, text))


def main(body, before=""):
    return f"{before}\nint main(void) {{ {body} return 0; }}"


MEANINGS = {
    "macros with parameters": (
        main("print(SQ(1 + 2), -M);", "#define SQ(x) x * x\n#define M -1"),
        "5 1",
    ),
    "the place of an update is evaluated once": (
        main(
            "int v[3] = {0}, i = 0; v[i++] += 5; v[f(1)]++; i += v[f(0)]--;"
            "print(v[0], v[1], i, calls);",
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
        main("_Bool b = 7; b += 1; print(b, f(5));", "_Bool f(_Bool c) { return c + 4; }"),
        "1 1",
    ),
    "0 as null": (main("int x = 1, *p = 0; if (p == 0) p = &x; print(p != 0, *p);"), "1 1"),
    "two dimensions": (
        main(
            "int m[][3] = {{1, 2}, {4, 5, 6}}; print(f(m), m[0][2]);",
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
    "putchar": (main("print(putchar('A') + 1);"), "65|66"),
    "an open function": (main("print(unknown() + 1);", "extern int unknown(void);"), "4"),
    "no comment of Pascal": (
        main("int x = 1, *p = &x; (* p)++; print(x);") + "void f(int *);",
        "2",
    ),
    "an empty body": (main("int i; for (i = 0; i < 5; i++); print(i);"), "5"),
    "= in a test": ("a = 0; if (a = 1) { print(1); } else { print(2); }", "1"),
    "++ in an expression": ("x = 1; y = ++x; z = x--; print(x, y, z);", "1 2 2"),
    "-- in a test": (main("int n = 2; while (n--) print(n);"), "1|0"),
    "a chain of assignments": (main("int a, b; a = b = 3; a %= 2; print(a, b);"), "1 3"),
    "octal and hexadecimal": (main("print(010, 0x10, 'a');"), "8 16 97"),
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
    "the comma": (main("int i, j; for (i = 0, j = 3; i < j; i++, j--) print(i, j);"), "0 3|1 2"),
    "a pointer as a test": (
        main("int x, *p = NULL; if (!p) p = &x; if (p) (*p)++; print(x);"),
        "1",
    ),
    "its own output": (main("output(3);") + "void output(int x) { print(x * 2); }", "6"),
    "its own print": (main("print(3);", 'void print(int x) { printf("%d\\n", -x); }'), "-3"),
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
        ("int a[2]; int *p = &a[1];", "", "pointers into an array"),
        ("int a[2]; int *p = a; p = p + 1;", "", "pointer arithmetic"),
        ("int a[2]; int *p = a; *p++ = 1;", "", "pointer arithmetic"),
        ("int a[2][2]; int *p = a[1];", "", "pointers into an array"),
        ("int x; int y = (int) &x;", "", "casts"),
        ("p v;", "typedef struct { int x; } p;", "records"),
        ("return abs(-1);", "", "`abs`"),
        ("", "#error no", "#error no"),
        (
            "return A;",
            "#define A B B\n"
            + "".join(f"#define {'B' * n} {'B' * (n + 1)} {'B' * (n + 1)}\n" for n in range(1, 30)),
            "expanded more than",
        ),
        ("long n = 1;", "", "`long`"),
        ("", "unsigned f(unsigned n) { return n; }", "`unsigned`"),
        ("", "int f(char c) { return c; }", "`char`"),
        ("double x = 1;", "", "reals"),
        ("int x = 1.5;", "", "reals"),
        ("int x = 1e3;", "", "reals"),
        ("int x = 1u;", "", "suffix"),
        ("int x = 09;", "", "octal"),
        ("int x = sizeof(int);", "", "`sizeof`"),
        ("int *p = malloc(8);", "", "`malloc`"),
        ("int x = 1 << 2;", "", "on bits"),
        ("int x = 1; x >>= 2;", "", "on bits"),
        ("int x = 1; x = x & 2;", "", "on bits"),
        ("int x = 1; x |= 2;", "", "on bits"),
        ("int x = 1; x = x ^ 2;", "", "on bits"),
        ('printf("%s", "a");', "", "strings"),
        ('printf("%x", 1);', "", "`%x`"),
        ('printf("%d %d", 1);', "", "this format has 2"),
        ("", "struct p { int x; };", "records"),
        ("", "enum colour { RED };", "`enum`"),
        ("", "int f(int (*g)(int)) { return 0; }", "function values"),
    ],
)
def test_what_toyc_lacks_is_refused_by_name(body, before, cause):
    assert cause in error_of(c, main(body, before))


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (main("print(LIMIT);"), "a.c", "`LIMIT` is not declared"),
        ("main() { var x; x = y; return x; }", "a.tip", "`y` is not declared"),
        (main("int a = 1; a == 1;"), "a.c", "to assign, write `=`"),
        (
            main("int a, b; if (a) b = 1; else b = 2; print(b);"),
            "a.c",
            "`a` may be read before it is set",
        ),
        (main("goto in; int a = 1; in: print(a);"), "a.c", "`a` may be read before it is set"),
        (main("print(mian());"), "a.c", "open function; did you mean `main`?"),
        (main("int a = 0, b = 0; if (!a < b) print(1);"), "a.c", "negates only the left side"),
        (main('printf("x = %d\\n", 1);'), "a.c", "only the numbers"),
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


def test_the_width_of_int_is_noted_only_where_it_matters(write):
    text = "int main(int n) { int f = 1; for (int i = 1; i <= n; i++) f *= i; return f; }"
    notes = [cli("run", write("a.c", text), n).err.count("64 bits") for n in (12, 13)]
    assert notes == [0, 1]


class RandomC:
    """Its values stay small, and it has nothing whose order of evaluation C leaves open."""

    def __init__(self, seed):
        self.pick, self.loops = random.Random(seed).choice, 0

    def pure(self, depth, names="abcg"):
        if not depth:
            return self.pick(
                [
                    *names,
                    *names,
                    "0",
                    "1",
                    "3",
                    "017",
                    "0x1f",
                    "N",
                    "v[1]",
                    "*p",
                    "m[1][g > 0]",
                    "SQ(b % 5)",
                ]
            )
        a, b, c = (self.pure(self.pick([0, depth - 1]), names) for _ in "abc")
        binary = [f"{a} {op} {b}" for op in ("+", "-", "<", "<=", "==", "!=", "&&", "||", ">")]
        others = [f"({a}) % 50 * (({b}) % 9)", f"{a} / 3", f"{a} % 7", f"!{a}", f"- {a}"]
        return self.pick([*binary, *others, f"({a} ? {b} : {c})", f"({a})", f"twice({a})"])

    def effect(self):
        x, y, z = self.pick(["abc", "bca", "cab"])
        rest = self.pure(1, z)
        return self.pick(
            [
                f"{x} = {self.pure(3)}", f"{x} {self.pick('+-')}= {self.pure(2)}", f"{x} %= 5",
                f"{x} = {y} = {rest}", f"{x} = {y}++ + ({rest})", f"{x} = --{y} - ({rest})",
                f"v[{y} > 0] += {x}--", f"v[{y}++ > 0] -= 2", f"v[bump({y}) > 1]++",
                f"{x} = ({y} += 2, {y} * 2)", f"{x} = bump({rest})",
                f"{x} = {y}-- > 0 && {z}++ < {y}", f"{x} = {y} > 1 ? {z}++ : --{y}", "++*p",
                f"{x} = (v[2] = {rest}) + 1", f"{x} > {y} || bump({z})",
                f"({x} = {rest})", "(*p)--", f"m[{y} > 0][1] = {x} % 9",
            f"{x} = flag = {rest}", f"{x} = count()",
            ]
        )  # fmt: skip

    def statement(self, depth, in_a_loop=False):
        kind = self.pick(
            ["effect"] * 3 + ["print"] + ["if", "for", "do", "while", "switch"] * bool(depth)
        )
        if kind == "effect":
            return f"{self.effect()};"
        if kind == "print":
            jump = self.pick(["", "if (a > b) break;", "if (a < c) continue;"]) * in_a_loop
            return f'{{ printf("%d %d\\n", {self.pure(2)}, g); {jump} }}'
        body, other = (
            self.body(depth - 1, in_a_loop or kind not in ("if", "switch")) for _ in "ab"
        )
        self.loops += 1
        i, test = f"i{self.loops}", self.pick([self.pure(2), self.effect()])
        return {
            "if": f"if ({test}) {body}" + self.pick(["", f" else {other}"]),
            "switch": f"switch (({test}) % 3) {{ case 1: {body} "
            f"case -1: a++; break; default: {other} case 0: ; }}",
            "for": f"for (int {i} = 0; {i} < 3; ++{i}) {body}",
            "do": f"{{ int {i} = 2; do {body} while (--{i}); }}",
            "while": f"{{ int {i} = 2; while ({i}-- > 0) {body} }}",
        }[kind]

    def body(self, depth, in_a_loop):
        parts = [self.statement(depth, in_a_loop) for _ in range(self.pick([1, 2]))]
        bounded = "a %= 99; b %= 99; c %= 99; v[0] %= 99; v[1] %= 99;"
        is_bare = len(parts) == 1 and not in_a_loop and not parts[0].startswith("if")
        return parts[0] if is_bare else f"{{ {bounded} {' '.join(parts)} }}"

    def function(self, name):
        body = " ".join(self.statement(2) for _ in range(5))
        start = "int a = 1, b = -2, c = 3, w = 4, v[3] = {5, 6}; int *p = &w; g = 0;"
        return f'void {name}(void) {{ {start} {body} printf("%d %d %d %d\\n", a, b, c, w); }}\n'


PRELUDE = """#include <stdio.h>
#define N (2 + 3)
#define SQ(x) ((x) * (x))
int g, m[2][2] = {{1}, {2, 3}};
_Bool flag;
int count(void) { static int n = 1; return n = n % 7 + 1; }
static int twice(const int x) { return x + x; }
int bump(int by) { g = (g + by) % 99; return g; }
"""


@pytest.mark.skipif(not shutil.which("gcc"), reason="there is no gcc")
def test_random_c_agrees_with_gcc(tmp_path, pytestconfig):
    seeds = range(6 * pytestconfig.getoption("programs"))
    functions = "".join(RandomC(seed).function(f"f{seed}") for seed in seeds)
    text = PRELUDE + functions + main(" ".join(f"f{seed}();" for seed in seeds))
    (tmp_path / "a.c").write_text(text)
    subprocess.run(["gcc", "-fwrapv", "-w", "a.c", "-o", "a.exe"], cwd=tmp_path, check=True)
    expected = subprocess.run([tmp_path / "a.exe"], capture_output=True, text=True).stdout
    assert list(toyc.run(c(text), engine="interp").output) == expected.splitlines()


def test_exit_gives_the_result_of_main():
    assert toyc.run(c(main("f();", "void f() { exit(3); }"))).results == {"result": 3}


def test_with_unset_any_the_stream_decides():
    text = main("int x, a[2], y = 1, z; _Bool b; z = y; print(x, a[0], a[1], b, z);")
    program = toyc.parse(text, language="c", unset="any")
    assert not program.warnings
    assert toyc.run(program, input=[4, 5, 6, 7]).output == ["4 6 5 1 1"]
    assert (
        toyc.analyze(program, "flow").functions["main"]["labels"]
        == toyc.analyze(c(text), "flow").functions["main"]["labels"]
    )


def test_an_assertion_on_an_unset_local_stays_and_nothing_is_known_of_that():
    program = toyc.parse(main("int x; assert(x == 0);"), language="c", unset="any")
    assert "assert" in toyc.optimize(program).text
    assert toyc.analyze(program, "const").functions["main"]["2"]["entry"] == []


@needs_shared
def test_a_public_test_suite_gives_its_recorded_results():
    expected, read = json.loads((SHARED / "c-tests" / "expected_results.json").read_text()), 0
    for name, recorded in expected.items():
        try:
            outcome = toyc.run(toyc.load(SHARED / "c-tests" / name), limits=toyc.Limits(fuel=10**7))
        except toyc.ToycError as error:
            assert "operators on bits" in str(error)
            continue
        read += 1
        if outcome.status != "limit":
            assert outcome.results.get("result", 0) % 256 == recorded["return_code"], name
        if "stdout" in recorded:
            assert "".join(chr(int(code)) for code in outcome.output) == recorded["stdout"]
    assert read >= 215


def test_only_c_imports_the_c_parser():
    code = "import sys, toyc; toyc.parse('x := 1'); print('pcpp' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
