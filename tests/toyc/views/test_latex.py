"""LaTeX tables compile, fit the line, and lose no row."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import PROGRAMS, cli

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")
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
