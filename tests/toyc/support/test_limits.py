"""What is within the limits works, and what is past them is refused, under caps on both memory
and processor time."""

import sys

import pytest

from tests.support import campaign, process

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")


def capped(*words, seconds):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))

    return process(*words, preexec_fn=cap)


LARGE = {
    "nested ifs": ("".join(f"if x > {n} then (" for n in range(1000)) + "y := 7" + ")" * 1000, 7),
    "nested loops": ("while x > 0 do (y := y+1; " * 1000 + "x := 0" + ")" * 1000, 1000),
    "else-if": ("".join(f"if x = {n} then y := {2 * n} else " for n in range(2000)) + "skip", 3000),
    "sum": ("y := " + " + ".join(f"x*{n}" for n in range(10_000)), 1500 * sum(range(10_000))),
    "brackets": ("y := " + "(1+" * 10_000 + "x" + ")" * 10_000, 11_500),
}


@campaign
@pytest.mark.parametrize("shape", LARGE)
def test_large_programs_work(write, shape):
    text, y = LARGE[shape]
    source = write("a.w", f"proc p(val x, res y) is {text}")
    done = capped("-O", source, "-o", "b.w", "--no-prove", seconds=100)
    assert done.status == 0, done.err
    assert capped("run", "b.w", 1500, seconds=100).out == f"y = {y}\n"


FUNCTIONS = {
    "a chain": "int f0(int x) { return x; }"
    + "".join(f"int f{n + 1}(int x) {{ return f{n}(x) + 1; }}" for n in range(2000)),
    "nested calls": "f(x) { return x + 1; } g(x) { return "
    + "f(" * 2000
    + "x"
    + ")" * 2000
    + "; }",
    "nested loops": "g(x) {" + "for (int i = 0; i < 1; i++) " * 2000 + "x += 2000; return x; }",
}


@campaign
@pytest.mark.parametrize("shape", FUNCTIONS)
def test_large_programs_of_functions_work(write, shape):
    assert capped("run", write("a.c", FUNCTIONS[shape]), 1, seconds=60).out == "result = 2001\n"


TOO_LARGE = {
    "statements.tip": (lambda: f"f(x) {{ {'if (x) ' * 6000} x = 1; return x; }}", "nesting limit"),
    "size.w": (lambda: "skip;\n" * 3_000_000, "file size limit"),
    "statements.w": (lambda: "if x > 0 then " * 6000 + "skip", "nesting limit"),
    "brackets.w": (lambda: "x := " + "(" * 100_000, "nesting limit"),
    "arrays.json": (lambda: "[" * 100_000, "nesting limit"),
    "types.bril": (lambda: f"@f(p: {'ptr<' * 5000}int{'>' * 5000}) {{}}", "nesting limit"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_past_a_limit_the_refusal_names_it(write, name):
    text, limit = TOO_LARGE[name]
    done = capped("-O", write(name, text()), seconds=15)
    assert done.status == 2
    assert limit in done.err


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.w", "while true do (p := new(1000); p[n] := q; q := p)"),
        ("a.w", "while true do print n"),
        ("a.bril", "@main { call @main; print; }"),
    ],
)
def test_a_program_that_never_stops_reaches_a_limit_in_the_check(write, name, text):
    done = capped("-O", write(name, text), seconds=30)
    assert (done.status, bool(done.out)) == (0, True)
    assert "reached a limit" in done.err
