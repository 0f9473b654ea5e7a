"""`toyc solve` on equations as lectures write them, and the further views of a solver."""

import pytest

from tests.support import PROGRAMS, cli

BLOCKS = (
    "IN[B1] = ∅\nOUT[B1] = IN[B1] ∪ {p+q}\nIN[B2] = OUT[B1] ∩ OUT[B2]\nOUT[B2] = IN[B2] - {k+1}"
)


def solved(write, text, *options):
    return cli("solve", write("a.txt", text), "--json", *options).json["solution"]


def test_the_least_and_the_greatest_solution(write):
    assert solved(write, BLOCKS)["IN[B2]"] == []
    assert solved(write, BLOCKS, "--greatest")["IN[B2]"] == ["p+q"]


def test_named_constants_and_subsets(write):
    assert solved(write, "kill = {a}\n{a, b} ⊆ x\nx \\ kill ⊆ y")["y"] == ["b"]
    assert solved(write, "x ⊆ {a, b}\nx ⊆ x ∩ {b, c}", "--greatest")["x"] == ["b"]
    assert "--greatest" in cli("solve", write("a.txt", "x ⊆ {a}")).err
    assert "must be constant" in cli("solve", write("a.txt", "x = {a} \\ x")).err


@pytest.mark.parametrize(
    ("name", "options"), [("rd", []), ("lv", []), ("ae", ["--greatest"]), ("vb", ["--greatest"])]
)
@pytest.mark.parametrize("program", ["available.w", "matrix_product.w", "smallest.tac"])
def test_it_reads_what_equations_prints(write, name, options, program):
    printed = cli("analyze", name, PROGRAMS / program, "--equations").out
    solution = solved(write, printed, *options)
    for label, row in (
        cli("analyze", name, PROGRAMS / program, "--json").json["functions"]["main"].items()
    ):
        for side, facts in row.items():
            assert solution[f"{name.upper()}{side}({label})"] == facts


def test_it_reads_andersens_constraints(write):
    file = write("a.w", "p := new(1); q := new(1); p[0] := q; r := p[0]; r[0] := p")
    solution = solved(write, cli("analyze", "points-to", file, "--equations").out)
    assert [solution[f"P[{x}]"] for x in "pqr12"] == [["1"], ["2"], ["2"], ["2"], ["1"]]


def test_influences_the_reduced_graph_and_the_calls_of_the_local_solver(write):
    file = write("a.txt", "x >= y\nx >= {a}\ny >= x\nz >= y")
    graph = cli("solve", file, "--graph", "--json").json["graph"]
    assert graph["influences"] == {"x": ["y"], "y": ["x#1", "z"], "z": []}
    assert [sorted(c) for c in graph["components"]] == [["x#2"], ["x#1", "y"], ["z"]]
    assert graph["reduced"] == [[2], [3], []]
    calls = cli("solve", file, "--query", "z", "--trace", "--json").json["calls"]
    assert calls[:4] == [[0, "solve z"], [1, "eval z y"], [2, "solve y"], [3, "eval y x"]]


def test_the_partition_after_each_statement(write):
    file = write("a.w", "x := new(1); y := new(1); x[0] := y; z := x")
    steps = cli("analyze", "alias", file, "--trace", "--json").json["trace"]["main"]
    united = [[c for c in step["classes"] if len(c) > 1] for step in steps]
    assert united[-2:] == [[["y", "x[]"]], [["x", "z"], ["y", "x[]", "z[]"]]]
    assert "->" in cli("analyze", "alias", file, "--trace", "--format", "dot").out
