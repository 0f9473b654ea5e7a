import csv
import math
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import toyc
from tests.support import cli, error_of, needs_any_file_name, needs_posix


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


def test_the_floor_can_be_turned_off(folder):
    done = cli("compare", folder, "--passes", "cse,dce", "--no-floor", "--json").json
    assert done["means"]["cse,dce"]["operations"] == pytest.approx(math.sqrt(1 / 100 * 3 / 4))
    assert "at least" not in done["note"]
    nothing_left = toyc.compare(toyc.parse("x := a*a", live_out=[]), "dce", floor=0)
    assert nothing_left.mean("dce", "operations") == 0


@pytest.mark.parametrize("format", ["table", "csv", "markdown", "latex", "json", "svg"])
def test_each_output_names_the_floor(folder, format):
    text = cli("compare", "p/twice.w", "-O0", "--format", format).out
    if format == "svg":
        text = " ".join(ElementTree.fromstring(text).itertext())
    assert "counts as at least 0.1" in " ".join(text.split())


def test_latex_has_one_number_in_each_cell(folder, write):
    write("p/[x].w", "// ARGS: n=2000\nwhile n > 0 do n := n-1")
    assert cli("compare", folder, "--passes", "cse,dce", "-o", "t.tex").status == 0
    lines = [line for line in Path("t.tex").read_text().splitlines() if line.endswith(r"\\")]
    rows = [[cell.strip(" \\{}") for cell in line.split("&")] for line in lines]
    assert ["twice.w", "4", "3"] in rows
    assert all(re.fullmatch(r"\d+(\.\d+)?", cell) for row in rows for cell in row[1:])
    if shutil.which("pdflatex"):
        start = r"\documentclass{article}\usepackage{longtable}\begin{document}"
        paper = write("paper.tex", start + r"\input{t}\end{document}")
        log = subprocess.run(["pdflatex", "-halt-on-error", paper], capture_output=True)
        assert log.returncode == 0 and b"Overfull" not in log.stdout


def test_a_plot_shows_each_program_by_name_under_each_pipeline(folder, write):
    write("p/$a_$.w", "print (")
    comparison = toyc.compare(folder, {"_mine": "cse,dce", "none": "O0"})
    (axes,) = comparison.plot("operations").figure().axes
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert names == ["$a_$.w", "dead.w", "twice.w", "mean"]
    mine, its_failures = axes.lines[:2]
    assert list(mine.get_xdata()[1:3]) == [1 / 100, 3 / 4]
    assert [round(row) for row in its_failures.get_ydata()] == [0]
    assert {*names, "_mine", "none"} <= {
        *ElementTree.fromstring(comparison._repr_html_()).itertext()
    }
    assert ".pdf" in error_of(comparison.plot().save, "plot.gif")


@pytest.mark.parametrize(("file", "start"), [("a.pdf", b"%PDF"), ("a.png", b"\x89PNG")])
def test_the_ending_chooses_the_format_of_a_plot(folder, file, start):
    assert cli("compare", "p/twice.w", "-O0", "-o", file).status == 0
    assert Path(file).read_bytes().startswith(start)
    assert "name one with -o" in cli("compare", folder, "--format", file[2:]).err
