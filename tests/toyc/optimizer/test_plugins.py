"""Other people's passes and analyses: plugins, and external commands."""

import sys

import pytest

from passes.solvers.strategies import SOLVERS
from tests.support import EXAMPLES, cli, needs_posix, process

SIGN = ["--plugin", EXAMPLES / "sign.py"]
PASS = "from toyc.plugin import *\n@transform('mine')\ndef mine(function, context):\n    {}\n"
COUNTER = """from toyc.plugin import *
class Naturals(Lattice):
    bottom = 0
    def join(self, a, b): return max(a, b)
    {}
class Steps(Analysis):
    lattice = Naturals()
    def boundary(self): return 0
    def transfer(self, instr, fact): return fact + bool(instr.label)
"""


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_users_analysis_gets_every_solver(write, solver):
    source = write("a.w", "x := -3; y := 0; while n > 0 do y := x mod n")
    done = cli("analyze", "sign", source, *SIGN, "--solver", solver, "--trace", "--json")
    assert done.json["functions"]["main"]["3"]["entry"] == ["x=-", "y=0,-"]
    assert done.json["trace"]["main"]


def test_an_analysis_that_does_not_converge_is_stopped_with_a_hint(write):
    write("a.w", "while n > 0 do skip")
    done = cli("analyze", "steps", "a.w", "--plugin", write("p.py", COUNTER.format("")))
    assert done.status == 2
    assert "limit" in done.err and "widen" in done.err
    widen = "def widen(self, old, new): return old if new <= old else float('inf')"
    done = cli("analyze", "steps", "a.w", "--plugin", write("q.py", COUNTER.format(widen)))
    assert "inf" in done.out


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("1/0", "the pass mine raised ZeroDivisionError at p.py:4"),
        ("raise SystemExit", "the pass mine raised SystemExit"),
        ("function.entry.terminator = Jump('nowhere')", "the pass mine left broken IR"),
        ("function.entry.body.append(42)", "the pass mine left broken IR"),
        ("function.blocks = None", "the pass mine"),
        ("def", "p.py:4:8: error"),
    ],
)
def test_a_plugin_that_fails_is_named(write, body, words):
    done = cli(
        write("a.w", "x := 1"), "--plugin", write("p.py", PASS.format(body)), "--passes=mine"
    )
    assert (done.status, done.out) == (2, "")
    assert words in done.err


def test_a_batch_goes_on_after_a_plugin_kills_its_process(write):
    plugin = write("p.py", PASS.format("if function.params: __import__('os')._exit(9)"))
    write("suite/a.w", "print a")
    write("suite/b.w", "print 1")
    done = cli("test", "suite", "--plugin", plugin, "--passes", "mine", "--jobs", 2, "--json")
    assert [test["failures"] for test in done.json["tests"]] == [["its process died"], []]


@needs_posix
def test_a_command_gets_bril_as_json(write):
    script = """import json
program = json.load(open(0))
del program["functions"][0]["instrs"][0]
print(json.dumps(program))"""
    source = write("a.bril", "@main { nop; print; }")
    done = cli(source, "--external", f"'{sys.executable}' {write('drop.py', script)}")
    assert (done.status, done.out) == (0, "@main {\n  print;\n}\n")


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("sed s/+/-/", 1, "the first pass at fault is external `sed s/+/-/`"),
        ("echo sorry >&2; exit 3", 2, "failed with status 3: sorry"),
        ("echo what is this", 2, "printed no program"),
        ("sleep 60", 2, "timed out"),
        ("echo 'print 1'", 2, "changed the program's inputs"),
    ],
)
@needs_posix
def test_a_command_that_fails_is_named(write, command, status, words):
    done = cli(write("a.w", "print a+1"), "--external", command, "--timeout", 1)
    assert (done.status, done.out) == (status, "")
    assert words in done.err


def test_a_plugin_imports_the_files_beside_it_and_prints_to_standard_error(write):
    write("mine/early_helper.py", "WORD = 'loaded'")
    write("mine/late_helper.py", "WORD = 'running'")
    body = PASS.format("import late_helper; print(late_helper.WORD)")
    plugin = write("mine/p.py", "import early_helper\nprint(early_helper.WORD)\n" + body)
    done = process(write("a.w", "print 1"), "--plugin", plugin, "--passes", "mine")
    assert done.out == "proc main() is\n  print 1\n"
    assert done.err.startswith("loaded\nrunning\n")
    done = process("test", "a.w", "--plugin", plugin, "--passes", "mine", "-j", 2, "--json")
    assert done.json["passed"] == 1


@pytest.mark.parametrize(
    ("command", "warns"),
    [
        ("-O a.w", True),
        ("--passes mine a.w", False),
        ("test a.w", True),
        ("test stated.w", False),
        ("compare a.w", True),
        ("compare a.w --pipeline mine", False),
        ("analyze lv a.w", True),
        ("fuzz --count 1", False),
        ("fuzz --count 1 -O", True),
    ],
)
def test_a_plugin_that_never_runs_gets_a_warning(write, command, warns):
    write("a.w", "print 1")
    write("stated.w", "// PIPELINE: mine\nprint 1")
    done = cli(*command.split(), "--plugin", write("p.py", PASS.format("pass")))
    assert ("nothing in it runs; use `--passes mine`" in done.err) == warns
