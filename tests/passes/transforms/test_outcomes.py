"""Random programs keep their outcome under each pass and level, also written and read back.

`pytest -n auto -k keep_their_outcome --programs 2000` is the full run.
"""

import zlib

import pytest

import toyc
from passes.analyses.framework.facts import PRECISIONS
from passes.pipeline import LEVELS, TRANSFORMS


def findings(pipeline, count, **options):
    # Each pipeline gets programs of its own.
    seed = zlib.crc32(repr(pipeline).encode())
    return "\n".join(
        found.text for found in toyc.fuzz(pipeline, count=count, seed=seed, prove=False, **options)
    )


@pytest.mark.parametrize("name", [*TRANSFORMS, *LEVELS])
def test_random_programs_keep_their_outcome(name, pytestconfig):
    assert findings(name, 2 * pytestconfig.getoption("programs")) == ""


def test_random_orders_of_passes():
    assert findings("O2", 200, shuffle=True) == ""


@pytest.mark.parametrize("alias", PRECISIONS)
def test_each_alias_analysis(alias):
    assert findings(toyc.Pipeline("O2", alias=alias), 40) == ""


@pytest.mark.parametrize("level", ["O1", "O2"])
def test_functions_that_are_cut_into_regions(level):
    assert findings(f"small-regions,{level}", 60) == ""
