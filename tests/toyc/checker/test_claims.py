"""A verdict covers what the user takes it to cover, and says so."""

import os
import signal
import subprocess
import sys
import time

import pytest

import toyc
import toyc.plugin
from tests.support import ENVIRONMENT, TOYC, cli, parse

FEW = {"runs": 30}


def check(a, b, *args, **options):
    return toyc.check(parse(a), parse(b), args, **FEW | options)


def test_the_result_of_a_tail_call_may_be_null():
    main = "fun main(x) { var a; a = new(1);"
    main += "if (x * x == 1522756 + 3 * x) { if (f(a, 1) == null) return 1; } return 0; }"
    start = "fun f(p, n) { var r; print n; if (n <= 0) return p; "
    recursive = start + "r = f(null, n - 1); if (r == null) return p; return r; }"
    looping = "fun f(p, n) { while (1) { print n; if (n <= 0) return p; p = null; n = n - 1; } }"
    assert check(recursive + main, looping + main).proof.status == "unproved"


@pytest.mark.parametrize(
    "edit",
    [
        "instr.operands = (instr.value.args[0].args[0],)",
        "instr.dest = instr.reads[0]",
        "instr.value.args = instr.value.args[0].args",
        "instr.value.args[1].value = 1",
    ],
)
def test_a_pass_cannot_edit_the_source(edit, write):
    head = "from toyc.plugin import transform\n@transform('halve')\ndef halve(function, context):\n"
    write("p.py", f"{head}    instr = function.entry.body[0]\n    {edit}\n")
    write("a.w", "proc f(val x, res r) is r := x*2/2")
    for option in ("--prove", "--no-check"):
        done = cli("a.w", "--plugin", "p.py", "--passes", "halve", option)
        assert done.status == 2 and "p.py:5" in done.err and "edited in place" in done.err


def test_a_fresh_copy_of_an_instruction_can_be_edited():
    copy = parse("x := a").module.copy().main.entry.body[0].clone()
    copy.operands = [toyc.plugin.Var("b")]
    assert (str(copy), copy.reads) == ("x := b", copy.operands)


@pytest.mark.parametrize("name", ["s", "T_1"])
def test_only_an_undeclared_variable_can_be_an_input(name):
    own = f"var {name}; print {name}" if name == "s" else "if read() > 0 then skip; print 0"
    other = f"print {name}" if name == "s" else "if read() > 0 then skip; print T_1"
    assert check(own, other).mismatch and check(other, own).mismatch


HALF = "int half(int n) { return n / 2; }"
TOP = "int top(int n) {{ return half(n) + {}; }}"


def test_without_main_every_uncalled_function_is_compared():
    assert check(TOP.format(1) + HALF, TOP.format(2) + HALF).mismatch
    first = "int first(int n) {{ return {}; }}"
    assert check(first.format(1) + HALF, first.format(2) + HALF).mismatch
    verdict = check(first.format("n + n") + HALF, first.format("2 * n") + HALF)
    assert "for all inputs of `first` and `half`" in str(verdict)
    assert verdict.to_json()["proof"]["entries"] == ["first", "half"]


def test_entry_names_the_one_function(write):
    files = write("a.c", TOP.format(1) + HALF), write("b.c", TOP.format(2) + HALF)
    done = cli("check", *files, "--entry", "half", "--prove", "--runs", 9)
    assert done.status == 0 and "all inputs of `half`" in done.out
    assert cli("run", "a.c", "--entry", "top", 8).out == "result = 5\n"
    assert "--entry top" in cli("run", "a.c", 8).err
    assert "did you mean `half`" in cli("run", "a.c", "--entry", "hlaf").err


def test_entry_in_bril(write):
    text = "@f(n: int): int {{ r: int = {} n n; ret r; }} @main {{ }}"
    files = write("a.bril", text.format("add")), write("b.bril", text.format("mul"))
    assert [cli("check", *files, *more).status for more in ([], ["--entry", "f"])] == [0, 1]


def test_a_function_that_one_file_lacks_is_not_passed_over():
    get = "fun get(p) { return p[0]; }"
    for pair in (
        (get + "fun top(p) { return get(p) + 1; }", get),
        (HALF, "int f() { return 0; }" + HALF),
    ):
        for a, b in (pair, pair[::-1]):
            verdict = check(a, b)
            assert (verdict.status, verdict.proof.status) == ("unknown", "unproved")
            assert "NOT COMPARED" in str(verdict)


@pytest.mark.parametrize(
    "text",
    [
        "int g = {}; int f(int *p) {{ return g + p[0]; }}",
        "int g; void set(int x) {{ g = x + {}; }} int get() {{ return g; }}",
        "int g1, g2; void f(int *p) {{ g{} = p[0]; }}",
    ],
)
def test_globals_that_no_result_shows_are_not_called_the_same(text):
    assert check(text.format(1), text.format(2)).proof.status == "unproved"


