"""`-o`: its ending picks the format, and it never destroys an input."""

import os
from pathlib import Path

import pytest

from tests.support import EXAMPLES, PROGRAMS, cli, needs_posix, process

SOURCE = "x := a + 1"


@pytest.mark.parametrize(
    "command",
    [
        "report keep.w -o",
        "analyze ae keep.w -o",
        "solve keep.w -o",
        "compare . -o",
        "test . --junit",
        "reduce keep.w -o",
        "-O keep.w --emit ir -o",
    ],
)
@pytest.mark.parametrize("output", ["keep.w", "folder/../keep.w", "hard.txt"])
def test_an_input_is_never_overwritten(write, command, output):
    write("folder/empty.txt", "")
    os.link(write("keep.w", SOURCE), "hard.txt")
    done = cli(*command.split(), output)
    assert (done.status, Path("keep.w").read_text()) == (2, SOURCE)
    assert "would overwrite the input" in done.err


@needs_posix
def test_nor_through_a_symbolic_link_or_standard_input(write):
    os.symlink(write("keep.w", SOURCE), "link.html")
    assert cli("report", "keep.w", "-o", "link.html").status == 2
    with open("keep.w") as given:
        assert process("analyze", "ae", "-", "-o", "keep.w", stdin=given).status == 2
    assert Path("keep.w").read_text() == SOURCE


def test_nor_is_a_plugin(write):
    plugin = write("p.py", (EXAMPLES / "identities.py").read_bytes())
    assert cli("-O", write("a.w", SOURCE), "--plugin", plugin, "-o", plugin).status == 2


def test_a_program_may_replace_its_source(write):
    assert cli("-O", write("a.w", "x := 1+1"), "-o", "a.w").status == 0
    assert cli("run", "a.w").out == "x = 2\n"


def test_bril_is_written_in_the_form_that_the_ending_names(write):
    cli("-O", PROGRAMS / "sum_of_squares.bril", "-o", "out.json")
    cli("-O", "out.json", "3", "-o", "out.bril")
    assert cli("run", "out.json", "3").out == cli("run", "out.bril", "3").out == "14\n"
    assert "change the ending" in cli("-O", "out.bril", "-o", "out.w").err


@pytest.mark.parametrize(
    ("command", "output", "words"),
    [
        ("analyze ae", "ae.tex", "longtable"),
        ("analyze ae", "ae.SVG", "<svg"),
        ("analyze ae", "ae.md", "| --- |"),
        ("analyze ae", "ae.json", '"functions"'),
        ("analyze ae", "ae.txt", "─"),
        ("analyze ae --format table", "ae.tex", "─"),
        ("-O", "a.ll", "define"),
        ("-O", "a.dot", "digraph"),
        ("-O --emit source", "a.dot", "proc main"),
        ("compare", "c.csv", "program,original"),
    ],
)
def test_the_ending_decides_unless_an_option_does(write, command, output, words):
    assert cli(*command.split(), write("a.w", SOURCE), "-o", output).status == 0
    assert words in Path(output).read_text("utf-8")
