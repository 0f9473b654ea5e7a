"""The public API. What is released here must keep working."""

from xml.etree import ElementTree

import toyc
import toyc.plugin
from tests.support import ROOT


def test_every_public_name_exists_and_is_in_the_manual():
    manual = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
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
