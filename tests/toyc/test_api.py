"""The public API. What is released here must keep working."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import toyc
import toyc.plugin
from tests.support import ENVIRONMENT, PROGRAMS, ROOT, process
from tests.toyc.interface import interface


def test_every_public_name_exists_and_is_in_the_manual():
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    for module in (toyc, toyc.plugin):
        for name in module.__all__:
            assert getattr(module, name) is not None
            assert f"`{name}" in manual, name


def test_optimising_leaves_the_original_as_it_is():
    program = toyc.parse("x := 1+2")
    assert "x := 3" in toyc.optimize(program).text
    assert "x := 1 + 2" in program.write()


def test_in_a_notebook_a_program_is_a_graph_and_an_analysis_a_table():
    program = toyc.parse("while a < b do a := a+1")
    assert "if a < b" in "".join(ElementTree.fromstring(program._repr_svg_()).itertext()).replace(
        "\xa0", " "
    )
    table = ElementTree.fromstring(toyc.analyze(program, "lv")._repr_html_())
    assert [cell.text for cell in table.findall("tr")[1]] == ["1", "a < b", "{a, b}", "{a, b}"]


def test_all_that_was_released_is_still_there(write):
    released = Path(__file__).with_name("released.txt").read_text("utf-8").splitlines()
    assert sorted(set(released) - interface(write)) == []


def test_a_passes_py_of_the_user_does_not_hide_ours(write):
    write("passes.py", "mine = 1")

    def python(code):
        command = [sys.executable, "-c", code]
        return subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)

    assert (
        "x := 2" in python("import toyc; print(toyc.optimize(toyc.parse('x := 1+1')).text)").stdout
    )
    assert "passes.py hides toyc's own" in python("import passes, toyc").stderr
    assert "give it another name" in python("import toyc, passes; passes.mine").stderr
    assert process("compare", PROGRAMS / "gcd.w", "--llvm").status == 0
