"""Bril's own benchmarks and interpreter tests, with the outputs and counts that it recorded."""

import re

import pytest

import toyc
from tests.support import SHARED, campaign, needs_shared

pytestmark = needs_shared
BRIL = SHARED / "bril"


def files(folder):
    return pytest.mark.parametrize(
        "path", sorted((BRIL / folder).rglob("*.bril")), ids=lambda path: path.stem
    )


def printed(outcome):
    assert outcome.status == "ok", outcome.message
    return "".join(line + "\n" for line in outcome.output)


def recorded(path, ending):
    return path.with_suffix(ending).read_bytes().decode()


@files("benchmarks")
def test_a_benchmark_gives_its_output_and_its_count(path):
    outcome = toyc.run(toyc.load(path))
    assert printed(outcome) == recorded(path, ".out")
    assert outcome.instructions == int(re.search(r"\d+", recorded(path, ".prof"))[0])


@files("conformance")
def test_conformance(path):
    program = toyc.load(path)
    outcomes = [toyc.run(program), toyc.run(toyc.optimize(program, runs=20).program)]
    assert [printed(outcome) for outcome in outcomes] == [recorded(path, ".out")] * 2


@files("errors")
def test_an_error_is_reported_and_survives_optimisation(path):
    try:
        program = toyc.load(path)
    except toyc.ToycError as error:
        assert error.line
    else:
        assert toyc.run(program).status == toyc.run(toyc.optimize(program).program).status == "trap"


@campaign
def test_the_optimiser_loses_nothing_of_what_it_has_reached():
    comparison = toyc.compare([BRIL / "benchmarks"], {"O2": "O2"})
    assert (len(comparison.rows), comparison.failures) == (85, [])
    assert comparison.mean("O2", "instructions") <= 0.343
    assert comparison.mean("O2", "operations") <= 0.439
    assert comparison.mean("O2", "size") <= 0.78
    assert [row.program for row in comparison.rows if row.ratio("O2", "operations") > 1] == []
    assert [row.program for row in comparison.rows if row.cells["O2"].proof != "proved"] == []
