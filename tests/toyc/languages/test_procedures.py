"""Procedures, functions, declarations, input and TIP mean what their courses say."""

import random

import pytest

import toyc
from tests.support import PROGRAMS, after, cli, error_of, parse, process
from tests.toyc.languages.test_damaged_files import assert_read_or_refused_with_a_position, damaged
from toyc.support.limits import BRIEF_LIMITS
from toyc.workbench.random_programs.procedures import random_procedures

COUNT = "fun next() { g := g + 1; return g }; "
MEANINGS = {
    "a result starts at 0": ("proc p(res r) is r := r + 1 end; x := 5; call p(x); print x", "1"),
    "a value is a copy": ("proc p(val a) is a := 9 end; x := 5; call p(x); print x", "5"),
    "globals": ("proc p() is g := g + 2 end; g := 1; call p(); p(); print g", "5"),
    "a result wins": ("proc p(res r) is g := 1; r := 2 end; call p(g); print g", "2"),
    "two results": ("procedure d(a; q, r) begin q := a; r := 1 end d(2; x, y); print x, y", "2 1"),
    "mutual recursion": (
        "proc e(val n, res r) is if n = 0 then r := 1 else call o(n-1, r) end;"
        "proc o(val n, res r) is if n > 0 then call e(n-1, r) end; call e(4, x); print x",
        "1",
    ),
    "left to right": (COUNT + "print g + next() * 10 + next() * 100 + g", "212"),
    "short circuits": (COUNT + "if g > 0 and next() > 0 then skip; print g", "0"),
    "a call in a loop's test": (COUNT + "while next() < 4 do skip; print g", "4"),
    "a global in a cell": ("proc p() is g := g + 1 end; q := &g; *q := 4; call p(); print *q", "5"),
    "halt in a callee": ("proc p() is print 1; halt end; call p(); print 2", "1"),
    "hiding": ("int x = 1; { int x = 2; print(x); } print(x);", "2|1"),
    "a declaration starts anew": ("for i := 1 to 2 do (var s; s += i; print s)", "1|2"),
    "arrays": ("int A[3]; int[2] B; A[2] = 7; B[1] = A[2] + A[0]; write B[1];", "7"),
    "break and continue": (
        "for (int i = 0; ; i++) { if (i == 1) continue; if (i == 3) break; print(i); }",
        "0|2",
    ),
    "updates": ("x := 7; x *= 3; x -= 1; x /= 2; x++; ++x; x--; print x, x--x", "11 22"),
    "reads": ("read x; p := new(2); read p[1]; print x, p[1], read()-input(), read()", "3 4 -1 0"),
    "choice": ("(print 1 [] print 2); (print 1 [] print 2); print rand(5, 5)", "2|1|5"),
    "elif": ("if ff then print 1 elif tt then print 2 else print 3 fi (* end *) print 4", "2|4"),
    "keywords as names": ("call := 1; var := call + for; read := var; print read", "1"),
    "a step before a closer": ("proc p() is g++ end; call p(); print g", "1"),
}  # fmt: skip


@pytest.mark.parametrize("name", MEANINGS)
def test_meaning(name):
    text, printed = MEANINGS[name]
    program, expected = parse(text), printed.split("|")
    assert list(toyc.run(program, input=[3, 4, 5, 6], engine="interp").output) == expected
    for level in ("O0", "O2"):
        result = toyc.optimize(program, level, runs=20)
        assert (result.verdict.status, result.verdict.proof.status) == ("same", "proved")
        assert list(toyc.run(result.program, input=[3, 4, 5, 6]).output) == expected


def test_a_file_of_functions_starts_at_main_or_else_at_the_last():
    functions = "int main(int a) { return twice(a) + 1; } int twice(int a) { return 2 * a; }"
    assert toyc.run(parse(functions), [4]).results == {"result": 9}
    recursive = "int fact(int n) { if (n < 2) return 1; return n * fact(n - 1); }"
    assert toyc.run(parse(recursive), [5]).results == {"result": 120}


