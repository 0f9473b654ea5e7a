"""How results show in a notebook."""

import toyc


def test_an_optimisation_shows_both_programs_and_its_verdict_as_text():
    result = toyc.optimize(toyc.parse("T_{<b>} := 6; print T_{<b>} * 7"))
    html = result._repr_html_()
    assert "T_{&lt;b&gt;} := 6" in html and "print 42" in html and "Proved" in html
    assert "Module" not in repr(result) and len(repr(result)) < 200


def test_a_mismatch_shows_its_input():
    verdict = toyc.check(toyc.parse("print x"), toyc.parse("print x + 1"))
    assert "MISMATCH" in verdict._repr_html_() and "x=" in verdict._repr_html_()
    assert "mismatch" in repr(verdict)


def test_a_comparison_prints_as_its_tables():
    comparison = toyc.compare({"twice": toyc.parse("print a*b + a*b")}, "cse")
    (means,) = [line.split() for line in str(comparison).splitlines() if line.startswith("cse")]
    # Two products, a sum and a print become one product, a sum and a print.
    assert "twice" in str(comparison) and means[2] == "0.750"
