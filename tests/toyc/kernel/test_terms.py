"""The kernel's operators mean what LLVM's do, and its rewriting and its solver are sound."""

import random
from fractions import Fraction
from itertools import product

import pytest

import toyc
from passes.ir.c_operators import WRAPPING
from passes.ir.expressions import Const, Op
from passes.ir.functions import BRIL
from passes.ir.operators import OPERATORS
from passes.ir.types import BOOL, CHAR, FLOAT, INT
from tests.support import MAX, MIN, parse
from toyc.execution.jit import Compiled
from toyc.execution.outcome import value_text
from toyc.kernel.equivalence.arithmetic import Arithmetic
from toyc.kernel.equivalence.certificate import Place, Side
from toyc.kernel.equivalence.knowledge import LOOK_UP, SOLVE, Knowledge
from toyc.kernel.equivalence.machine import Machine, constant
from toyc.kernel.equivalence.memory import HeapTerms
from toyc.kernel.equivalence.terms import Terms

EDGES = [0, 1, -1, 2, -2, 3, 7, -7, 0xD800, 0x110000, 2**32, 2**62, MAX, MIN, MIN + 1]
SAMPLES = {INT: EDGES, BOOL: [False, True], CHAR: [0, 97, 98], FLOAT: [0.0, -0.0, 1.0, 0.1, -2.5]}


def knowledge(effort=LOOK_UP):
    terms = HeapTerms()
    return Knowledge(terms, Arithmetic(terms, lambda steps: None), effort)


def on_llvm(operator):
    """A program that prints the operator's value on its inputs."""
    params = ", ".join(f"{name}: {type}" for name, type in zip("ab", operator.operands))
    module = parse(f"@main({params}) {{ print a; }}").module
    node = Op(operator, *module.main.params)
    module.main.map(lambda instr: instr.map(lambda _: node))
    return Compiled(module)


#: Without those that only tables have.
EXECUTED = [name for name, op in OPERATORS.items() if op.meaning and op not in WRAPPING.values()]


@pytest.mark.parametrize("name", EXECUTED)
def test_an_operator_on_constants(name):
    operator, known = OPERATORS[name], knowledge()
    dialect = BRIL if operator.skips_at is None else parse("skip").module.dialect
    with on_llvm(operator) as compiled:
        for values in product(*[SAMPLES[type] for type in operator.operands]):
            if operator.plain:  # Its operands have been converted to its type.
                values = [operator.in_type.cut(value) for value in values]
            machine = Machine(Side((Place("f", "b"),), {}), known, dialect, {})
            term = machine.value(Op(operator, *map(Const, values, operator.operands)))
            outcome = compiled.run(dict(zip("ab", values)), toyc.Limits())
            assert known.terms.all(machine.guards).data is (outcome.status == "ok"), values
            if outcome.status == "ok" and term.op == "constant":
                value = float.fromhex(term.data) if operator.result is FLOAT else term.data
                assert [value_text(value, operator.result)] == list(outcome.output), values
            else:
                assert outcome.stop or operator.result is FLOAT


def wrap(number):
    return (number - MIN) % 2**64 + MIN


def random_integer(choose, terms, symbols, depth):
    """A term, and what it means as a Python function."""
    if not depth:
        n, value = choose.randrange(len(symbols)), choose.choice(EDGES)
        leaves = [(symbols[n], lambda at: at[n])] * 2 + [(terms.integer(value), lambda at: value)]
        return choose.choice(leaves)
    (a, f), (b, g) = (random_integer(choose, terms, symbols, choose.randrange(depth)) for _ in "ab")

    def quotient(at):
        return abs(f(at)) // abs(g(at)) * (1 if (f(at) < 0) == (g(at) < 0) else -1)

    return choose.choice(
        [
            (terms.add(a, b), lambda at: wrap(f(at) + g(at))),
            (terms.add(a, b, -1), lambda at: wrap(f(at) - g(at))),
            (terms.multiply(a, b), lambda at: wrap(f(at) * g(at))),
            (terms.divide(a, b), lambda at: wrap(quotient(at))),
            (terms.remainder(a, b), lambda at: wrap(f(at) - quotient(at) * g(at))),
        ]
    )


def random_test(choose, terms, symbols):
    (a, f), (b, g) = (random_integer(choose, terms, symbols, choose.randrange(3)) for _ in "ab")
    return choose.choice(
        [
            (terms.less(a, b), lambda at: f(at) < g(at)),
            (terms.at_most(a, b), lambda at: f(at) <= g(at)),
            (terms.equal(a, b), lambda at: f(at) == g(at)),
            (terms.negation(terms.equal(a, b)), lambda at: f(at) != g(at)),
        ]
    )


def test_the_normal_form_keeps_the_value():
    choose, terms, compared = random.Random(0), HeapTerms(), 0
    symbols = [terms.symbol(name, "int") for name in "xyz"]
    for _ in range(3000):
        term, meaning = random_integer(choose, terms, symbols, 5)
        at = choose.choices(EDGES, k=3)
        try:
            expected = meaning(at)
        except ZeroDivisionError:
            continue
        value = terms.substitution(dict(zip(symbols, map(terms.integer, at))))(term)
        assert value is constant(terms, Const(expected))
        compared += 1
    assert compared > 1500


def test_what_is_said_to_follow_does_follow():
    choose, followed = random.Random(1), 0
    for _ in range(250):
        known = knowledge(SOLVE)
        symbols = [known.terms.symbol(name, "int") for name in "xy"]
        *facts, (goal, holds) = (random_test(choose, known.terms, symbols) for _ in range(3))
        if not known.given(fact for fact, _ in facts).holds(goal):
            continue
        followed += 1
        for at in product(EDGES, repeat=2):
            try:
                assert holds(at) or not all(is_true(at) for _, is_true in facts), at
            except ZeroDivisionError:
                continue
    assert followed > 30


def test_the_ring_settles_what_bit_vectors_cannot():
    terms = HeapTerms()
    a, b = (terms.symbol(name, "int") for name in "ab")
    square = terms.multiply(terms.add(a, b), terms.add(a, b, -1))
    assert square is terms.add(terms.multiply(a, a), terms.multiply(b, b), -1)
    assert terms.divide(terms.multiply(a, terms.integer(2)), terms.integer(2)) is not a
    assert terms.real(0.0) is not terms.real(-0.0)


def test_the_rules_for_quotients_hold_on_numbers():
    terms = Terms()
    x, m = terms.symbol("x", "int"), terms.symbol("m", "int")
    assert terms.divide(terms.remainder(x, m), m) is terms.zero
    assert terms.divide(terms.remainder(x, m), x) is not terms.zero
    for first, second in [(2, 3), (-2, 3), (2, -3), (2**62, 2), (2**31, 2**31)]:
        twice = terms.divide(terms.divide(x, terms.integer(first)), terms.integer(second))
        for value in (0, 5, -5, 6, -7, 2**63 - 1, -(2**63)):
            expected = int(Fraction(int(Fraction(value, first)), second))
            assert terms.substitution({x: terms.integer(value)})(twice).data == expected
