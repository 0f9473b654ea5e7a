"""Slices, webs, and other views that courses ask for."""

import random

import toyc
from tests.support import parse
from toyc.analyzer.against_runs.trace import states
from toyc.checker.seeded_inputs import InputSource
from toyc.execution import stream
from toyc.execution.interpreter import interpret
from toyc.workbench.random_programs.while_ import random_while

SUM_AND_PRODUCT = """read n; i := 1; s := 0; p := 1;
while i <= n do (s := s + i; p := p * i; i := i + 1); print s; print p"""


def test_the_slice_of_the_product_leaves_the_sum_out():
    result = toyc.analyze(parse(SUM_AND_PRODUCT), "slice", of="p@10")
    assert list(result.functions["main"]) == ["1", "2", "4", "5", "7", "8"]
    assert "s :=" not in result.extras["program"]


def test_a_slice_prints_the_values_that_the_program_has_at_the_label():
    limits, compared, smaller = toyc.Limits(fuel=2000), 0, 0
    for seed in range(120):
        program, choose = parse(random_while(seed, 14)), random.Random(seed)
        module = program.module
        inputs = InputSource([*module.main.params, *stream.places_for(module)], [module]).small()
        if interpret(module, inputs, limits).stop:
            continue
        trace, _ = states(program, inputs, limits)
        label = choose.choice(trace).label
        name = choose.choice(
            [x for x, value in trace[0].values.items() if value[-1].isdigit() and value[0] != "→"]
        )
        result = toyc.analyze(program, "slice", of=f"{name}@{label}")
        sliced = parse(result.extras["program"])
        printed = interpret(sliced.module, inputs, limits).output
        assert printed == [state.values[name] for state in trace if state.label == label], seed
        compared += 1
        smaller += len(result.functions["main"]) < len({state.label for state in trace})
    assert compared > 40 and smaller > 20


WEBS = "1: v = 1\n2: print v\n3: k = 2\n4: v = 3\n5: print v\n6: print k\n"


def test_only_the_second_web_interferes():
    program = toyc.parse(WEBS, language="tac")
    assert toyc.analyze(program, "interference", by="web").functions["main"]["edges"] == [
        ["k", "v#2"]
    ]
    assert "v_1" in toyc.optimize(program, "webs").text


def test_the_depth_first_search_takes_successors_as_written(write):
    edges = toyc.analyze(toyc.load(write("a.cfg", "P -> Q, R\nQ -> R\n")), "loops").functions[
        "main"
    ]["edges"]
    assert [edge["kind"] for edge in edges] == ["tree", "forward", "tree"]


def test_each_comparison_of_a_test_in_c_is_a_basic_block(write):
    program = toyc.load(write("a.c", "if (lo < v && v < hi || z == 0) { hits = hits + 1; }"))
    blocks = toyc.analyze(program, "blocks").functions["main"]
    assert [row["labels"] for row in blocks.values()] == [["1.1"], ["1.2"], ["1.3"], ["2"]]
    assert [row["successors"] for row in blocks.values()] == [
        ["B2", "B3"],
        ["B3", "B4"],
        ["B4"],
        [],
    ]


def test_a_pointer_that_is_only_loaded_has_its_row():
    table = toyc.analyze(parse("obj := new(); h := &obj; got := *h"), "points-to")
    assert table.functions["main"]["got"] == ["1"]


def test_ssa_gives_a_procedure_no_version():
    program = parse("proc f(val a, res b) is b := a end; f := 1; call f(f, y); print y")
    assert "call f(f_1, y)" in str(toyc.analyze(program, "ssa"))


def test_a_cell_of_an_array_is_still_read_as_an_integer():
    assert toyc.run(parse("p := new(4); p[2] := p; y := p[0]")).results == {"y": 0}
