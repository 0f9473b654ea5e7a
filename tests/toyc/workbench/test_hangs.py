"""A plugin that hangs, or that ends its process, costs only its own job."""

import threading
import time

import pytest

from tests.support import campaign, cli

PASS = """import os, time
from toyc.plugin import *
@transform("mine")
def mine(function, context):
    if "print" in str(function):
        {}
"""
ANALYSIS = """from toyc.plugin import *
class Mine(LiveVariables):
    def gen(self, instr):
        while True: pass
"""


@pytest.mark.parametrize("hang", ["while True: pass", "time.sleep(5)"])
@pytest.mark.parametrize("command", ["-O", "test", "compare"])
def test_the_timeout_stops_a_pass(write, command, hang):
    plugin = ["--plugin", write("p.py", PASS.format(hang)), "--passes=mine", "--timeout=0.2"]
    done = cli(command, write("a.w", "print 1"), *plugin)
    assert done.status and "mine timed out after 0.2 s at p.py:6" in done.out + done.err


def test_a_plugin_that_hangs_as_it_loads_is_stopped_and_spins_no_more(write):
    before = set(threading.enumerate())
    done = cli(write("a.w", "skip"), "--plugin", write("p.py", "while True: pass"), "--timeout=0.1")
    assert "p.py:1:1: error: the plugin timed out" in done.err
    time.sleep(0.1)
    assert set(threading.enumerate()) <= before


def test_fuzzing_ends_at_the_first_hang_and_reduces_it(write):
    plugin = write("p.py", PASS.format("while True: pass"))
    done = cli("fuzz", "--plugin", plugin, "--passes=mine", "--timeout=0.1", "--from=tac", "--json")
    (finding,) = done.json["findings"]
    assert "timed out" in finding["description"] and finding["statements"] <= 2
    assert done.json["programs"] < 10 and not done.json["timed_out"]


def test_the_timeout_stops_an_analysis(write):
    done = cli("fuzz", "--plugin", write("p.py", ANALYSIS), "--analysis=mine", "--timeout=0.2")
    assert "the analysis `mine` timed out after 0.2 s at p.py:4" in done.err


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("sum(range(10**15))", "it timed out, and its process was killed"),
        ("os._exit(0)", "its process died"),
        ("raise KeyboardInterrupt", "KeyboardInterrupt"),
    ],
)
@campaign
def test_other_processes_go_on_whatever_a_pass_does(write, body, reason):
    files = write("a.w", "print 1"), write("b.w", "x := 1")
    plugin = ["--plugin", write("p.py", PASS.format(body)), "--passes=mine", "--timeout=0.5"]
    first, second = cli("test", *files, *plugin, "-j2", "--json").json["tests"]
    assert reason in first["failures"][0] and second["passed"]
