"""Three-address code, graphs and fragments, and arrays as inputs."""

import random
import re

import pytest

import toyc
from tests.listings import VARIABLES, numbered, printed_by, random_listing
from tests.support import SHARED, cli, error_of, needs_shared, parse
from toyc.analyzer import ANALYSES
from toyc.workbench.faults import examine

EXERCISES = sorted((SHARED / "cases" / "exercises").glob("*"))


def tac(text):
    return toyc.parse(text, language="tac")


def table(name, program, **options):
    return toyc.analyze(program, name, **options).functions["main"]


@needs_shared
@pytest.mark.parametrize("path", [p for p in EXERCISES if p.suffix != ".txt"], ids=lambda p: p.name)
def test_each_exercise_is_analysed_optimised_and_proved(path):
    program = toyc.load(path)
    assert all(str(toyc.analyze(program, name)) for name in ANALYSES)
    verdict = toyc.optimize(program, runs=20).verdict
    assert (verdict.mismatch, verdict.proof.status) == (None, "proved")


SPELLINGS = [
    lambda n, line: f"{n}) {line.replace(' = ', ' := ')};",
    lambda n, line: (
        f"{n}. "
        + re.sub(r"\((\d+)\)", r"\1", line)
        .replace(" = ", " ← ")
        .replace("*", "×")
        .replace("-", "–")
    ),
    lambda n, line: f"L{n}:\n  " + re.sub(r"\((\d+)\)", r"L\1", line).replace(" = ", " <- "),
    lambda n, line: (
        f"{n + 99}\t"
        + re.sub(r"\((\d+)\)", lambda m: str(int(m[1]) + 99), line)
        .replace("goto", "GOTO")
        .replace("if", "IF")
    ),
    lambda n, line: (
        f"{n} : " + re.sub(r"if (\w) < (\w)", r"ifFalse \1 >= \2", line).replace("*", "∗")
    ),
]


@pytest.mark.parametrize("spelled", SPELLINGS)
def test_random_listings_mean_the_same_in_each_spelling(spelled):
    choose, compared = random.Random(1), 0
    for lines in map(random_listing, range(25)):
        program = tac("\n".join(spelled(n, line) for n, line in enumerate(lines, start=1)))
        values = {x: choose.randint(-5, 5) if x in program.inputs else 0 for x in VARIABLES}
        if (expected := printed_by(lines, values)) is not None:
            compared += 1
            given = {name: values[name] for name in program.inputs}
            assert toyc.run(program, given, engine="interp").output == [str(expected)]
    assert compared > 10


def test_random_listings_with_arrays_keep_their_outcome():
    changed = 0
    for seed in range(20):
        text = numbered(random_listing(seed, arrays=True, loops=seed % 2)[:-1])
        assert examine(tac(text), toyc.Pipeline(), runs=30).fault is None, text
        changed += bool(toyc.optimize(tac(text), check=False).changes)
    assert changed > 10


def test_the_printed_numbers_are_the_labels():
    flow = table("flow", tac("100 x = 1\n101 if x < n goto 103\n102 goto 100\n103 print x"))
    assert sorted(map(tuple, flow["flow"])) == [
        ("100", "101"),
        ("101", "102"),
        ("101", "103"),
        ("102", "100"),
    ]
    assert (flow["variables"], flow["expressions"]) == (["n", "x"], [])


@pytest.mark.parametrize(
    ("language", "text", "place"),
    [
        ("tac", "x = 1\ngoto L9", "2:6"),
        ("tac", "1: x = 1\n1: y = 2", "2:1"),
        ("tac", "x = 1 +", "1:"),
        ("tac", "param x\ny = call f, 2", "2:"),
        ("cfg", "A: x = 1\nA ->", "2:"),
        ("edges", "(1, x = 1; goto 3, 2)", "1:12"),
    ],
)
def test_a_refusal_names_the_place(language, text, place):
    assert f"<text>:{place}" in error_of(toyc.parse, text, language=language)


def test_a_graph_of_definitions_and_uses():
    program = toyc.parse("A: def x\nB: use x\nC: def x\nA -> B, C\nC -> B", language="cfg")
    live = table("lv", program, by="block")
    assert [live[block]["entry"] for block in "ABC"] == [[], ["x"], []]


def test_a_graph_with_code_on_its_edges_has_a_row_for_each_node(write):
    file = write("a.edges", "(1, x = a + b, 2)\n(2, Pos(x), 3)\n(2, Neg(x), 4)\n(3, a = 0, 4)")
    rows = [line.split() for line in cli("analyze", "ae", file).out.splitlines()[3:]]
    assert rows == [["1", "∅"], ["2", "{a+b}"], ["3", "{a+b}"], ["4", "∅"]]


def test_what_is_open_has_no_label_and_is_noted_once():
    program = parse("x := ...; while b1 do (y := f(x) [] y := 2); return y")
    assert len(program.warnings) == 1
    assert all(word in program.warnings[0] for word in ("`...`", "`b1`", "`f`"))
    live = table("lv", program)
    assert [row["entry"] for row in live.values()][:2] == [["y"], ["x", "y"]]


def test_a_store_kills_the_loads_of_its_own_array_and_a_pointer_those_of_all():
    for store, is_available in ("a[j] = 1", False), ("b[j] = 1", True), ("*p = 1", False):
        assert bool(table("ae", tac(f"x = a[i]\n{store}\ny = a[i]"))["3"]["entry"]) == is_available


@pytest.mark.parametrize("engine", ["jit", "interp"])
def test_an_array_is_given_and_is_a_result(write, engine):
    done = cli("run", write("a.tac", "t = w[0]\nw[2] = t"), "w=3,1,4", "--engine", engine)
    assert "w = 3,1,3" in done.out + done.err


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("a[0] = 1", "a[0] = 2"),
        ("a[i] = 1\nb[i] = 2", "a[i] = 2\nb[i] = 1"),
        ("x = a[0]\n*p = 1\ny = a[0]", "x = a[0]\n*p = 1\ny = x"),
        ("*p = 1\n*q = 2", "*q = 2\n*p = 1"),
        ("x = a[i]\nx = 0", "x = a[0]\nx = i - i"),
        ("a[i] = 1\na[j] = 2", "a[j] = 2\na[i] = 1"),
        ("a[0] = 1\nx = f(1)\na[0] = 2", "x = f(1)\na[0] = 2\nx = x + 1"),
        ("L: a[i] = i\ni = i + 1\nif i < n goto L", "L: a[i] = 0\ni = i + 1\nif i < n goto L"),
    ],
)
def test_programs_that_differ_only_through_arrays_are_never_proved(a, b):
    for pair in (a, b), (b, a):
        verdict = toyc.check(*map(tac, pair))
        assert verdict.mismatch
        assert "prover is at fault" not in str(verdict)


def test_dce_says_why_an_assignment_stays_that_lv_calls_dead(write):
    file = write("a.w", "x := 1; y := 2")
    assert "`x := 1` stays" in cli("--passes", "dce", file).err
    assert "--live-out" not in cli("--passes", "dce", file, "--live-out", "y").err


def test_a_jump_back_has_its_own_line():
    program = toyc.parse("L: x = x + 1\nif x > 9 goto M\ngoto L\nM: print x", language="tac")
    lines = {instr.label: instr.origin.line for instr in program.module.main.instructions()}
    assert [lines[label] for label in "1234"] == [1, 2, 3, 4]
