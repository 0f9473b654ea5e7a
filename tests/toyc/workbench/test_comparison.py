import csv
import math
from xml.etree import ElementTree

import pytest

import toyc
from tests.support import cli, needs_any_file_name, needs_posix


@pytest.fixture
def folder(write):
    write("p/twice.w", "// ARGS: a=3\nprint a*a + a*a")
    write("p/dead.w", "// ARGS: a=3\n" + "x := a*a;" * 99 + "print a")
    return "p"


def test_the_mean_is_geometric_with_a_floor(folder):
    comparison = toyc.compare([folder], {"mine": "cse,dce", "none": "O0"})
    assert [row.cells["mine"].operations for row in comparison.rows] == [1, 3]
    assert comparison.mean("mine", "operations") == pytest.approx(math.sqrt(0.1 * 3 / 4))
    assert comparison.mean("none", "operations") == 1


@needs_posix
def test_a_failure_is_a_marked_row_and_no_gain(folder, write):
    write("p/broken.w", "print (")
    done = cli("compare", folder, "--external", "sed s/+/-/", "--passes", "cse", "--json")
    verdicts = [row["cells"]["cse,external"]["verdict"] for row in done.json["rows"]]
    assert [verdict.partition(":")[0] for verdict in verdicts] == ["error", "same", "mismatch"]
    assert done.json["means"]["cse,external"]["operations"] == pytest.approx(0.1 ** (1 / 3))
    assert (done.status, done.err.count("FAILED")) == (1, 2)


def test_llvm_is_counted_in_the_same_way(folder):
    dead, twice = (row.cells["LLVM -O2"] for row in toyc.compare([folder], llvm=True).rows)
    assert (dead.operations, twice.operations, twice.verdict) == (1, 3, "same")


def test_llvm_is_not_run_on_a_program_that_traps(write):
    done = cli("compare", write("a.w", "print 1/0"), "--llvm")
    assert done.status == 0
    assert "not run" in done.err


def test_ablation_shows_what_each_pass_contributes(folder):
    done = cli("compare", "p/twice.w", "--pipeline", "p=cse,dce", "--ablate", "--json")
    means = {name: mean["operations"] for name, mean in done.json["means"].items()}
    assert means == pytest.approx({"p": 0.75, "p without cse": 1, "p without dce": 0.75})


@pytest.mark.parametrize(
    ("name", "in_markdown"),
    [
        ("=&x.w", "=&amp;x.w"),
        pytest.param('=<b>&"x|.w', '=&lt;b&gt;&amp;"x\\|.w', marks=needs_any_file_name),
    ],
)
def test_names_stay_text_in_every_format(write, name, in_markdown):
    write(name, "print 1")

    def shown(format):
        return cli("compare", name, "--pipeline", "<i>=dce", "--format", format).out

    assert list(csv.reader(shown("csv").splitlines()))[1][0] == f"'{name}"
    assert in_markdown in shown("markdown")
    assert "<i>" in ElementTree.fromstring(shown("svg")).itertext()
    assert max(map(len, shown("table").splitlines())) <= 80
