"""The example programs of public courses, and pairs of C functions, read as they are."""

import random
import re

import pytest

import toyc
from tests.support import SHARED, needs_shared

pytestmark = needs_shared
COURSES = SHARED / "courses"


def with_answers(course, pattern, ending):
    for answer in sorted((COURSES / course / "answers").glob(pattern + ending)):
        yield COURSES / course / answer.name.removesuffix(ending), answer.read_text("utf-8")


def test_most_files_are_read_and_the_others_refused_with_a_position():
    read = 0
    for path in sorted(path for path in COURSES.glob("*/*") if path.is_file()):
        try:
            program = toyc.load(path)
        except toyc.ToycError as error:
            assert error.line
            continue
        assert toyc.analyze(program, "lv").functions
        assert toyc.optimize(program, check=False).program
        read += 1
    assert read >= 229


def test_imp_programs_end_in_their_recorded_states():
    for path, answer in with_answers("runtimeverification+pl-tutorial", "lesson_4*", ".out.txt"):
        state = {name: int(value) for name, value in re.findall(r"(\w+) \|-> (-?\d+)", answer)}
        assert toyc.run(toyc.load(path)).results == state


def test_choices_print_the_recorded_sets_of_values():
    choose, compared = random.Random(0), 0
    for path, answer in with_answers("cbyad+Static-Analyser", "0*", ".expected.txt"):
        if "TIMEOUT" in answer or "print_all" in path.read_text("utf-8"):
            continue
        states = re.findall(r"\[(\w+=[^\]]*)\]", answer)
        recorded = {tuple(sorted(re.findall(r"=(-?\d+)", state))) for state in states}
        program, limits = toyc.load(path), toyc.Limits(fuel=3000)
        for _ in range(20):
            numbers = [choose.randrange(1000) for _ in range(9)]
            outcome = toyc.run(program, input=numbers, engine="interp", limits=limits)
            assert {tuple(sorted(line.split())) for line in outcome.output} <= recorded, path.name
        compared += 1
    assert compared > 30


@pytest.mark.parametrize(
    ("name", "is_same"),
    [("Const-Eq", True), ("mccarthy91-Eq", True), ("barthe-Neq", False)],
)
def test_a_pair_of_c_functions_is_decided(name, is_same):
    old, new = (toyc.load(SHARED / "pairs" / f"{name}.{age}.c") for age in ("old", "new"))
    verdict = toyc.check(old, new, runs=200)
    assert (verdict.proof.status == "proved", not verdict.mismatch) == (is_same, is_same)
