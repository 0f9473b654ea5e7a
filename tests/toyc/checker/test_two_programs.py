import random
import re
from itertools import count, product

import pytest

import toyc
from tests.support import campaign, long, parse
from toyc.execution.jit import Compiled
from toyc.workbench.random_programs.while_ import random_while

MUTATIONS = {"+": "-", "-": "+", "*": "+", "/": "*", "mod": "/", "and": "or", "or": "and"}
MUTATIONS |= {"<": "<=", "<=": "<", ">": ">=", ">=": ">", "=": "!=", "!=": "="}


def check(a, b, *args, **options):
    return toyc.check(parse(a), parse(b), args, **options)


def mutant(text, seed):
    places = [word for word in re.finditer(r"(?<= )\S+(?= )", text) if word[0] in MUTATIONS]
    place = random.Random(seed).choice(places)
    return text[: place.start()] + MUTATIONS[place[0]] + text[place.end() :]


def differ_on_small_inputs(*texts):
    limits = toyc.Limits(fuel=2000, heap=10_000)
    with Compiled(parse(texts[0]).module) as first, Compiled(parse(texts[1]).module) as second:
        for values in product(range(-4, 5), repeat=3):
            inputs = dict(zip("abc", values), given=tuple(range(8)))
            a, b = (side.run(inputs, limits) for side in (first, second))
            both_end = "limit" not in (a.status, b.status)
            if both_end and (a.status, a.lines()) != (b.status, b.lines()):
                return True
    return False


@campaign
def test_mutants_are_caught():
    caught = []
    for seed in count():
        text = random_while(seed)
        if differ_on_small_inputs(text, mutant(text, seed)):
            caught.append(check(text, mutant(text, seed), prove=False).status == "mismatch")
        if len(caught) == 60:
            break
    assert sum(caught) >= 59


@long
def test_no_false_alarm_on_equivalent_programs():
    for text in map(random_while, range(30)):
        reworded = re.sub(r"\((\w+) ([+*]) (\w+)\)", r"(\3 \2 \1)", text)
        assert not check(text, reworded, runs=300, prove=False).mismatch, text


@pytest.mark.parametrize(
    ("test", "found"),
    [
        ("x*3+1 = 48271", {"x": 16090}),
        ("x > 1000 and x/7 = 5000 and x mod 7 = 3", {"x": 35003}),
        ("x*3 = 1", {"x": -6148914691236517205}),
    ],
)
def test_the_search_solves_a_comparison(test, found):
    verdict = check("y := 0", f"if {test} then y := 1")
    assert verdict.mismatch.inputs.items() >= found.items()


def test_a_failing_input_is_shrunk():
    assert check("print 0", "print a/100 + 0*b").mismatch.inputs in (
        {"a": 100, "b": 0},
        {"a": -100, "b": 0},
    )


@pytest.mark.parametrize(
    ("a", "b", "reason"),
    [
        ("print 1; x := 1/n", "x := 1/n; print 1", "print different"),
        ("x := 1/n; print 1", "print 1; x := n", "print different"),
        ("x := 1/n*0", "x := n*0", "only one of them traps"),
        ("print n", "print n; while n = 3 do skip", "still running"),
        ("while n = 3 do skip", "n := n", "never ends"),
        ("while true do print 1", "while true do print 2", "print different"),
    ],
)
def test_what_counts_as_a_mismatch(a, b, reason):
    assert reason in check(a, b).mismatch.reason


def test_which_trap_came_first_does_not_count():
    assert check("assert a > 0; print 1/b", "x := 1/b; assert a > 0; print x").status == "same"


def test_a_limit_is_neither_a_match_nor_a_mismatch():
    verdict = check("while true do skip", "L: goto L", limits=toyc.Limits(fuel=1000), prove=False)
    assert (verdict.status, verdict.compared, verdict.limited) == ("unknown", 0, 1)


def test_the_verdict_is_honest_and_repeatable():
    text = "if a*a = 2 then\n  print 1\nelse\n  print 2"
    assert str(check(text, text, runs=100)) == (
        "same on 100 inputs, reaching 1 of 2 branches (50%)\nlines that no input reached: 2"
        "\nproof: the same for all inputs"
    )
    assert check(text, text) == check(text, text)


def test_a_read_of_an_unassigned_variable_must_not_be_introduced():
    text = "@main(c: bool) {{ br c .a .b; .a: x: int = const 1; .b: {} }}"
    assert "unassigned" in check(text.format(""), text.format("y: int = id x;")).mismatch.reason
    assert check(text.format("y: int = id x;"), text.format("")).status == "same"


_NESTED = """proc f(val n, m, res r) is
    while i < n do (j := 0; while j < m do ({}; j := j + 1); i := i + 1)"""


@pytest.mark.parametrize(
    "capped",
    [
        "if i != 3000 or j != 70 then r := r + i",
        "if 7 * i < 20000 or 3 * j < 200 then r := r + i",
        "if r < 90000000000 then r := r + i",
    ],
)
def test_a_difference_after_many_iterations_is_found(capped):
    pair = [parse(_NESTED.format(body)) for body in ("r := r + i", capped)]
    assert toyc.check(*pair, prove=False).status == "mismatch"


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("if a != 77123 then return 1; r := g(a, k + 1); return 1", "mismatch"),
        ("if a != 5 then return 1; r := h(a); return 1", "mismatch"),
        ("if a != 5 or k > 300000 then return 1; r := g(a, k + 1); return 1", "unfinished"),
    ],
)
def test_a_call_that_repeats_an_open_one_never_ends(body, status):
    text = f"fun g(a, k) {{ var r; {body} }}; fun h(a) {{ return g(a, 0) }};"
    text += "fun main(x) { return h(x) }"
    assert toyc.check(parse(text), parse("fun main(x) { return 1 }"), runs=200).status == status


def test_a_loop_that_only_counts_what_it_would_return_never_ends():
    caller = "fun main(x) { if (zeros(x) == 0) return 1; return 0; }"
    a = "fun zeros(x) { var n = 0; while (x % 2 == 0) { x = x/2; n++; } return n; }"
    b = "fun zeros(x) { return x % 2 == 0; }"
    pair = [toyc.parse(text + caller) for text in (a, b)]
    assert toyc.check(*pair, prove=False).mismatch.inputs == {"x": 0}
