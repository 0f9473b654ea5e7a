"""What Windows does differently, played by mocks."""

import subprocess
import sys
import threading
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import toyc
from tests.support import PROGRAMS, cli, parse
from toyc.optimizer import external

MIB = 1 << 20


@pytest.fixture
def stacks(monkeypatch):
    """The sizes that were granted. CPython on Windows refuses 256 MiB and more."""
    real, seen = threading.stack_size, SimpleNamespace(refused_from=256 * MIB, granted=[])

    def stack_size(size=0):
        if size >= seen.refused_from:
            raise ValueError(f"size not valid: {size} bytes")
        seen.granted.append(size)
        return real(size)

    monkeypatch.setattr(threading, "stack_size", stack_size)
    return seen


def test_recursion_gets_the_largest_stack_there_is(stacks):
    assert cli("run", PROGRAMS / "sum_of_squares.bril", 3).out == "14\n"
    assert max(stacks.granted) == 255 * MIB


def test_a_smaller_stack_lowers_the_depth_limit(stacks):
    stacks.refused_from = 4 * MIB
    outcome = toyc.run(parse("@main { call @main; print; }"), limits=toyc.Limits(depth=10**7))
    assert outcome.status == "limit"
    assert "lower than usual" in outcome.message


def test_a_timeout_ends_the_whole_tree_of_processes(monkeypatch):
    run = Mock()
    monkeypatch.setattr(external, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(subprocess, "run", run)
    sleeper = f'"{sys.executable}" -c "import time; time.sleep(2)"'
    with pytest.raises(toyc.ToycError, match="timed out"):
        toyc.optimize(parse("skip"), toyc.Pipeline("", external=sleeper, timeout=0.1))
    assert run.call_args.args[0][:4] == ["taskkill", "/F", "/T", "/PID"]


def test_wildcards_are_expanded(write):
    for name in ("a1.w", "a2.w", "b.w"):
        write(f"my [files]/{name}", "print 1")
    assert cli("test", "my [files]/a*.w").out == "2 passed, 0 failed\n"
    assert cli("check", "my [files]/a?.w").status == 0
    assert len(list(toyc.run_tests(["my [files]/*.w"]))) == 3
    assert "no file or folder" in cli("test", "z*.w").err
