"""A damaged file is read, or refused with a position. Nothing else may happen."""

import json
import random
import re

import pytest

import toyc
from tests.passes.solvers.systems import A, B, system
from tests.support import PROGRAMS, error_of, parse
from toyc.workbench.random_programs.bril import random_bril
from toyc.workbench.random_programs.while_ import random_while

JUNK = [*"()[]{}<>;:,.=&*@#%^'\"\\|-\n\0²①∅é", "/*", "9" * 30, "1e999", "null", "fi", "end", "ptr"]


def damaged(text, choose):
    tokens = re.findall(r"\w+|\W", text)
    for _ in range(choose.randint(1, 3)):
        at = choose.randrange(len(tokens))
        tokens[at : at + choose.choice([0, 1, 1, 5])] = [
            choose.choice(choose.choice([JUNK, tokens]))
        ]
    return "".join(tokens[: choose.choice([None, None, None, at + 1])])


def assert_read_or_refused_with_a_position(read, text):
    try:
        read(text)
    except toyc.ToycError as error:
        assert error.line and error.column, text


def samples(language):
    if language == "while":
        return [path.read_text() for path in sorted(PROGRAMS.glob("*.w"))] + [random_while(1)]
    return [parse(random_bril(seed, 3)).write(language) for seed in range(8)]


@pytest.mark.parametrize("language", ["while", "bril", "json"])
def test_programs(language):
    choose, texts = random.Random(0), samples(language)
    for _ in range(1500):
        assert_read_or_refused_with_a_position(
            lambda text: toyc.parse(text, language=language).rewritten(),
            damaged(choose.choice(texts), choose),
        )


def test_json_with_values_of_the_wrong_shape():
    choose, texts = random.Random(0), samples("json")
    for _ in range(1000):
        program = json.loads(choose.choice(texts))
        function = choose.choice(program["functions"])
        holder = choose.choice([program, function, *function["instrs"][-8:]])
        key = choose.choice([*holder, "dest", "label", "value", "type"])
        holder[key] = choose.choice([None, 1, 1.5, True, "", "x", [], [1], [[]], {}, {"ptr": []}])
        assert_read_or_refused_with_a_position(
            lambda text: toyc.parse(text, language="json").rewritten(), json.dumps(program)
        )


def test_constraint_systems():
    choose = random.Random(0)
    for _ in range(2000):
        assert_read_or_refused_with_a_position(system, damaged(choose.choice([A, B]), choose))


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("x1 >= {a}\nx2 >= xl | {b}", "2:7", "undefined unknown `xl`; did you mean"),
        ("x >= {a} \\ x", "1:12", "must be constant"),
        ("x >= {a", "1:8", "`}`"),
        ("x {a}", "1:3", "`>=`"),
    ],
)
def test_errors_in_a_constraint_system(text, place, words):
    message = error_of(system, text)
    assert message.startswith(f"system:{place}: error:")
    assert words in message
