import pytest

from passes.ir.expressions import Const, Op, Var, negation, operations, substitute
from passes.ir.types import FLOAT
from tests.support import parse

a, b = Var("a"), Var("b")


def expression(text):
    return parse(f"assert {text}").module.main.entry.body[0].operands[0]


def test_equal_expressions_are_one_object():
    assert Op("add", a, Const(1)) is Op("add", Var("a"), Const(1))
    assert Op("add", a, b) is not Op("add", b, a)
    assert Const(0.0, FLOAT) is not Const(-0.0, FLOAT)


def test_only_a_constant_divisor_other_than_zero_is_safe_by_its_text():
    assert [Op("div", a, d).can_trap for d in (Const(2), Const(0), b)] == [False, True, True]


@pytest.mark.parametrize(
    ("test", "negated"),
    [("a < b", "a>=b"), ("not a = b", "a=b"), ("a < 1 and b > 2", "a>=1 or b<=2")],
)
def test_negation_adds_no_operator(test, negated):
    assert str(negation(expression(test))) == negated


def test_a_very_deep_tree_needs_no_recursion():
    total = a
    for _ in range(20_000):
        total = Op("add", total, a)
    assert len(operations(total)) == 20_000
    assert str(substitute(total, {a: b})) == "+".join("b" * 20_001)
