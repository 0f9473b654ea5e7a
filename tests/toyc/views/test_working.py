"""Tables, traces, graphs and witnesses, in every format."""

import csv
import re
from xml.etree import ElementTree

import pytest

from passes.solvers.strategies import SOLVERS
from tests.support import EXAMPLES, PROGRAMS, cli
from toyc.analyzer import ANALYSES

AVAILABLE = PROGRAMS / "available.w"
HOSTILE = 'T_{<b>&"\\n|$%#~^} := a+b; print T_{<b>&"\\n|$%#~^}'


def words_in(text):
    without_markup = re.sub(r"\\penalty\d+|\\[A-Za-z]+", " ", text)
    return set(re.findall(r"[A-Za-z]+|[0-9]+", without_markup))


@pytest.mark.parametrize("program", ["list_reversal.w", "sum_of_squares.bril"])
@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_in_every_format(name, program):
    def shown(format, *options):
        done = cli("analyze", name, PROGRAMS / program, "--format", format, *options)
        assert done.status == 0
        return done.out

    has_no_solver = name in (
        "flow",
        "alias",
        "blocks",
        "loops",
        "ssa",
        "interference",
        "lcm",
        "pre-busy",
        "dag",
        "slice",
    )
    working = [] if has_no_solver else ["--equations", "--trace", "--graph"]
    table = shown("table", *working)
    assert max(map(len, table.splitlines())) <= 80
    assert "\x1b" not in table
    # Other tests hold the cells to the theory. Here no format may lose a row or a fact of them.
    rows = [words_in(" ".join(row)) for row in csv.reader(shown("csv").splitlines())]
    rows = [row for row in rows if any(map(str.isdigit, row))]  # A table without rows is left out.
    for format in "markdown", "latex":
        text = shown(format, *working)
        lines = [words_in(line) for line in text.splitlines()]
        if name == "flow":  # Its long sets may take several rows.
            lines = [words_in(text)]
        assert [row for row in rows if not any(row <= line for line in lines)] == []
    assert text.isascii()
    assert '"functions"' in shown("json", *working)
    assert shown("dot", *working).startswith("digraph")
    assert ElementTree.fromstring(shown("svg")).tag.endswith("svg")


def test_names_stay_text(write):
    def shown(format):
        return cli("analyze", "lv", write("a.w", HOSTILE), "--format", format).out

    assert 'T_{<b>&"\\n|$%#~^}' in "".join(ElementTree.fromstring(shown("svg")).itertext())
    assert r'T\_{&lt;b&gt;&amp;"\\n\|\$%#\~^}' in shown("markdown")
    assert r"\setminus n|\$\%\#\sim \mbox{\^{}}" in shown("latex")


def test_all_solvers_side_by_side():
    rows = cli("solve", EXAMPLES / "system.txt", "--solver", "all", "--json").json["solvers"]
    assert [row["solver"] for row in rows] == list(SOLVERS)
    assert all(row["verified"] and row["agrees"] for row in rows)
    counts = {row["solver"]: row["evaluations"] for row in rows}
    assert counts.items() >= {"lifo": 14, "rpo": 11, "round-robin": 12, "scc": 10}.items()


@pytest.mark.parametrize(
    ("name", "question", "answer"),
    [
        ("rd", "(k,5)@3", "5 → 2 → 3: [k := i * j - 1]^5 is that definition"),
        ("lv", "a@exit(1)", "1 → 2 → 3: [t := a + k]^3 reads it"),
        ("ae", "i*j@5", "4 → 5: [j := j + 1]^4 kills it"),
        ("ae", "a+k@1", "start → 1: no block before it computes it"),
        ("vb", "a+k@2", "2 → end: no block computes it"),
    ],
)
def test_why(name, question, answer):
    assert f"  along {answer}\n" in cli("analyze", name, AVAILABLE, "--why", question).out


def test_the_local_solver_has_the_lines_of_the_lecture(write):
    write("b.txt", "x1 >= {a} | x3\nx2 >= x3 & {a, b}\nx3 >= x1 | {c}")
    calls = cli("solve", "b.txt", "--query", "x2", "--trace", "--json").json["calls"]
    assert "; ".join(line for _, line in calls) == (
        "solve x2; eval x2 x3; solve x3; eval x3 x1; solve x1; eval x1 x3; solve x3; stable!; "
        "I[x3] = {x1}; ⇒ ∅; D[x1] = {a}; I[x1] = {x3}; ⇒ {a}; D[x3] = {a, c}; I[x3] = ∅; "
        "solve x1; eval x1 x3; solve x3; stable!; I[x3] = {x1}; ⇒ {a, c}; D[x1] = {a, c}; "
        "I[x1] = ∅; solve x3; eval x3 x1; solve x1; stable!; I[x1] = {x3}; ⇒ {a, c}; ok; "
        "I[x3] = {x1, x2}; ⇒ {a, c}; D[x2] = {a}"
    )


@pytest.mark.parametrize("solver", ["scc", "kleene", "worklist", "round-robin", "local"])
def test_a_step_that_widens_or_narrows_shows_both_operands(write, solver):
    def ends(facts):
        return [float(end.replace("∞", "inf")) for end in facts[0][3:-1].split(",")]

    words = ["analyze", "interval", write("a.w", "i := 0; while i < 10 do i := i + 1"), "--trace"]
    steps = cli(*words, "--solver", solver, "--json").json["trace"]["main"]
    (widening,), (narrowing,) = ([s for s in steps if how in s] for how in ("widens", "narrows"))
    (low, high), (_, higher) = map(ends, widening["widens"])
    assert high < higher < 10 and ends(widening["value"]) == [low, float("inf")]
    assert narrowing["narrows"][0] == widening["value"]
    assert ends(narrowing["narrows"][1]) == ends(narrowing["value"])
    table = cli(*words, "--solver", solver, "--format", "csv").out
    assert "widens {{{}}} ∇ {{{}}}".format(*(facts[0] for facts in widening["widens"])) in table


def test_the_forest_is_drawn_after_each_statement(write):
    write("a.w", "x := new(); y := new(); x[0] := y; z := y")
    drawing = cli("analyze", "alias", "a.w", "--trace", "--format", "dot").out
    parents = [part.count("->") for part in drawing.split("subgraph")[1:]]
    assert parents == [0, 0, 1, 3]  # x[] joins y; then z joins y, and z[] joins y[].


def test_each_table_can_be_had_alone():
    words = ["analyze", "lv", PROGRAMS / "live.w", "--equations", "--format", "markdown"]
    alone = [cli(*words, "--table", wish).out for wish in ("kill", "2", "lv")]
    assert "\n".join(alone) == cli(*words).out
    assert "1. Kill and gen; 2. Equations; 3. lv" in cli(*words, "--table", "4").err
    means = cli("compare", PROGRAMS / "live.w", "-O0", "--table", "2", "--format", "markdown").out
    assert means.count("**") == 2
