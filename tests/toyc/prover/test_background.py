"""Steps that other cores prove: the same are proved, and no others."""

import os
import sys

import psutil
import pytest

import toyc
from passes.driver import forking
from passes.transforms.framework import Log
from tests.support import WRONG, parse
from toyc.optimizer.judging import prover_for
from toyc.prover import steps
from toyc.workbench.random_programs.while_ import random_while

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux uses a second core")

DEAD_DIVISION = "x := 1/a; y := a*b; print a*b + 0"


@pytest.fixture(autouse=True)
def forks(monkeypatch):
    made, fork = [], forking._fork
    monkeypatch.setattr(steps, "SMALLEST_FORKED", 0)
    monkeypatch.setattr(forking, "has_second_core", lambda: True)
    monkeypatch.setattr(forking, "_fork", lambda: made.append(child := fork()) or child)
    yield
    assert made
    assert not any(map(psutil.pid_exists, filter(None, made)))


def proof_of(text, passes, may_fork):
    program, log = parse(text), Log()
    prover = prover_for(program, None, log, may_fork)
    with prover.background:
        module = toyc.Pipeline(passes, plugins=[WRONG]).apply(program, log, instruments=[prover])
        return prover.finish(module)


def test_as_many_steps_are_proved():
    for seed in range(3):
        alone, shared = (proof_of(random_while(seed), "O2", fork) for fork in (False, True))
        assert (shared.status, shared.steps) == ("proved", alone.steps)


@pytest.mark.parametrize("has_died", [False, True])
def test_a_wrong_step_is_named(has_died, monkeypatch):
    if has_died:
        monkeypatch.setattr(forking._Pickler, "dump", lambda *args: os._exit(1))
    proof = proof_of(DEAD_DIVISION, "cse,delete-dead-division,value-numbering", True)
    assert (proof.status, proof.steps) == ("unproved", 4)
    assert [gap.step for gap in proof.unproved] == ["delete-dead-division"]


def test_an_error_leaves_no_process_behind():
    def fail(stage):
        if stage == "checking":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        toyc.optimize(parse(random_while(0)), progress=fail, may_fork=True)
