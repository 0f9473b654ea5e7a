"""LaTeX tables compile, fit the line, and lose no row."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import PROGRAMS, cli
from toyc.analyzer import ANALYSES

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")
needs_beamer = pytest.mark.skipif(
    not shutil.which("kpsewhich")
    or subprocess.run(["kpsewhich", "beamer.cls", "tikz.sty"], capture_output=True).returncode != 0,
    reason="LaTeX lacks Beamer or TikZ",
)
SYSTEM = "x_1 ⊇ {a} ∪ x_3\nx_2 ⊇ x_3 ∩ {a, b}\nx_3 ⊇ x_1 ∪ {c}\n"
NAMES = "α := größe + T_{$%#~^\\&}; while α < 3 do имя := α * a_very_long_name" + "e" * 80


def compiled(name):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
    done = subprocess.run(command, capture_output=True, encoding="latin-1")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout
    return int(re.search(r"\((\d+) page", done.stdout)[1])


def test_equations_are_mathematics(write):
    done = cli("analyze", "ae", write("a.w", "α := a+b"), "--equations", "--format", "latex")
    assert r"$\mbox{\textsf{AE}}_{\mathit{entry}}(1) = \emptyset $" in done.out
    assert r"$\alpha  \mathrel{:=} a + b$" in done.out


@needs_latex
def test_a_long_trace_breaks_across_pages(write):
    working = ["--trace", "--equations", "--graph", "--solver", "rpo", "--standalone"]
    cli("analyze", "rd", PROGRAMS / "bubble_sort.w", *working, "-o", "a.tex")
    assert compiled("a.tex") > 3


@needs_latex
@pytest.mark.parametrize("preamble", ["", r"\usepackage{longtable}"])
@pytest.mark.parametrize("name", ["ae", "flow", "interval"])
def test_any_name_compiles_in_a_plain_document(write, name, preamble):
    cli("analyze", name, write("a.w", NAMES), "--equations", "-o", "table.tex")
    document = (
        rf"\documentclass{{article}}{preamble}\begin{{document}}\input{{table}}\end{{document}}"
    )
    assert compiled(write("a.tex", document)) >= 1
    assert Path("table.tex").read_text().isascii()


def test_a_trace_is_indented_and_its_unknowns_have_subscripts(write):
    words = ["--query", "x_2", "--trace", "--format", "latex"]
    text = cli("solve", write("b.txt", SYSTEM), *words).out
    assert r"$\hspace*{2em}\mathit{solve}\allowbreak\ x{}_{3}$" in text
    assert "U+" not in text and r"\_" not in text


@pytest.mark.parametrize("name", ANALYSES)
def test_no_sign_of_ours_shows_as_a_code_point(name):
    for format in "latex", "tikz":
        done = cli("analyze", name, PROGRAMS / "list_reversal.w", "--equations", "--format", format)
        assert done.status == 0 and done.out.isascii() and "U+" not in done.out


def test_a_picture_has_each_node_and_each_edge(write):
    write("a.w", "while [x > 0]^1 do [x := x - 1]^2; [y := x]^3")
    assert cli("analyze", "lv", "a.w", "--format", "tikz", "-o", "g.tex").status == 0
    text = Path("g.tex").read_text()
    assert (text.count(" rectangle "), text.count(r"\draw[->]")) == (3, 3)
    assert r"\mathit{exit}\colon \{x\}" in text
    assert cli("-O0", "a.w", "-o", "g.tex").status == 0
    assert r"\begin{tikzpicture}" in (text := Path("g.tex").read_text()) and r"\{x\}" not in text


@needs_beamer
@pytest.mark.parametrize(
    ("words", "pages"),
    [
        (["analyze", "interference", "a.w", "--format", "tikz", "--standalone"], 1),
        (["analyze", "interval", "a.w", "--equations", "--graph", "--slides"], 8),
        (["solve", "b.txt", "--query", "x_2", "--trace", "--slides"], 6),
    ],
)
def test_pictures_and_slides_compile_with_any_name(write, words, pages):
    write("a.w", NAMES), write("b.txt", SYSTEM)
    assert cli(*words, "-o", "out.tex").status == 0
    assert compiled("out.tex") >= pages
