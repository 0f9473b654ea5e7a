"""Analyses of random programs, against the definitions in terms of paths."""

from functools import reduce
from itertools import pairwise, product

import pytest

import toyc
from passes.analyses.framework.equations import Point
from passes.analyses.framework.evidence_paths import witnesses
from passes.analyses.framework.monotone import FORWARD, MAY
from passes.analyses.framework.solution import Solution
from passes.solvers.strategies import SOLVERS
from passes.solvers.system import violations
from tests.support import parse
from toyc.workbench.random_programs.bril import random_bril
from toyc.workbench.random_programs.while_ import random_while

GEN_KILL = ["ae", "vb", "rd", "lv"]


def programs(count, *without):
    texts = [random_while(seed, 8) for seed in range(count)]
    return [parse(text) for text in texts if not any(word in text for word in without)]


def solved(program, name, **options):
    return toyc.analyze(program, name, **options).solved["main"]


@pytest.mark.parametrize(
    "name", [*GEN_KILL, "true-lv", "is-zero", "const", "points-to", "points-to-flow"]
)
def test_all_solvers_agree(name):
    for program in [*programs(30), *(parse(random_bril(seed, 5)) for seed in range(4))]:
        first, *others = (toyc.analyze(program, name, solver=s).functions for s in SOLVERS)
        assert all(other == first for other in others), str(program)


@pytest.mark.parametrize("solver", SOLVERS)
def test_with_widening_every_solver_finds_some_solution(solver):
    for program in programs(30):
        state = solved(program, "interval", solver=solver).state
        assert violations(state.system, state.values) == [], str(program)


@pytest.mark.parametrize("name", [*GEN_KILL, "true-lv", "const"])
def test_the_optimiser_sees_what_the_table_shows(name):
    for program in programs(60, "goto"):
        by_label = solved(program, name)
        by_block = Solution(by_label.analysis).at
        side = "entry" if by_label.analysis.direction == FORWARD else "exit"
        for label, instr in by_label.flow.blocks.items():
            assert by_block[instr] == by_label.state.values[Point(side, label)], str(program)


def paths(flow):
    found = [[flow.init]]
    for path in found:
        found += [[*path, b] for a, b in flow.flow if a == path[-1]]
    return [path for path in found if path[-1] in flow.final]


@pytest.mark.parametrize("name", GEN_KILL)
def test_without_loops_the_solution_is_the_meet_over_all_paths(name):
    loop_free = programs(400, "while", "repeat", "goto", "&")
    assert len(loop_free) > 30
    for program in loop_free:
        result = solved(program, name)
        analysis, flow, arriving = result.analysis, result.flow, {}
        forward = analysis.direction == FORWARD
        for path in paths(flow):
            fact = analysis.boundary()
            if not forward:
                fact = analysis.transfer(analysis.function.instructions()[-1], fact)
            for label in path if forward else reversed(path):
                arriving.setdefault(Point("entry" if forward else "exit", label), []).append(fact)
                fact = analysis.transfer(flow.blocks[label], fact)
        for point, facts in arriving.items():
            assert result.state.values[point] == reduce(analysis.lattice.join, facts)


def uses_on_clear_paths(flow, x, starts):
    reached = list(starts)
    for label in reached:
        if flow.blocks[label].dest is not x:
            reached += [b for a, b in flow.flow if a == label and b not in reached]
    return {label for label in reached if x in flow.blocks[label].reads}


def test_chains_are_the_definition_clear_paths():
    for program in programs(80, "&"):
        du, ud = solved(program, "du"), solved(program, "ud").answer
        flow, links = du.flow, set()
        for x in program.module.main.variables():
            links |= {(x.name, "?", use) for use in uses_on_clear_paths(flow, x, [flow.init])}
        for label, instr in flow.blocks.items():
            starts = [b for a, b in flow.flow if a == label]
            for x in instr.writes:
                links |= {(x.name, label, use) for use in uses_on_clear_paths(flow, x, starts)}
        assert links == {(x, d, u) for d, row in du.answer.items() for x in row for u in row[x]}
        assert links == {(x, d, u) for u, row in ud.items() for x in row for d in row[x]}


@pytest.mark.parametrize("name", GEN_KILL)
def test_a_witness_is_a_path_and_exists_exactly_where_one_decides(name):
    for program in programs(15):
        result = solved(program, name)
        analysis, decisive = result.analysis, result.analysis.join == MAY
        for (point, value), fact in product(result.state.values.items(), analysis.lattice.universe):
            found = witnesses(analysis, result.flow, analysis.bits([fact]), point)[decisive]
            assert bool(found) == (analysis.lattice.has(value, fact) == decisive), (point, fact)
            assert all(set(pairwise(path)) <= set(result.flow.flow) for path, _ in found)


@pytest.mark.parametrize("depth", range(4))
def test_loop_depth_is_the_nesting_of_while_loops(depth):
    text = "x := 1; " + "while x > 0 do " * depth + "x := x-1"
    result = solved(parse(text), "rd", solver="round-robin")
    assert result.state.system.forest.loop_depth() == depth
    assert result.state.rounds <= depth + 3
