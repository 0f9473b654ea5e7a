"""The regression folder, through the same code as `toyc test`."""

import pytest

import toyc
from tests.support import PROGRAMS, SHARED, long, needs_shared, process


@pytest.mark.parametrize("path", sorted(PROGRAMS.rglob("*.*")), ids=lambda path: path.name)
def test_program(path):
    results = [*toyc.run_tests([path]), *toyc.run_tests([path], "O1", override=True)]
    assert [result.failures for result in results] == [[], []]


@long
@needs_shared
def test_a_large_program_gives_the_same_text_whatever_the_hash_seed():
    first, second = (
        process("-O", SHARED / "large" / "1k.w", env={"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert first == second
    assert first.status == 0
    assert "check: same on 200 inputs" in first.err
