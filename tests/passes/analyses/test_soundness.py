"""No run of a random program contradicts a fact that an analysis claimed."""

from itertools import combinations

import pytest

import toyc
from passes.analyses.framework.analysis_manager import PRECISIONS, AnalysisManager
from passes.analyses.framework.equations import Point
from passes.analyses.memory.aliasing import may_alias
from passes.analyses.memory.pointers import path_of
from passes.analyses.memory.points_to_flow import PointsToFlow, pointees
from passes.ir.expressions import Const
from passes.ir.types import INT, REF
from tests.support import EXAMPLES, parse
from toyc.checker.seeded_inputs import InputSource
from toyc.execution.interpreter import interpret
from toyc.workbench.random_programs.while_ import random_while

TEXTS = [random_while(seed, 14) for seed in range(200)]
WITH_HEAP = [text for text in TEXTS if "new(" in text]


def snapshots(program):
    """Each labelled instruction that some runs reach, with the variables just before it."""
    source, seen = InputSource(program.module.main.params, [program.module]), []

    def watch(instr, frame):
        if instr.label:
            seen.append((instr, dict(frame)))

    for inputs in [source.small(), source.small(), source.unusual(), source.unusual()]:
        interpret(program.module, inputs, toyc.Limits(fuel=300, heap=1000), watch)
    return seen


def constant(analysis, fact, var, value):
    return fact.get(var, Const(value)) is Const(value)


def within_interval(analysis, fact, var, value):
    low, high = fact.get(var, (value, value))
    return low <= value <= high


def may_be_zero(analysis, fact, var, value):
    return value != 0 or analysis.lattice.has(fact, var)


def has_sign(analysis, fact, var, value):
    return "0+-"[(value > 0) - (value < 0)] in fact.get(var, "-0+")


@pytest.mark.parametrize(
    ("name", "allows"),
    [
        ("const", constant),
        ("interval", within_interval),
        ("is-zero", may_be_zero),
        ("sign", has_sign),
    ],
)
def test_facts_about_values(name, allows):
    for program in map(parse, TEXTS):
        result = toyc.analyze(program, name, plugins=[EXAMPLES / "sign.py"], integers="wrapping")
        solved = result.solved["main"]
        integers = [var for var in program.module.main.variables() if var.type is INT]
        for instr, frame in snapshots(program):
            fact = solved.state.values[Point("entry", instr.label)]
            assert fact is not None, f"{instr} is called unreachable in {program}"
            for var in integers:
                assert allows(solved.analysis, fact, var, frame.get(var, 0)), (var, str(program))


@pytest.mark.parametrize("precision", PRECISIONS)
def test_no_alias_is_missed(precision):
    aliases = 0
    for program in map(parse, WITH_HEAP):
        facts = AnalysisManager(program.module.main, precision=precision)
        for instr, frame in snapshots(program):
            for p, q in combinations([v for v in frame if v.type is REF and frame[v]], 2):
                if frame[p] is frame[q]:
                    aliases += 1
                    assert may_alias(facts, instr, p, q), (p, q, str(program))
    assert aliases > 1000


def test_a_reference_points_where_it_may_and_where_it_must():
    for program in map(parse, WITH_HEAP):
        facts = AnalysisManager(program.module.main)
        for instr, frame in snapshots(program):
            graph = facts.solve(PointsToFlow).at[instr]
            for p in (var for var in frame if var.type is REF):
                site = frame[p].site if frame[p] else None
                assert site is None or site in pointees(path_of(p), graph)
                assert facts.get(PointsToFlow).must_point_to(p, graph) in (None, site)


def test_each_alias_analysis_is_at_least_as_precise_as_the_one_before():
    totals = [0] * len(PRECISIONS)
    for program in map(parse, WITH_HEAP):
        main = program.module.main
        levels = [AnalysisManager(main, precision=precision) for precision in PRECISIONS]
        for p, q in combinations([var for var in main.variables() if var.type is REF], 2):
            for instr in main.instructions():
                answers = [may_alias(facts, instr, p, q) for facts in levels]
                assert answers == sorted(answers, reverse=True), (p, q, str(program))
                totals = [total + answer for total, answer in zip(totals, answers)]
    assert totals == sorted(set(totals), reverse=True)
