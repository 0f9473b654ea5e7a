"""Tables, traces, graphs and witnesses, in every format."""

from xml.etree import ElementTree

import pytest

from passes.solvers.strategies import SOLVERS
from tests.support import EXAMPLES, PROGRAMS, cli
from toyc.analyzer import ANALYSES

AVAILABLE = PROGRAMS / "available.w"
HOSTILE = 'T_{<b>&"\\n|$%#~^} := a+b; print T_{<b>&"\\n|$%#~^}'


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
    assert shown("markdown", *working).startswith("**")
    assert shown("latex", *working).isascii()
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
