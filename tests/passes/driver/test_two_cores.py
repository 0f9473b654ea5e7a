"""A second core must change nothing but the time."""

import os
import sys

import pytest

import toyc
from passes.driver import forking
from passes.driver import two_cores as parallel
from tests.support import parse
from toyc.optimizer import optimization as optimizer
from toyc.workbench.random_programs.bril import random_bril
from toyc.workbench.random_programs.while_ import random_while

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux uses a second core")


def optimised(program, monkeypatch, has_second_core):
    monkeypatch.setattr(parallel, "LEAST_WORK", 1)
    monkeypatch.setattr(forking, "has_second_core", lambda: has_second_core)
    monkeypatch.setattr(optimizer, "LARGEST_FOLLOWED", 0)
    result = toyc.optimize(program, "small-regions,O2", check=False, may_fork=True)
    return result.text, list(result.log.changes.items()), result.log.budgets


@pytest.mark.parametrize("generate", [random_while, random_bril])
def test_the_result_is_the_same_with_and_without_it(generate, monkeypatch):
    taken_over, take_over = [], parallel._take_over
    monkeypatch.setattr(
        parallel, "_take_over", lambda *args: taken_over.append(1) or take_over(*args)
    )
    for seed in range(8):
        program = parse(generate(seed, 22))
        alone = optimised(program, monkeypatch, False)
        assert optimised(program, monkeypatch, True) == alone
        assert toyc.optimize(program, "small-regions,O2", check=False).text == alone[0]
    assert len(taken_over) >= 8


def test_if_the_second_process_dies_the_first_does_its_work(monkeypatch):
    program = parse(random_while(0, 22))
    alone = optimised(program, monkeypatch, False)
    monkeypatch.setattr(forking._Pickler, "dump", lambda *args: os._exit(1))
    assert optimised(program, monkeypatch, True) == alone


def test_one_spelling_in_both_halves_never_has_two_types():
    integers = "if n > 0 then print p[0] + 1, p[0] * 2, n * 3;"
    references = "if n > 1 then print p[0][0] + 1, p[0][1] * 2, n * 5;"
    text = f"p := new(1); p[0] := n; {integers * 2} p[0] := new(2); {references * 2}"
    assert toyc.optimize(parse(text), "small-regions,flatten,cse").verdict.status == "same"