def test_an_entry_of_references_is_given_arrays():
    program = parse("fun get(p) { return p[0] * 1 }")
    assert toyc.optimize(program).verdict.proof.status == "proved"
    assert toyc.run(program, ["p=7,8"]).results["result"] == 7


def test_check_matches_the_inputs_of_functions_by_position():
    a = parse("int f(int x, int y) { return x - y; }")
    assert toyc.check(a, parse("int g(int y, int x) { return y - x; }")).proof.status == "proved"
    assert toyc.check(a, parse("int g(int y, int x) { return x - y; }")).mismatch


def test_a_global_that_is_only_written_is_no_input():
    assert parse("proc p() is g := h end; call p(); print g").inputs == ["h"]


def test_a_procedure_that_changes_a_global_leaves_the_rest_known():
    text = "proc p(val n) is if n > 0 then (call p(n-1); g := g/n) end;"
    text += "k := 2; call p(a); print k*3, g"
    assert "print 6, " in after(text)


def test_tip_has_integer_tests_and_types_of_its_own(write):
    text = "main() { var x, y, z, t; z = &t; y = &z; x = *y; return (2 > 1) + (8 - 2 - 1); }"
    assert toyc.run(toyc.load(write("a.tip", text))).results == {"result": 6}


def test_the_stream_comes_from_an_option_or_standard_input(write):
    write("a.w", "read x; read y; print x - y")
    assert cli("run", "a.w", "--input", "-3,4").out == "-7\n"
    assert process("run", "a.w", "--input", "-", input="9\n2\n").out == "7\n"
    assert "1 read past the end" in cli("run", "a.w", "--input", "1").err
    assert "--input" in cli("check", "a.w", write("b.w", "read y; read x; print x - y")).out


def test_each_input_comment_is_a_case(write):
    write("a.w", "// INPUT: 1\n// OUT: 1\n// INPUT: 2\n// OUT: 7\nprint read()")
    assert cli("test", "a.w").status == 1
    assert cli("test", "a.w", "--update").status == 0
    assert "// INPUT: 2\n// OUT: 2\n" in toyc.load("a.w").source.text
    assert cli("test", "a.w").status == 0


def test_a_name_that_looks_like_a_read_gets_a_warning():
    assert "input()" in parse("x := input; y := input").warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("f(x) { return x; } main() { var g; g = f; return 0; }", "function values"),
        ("main() { var r; r = {a: 1}; return r.a; }", "records"),
        ("try x := 1 catch skip", "exceptions"),
        ('print("hello");', "strings"),
        ("x := 1.5", "reals"),
        ("if x > 0 -> skip [] x <= 0 -> skip fi", "guarded commands"),
        ("y := x > 0 ? 1 : 2", "`?:`"),
        ("proc p(val a) is skip end; call p(1, 2)", "takes 1 argument"),
        ("proc p(res a) is skip end; call p(1)", "needs a variable"),
        ("x := 1; break", "no loop"),
    ],
)
def test_what_is_not_read_is_refused_by_name(text, words):
    assert words in error_of(parse, text)


def test_damaged_files(write):
    choose = random.Random(0)
    texts = [*map(random_procedures, range(4)), (PROGRAMS / "largest.tip").read_text()]
    for _ in range(500):
        name = choose.choice(["a.w", "a.tip"])
        text = damaged(choose.choice(texts), choose).replace("\0", "")
        assert_read_or_refused_with_a_position(toyc.load, write(name, text))


def test_the_engines_agree():
    for seed in range(40):
        program = parse(random_procedures(seed))
        inputs = [seed % 4] * len(program.inputs)
        a, b = (
            toyc.run(program, inputs, input=[2, -1, 5], engine=engine, limits=BRIEF_LIMITS)
            for engine in ("jit", "interp")
        )
        assert a.status == "limit" or a.to_json() == b.to_json()
