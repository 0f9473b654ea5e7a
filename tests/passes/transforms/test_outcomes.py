"""Random programs keep their outcome under each pass and level, also written and read back.

`pytest -n auto -k keep_their_outcome --programs 2000` is the full run.
"""

import zlib

import pytest

import toyc
from passes.analyses.framework.analysis_manager import PRECISIONS
from passes.driver.levels import LEVELS, TRANSFORMS
from tests.support import campaign
from toyc.workbench.faults import examine
from toyc.workbench.fuzzer import PassCampaign


def findings(pipeline, count, **options):
    # Each pipeline gets programs of its own.
    seed = zlib.crc32(repr(pipeline).encode())
    return "\n".join(
        found.text for found in toyc.fuzz(pipeline, count=count, seed=seed, prove=False, **options)
    )


#: A pass must change at least this share of its programs, or its test would show nothing.
GOOD_SHARE = 0.2
AFTER_ROTATION = {"induction", "promote", "replace-tests", "strength", "unroll", "unroll-partly"}
AFTER_ROTATION |= {"reassociate"}


@pytest.mark.parametrize("name", [*TRANSFORMS, "O1", "O2", "Os"])
def test_random_programs_keep_their_outcome(name, pytestconfig):
    pipeline = toyc.Pipeline(f"rotate,cleanup,flatten,{name}" if name in AFTER_ROTATION else name)
    campaign, first = PassCampaign(pipeline, False, ("while", "bril")), zlib.crc32(name.encode())
    seeds, fired = range(first, first + 2 * pytestconfig.getoption("programs")), 0
    for text, language in map(campaign.program, seeds):
        program = toyc.parse(text, language=language)
        changes = toyc.optimize(program, pipeline, check=False).log.changes
        if changes[name] or (name in LEVELS and changes):
            fired += 1
            assert examine(program, pipeline, runs=50).fault is None, text
    assert fired >= GOOD_SHARE * len(seeds)


def test_random_programs_are_written_and_read_back():
    assert findings("O0", 30) == ""


@campaign
def test_random_orders_of_passes():
    assert findings("O2", 200, shuffle=True) == ""


@campaign
@pytest.mark.parametrize("alias", PRECISIONS)
def test_each_alias_analysis(alias):
    assert findings(toyc.Pipeline("O2", alias=alias), 40) == ""


@campaign
@pytest.mark.parametrize("level", ["O1", "O2"])
def test_functions_that_are_cut_into_regions(level):
    assert findings(f"small-regions,{level}", 60) == ""