def test_a_claim_that_covers_no_run_is_no_proof(write):
    write("a.bril", "@main { print x; x: int = const 1; }")
    write("b.bril", "@main { y: int = const 77; print y; }")
    for words in (["check", "a.bril", "b.bril"], ["-O", "a.bril"]):
        done = cli(*words, "--prove")
        assert done.status == 4 and "every run that was tried" in done.out + done.err
    write("c.bril", "@f(p: ptr<int>) { print x; x: int = const 1; }")
    assert cli("check", "c.bril", write("d.bril", "@f(p: ptr<int>) { }"), "--prove").status == 4


def test_a_claim_that_leaves_some_runs_out_says_so():
    text = "@main(c: bool) {{ br c .a .b; .a: x: int = const 1; .b: {} print x; }}"
    verdict = check(text.format(""), text.format("x: int = const 1;"))
    assert verdict.proof.status == "proved" and "reads no unassigned variable" in str(verdict)


def test_steps_agree_on_what_the_inputs_are(write):
    """Each step alone keeps the results, if an input that it lacks is taken as 0."""
    plugin = """from toyc.plugin import transform
@transform('no-inputs')
def no_inputs(function, context):
    function.params = ()
@transform('no-results')
def no_results(function, context):
    function.results, function.entry.body = (), []
    function.entry.terminator = type(function.entry.terminator)(())
"""
    pipeline = toyc.Pipeline("no-inputs,no-results", [write("p.py", plugin)])
    result = toyc.optimize(parse("proc f(val x, res x) is x := 0"), pipeline, runs=1)
    assert result.verdict.proof.status == "unproved" and not result.verdict.proof.is_contradicted


SLOW = "fun fib(n) { if (n < 2) return n; return fib(n-1) + fib(n-2); }"
QUICK = "fun fib(n) { var a, b, t; if (n < 2) return n; b = 1;"
QUICK += "while (n > 1) { t = a + b; a = b; b = t; n = n - 1; } return b; }"


def test_a_side_that_is_only_slow_is_not_called_different(write):
    files = write("a.w", SLOW), write("b.w", QUICK)
    for pair in (files, files[::-1]):
        done = cli("check", *pair, 60, "--runs", 5, "--fuel", 2_000_000, "--no-prove")
        assert done.status == 5 and "UNFINISHED on n=60" in done.out and "MISMATCH" not in done.out


def test_a_result_that_is_far_slower_than_its_source_is_a_failure(write):
    write("slow.py", f"print({SLOW!r}.replace('fib', 'f') + 'fun main(n) {{ return f(n); }}')")
    command = f'"{TOYC[0]}" slow.py'
    done = cli(
        write("b.w", QUICK),
        60,
        "--external",
        command,
        "--runs",
        5,
        "--fuel",
        2_000_000,
        "--no-prove",
    )
    assert done.status == 1 and "long after its source" in done.err


def test_external_commands_run_in_turn(write):
    write("swap.py", "import sys; print(sys.stdin.read().replace(*sys.argv[1:]))")
    first, second = (f'"{TOYC[0]}" swap.py {words}' for words in ("1 2", "2 3"))
    done = cli(write("a.w", "print 1"), "--external", first, "--external", second, "--no-check")
    assert "print 3" in done.out


def test_z3_keeps_its_own_settings():
    import z3

    before = [z3.get_param(name) for name in ("timeout", "rlimit")]
    assert (
        check(
            "i := 0; while i < n do i := i + 1; print i", "if n > 0 then print n else print 0"
        ).proof.status
        == "proved"
    )
    assert [z3.get_param(name) for name in ("timeout", "rlimit")] == before


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for z3 among the mapped files")
def test_ctrl_c_ends_the_search_for_an_input(write):
    hard = "x*y = 4611686014132420686 and x > 1 and y > 1 and x < 4000000000 and y < 4000000000"
    write("a.w", f"if {hard} then print 1 else print 0"), write("b.w", "print x*0+y*0")
    words = [*TOYC, "check", "a.w", "b.w", "--runs", "5"]
    with subprocess.Popen(
        words, env=ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        import psutil

        while not any("libz3" in part.path for part in psutil.Process(child.pid).memory_maps()):
            time.sleep(0.05)
        time.sleep(0.2)
        os.kill(child.pid, signal.SIGINT)
        out, _ = child.communicate()
    assert (child.returncode, out) == (130, b"")


def test_without_a_proof_the_programs_own_input_gets_the_fuel_of_a_run():
    program = parse("i := 0; while i < n do (s := s*3 + i; i := i+1); print s")
    verdict = toyc.optimize(program, "O1", [60_000_000], runs=1, prove=False).verdict
    assert verdict.cost_on == "on n=60000000 s=0" and verdict.before.instructions > 200_000_000
