"""The contract of the command line: streams, exit status and JSON keys."""

import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from passes.driver.levels import TRANSFORMS
from passes.solvers.strategies import SOLVERS
from tests.passes.solvers.systems import B
from tests.support import ENVIRONMENT, PROGRAMS, TOYC, cli, needs_posix, process
from toyc.analyzer import ANALYSES

GCD, PARTIAL = PROGRAMS / "gcd.w", PROGRAMS / "partial_redundancy.w"


def test_the_program_goes_to_standard_output_and_the_story_to_standard_error():
    done = cli("-O", PARTIAL, "a=2", "b=3", "c=1")
    assert "proc m(val a, b, c, res x, y) is" in done.out
    assert done.err.splitlines()[1:] == [
        "operations: 4 -> 3 (-25%) on a=2 b=3 c=1",
        "check: same on 200 inputs, reaching 2 of 2 branches (100%)",
        "proof: the same for all inputs (7 steps)",
    ]


@needs_posix
def test_a_mismatch_writes_no_program(write):
    done = cli(write("a.w", "print a+1"), "--external", "sed s/+/-/", "-o", "out.w")
    assert (done.status, Path("out.w").exists()) == (1, False)
    assert "MISMATCH on a=0" in done.err
    assert "before: printed 1" in done.err and "after:  printed -1" in done.err


@needs_posix
def test_check_each_catches_a_fault_that_a_later_pass_undoes(write):
    swap = [write("a.w", "print a+b"), "--external", "tr +- -+", "--passes", "external,external"]
    assert (cli(*swap).status, cli(*swap, "--check-each").status) == (0, 1)


@pytest.mark.parametrize(
    ("options", "stream", "words"),
    [
        ("--emit ir", "out", "function main(a: int"),
        ("--emit llvm", "out", "define void @toyc.run"),
        ("--emit dot", "out", "digraph"),
        ("--emit json", "out", '"blocks"'),
        ("--json", "out", '"status": "same"'),
        ("--no-check", "err", "check: not run"),
        ("--passes pre --print-after-all", "err", "--- after pre ---"),
        ("--passes pre --explain", "err", ":12: pre: reused a*b, as a*b is available"),
        ("--time-passes", "err", "(check)"),
    ],
)
def test_options_of_the_main_command(options, stream, words):
    assert words in getattr(cli("-O", PARTIAL, *options.split()), stream)


def test_a_filter_in_a_bril_pipeline():
    given = cli("-O0", PROGRAMS / "sum_of_squares.bril", "--emit", "json").out
    done = process("-O", "--from", "json", "-", input=given)
    assert [function["name"] for function in done.json["functions"]] == ["main"]


@pytest.mark.parametrize("engine", ["jit", "interp"])
def test_run(engine):
    assert cli("run", GCD, "-12", "b=18", "--engine", engine, "--json").json == {
        "dialect": "book",
        "status": "ok",
        "output": [],
        "results": {"g": 6},
        "instructions": 18,
        "operations": 11,
    }


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("run trap.w", 3, "trap.w:1:10: trap: division by zero"),
        ("run endless.w --fuel 100", 4, "limit"),
        ("-O endless.w --fuel 100 --no-prove", 0, "warning: nothing could be compared"),
        ("check endless.w endless.w --fuel 100", 0, "the same for all inputs"),
        ("check endless.w endless.w --fuel 100 --no-prove", 4, "nothing could be compared"),
        ("check trap.w trap.w", 0, "same on"),
        ("check trap.w endless.w", 1, "MISMATCH"),
        ("run trap.w m=1", 2, "unknown input `m`"),
        ("-O trap.w --passes flaten", 2, "did you mean `flatten`"),
        ("-O trap.w --explian", 2, "--explain"),
        ("analyse ae trap.w", 2, "did you mean `analyze`"),
        ("analyze iz-zero trap.w", 2, "did you mean `is-zero`"),
        ("analyze du trap.w --query 1", 2, "needs the facts at every use"),
        ("analyze ae trap.w --solver lefo", 2, "did you mean `lifo`"),
        ("analyze ae trap.w --why 1/n@22", 2, "unknown label `22`; did you mean `2`"),
    ],
)
def test_exit_status(write, command, status, words):
    write("trap.w", "print 1; print 1/n")
    write("endless.w", "while true do skip")
    done = cli(*command.split())
    assert done.status == status
    assert words in done.out + done.err


def test_the_json_of_analyze(write):
    found = cli("analyze", "ae", write("a.w", "x := a+b"), "--json").json
    functions = {"main": {"1": {"entry": [], "exit": ["a+b"]}}}
    assert found == {"analysis": "ae", "solver": "scc", "evaluations": 2} | {
        "dialect": "book",
        "functions": functions,
    }


def test_the_json_of_solve(write):
    found = cli("solve", write("b.txt", B), "--solver", "local", "--query", "x2", "--json").json
    assert found["solution"] == {"x1": ["a", "c"], "x2": ["a"], "x3": ["a", "c"]}
    assert found["order"] == ["x2", "x3", "x1", "x1", "x3"]


def test_list_has_a_line_for_everything():
    listed = cli("list", "--json").json
    assert [set(listed[kind]) for kind in listed][:3] == [{*ANALYSES}, {*TRANSFORMS}, {*SOLVERS}]
    assert all(summary for section in listed.values() for summary in section.values())


def test_analyze_never_imports_llvmlite():
    done = process("analyze", "lv", GCD, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "lark" in done.err
    assert "llvmlite" not in done.err


@pytest.mark.parametrize("cache", ["empty", "damaged", "a file"])
def test_the_parser_does_not_depend_on_its_cache(tmp_path, cache):
    environment = dict.fromkeys(["XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"], str(tmp_path))
    if cache == "a file":
        (tmp_path / "toyc").touch()
    if cache == "damaged":
        process("run", GCD, env=environment)
        cached = [path for path in (tmp_path / "toyc").rglob("*") if path.is_file()]
        assert cached
        for path in cached:
            path.write_bytes(path.read_bytes()[:500])
    assert process("run", GCD, env=environment) == (0, "g = 6\n", "")


@needs_posix
def test_a_closed_pipe_gets_one_line(write):
    source = write("a.w", "while i < 500000 do (i := i+1; print i)")
    line = f"{shlex.join([*TOYC, 'run', source])} | head -1"
    done = subprocess.run(line, shell=True, env=ENVIRONMENT, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1\n", "toyc: error: the output pipe was closed\n")


def test_ctrl_c_stops_compiled_code(write):
    script = f"""
import signal, sys, threading, toyc.cli, toyc.execution.jit
threading.Timer(1, signal.raise_signal, [{signal.SIGINT.value}]).start()
sys.exit(toyc.cli.execute(["run", "a.w", "--fuel", "{2**59}"]))"""
    write("a.w", "while true do skip")
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (130, "toyc: interrupted\n")
