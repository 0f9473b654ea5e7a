"""A graph with code on its edges: partial redundancy elimination on it, and writing it back."""

import random
import re

import pytest

import toyc
from passes.driver.levels import TRANSFORMS
from tests.support import cli

LECTURE = """(0, x = M[a], 1) (0, ;, 3) (1, y1 = x + 1, 2) (2, ;, 4) (3, ;, 4)
(4, y2 = x + 1, 5) (5, M[x] = y1 + y2, 6)"""
EXPRESSIONS = ["a+b", "a*c", "b-c"]


def edges(text):
    return toyc.parse(text, language="edges")


def random_graph(seed, size=7):
    """As (u, code, v). The end is reached from each node, and only tests and nops part."""
    choose, found = random.Random(seed), []
    for u in range(size):
        kind, other = choose.random(), choose.choice([v for v in range(1, size + 1) if v != u + 1])
        if kind < 0.25:
            test = f"{choose.choice('abc')} > {choose.randint(0, 3)}"
            found += [(u, f"Pos({test})", other), (u, f"Neg({test})", u + 1)]
        elif kind < 0.35:
            found += [(u, ";", u + 1), (u, ";", other)]
        else:
            found.append((u, f"{choose.choice('abcxyz')} = {choose.choice(EXPRESSIONS)}", u + 1))
    return found


def text_of(graph):
    return "".join(f"({u}, {code}, {v})\n" for u, code, v in graph)


def as_in_the_lecture(graph):
    """A, B and the insertions, by the lecture's equations."""

    def parts(code):
        x, _, e = code.partition(" = ")
        return {e} - {""}, {other for other in universe if e and x in other}

    def forward(code, facts):
        return (facts | parts(code)[0]) - parts(code)[1]

    universe = {code.partition(" = ")[2] for _, code, _ in graph} - {""}
    end = max(v for *_, v in graph)
    a = {u: universe if u else set() for u in range(end + 1)}
    b = {u: universe if u < end else set() for u in range(end + 1)}
    for _ in range(len(graph) ** 2):
        for u, code, v in graph:
            a[v] = a[v] & forward(code, a[u])
            b[u] = b[u] & (b[v] - parts(code)[1] | parts(code)[0])
    inserted = {f"{u}→{v}": b[v] - forward(code, a[u] | b[u]) for u, code, v in graph}
    return a, b, inserted | {"start": b[0]}


@pytest.mark.parametrize("seed", range(40))
def test_the_table_has_the_sets_and_the_insertions_of_the_lecture(seed):
    a, b, inserted = as_in_the_lecture(graph := random_graph(seed))
    found = toyc.analyze(edges(text_of(graph)), "pre-busy").functions["main"]
    assert {int(n): set(row["available"]) for n, row in found["nodes"].items()} == a
    assert {int(n): set(row["busy"]) for n, row in found["nodes"].items()} == b
    assert {edge: set(es) for edge, es in found["inserted"].items()} == inserted


def test_the_lectures_graph_comes_back_with_its_own_nodes(write):
    done = cli("--passes", "pre-busy", "--explain", write("pre.edges", LECTURE))
    assert "(0, ;, 3)" not in done.out and "(0, T_{x+1} = x + 1, 3)" in done.out
    assert "x = T_{M[a]}; T_{x+1} = x + 1, 1)" in done.out and "(4, y2 = T_{x+1}; " in done.out
    assert re.findall(r"x \+ 1` on the edge (\S+),", done.err) == ["0→1", "0→3"]
    assert "proof: the same for all inputs" in done.err
    for words in ["-O0", "--emit", "dot"], ["analyze", "pre-busy", "--format", "dot"]:
        assert re.findall(r'n\d+ \[label="(\d+)', cli(*words, "pre.edges").out) == list("0123456")
    assert cli("-O", "pre.edges", "-o", "pre.tac").status == 0
    assert toyc.load("pre.tac").dialect == "tac"


@pytest.mark.parametrize("seed", range(len(TRANSFORMS)))
def test_any_pass_gives_a_graph_that_behaves_the_same(seed):
    graph = random_graph(seed)
    for passes in "O0", "pre-busy", "O2", list(TRANSFORMS)[seed]:
        result = toyc.optimize(
            edges(text_of(graph)), passes, runs=8, prove=False, limits=toyc.Limits(fuel=2000)
        )
        assert result.program.dialect == "edges" and not result.verdict.mismatch, result.text
        if passes in ("O0", "pre-busy"):  # Only the start may be new.
            written = {
                (int(u), int(v)) for u, v in re.findall(r"(?m)^\((\d+),.* (\d+)\)$", result.text)
            }
            assert written - {(8, 0)} == {(u, v) for u, _, v in graph}, result.text


@pytest.mark.parametrize(
    "text",
    [
        "start -> 1 [x = a + b]\n1 -> stop [y = a + b]",
        "(0, x = 1, 1) (0, x = 2, 1) (0, Pos(a > 0); x = 3, 2) (1, print x, 2)",
        "(0, Pos(a), 1) (0, Neg(a); x = f(a, 2); read y, 2) (1, ;, 1)",
        "(0, ;, 1)",
    ],
)
@pytest.mark.parametrize("passes", ["O0", "pre-busy", "O2"])
def test_other_shapes_are_written_back(text, passes):
    verdict = toyc.optimize(edges(text), passes, runs=10, limits=toyc.Limits(fuel=500)).verdict
    assert (verdict.mismatch, verdict.proof.status) == (None, "proved")


def test_the_sets_of_lazy_code_motion_show_a_move_that_a_whole_block_would_hide():
    program = toyc.parse("if c > 0 then (x := a; y := x + 1); z := x + 1")
    for options in {}, {"by": "label"}:
        found = toyc.analyze(program, "lcm", **options).functions["main"]
        assert [block for block, row in found.items() if row["insert"]] == ["1→4", "3"]
        assert [block for block, row in found.items() if row["replace"]] == ["3", "4"]
    assert "Whole blocks hide a move" in " ".join(
        str(toyc.analyze(program, "lcm", by="block")).split()
    )


@pytest.mark.parametrize("seed", range(30))
def test_those_sets_and_the_pass_remove_the_same_evaluations(seed):
    program = edges(text_of(random_graph(seed)))
    found = toyc.analyze(program, "lcm", by="label").functions["main"]
    remarks = toyc.optimize(program, "pre", explain=True, check=False).remarks
    reused = {remark.origin.label for remark in remarks if remark.text.startswith("reused")}
    assert {label for label, row in found.items() if set(row["use"]) - set(row["latest"])} == reused
