import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import toyc
from tests.support import ENVIRONMENT, TOYC, WRONG, campaign, cli, long, needs_posix, parse
from toyc.support.plugin_files import transforms_of
from toyc.workbench.fuzzer import random_program


def wrong(*passes):
    return toyc.Pipeline(passes, plugins=[WRONG])


@long
@pytest.mark.parametrize("name", transforms_of([WRONG]))
def test_a_wrong_pass_is_found_named_reduced_and_saved_as_a_failing_test(write, name):
    finding = next(toyc.fuzz(wrong(name), count=500))
    assert finding.culprit == name
    # In Bril each constant and each address is a statement of its own.
    assert finding.statements <= {"while": 10, "bril": 15}[finding.language]
    assert "raised" not in finding.description and "broken" not in finding.description
    saved = write("found" + {"while": ".w", "bril": ".bril"}[finding.language], finding.text)
    assert f"seed {finding.seed}" in finding.text
    assert name in cli("test", saved, "--plugin", WRONG).out
    assert cli("test", saved, "-O").status == 0


def test_the_pass_at_fault_is_told_from_those_around_it():
    pipeline = wrong("const-prop", "double-then-halve", "dce", "cleanup")
    result = toyc.optimize(parse("k := 2; print a*k/k"), pipeline)
    assert result.verdict.mismatch.culprit == "double-then-halve"


@long
def test_any_executor_gives_the_same_findings():
    pipeline = wrong("rotate-without-guard")
    with ThreadPoolExecutor(2) as threads:
        assert list(toyc.fuzz(pipeline, count=8, executor=threads)) == list(
            toyc.fuzz(pipeline, count=8, jobs=2)
        )


def test_reduce_keeps_the_mismatch(write):
    text = "x := a+b; while n > 0 do (y := y + x*2/2; n := n-1); if y > 3 then print y; print a"
    done = cli("reduce", write("a.w", text), "--plugin", WRONG, "--passes", "double-then-halve")
    assert "* 2 / 2" in done.out
    assert "while" not in done.out
    assert "nothing to reduce" in cli("reduce", "a.w").err


def test_reduce_keeps_a_crash(write):
    plugin = """from toyc.plugin import transform
@transform("fragile")
def fragile(function, context):
    assert " mod " not in str(function)
"""
    pipeline = toyc.Pipeline("fragile", plugins=[write("fragile.py", plugin)])
    finding = toyc.reduce(parse("x := 1; while a > 0 do (x := x + a mod 7; a := a-1)"), pipeline)
    assert finding.statements == 1
    assert "AssertionError at fragile.py:4" in finding.description


@needs_posix
@campaign
def test_ctrl_c_keeps_the_findings_so_far(tmp_path):
    command = [*TOYC, "fuzz", "--plugin", WRONG, "--passes", "rotate-without-guard", "--jobs", "2"]
    command += ["--seconds", "100", "--max-findings", "10000", "-o", tmp_path]
    environment = ENVIRONMENT | {"PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as fuzzing:
        first = Path(fuzzing.stdout.readline().strip())
        fuzzing.send_signal(signal.SIGINT)
        assert "interrupted after" in fuzzing.stdout.read()
    assert fuzzing.returncode == 1
    assert "PIPELINE: rotate-without-guard" in first.read_text()


def test_running_out_of_time_is_said(write):
    source = write("a.w", "x := a+b; print x; print x*2/2")
    done = cli("reduce", source, "--plugin", WRONG, "--passes=double-then-halve", "--seconds=1e-9")
    assert "the time ran out" in done.err
    assert "time for reducing ran out" in done.out
    assert "ran out, after 1 of 500 programs" in cli("fuzz", "--count=500", "--seconds=1e-9").err
    assert cli("fuzz", "--count=1", "--json").json["timed_out"] is False


def test_what_finished_is_not_reduced_to_what_traps():
    text = "p := new(1); d := 3; p[0] := a*2/2; print p[0]; print 7/d"
    assert "STATUS" not in toyc.reduce(parse(text), wrong("double-then-halve")).text


PASSES = """from toyc.plugin import *
@transform("idle")
def idle(function, context):
    function.map(lambda instr: instr.clone())
    context.remark(function.entry.terminator, "did great things")
@transform("mute")
def mute(function, context):
    function.replace({i: [] for i in function.instructions() if isinstance(i, Print)})
@transform("fragile")
def fragile(function, context):
    assert "print" not in str(function)
    assert "if" not in str(function)
"""


def fuzzed(write, passes, *options):
    plugin = write("p.py", PASSES)
    return cli("fuzz", "--plugin", plugin, "--passes", passes, "--count=6", "--from=tac", *options)


def test_a_pass_that_changes_nothing_gets_no_comfort(write):
    assert "idle changed 0 of 6 programs, so this run has not" in fuzzed(write, "idle").out
    fuzzing = toyc.fuzz(toyc.Pipeline("idle", ["p.py"]), count=1)
    with pytest.warns(UserWarning, match="idle changed 0 of 1 program"):
        assert list(fuzzing) == []


def test_changes_are_counted_and_one_fault_is_reported_once(write):
    printing = sum("print" in random_program(s, ["tac"], ["mute", "idle"])[0] for s in range(6))
    report = fuzzed(write, "mute,idle", "--json").json
    assert report["changed"] == {"mute": printing, "idle": 0}
    assert [finding["culprit"] for finding in report["findings"]] == ["mute"]
    assert report["programs"] == 6 and report["repeats"] > 0


def test_crashes_in_two_places_are_two_faults(write):
    findings = fuzzed(write, "fragile", "--json", "--count=12").json["findings"]
    places = sorted(finding["description"].split()[-1] for finding in findings)
    assert places == ["p.py:11", "p.py:12"]
